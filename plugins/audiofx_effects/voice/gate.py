"""A gate: a downward expander with hold, hysteresis and look-ahead, for all channels together.

The level is the highest peak from `hold_ms` behind the output to `lookahead_ms` ahead of it. The
gate opens when that reaches the threshold, and closes when it is `hysteresis_db` under it. Closed,
it reduces the gain by min((ratio - 1) * (threshold - level), range) dB. That is smoothed in
decibels, as in Giannoulis, Massberg and Reiss, "Digital dynamic range compressor design" (2012).

For speed, peaks are held in groups of a third of a millisecond, so the hold is up to two groups
longer. A rising level still acts at once.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from audiofx.plugin import (
    Array,
    Component,
    DelayLine,
    Effect,
    EnvelopeFollower,
    GainComputer,
    KernelPipeline,
    Meter,
    NoiseFloor,
    Setting,
    Settings,
    Sidechain,
    SlidingMaximum,
    Tuning,
    inline,
    record,
    sidechain_peak,
)

_MAX_HOLD_MS = 2000
_SHORTEST_WINDOW_MS = 10  # half a cycle of 50 Hz, so that the level does not follow the wave
_FORGOTTEN = 21  # time constants, after which 1e-9 is left
_GROUPS_HZ, _CHUNK_FRAMES = 3000, 256
# Taylor's series of the 32nd root of the gain, in the gain reduction. Good to 1e-9 at 120 dB.
_ROOT = tuple((-math.log(10) / 20 / 32) ** n / math.factorial(n) for n in range(10, -1, -1))

_BLOCK_S, _FLOOR_S, _VOICE_S, _FIRST_GUESS_S = 0.05, 5, 30, 0.4
_OVER_FLOOR_DB, _UNDER_VOICE_DB = 10, 28
_STEADY_DB = 15  # a sound whose peaks vary by less than this is no voice
_LOUDEST_STEADY_NOISE_DB = -40
_WIDE_OPEN_DB = -200.0


class Gate(Effect):
    name = "gate"
    summary = "Turns the pauses down"
    settings = (
        Setting(
            "threshold_db", None, "The peak level that opens it; by default, just above the noise",
            -120, 0, "dB",
        ),
        Setting("range_db", 24, "The most that it turns down", 0, 120, "dB"),
        Setting("ratio", 4, "Decibels out for each one in, when closed", 1, 1000, scale="log"),
        Setting("attack_ms", 1, "The time constant as it opens", 0, 1000, "ms", group="Timing"),
        Setting("hold_ms", 100, "How long it stays open", 0, _MAX_HOLD_MS, "ms", group="Timing"),
        Setting(
            "release_ms", 100, "The time constant as it closes", 1, 5000, "ms",
            scale="log", group="Timing",
        ),
        Setting(
            "lookahead_ms", 5, "How early it opens, which is its latency", 0, 100, "ms",
            label="Look-ahead", group="Timing",
        ),
        Setting(
            "hysteresis_db", 3, "How far under the threshold it closes", 0, 24, "dB",
            group="Detector",
        ),
    )  # fmt: skip
    meters = (
        Meter("gain_reduction_db", "Gain reduction", 0, 60, "dB"),
        Meter("threshold_db", "The threshold in use", -120, 0, "dB"),
    )
    sidechain = Sidechain()

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        ahead = round(settings["lookahead_ms"] * rate_hz / 1000)
        is_automatic = settings["threshold_db"] is None
        follower, group = EnvelopeFollower(rate_hz), max(round(rate_hz / _GROUPS_HZ), 1)
        state = record(is_open=0, threshold_db=_WIDE_OPEN_DB, left=0, peak=0.0, level=0.0, goal=0.0)
        return KernelPipeline(
            _gate,
            rate_hz,
            channels,
            sidechain_channels=settings.sidechain_channels,
            tuning=Tuning(partial(_tune, rate_hz, ahead, is_automatic), settings),
            control_frames=32,
            delay_frames=ahead,
            tail_frames=0,
            max_gain_db=0.0,
            read_meters=lambda: {
                "gain_reduction_db": follower.envelope(0),
                "threshold_db": max(float(state[0]["threshold_db"]), -120.0),
            },
            ahead=np.array(ahead),
            group=np.array(group),
            gains=np.zeros(_CHUNK_FRAMES),
            state=state,
            automatic=_AutomaticThreshold(rate_hz / group, is_automatic),
            line=DelayLine(ahead, channels),
            peaks=SlidingMaximum(math.ceil((_MAX_HOLD_MS * rate_hz / 1000 + ahead) / group)),
            curve=GainComputer(),
            follower=follower,
        )


class _AutomaticThreshold(Component):
    """A threshold above the peaks of the noise, but never so high that it would cut the voice."""

    def __init__(self, rate_hz: float, is_used: bool) -> None:
        self.is_used, self._block_frames = int(is_used), round(_BLOCK_S * rate_hz)
        self._floor = NoiseFloor(round(_FLOOR_S / _BLOCK_S))
        self._voice = SlidingMaximum(round(_VOICE_S / _BLOCK_S))
        self._peak = np.zeros(1)
        self._state = record(frames=0, blocks=0, threshold_db=_WIDE_OPEN_DB)

    @inline
    def process(self, level: float) -> float:
        """Take the peak of a group of frames, and return the threshold in decibels."""
        own = self._state[0]
        self._peak[0] = max(self._peak[0], level)
        own.frames += 1
        if own.frames == self._block_frames:
            if self._peak[0] > 1e-10:  # digital silence says nothing about the noise
                own.blocks += 1
                self._floor.push(self._peak)
                floor_db = 20 * math.log10(self._floor.lowest[0])
                voice_db = 20 * math.log10(self._voice.push(self._peak[0]))
                is_steady = voice_db < floor_db + _STEADY_DB
                highest_db = _LOUDEST_STEADY_NOISE_DB if is_steady else voice_db - _UNDER_VOICE_DB
                if own.blocks * _BLOCK_S >= _FIRST_GUESS_S:
                    own.threshold_db = min(floor_db + _OVER_FLOOR_DB, highest_db)
            own.frames, self._peak[0] = 0, 0.0
        return float(own.threshold_db)


def _tune(
    rate_hz: float,
    ahead: int,
    is_automatic: bool,
    threshold_db: float | None,
    range_db: float,
    ratio: float,
    attack_ms: float,
    hold_ms: float,
    release_ms: float,
    hysteresis_db: float,
) -> dict[str, Any] | None:
    if is_automatic != (threshold_db is None):
        return None
    memory_s = (hold_ms + _FORGOTTEN * (attack_ms + release_ms)) / 1000
    return dict(
        threshold_db=threshold_db or 0.0,
        range_db=range_db,
        ratio=ratio,
        attack_ms=attack_ms,
        release_ms=release_ms,
        window=max(hold_ms * rate_hz / 1000 + ahead, _SHORTEST_WINDOW_MS * rate_hz / 1000),
        closing=10 ** (-hysteresis_db / 20),
        memory_frames=round(max(memory_s, _VOICE_S if is_automatic else 0) * rate_hz),
    )


def _gate(
    source: Array,
    sink: Array,
    threshold_db: float,
    range_db: float,
    ratio: float,
    attack_ms: float,
    release_ms: float,
    window: float,
    closing: float,
    ahead: int,
    group: int,
    gains: Array,
    state: Array,
    automatic: _AutomaticThreshold,
    line: DelayLine,
    peaks: SlidingMaximum,
    curve: GainComputer,
    follower: EnvelopeFollower,
) -> None:
    own = state[0]
    follower.tune(release_ms, attack_ms)  # the gain reduction rises as the gate closes
    for start in range(0, len(source), _CHUNK_FRAMES):
        x, y = source[start : start + _CHUNK_FRAMES], sink[start:]
        left, highest = own.left, own.peak
        for t in range(len(x)):
            is_new_group = not left
            if is_new_group:
                own.threshold_db = automatic.process(highest) if automatic.is_used else threshold_db
                curve.tune(own.threshold_db, ratio)
                own.level = peaks.push(highest, np.ceil(window / group))
                left, highest = group, 0.0
            peak = sidechain_peak(x, y, t)
            left, highest = left - 1, max(highest, peak)
            if is_new_group or peak > own.level:
                own.level, opening = max(own.level, peak), curve.knee_start(0)
                own.is_open = own.level >= (closing * opening if own.is_open else opening)
                own.goal = 0.0 if own.is_open else curve.expand(0, own.level, range_db)
            gains[t] = follower.process(0, own.goal)
        own.left, own.peak = left, highest
        for t in range(len(x)):
            gains[t] = _gain_of(gains[t])
        for c in range(sink.shape[1]):
            line.delay(c, x, y, ahead, gains)


@inline
def _gain_of(reduction_db: float) -> float:
    """Unlike a call of `exp`, this runs on several frames at once. 0 dB gives exactly 1."""
    gain = 0.0
    for coefficient in _ROOT:
        gain = gain * reduction_db + coefficient
    for _ in range(5):
        gain *= gain
    return gain
