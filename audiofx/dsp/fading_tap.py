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
        own, goal = self._state[0], int(max(frames, 0.0) + 0.5)
        if own.left:
            own.left -= 1
            x = own.left / self._fade_frames
            own.old_share = x * x * (3 - 2 * x)
        elif goal != own.new:
            if own.new >= 0:
                own.old, own.left, own.old_share = own.new, self._fade_frames, 1.0
            own.new = goal

    @inline
    def read(self, line: DelayLine, c: int) -> float:
        """Return channel `c` of `line`. Outside a fade, it is one of its samples bit for bit."""
        own = self._state[0]
        late = line.tap(c, own.new)
        if own.left:
            late += own.old_share * (line.tap(c, own.old) - late)
        return late
