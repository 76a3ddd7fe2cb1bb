"""Moves a running chain from one list of effects to the next, rebuilding as little as it can."""

from collections.abc import Callable, Sequence

from audiofx.common.notices import quietly
from audiofx.pipelines.chain import Chain
from audiofx.presets.steps import Step
from audiofx.session.state import SessionSlot


class ChainRunner:
    """`chain` runs `slots`, each as `prepare` returns it. An edit that cannot run is refused."""

    def __init__(
        self, chain: Chain, slots: Sequence[SessionSlot], prepare: Callable[[Step], Step]
    ) -> None:
        self.chain, self._prepare = chain, prepare
        self._steps = {id: prepare(step) for id, step in slots}

    def run(self, slots: Sequence[SessionSlot], strict: Sequence[str] = ()) -> None:
        steps = {id: self._prepare(step) for id, step in slots}
        self._move(steps)
        self._steps = steps

    def _move(self, steps: dict[str, Step]) -> None:
        """When only one effect has changed, no other is checked, opened or designed again."""
        chain, new = self.chain, list(steps.values())
        changed = [at for at, id in enumerate(steps) if steps[id] != self._steps.get(id)]
        is_same_order = [step.effect for step in chain.effects] == [step.effect for step in new]
        if not is_same_order or list(steps) != list(self._steps) or len(changed) > 1:
            chain.set_effects(new)
        elif changed:
            (at,) = changed
            unset = dict.fromkeys(chain.effects[at].settings)
            chain.set(at, **unset | new[at].settings, bypass=new[at].bypass)


def chain_with_room(rate_hz: float, channels: int, steps: Sequence[Step], fewest: int) -> Chain:
    """Return a chain with at least `fewest` outputs, which effects added later can then use."""
    chain = Chain(rate_hz, channels, steps)
    if chain.out_channels >= fewest:
        return chain
    with quietly():  # the first chain has given the notices
        return Chain(rate_hz, channels, steps, out_channels=int(fewest))
