"""`ChainSession`: applies each edit to the running chain, and keeps the undo history."""

import threading
from collections import deque

from audiofx.session.runner import ChainRunner
from audiofx.session.state import ChainState, SessionSlot


class ChainSession:
    """The `state` of a chain, and the `runner` that plays it. A refused edit changes neither.

    Whoever edits holds `changing`; any thread may read. When the rate or the channels change,
    the runner's chain is replaced, and the state and its history stay.
    """

    runner: ChainRunner

    def __init__(self, state: ChainState, undo_steps: int) -> None:
        self.state, self.changing = state, threading.RLock()
        self.past: deque[ChainState] = deque(maxlen=undo_steps)
        self.future: deque[ChainState] = deque()
        self._gesture: float | None = None

    def change(self, state: ChainState, gesture: float | None = None, strict: str = "") -> None:
        """Changes with one `gesture`, such as a drag, are undone together.

        strict: the id of a slot that must run as it is set, even with a tolerant runner.
        """
        before = self.state
        if state == before:
            return
        self._run(state, strict)
        if gesture is None or gesture != self._gesture:
            self.past.append(before)
        self.future.clear()
        self._gesture = gesture

    def undo(self) -> None:
        self._travel(self.past, self.future)

    def redo(self) -> None:
        self._travel(self.future, self.past)

    def bypass(self, slot: str, on: bool) -> None:
        step = self.state.step(slot).changed(bypass=on)
        self.change(self.state.with_slot(SessionSlot(slot, step)))

    def move(self, slot: str, to: int) -> None:
        slots = list(self.state.slots)
        moved = slots.pop(self.state.index(slot))
        slots.insert(min(max(to, 0), len(slots)), moved)
        self.change(self.state.with_slots(slots))

    def remove(self, slot: str) -> None:
        slots = list(self.state.slots)
        del slots[self.state.index(slot)]
        self.change(self.state.with_slots(slots))

    def _run(self, state: ChainState, strict: str = "") -> None:
        self.runner.run(state.slots, [strict])
        self.state = state

    def _travel(self, to: deque[ChainState], back: deque[ChainState]) -> None:
        if to:
            before = self.state
            self._run(to[-1])
            to.pop()
            back.append(before)
            self._gesture = None
