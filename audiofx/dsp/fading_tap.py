"""A tap on a delay line that moves by crossfading, so that a new delay does not bend the pitch."""

from audiofx.common.arrays import record
from audiofx.dsp.delay_line import DelayLine
from audiofx.kernels.component import Component
from audiofx.kernels.ops import inline

_FADE_S = 0.024


class FadingTap(Component):
    """For each frame: call `move`, and then `read` for each channel. It starts with no fade."""

    def __init__(self, rate_hz: float) -> None:
        self._fade_frames = max(round(_FADE_S * rate_hz), 1)
        self._state = record(old=0, new=-1, left=0, old_share=0.0)

    @inline
    def move(self, frames: float) -> None:
        """Head for this delay, rounded to whole frames. A fade under way is finished first."""
        own, goal = self._state[0], _whole(frames)
        if own.left:
            own.left -= 1
            x = own.left / self._fade_frames
            own.old_share = x * x * (3 - 2 * x)
        elif goal != own.new:
            if own.new >= 0:
                own.old, own.left, own.old_share = own.new, self._fade_frames, 1.0
            own.new = goal

    @inline
    def resting_at(self, frames: float) -> int:
        """Return the whole delay if `move(frames)` would change nothing, and otherwise -1."""
        own = self._state[0]
        return int(own.new) if not own.left and own.new == _whole(frames) else -1

    @inline
    def read(self, line: DelayLine, c: int) -> float:
        """Return channel `c` of `line`. Outside a fade, it is one of its samples bit for bit."""
        own = self._state[0]
        late = line.tap(c, own.new)
        if own.left:
            late += own.old_share * (line.tap(c, own.old) - late)
        return late


@inline
def _whole(frames: float) -> int:
    return int(max(frames, 0.0) + 0.5)
