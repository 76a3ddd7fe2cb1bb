"""A de-esser: a high shelf that dips during sibilants, in all channels together.

The detector splits the sound at `freq_hz` with fourth-order filters. The voice's level is the peak
of the power below that, held over syllables. The shelf dips by as many decibels as the power above
exceeds that level plus the threshold, so a loud and a quiet recording are treated alike. The dip is
scaled by the upper band's share of the power, from nothing at 15 % to all of it at 40 %, which
spares bright vowels. See Zölzer, "DAFX", on the de-esser as a filter that a detector moves.
"""

import math
from functools import partial
from typing import Any

from audiofx.plugin import (
    Array,
    Effect,
    EnvelopeFollower,
    KernelPipeline,
    Meter,
    Setting,
    Settings,
    StateVariableFilter,
    Tuning,
    notice,
)

_HIGH, _LOW, _VOICE, _REDUCTION = range(4)  # the channels of the follower
_AVERAGE_MS, _VOICE_ATTACK_MS, _VOICE_RELEASE_MS = 3.0, 30.0, 1500.0
_QUIETEST_VOICE = 1e-5  # -50 dBFS, so that faint hiss in a long pause is not taken for a sibilant
_LEAST_SHARE, _FULL_SHARE = 0.15, 0.4
_SHELF_MIDDLE = 0.8  # of `freq_hz`, so that most of the dip is reached at the band's edge
_Q = math.sqrt(0.5)
_RINGING_S = 0.005
_INAUDIBLE_DB = 0.001


class Deesser(Effect):
    name = "deesser"
    summary = "Turns harsh sibilants down"
    settings = (
        Setting(
            "freq_hz", 4000, "The lower edge of the sibilant band", 2000, 12_000, "Hz",
            label="Frequency",
        ),
        Setting(
            "threshold_db", -22, "The band's level from which it acts, relative to the voice's",
            -40, 20, "dB",
        ),
        Setting("range_db", 12, "The most that it turns the band down", 0, 30, "dB"),
        Setting(
            "attack_ms", 1, "The time constant as the band dips", 0.1, 50, "ms",
            scale="log", group="Timing",
        ),
        Setting(
            "release_ms", 8, "The time constant as it recovers", 1, 500, "ms",
            scale="log", group="Timing",
        ),
    )  # fmt: skip
    meters = (Meter("gain_reduction_db", "Gain reduction in the sibilant band", 0, 24, "dB"),)

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        if settings["freq_hz"] >= rate_hz / 2:
            notice(
                f"deesser: audio at {rate_hz:g} Hz has nothing above {settings['freq_hz']:g} Hz, "
                "so it is left as it is; a lower freq_hz would act on it."
            )
        follower = EnvelopeFollower(rate_hz, 4)
        return KernelPipeline(
            _deess,
            rate_hz,
            channels,
            tuning=Tuning(partial(_tune, rate_hz), settings),
            control_frames=32,
            memory_frames=round(7 * _VOICE_RELEASE_MS * rate_hz / 1000),
            tail_frames=round(_RINGING_S * rate_hz),
            max_gain_db=0.0,
            read_meters=lambda: {"gain_reduction_db": follower.envelope(_REDUCTION)},
            highpass=StateVariableFilter("highpass", rate_hz, 2 * channels),
            lowpass=StateVariableFilter("lowpass", rate_hz, 2 * channels),
            shelf=StateVariableFilter("highshelf", rate_hz, channels),
            follower=follower,
        )


def _tune(
    rate_hz: float,
    freq_hz: float,
    threshold_db: float,
    range_db: float,
    attack_ms: float,
    release_ms: float,
) -> dict[str, Any]:
    return dict(
        freq_hz=freq_hz,
        threshold=10 ** (threshold_db / 10),
        range_db=range_db if freq_hz < rate_hz / 2 else 0.0,
        attack_ms=attack_ms,
        release_ms=release_ms,
    )


def _deess(
    source: Array,
    sink: Array,
    freq_hz: float,
    threshold: float,
    range_db: float,
    attack_ms: float,
    release_ms: float,
    highpass: StateVariableFilter,
    lowpass: StateVariableFilter,
    shelf: StateVariableFilter,
    follower: EnvelopeFollower,
) -> None:
    highpass.tune(freq_hz, _Q)
    lowpass.tune(freq_hz, _Q)
    follower.tune_channel(_HIGH, _AVERAGE_MS, _AVERAGE_MS)
    follower.tune_channel(_LOW, _AVERAGE_MS, _AVERAGE_MS)
    follower.tune_channel(_VOICE, _VOICE_ATTACK_MS, _VOICE_RELEASE_MS)
    follower.tune_channel(_REDUCTION, attack_ms, release_ms)
    for t in range(len(source)):
        high = low = 0.0
        for c in range(source.shape[1]):
            high += highpass.process(2 * c + 1, highpass.process(2 * c, source[t, c])) ** 2
            low += lowpass.process(2 * c + 1, lowpass.process(2 * c, source[t, c])) ** 2
        high, low = follower.process(_HIGH, high), follower.process(_LOW, low)
        allowed = threshold * max(follower.process(_VOICE, low), _QUIETEST_VOICE)
        reduction_db = 0.0
        if high > allowed and high > _LEAST_SHARE * (high + low):
            certainty = min((high / (high + low) - _LEAST_SHARE) / (_FULL_SHARE - _LEAST_SHARE), 1)
            reduction_db = certainty * min(10 * math.log10(high / allowed), range_db)
        reduction_db = follower.process(_REDUCTION, reduction_db)
        gain_db = -reduction_db if reduction_db > _INAUDIBLE_DB else 0.0
        shelf.tune(_SHELF_MIDDLE * freq_hz, _Q, gain_db)
        for c in range(source.shape[1]):
            sink[t, c] = shelf.process(c, source[t, c])
