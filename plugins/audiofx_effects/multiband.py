"""A compressor for each of two to six Linkwitz-Riley bands.

The bands are in phase and add up to an allpass A (Linkwitz, "Active crossover networks for
noncoincident drivers", JAES 24, 1976). So with a gain g[b] for band b, the output's magnitude is
the sum of g[b] |H[b]|, which is flat while the gains are equal and never passes the highest. Each
gain is that of `compressor` (Giannoulis, Massberg and Reiss, JAES 60, 2012) for the band's peak.
The host's `wet` would mix A with the input and cut notches, so this one mixes within each band.
"""

import math
from functools import partial
from typing import Any

from audiofx.plugin import (
    Array,
    BandDynamics,
    BandSplitter,
    Effect,
    KernelPipeline,
    Meter,
    PerFrame,
    Setting,
    SettingError,
    Settings,
    Sidechain,
    Tuning,
    db_to_gain,
    find_topology,
    gain_to_db,
)

_MOST_BANDS = 6
_RUNG_OUT = 14  # time constants, after which -120 dB is left
_Values = tuple[float, ...]
_each = partial(Setting, kind="numbers")


class Multiband(Effect):
    name = "multiband"
    summary = "Compresses bass, middle and treble apart; give one value, or one for each band"
    settings = (
        _each("crossovers_hz", (120, 2500), "Where bands meet", 20, 40e3, "Hz", label="Crossovers"),
        _each("threshold_db", -20, "A band's peak level from which it acts", -100, 20, "dB"),
        _each("ratio", 2, "Decibels in for each decibel out, above it", 1, 1000, scale="log"),
        _each("attack_ms", 15, "The time constant as the gain falls", 0, 1000, "ms"),
        _each("release_ms", 150, "The time constant as it recovers", 1, 5000, "ms", scale="log"),
        _each("makeup_db", 0, "Gain afterwards", -40, 60, "dB", label="Makeup gain"),
        _each("knee_db", 6, "The width of the bend at the threshold", 0, 48, "dB", group="Detail"),
        Setting("wet", 1, "The share of compressed sound in each band", 0, 1, group="Detail"),
        Setting("order", 8, "The crossovers' order: 2, 4, 6 or 8", 2, 8, kind="integer",
                group="Filters"),
        Setting("topology", "cascade", "How the filters are built", kind="text", group="Filters"),
    )  # fmt: skip
    meters = (Meter("gain_reduction_db", "Each band's gain reduction, lowest first", 0, 24, "dB"),)
    sidechain = Sidechain()

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        crossovers_hz, order = settings["crossovers_hz"], settings["order"]
        if (bands := len(crossovers_hz) + 1) > _MOST_BANDS:
            raise SettingError(f"crossovers_hz makes {bands} bands; give at most five, for six.")
        topology, extra = find_topology(settings["topology"]), settings.sidechain_channels
        splitter = BandSplitter(topology, crossovers_hz, rate_hz, channels + extra, order)
        dynamics = BandDynamics(rate_hz, bands)
        # The slowest pole of a Linkwitz-Riley filter decays at 2 pi f sin(pi / order).
        ring_s = _RUNG_OUT / (2 * math.pi * crossovers_hz[0] * math.sin(math.pi / order))

        def tune(
            threshold_db: _Values,
            ratio: _Values,
            knee_db: _Values,
            attack_ms: _Values,
            release_ms: _Values,
            makeup_db: _Values,
            wet: float,
        ) -> dict[str, Any]:
            makeup = wet * db_to_gain(dynamics.spread("makeup_db", makeup_db))
            return dict(
                controls=dynamics.controls(threshold_db, ratio, knee_db, attack_ms, release_ms),
                makeup=PerFrame(makeup),
                dry=PerFrame(1 - wet),
                memory_frames=round((ring_s + dynamics.memory_s(attack_ms, release_ms)) * rate_hz),
                max_gain_db=gain_to_db(1 - wet + float(makeup.max())),
            )

        return KernelPipeline(
            _compress,
            rate_hz,
            channels,
            sidechain_channels=extra,
            tuning=Tuning(tune, settings),
            control_frames=32,
            tail_frames=round(ring_s * rate_hz),
            read_meters=dynamics.meters,
            splitter=splitter,
            dynamics=dynamics,
        )


def _compress(
    source: Array,
    sink: Array,
    controls: Array,
    makeup: Array,
    dry: Array,
    splitter: BandSplitter,
    dynamics: BandDynamics,
) -> None:
    dynamics.tune(controls)
    first_key = sink.shape[1] if source.shape[1] > sink.shape[1] else 0
    done = 0
    while done < len(source):
        count = splitter.split(source[done:])
        for t in range(count):
            for c in range(sink.shape[1]):
                sink[done + t, c] = 0.0
            for b in range(splitter.bands):
                level = 0.0
                for c in range(first_key, source.shape[1]):
                    level = max(level, abs(splitter.band(t, b, c)))
                gain = dry[done + t] + makeup[done + t, b] * dynamics.gain(b, level)
                for c in range(sink.shape[1]):
                    sink[done + t, c] += gain * splitter.band(t, b, c)
        done += count
