"""An equalizer that turns a band down only while that band is loud.

A band whose peak is L dB is to fall by min((L - threshold) (1 - 1 / ratio), range) dB, with a soft
knee, and that reduction is smoothed in decibels (Giannoulis, Massberg and Reiss, JAES 60, 2012).
On a grid, a topology's bank measures the bands (`BandLevels`), and the reductions are the sliders
of a `MovingEqualizer`, which changes no sample while they are 0. `dynamic_band.py` has one band.
"""

import math
from typing import Any

import numpy as np

from audiofx.plugin import (
    Array,
    BandDynamics,
    BandLevels,
    Effect,
    KernelPipeline,
    Meter,
    MovingEqualizer,
    Setting,
    SettingError,
    Settings,
    Sidechain,
    Tuning,
    find_topology,
    grid_named,
    notice,
)
from audiofx_effects.dynamic_band import RUNG_OUT, one_band

_STEP_S = 1 / 1500  # from one move of the sliders to the next
_OVERSHOOT = 0.15  # of the range: the most that the response rises between two centres
_GRID_KEYS = ("bands", "low_hz", "high_hz", "topology")


class DynamicEq(Effect):
    name = "dynamic-eq"
    summary = "Turns down each band that gets too loud, and leaves the others alone"
    settings = (
        Setting("threshold_db", -24, "A band's peak level from which it acts", -100, 20, "dB"),
        Setting("ratio", 3, "Decibels in for each decibel out, above it", 1, 1000, scale="log"),
        Setting("range_db", 12, "The most gain reduction", 0, 24, "dB"),
        Setting("bands", "third", "The grid of bands", choices=("octave", "third")),
        Setting("low_hz", 20, "Lower bands are left alone", 20, 20e3, "Hz", label="Bottom band"),
        Setting("high_hz", 20e3, "Higher bands are left alone", 20, 20e3, "Hz", label="Top band"),
        Setting("freq_hz", None, "The centre of one band, in place of the grid", 20, 40e3, "Hz",
                label="Frequency", group="One band"),
        Setting("q", 2, "Its centre over its width", 0.3, 30, scale="log", label="Q",
                group="One band"),
        Setting("attack_ms", 5, "The time constant as a band falls", 0, 1000, "ms", group="Detail"),
        Setting("release_ms", 100, "The time constant as it recovers", 1, 5000, "ms", scale="log",
                group="Detail"),
        Setting("knee_db", 6, "The width of the threshold's bend", 0, 48, "dB", group="Detail"),
        Setting("topology", "cascade", "How the bank is built", kind="text", group="Filters"),
    )  # fmt: skip
    meters = (Meter("gain_reduction_db", "Each band's gain reduction, lowest first", 0, 24, "dB"),)
    sidechain = Sidechain()

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        is_grid = settings["freq_hz"] is None
        changed = [each.name for each in self.settings if settings[each.name] != each.default]
        if is_grid and "q" in changed:
            notice("dynamic-eq does not use q on a grid; give freq_hz too, for one band.")
        if not is_grid and (unused := [key for key in _GRID_KEYS if key in changed]):
            notice(f"dynamic-eq is one band with freq_hz, so it does not use {', '.join(unused)}.")
        return (_on_grid if is_grid else one_band)(settings, rate_hz, channels)


def _on_grid(settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
    topology, extra = find_topology(settings["topology"]), settings.sidechain_channels
    grid, step = grid_named(settings["bands"]), max(round(_STEP_S * rate_hz), 1)
    levels = BandLevels(topology, grid, rate_hz, extra or channels, step)
    dynamics, edges_hz = BandDynamics(rate_hz / step, len(grid)), grid.edges_hz

    def tune(
        threshold_db: float,
        ratio: float,
        knee_db: float,
        attack_ms: float,
        release_ms: float,
        range_db: float,
        low_hz: float,
        high_hz: float,
    ) -> dict[str, Any]:
        if low_hz > high_hz:
            raise SettingError(f"low_hz is {low_hz:g}, above high_hz at {high_hz:g}; swap them.")
        low, high = np.searchsorted(edges_hz[1:-1], [low_hz, high_hz])
        ranges_db = [range_db if low <= band <= high else 0 for band in range(len(grid))]
        ring_s = RUNG_OUT / (math.pi * (edges_hz[low + 1] - edges_hz[low]))
        return dict(
            controls=dynamics.controls(
                threshold_db, ratio, knee_db, attack_ms, release_ms, ranges_db
            ),
            tail_frames=round(ring_s * rate_hz),
            memory_frames=round((ring_s + dynamics.memory_s(attack_ms, release_ms)) * rate_hz),
            max_gain_db=_OVERSHOOT * range_db,
        )

    equalizer = MovingEqualizer(levels.centres_hz, rate_hz, channels, step)
    return KernelPipeline(
        _move_sliders, rate_hz, channels, sidechain_channels=extra, tuning=Tuning(tune, settings),
        control_frames=32, read_meters=dynamics.meters, dynamics=dynamics, levels=levels,
        equalizer=equalizer,
    )  # fmt: skip


def _move_sliders(
    source: Array,
    sink: Array,
    controls: Array,
    dynamics: BandDynamics,
    levels: BandLevels,
    equalizer: MovingEqualizer,
) -> None:
    done = 0
    while done < len(source):
        if not equalizer.frames_left():
            dynamics.tune(controls)
            levels.measure()
            for b in range(levels.bands):
                level = levels.level(b, dynamics.knee_start(b))
                equalizer.sliders_db[b] = -dynamics.reduction_db(b, level)
            equalizer.move()
        count = min(equalizer.frames_left(), len(source) - done)
        levels.listen(source[done : done + count])
        equalizer.process(source[done : done + count], sink[done:])
        done += count
