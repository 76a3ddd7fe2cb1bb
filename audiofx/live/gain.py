"""The gain stages at the live output: a fader for click-free muting, and the safety limiter."""

import math

from audiofx.common.arrays import Array, record
from audiofx.common.decibels import gain_to_db
from audiofx.kernels.kernel import Kernel
from audiofx.pipelines.fade import FADE_S, crossfade

_HOLD_S = 0.05  # a whole period at 20 Hz, so that a steady tone is attenuated and not distorted
_RELEASE_S = 0.15


class Fader:
    """A crossfader. `kernel` leaves its sink unchanged when up, and copies its source when down."""

    def __init__(self, rate_hz: float, up: bool) -> None:
        length = round(FADE_S * rate_hz)
        state = record(position=length if up else 0, wanted=length if up else 0, length=length)
        self._now, self.kernel = state[0], Kernel(_fade, state=state)

    def move(self, up: bool) -> None:
        """Start fading up or down, from any thread. A fade that is under way reverses."""
        self._now["wanted"] = self._now["length"] if up else 0

    @property
    def up(self) -> bool:
        """Whether it is up, or on its way."""
        return bool(self._now["wanted"])

    @property
    def moving(self) -> bool:
        return bool(self._now["position"] != self._now["wanted"])


def _fade(source: Array, sink: Array, state: Array) -> None:
    position, wanted, length = state[0].position, state[0].wanted, state[0].length
    for t in range(0 if position == wanted == length else len(source)):
        position += int(position < wanted) - int(position > wanted)
        if position == 0:
            for c in range(sink.shape[1]):
                sink[t, c] = source[t, c]
        elif position < length:
            crossfade(source[t : t + 1], sink[t : t + 1], position - 1, length)
    state[0].position = position


class SafetyLimiter:
    """A peak limiter with instant attack, linked channels, a hold, and a release to unity gain.

    It has no lookahead, as that would add latency. `kernel` works on its sink, in place.
    """

    def __init__(self, rate_hz: float) -> None:
        release = -math.expm1(-1 / (_RELEASE_S * rate_hz))
        self._state = record(gain=1.0, held=0, hold=round(_HOLD_S * rate_hz), release=release)
        self.kernel = Kernel(_limit, state=self._state)

    @property
    def reduction_db(self) -> float:
        return gain_to_db(float(1 / self._state[0]["gain"]))


def _limit(source: Array, sink: Array, state: Array) -> None:
    now = state[0]
    gain, held = now.gain, now.held
    for t in range(len(sink)):
        peak = 0.0
        for c in range(sink.shape[1]):
            sink[t, c] = sink[t, c] if abs(sink[t, c]) < 1e300 else 0.0  # NaN too
            peak = max(peak, abs(sink[t, c]))
        if held > 0:
            held -= 1
        elif gain < 1:  # aiming slightly above 1 makes the release reach it
            gain = min(1.0, gain + now.release * (1.01 - gain))
        if peak * gain > 1:
            gain = 1 / peak
        if gain < 1:
            held = now.hold if peak * gain > 0.99 else held
            for c in range(sink.shape[1]):
                sink[t, c] *= gain
    now.gain, now.held = gain, held
