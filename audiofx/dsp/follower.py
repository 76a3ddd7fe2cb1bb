"""An envelope follower: a one-pole smoother with separate attack and release times.

Each frame, the envelope keeps exp(-1 / (time * rate)) of its distance from the level. So a time is
that in which it goes 63 % of the way. The two detectors are those of Giannoulis, Massberg and
Reiss, "Digital dynamic range compressor design" (JAES 60, 2012): branching, and decoupled.
"""

import math

from audiofx.common.arrays import record
from audiofx.kernels.component import Component
from audiofx.kernels.ops import inline


class EnvelopeFollower(Component):
    """Smooths a level for each channel, from `start`. Until it is tuned, it follows at once.

    The level may be an amplitude, a power or a gain reduction in decibels. `rate_hz` is how
    often it is given one.
    """

    def __init__(self, rate_hz: float, channels: int = 1, start: float = 0.0) -> None:
        self._frame_ms = 1000 / rate_hz
        self._tunings = record(attack_ms=0.0, release_ms=0.0, attack=0.0, release=0.0).repeat(
            channels
        )
        self._states = record(peak=float(start), envelope=float(start)).repeat(channels)

    @inline
    def tune(self, attack_ms: float, release_ms: float) -> None:
        """Set the time constants of all channels, for a rising and for a falling level."""
        self.tune_channel(0, attack_ms, release_ms)
        for c in range(1, len(self._tunings)):
            self._tunings[c] = self._tunings[0]

    @inline
    def tune_channel(self, c: int, attack_ms: float, release_ms: float) -> None:
        """Set those of one channel. Values that it has already cost only their comparison."""
        own = self._tunings[c]
        if own.attack_ms != attack_ms:
            own.attack_ms, own.attack = attack_ms, _pole(attack_ms, self._frame_ms)
        if own.release_ms != release_ms:
            own.release_ms, own.release = release_ms, _pole(release_ms, self._frame_ms)

    @inline
    def process(self, c: int, level: float) -> float:
        """Move towards `level`, and return the envelope. With equal times, that is an average."""
        tuning, own = self._tunings[c], self._states[c]
        pole = tuning.attack if level > own.envelope else tuning.release
        own.envelope = level + pole * (own.envelope - level)
        return float(own.envelope)

    @inline
    def process_peak(self, c: int, level: float) -> float:
        """As `process`, but it settles at the peaks of a level that ripples, not below them."""
        tuning, own = self._tunings[c], self._states[c]
        peak = max(level, level + tuning.release * (own.peak - level))
        envelope = min(peak, peak + tuning.attack * (own.envelope - peak))
        own.peak, own.envelope = peak, envelope
        return float(envelope)

    @inline
    def envelope(self, c: int) -> float:
        """Return the envelope of channel `c` as it stands. Python may call this too."""
        return float(self._states[c]["envelope"])


@inline
def _pole(time_ms: float, frame_ms: float) -> float:
    return math.exp(-frame_ms / time_ms) if time_ms > 0 else 0.0
