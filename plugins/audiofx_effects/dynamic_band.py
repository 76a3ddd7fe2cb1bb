"""`dynamic-eq` as one band, whose frequency and width can move while it runs.

It gives y = x + (g - 1) B x, where B(s) = (s / q) / (s^2 + s / q + 1) is a bandpass, and the gain g
comes from the peaks of B x. So the centre has the gain g, all else lies between g and 1, and
y = x while g is 1.
"""

import math
from typing import Any

from audiofx.plugin import (
    Array,
    BandDynamics,
    KernelPipeline,
    PerFrame,
    SettingError,
    Settings,
    StateVariableFilter,
    Tuning,
)

RUNG_OUT = 14  # time constants of a filter, after which -120 dB is left


def one_band(settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
    dynamics, extra = BandDynamics(rate_hz, 1), settings.sidechain_channels

    def tune(
        threshold_db: float,
        ratio: float,
        knee_db: float,
        attack_ms: float,
        release_ms: float,
        range_db: float,
        freq_hz: float | None,
        q: float,
    ) -> dict[str, Any] | None:
        if freq_hz is None:
            return None
        if freq_hz >= rate_hz / 2:
            raise SettingError(
                f"freq_hz is {freq_hz:g}; it must be under {rate_hz / 2:g} (Nyquist)."
            )
        curve, crest_ms = (threshold_db, ratio, knee_db), max(500 / freq_hz, 2)
        ring_s = RUNG_OUT * max(q, 0.5 / q) / (math.pi * freq_hz)
        return dict(
            controls=dynamics.controls(*curve, attack_ms, release_ms, range_db, crest_ms),
            freq_hz=PerFrame(freq_hz),  # in steps, a sweep would buzz
            q=PerFrame(q),
            tail_frames=round(ring_s * rate_hz),
            memory_frames=round((ring_s + dynamics.memory_s(attack_ms, release_ms)) * rate_hz),
        )

    bandpass = StateVariableFilter("bandpass", rate_hz, channels + extra)
    return KernelPipeline(
        _lower_band, rate_hz, channels, sidechain_channels=extra, tuning=Tuning(tune, settings),
        control_frames=32, read_meters=dynamics.meters, dynamics=dynamics, bandpass=bandpass,
        max_gain_db=0,
    )  # fmt: skip


def _lower_band(
    source: Array,
    sink: Array,
    controls: Array,
    freq_hz: Array,
    q: Array,
    dynamics: BandDynamics,
    bandpass: StateVariableFilter,
) -> None:
    dynamics.tune(controls)
    main = sink.shape[1]
    for t in range(len(source)):
        bandpass.tune(freq_hz[t], q[t])
        level = 0.0
        for c in range(source.shape[1]):
            band = bandpass.process(c, source[t, c])
            if c < main:
                sink[t, c] = band
            if c >= main or source.shape[1] == main:
                level = max(level, abs(band))
        gain = dynamics.gain(0, level)
        for c in range(main):
            sink[t, c] = source[t, c] + (gain - 1) * sink[t, c]
