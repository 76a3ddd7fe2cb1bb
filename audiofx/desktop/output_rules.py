"""Rules for system-wide processing: which output to use, its channel map, and volume linking."""

import time
from collections.abc import Callable, Sequence

from audiofx.common.arrays import Floats
from audiofx.pipelines.routing import spread
from audiofx.soundcard.server.graph import GraphPort
from audiofx.soundcard.server.pulse import Endpoint

Level = tuple[float, ...]

_STEP = 0.009  # Bluetooth has 127 steps, and a volume key moves at least 0.01
_ECHO_S = 1.0


class OutputChooser:
    """Chooses the output device, following the user's choices and plugging and unplugging."""

    def __init__(self, first: str, is_tied: Callable[[Endpoint], bool]) -> None:
        self._is_tied = is_tied
        self._used = [first]  # the latest is last
        self._lost: list[str] = []  # unplugged while in use; each had replaced the one before
        self._present: set[str] | None = None

    def choose(
        self, outputs: Sequence[Endpoint], picked: str | None, waking: bool
    ) -> Endpoint | None:
        """Return the output to use. `waking`: the server has just started, so no output is new."""
        named, current = {each.name: each for each in outputs}, self._used[-1]
        known, self._present = self._present, set(named)
        arrived = [] if waking or known is None else [e for e in outputs if e.name not in known]
        if current not in named and current not in self._lost:
            self._lost.append(current)
        least = named[current].priority if current in named else -1
        better = [each.name for each in arrived if self._is_tied(each) or each.priority > least]
        back = [name for name in self._lost if name in named]
        if picked and picked in named:
            chosen, self._lost = picked, []
        elif back:
            chosen, self._lost = back[0], self._lost[: self._lost.index(back[0])]
        elif better and current in named:
            chosen = better[0]
        elif outputs:
            best = max(outputs, key=lambda each: each.priority).name
            chosen = next((name for name in reversed(self._used) if name in named), best)
        else:
            return None
        self._used = [name for name in self._used if name != chosen] + [chosen]
        return named[chosen]


class VolumeLink:
    """Keeps the volumes of audiofx's sink and the real output equal, whichever the user moves.

    The server reports each write back a little later, and that must not count as a user's move.
    """

    def __init__(self) -> None:
        self._seen: tuple[Level, Level] | None = None
        self._written: list[tuple[int, Level, float]] = []

    def follow(self, sink: Level, device: Level) -> tuple[Level | None, Level | None]:
        """Return new volumes for the sink and the device, or None. At first the device leads."""
        now, seen = (sink, device), self._seen
        self._seen = now
        moved = [side for side in (0, 1) if seen and now[side] != seen[side]]
        moved = [side for side in moved if not self._is_echo(side, now[side])] if seen else [1]
        if not moved:
            return None, None
        side = 1 - moved[0]
        level = _fitted(now[moved[0]], now[side])
        if level == now[side] and not any(each[0] == side for each in self._written):
            return None, None
        self._written.append((side, level, time.monotonic()))
        return (None, level) if side else (level, None)

    def _is_echo(self, side: int, level: Level) -> bool:
        self._written = [each for each in self._written if time.monotonic() - each[2] < _ECHO_S]
        for at, (written_to, written, _) in enumerate(self._written):
            if written_to == side and alike(written, level):
                self._written = [e for i, e in enumerate(self._written) if i > at or e[0] != side]
                return True
        return False


def alike(one: Level, other: Level) -> bool:
    return all(abs(a - b) < _STEP for a, b in zip(_fitted(one, other), other, strict=True))


def _fitted(level: Level, old: Level) -> Level:
    """Convert a volume to the channel count of `old`, keeping the balance of `old`."""
    if len(level) == len(old):
        return level
    return tuple(max(level, default=1) * (each / max(old) if max(old) else 1) for each in old)


def mix_for(positions: list[str], theirs: list[GraphPort]) -> tuple[Floats, list[GraphPort]]:
    """Return a (to, from) routing matrix and its target ports. Each column has a single gain."""
    by_position = {port.position: port for port in theirs}
    if set(positions) <= set(by_position):
        theirs = [by_position[each] for each in positions]
    count = len(positions) if len(theirs) >= len(positions) else min(len(theirs), 2)
    return spread(len(positions), count), theirs[:count]
