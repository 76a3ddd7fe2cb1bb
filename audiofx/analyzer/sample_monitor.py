"""Detects clipping and DC offset in the analyzer's input.

A flat top is three or more samples at one level, reached on a slope that would have carried the
wave well past it. The crest of a slow wave is as flat, but is reached on almost no slope. So the
level does not matter: a preamplifier may clip below full scale, and floats do not clip at 1.

A quiet or coarsely stepped wave is flat between any two of its steps, so a slope of a few steps
proves nothing. After a change of gain the steps are no longer binary, and are found from the jumps.
"""

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.ops import inline

_FULL_SCALE = 1 - 2.0**-15  # the highest 16-bit sample
_FLAT = 2.0**-12  # of the level: room for dither
_CUT = 0.01  # of the level: the least that must be missing from the crest
_LONG = 8  # a shorter run counts only near the highest level so far
_FEWEST = 6  # below full scale, fewer samples than this may be chance
_FEW_STEPS = 6  # a slope of up to so many steps may be rounding
_RECENT = 256  # jumps; the smallest is sought among the last one to two times as many
_DRIFT = 8 * _FLAT  # of the level: a smaller jump may be a fade's work, and is no step

_STATE = np.dtype(
    [(name, "f8") for name in ("level", "before", "earlier", "highest", "lowest", "sum")]
    + [(name, "f8") for name in ("smallest_jump", "smallest_before")]
    + [(name, "i8") for name in ("run", "counted", "at_full_scale", "below", "jumps_left")]
)


class SampleMonitor:
    """Tracks clipping and DC offset. Call `kernel` on (frames, channels); it writes no output."""

    def __init__(self, channels: int) -> None:
        self._state = np.zeros(channels, _STATE)
        self.kernel = Kernel(_watch, state=self._state)

    @property
    def clipped(self) -> Array:
        """For each channel, the samples of flat tops that followed another."""
        full, below = self._state["at_full_scale"], self._state["below"]
        return np.where(full + below >= _FEWEST, full + below, full)

    @property
    def sums(self) -> Floats:
        return np.array(self._state["sum"])

    def clear(self) -> None:
        """Start counting anew."""
        for name in "at_full_scale", "below", "sum":
            self._state[name] = 0

    def reset(self) -> None:
        self._state[:] = 0


def steady_offsets(head: Floats) -> Floats:
    """Return the offset that all of (frames, channels) has, or 0 where slow sound could hide it."""
    parts = head[: len(head) // 8 * 8].reshape(8, -1, head.shape[1])
    means, mean = _windowed_mean(parts, 4), _windowed_mean(head, 2)
    is_steady = abs(means.mean(axis=0)) > 3 * means.std(axis=0) + abs(means.mean(axis=0) - mean)
    return np.where(is_steady & (abs(mean) > 1e-5 * abs(head).max(axis=0)), mean, 0)


def _windowed_mean(samples: Floats, power: int) -> Floats:
    """A plain mean would take an unfinished cycle of a bass note for an offset."""
    window = np.sin(np.pi * (np.arange(samples.shape[-2]) + 0.5) / samples.shape[-2]) ** power
    return np.asarray(np.einsum("t,...tc->...c", window / window.sum(), samples))


@inline
def _quantum(first: float, second: float, third: float) -> float:
    """Return the coarsest binary step of which all three are multiples."""
    scale = 2.0**31 / max(1.0, abs(first), abs(second), abs(third))
    bits = np.int64(first * scale) | np.int64(second * scale) | np.int64(third * scale)
    return float((bits & -bits) / scale)


@inline
def _is_stepped(entry: float, slope: float, smallest_jump: float, quantum: float) -> bool:
    """Say whether the slope is a few steps, of which the jump into the flat is a multiple too.

    If no recent jump was finer than that step, the steps may have been rounded since.
    """
    for count in range(1, _FEW_STEPS + 1):
        step = slope / count
        allowed = 0.0005 * step
        if smallest_jump > 0.8 * step:
            allowed = 0.01 * step + quantum * (1 + entry / slope)
        multiple = max(np.floor(entry / step + 0.5), 1.0)
        if multiple <= 2 * _FEW_STEPS and abs(entry - multiple * step) <= allowed:
            return True
    return False


@inline
def _judge(
    s: Array,
    x: float,
    level: float,
    before: float,
    earlier: float,
    run: int,
    edge: float,
    smallest_jump: float,
) -> None:
    """Count a run that ends in `x`, if it is a flat top. `edge` is the furthest on its side."""
    size, sign = abs(level), 1.0 if level > 0 else -1.0
    slope, fresh = sign * (before - earlier), run - s["counted"]
    if min(size, abs(x)) >= _FULL_SCALE and size <= 1:
        if sign * (level - earlier) > 5 * _FLAT:
            s["at_full_scale"] += fresh
            s["counted"] = run
    elif (
        run >= (3 if size > 0.9 * edge else _LONG)
        and sign * before < size
        and slope * run / 4 > _CUT * size > 0
        and slope > 3 * _FLAT * size
    ):
        quantum, entry = _quantum(level, before, earlier), size - sign * before
        smallest_jump = min(smallest_jump, float(s["smallest_before"]))
        if slope > _FEW_STEPS * quantum and not _is_stepped(entry, slope, smallest_jump, quantum):
            s["below"] += fresh
            s["counted"] = run


def _watch(source: Array, sink: Array, state: Array) -> None:
    for c in range(len(state)):
        s = state[c]
        level, before, earlier, run = s["level"], s["before"], s["earlier"], s["run"]
        highest, lowest, total = s["highest"], s["lowest"], s["sum"]
        smallest, jumps_left = s["smallest_jump"], s["jumps_left"]
        for t in range(len(source)):
            x = source[t, c]
            total += x
            highest, lowest = max(highest, x), min(lowest, x)
            jump = abs(x - level)
            if jump < _FLAT * abs(level):
                run += 1
                if run == 2:
                    s["counted"] = 1
                edge = highest if level > 0 else -lowest
                _judge(s, x, level, before, earlier, run, edge, smallest)
            else:
                if jump > _DRIFT * abs(level):
                    if jumps_left == 0:
                        s["smallest_before"] = smallest if smallest > 0 else jump
                        smallest, jumps_left = jump, _RECENT
                    smallest, jumps_left = min(smallest, jump), jumps_left - 1
                level, before, earlier, run = x, level, before if run == 1 else level, 1
        s["level"], s["before"], s["earlier"], s["run"] = level, before, earlier, run
        s["highest"], s["lowest"], s["sum"] = highest, lowest, total
        s["smallest_jump"], s["jumps_left"] = smallest, jumps_left
