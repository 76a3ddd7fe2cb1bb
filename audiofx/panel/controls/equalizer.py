"""The Equalizer view: edits by faders and filters, and the response curves that the page draws."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import SettingError
from audiofx.common.notices import collect_notices
from audiofx.common.wording import counted
from audiofx.equalizer import Equalizer
from audiofx.equalizer.stages import band_count
from audiofx.filters.curves import MAX_GAIN_DB, decibels
from audiofx.filters.grids import Grid, grid_named
from audiofx.panel.chain.steps import with_faders
from audiofx.panel.controls import filters
from audiofx.panel.controls.builtin_effect import BuiltinEffectControls
from audiofx.panel.dispatch import command
from audiofx.presets.channels import layout
from audiofx.presets.model import Preset
from audiofx.presets.steps import Step
from audiofx.presets.tone import Tone
from audiofx.views.reports.values import json_numbers

_CURVE_POINTS = 248
_CHANNEL_KEYS = 8


class EqualizerControls(BuiltinEffectControls):
    """An edit changes one fader or filter, and keeps the rest of the preset."""

    blank = Step("eq")
    running: Equalizer
    _drawn: tuple[object, ...] = (None, None)

    @property
    def preset(self) -> Preset:
        preset: Preset = self.slot.step["preset"]
        return preset

    def edit(self, preset: Preset, gesture: float | None = None) -> None:
        self.set(gesture, preset=preset)

    def _with_preset(self, preset: Preset) -> Step:
        return self.slot.step.changed(preset=preset)

    @command("fader")
    def move_fader(
        self, band_hz: float, gain_db: float | None, channel: str, gesture: float
    ) -> None:
        """Set a band's gain; None is off. With no channel, all move and keep their differences."""
        if band_hz <= 0:
            raise SettingError(f"There is no band at {band_hz:g} Hz; reload.")
        preset, goal_db = with_faders(self.preset), -math.inf if gain_db is None else gain_db
        if channel:
            self.edit(preset.with_band(band_hz, goal_db, channel), gesture)
            return
        preset.with_band(band_hz, goal_db)  # refuses a wrong band or gain
        band = _grid(preset).index(band_hz)
        first_db = _row(self._tones(preset)[0])[band]
        lowest_db = -math.inf if preset.mode == "bank" else -MAX_GAIN_DB

        def moved(tone: Tone) -> Tone:
            if not tone.gains_db:
                return tone
            row = list(tone.gains_db)
            apart_db = round(row[band] - first_db, 6) if math.isfinite(first_db) else 0
            row[band] = min(max(goal_db + apart_db, lowest_db), MAX_GAIN_DB)
            return replace(tone, gains_db=tuple(row))

        each = tuple((names, moved(tone)) for names, tone in preset.by_channel)
        self.edit(replace(preset, common=moved(preset.common), by_channel=each), gesture)

    @command("preamp")
    def move_preamp(self, gain_db: float, channel: str, gesture: float) -> None:
        self.edit(self.preset.with_preamp(gain_db, channel or None), gesture)

    @command("filter")
    def change_filter(
        self, group: str, index: int, change: filters.FilterChange, gesture: float | None = None
    ) -> None:
        self.edit(filters.changed(self.preset, group, index, change, self.running.rate_hz), gesture)

    @command("add_filter")
    def add_filter(self, group: str, freq_hz: float, gain_db: float) -> dict[str, Any]:
        preset, group, index = filters.added(self.preset, group, freq_hz, gain_db)
        self.edit(preset)
        return dict(group=group, index=index)

    @command("remove_filter")
    def remove_filter(self, group: str, index: int) -> None:
        self.edit(filters.removed(self.preset, group, index))

    @command("equalizer")
    def choose(self, bands: str | None = None, mode: str | None = None) -> None:
        preset = with_faders(self.preset)
        preset = preset.with_bands(bands) if bands else preset
        self.edit(preset.with_mode(mode) if mode else preset)

    @command("headroom")
    def leave_headroom(self) -> None:
        """Set the preamp so that the highest point of any channel's curve is at 0 dB."""
        preset = self.preset
        highest_db = max(max(curve["curve_db"]) for curve in self.shown["curves"])
        tenths = math.floor(round(10 * (preset.common.preamp_db - highest_db), 1))
        self.edit(preset.with_preamp(min(tenths / 10, MAX_GAIN_DB)))

    def reset(self) -> None:
        preset = with_faders(self.preset)
        self.load(Preset.from_gains(bands=preset.bands, mode=preset.mode))

    def _tones(self, preset: Preset) -> tuple[Tone, ...]:
        with collect_notices():  # the equalizer gives the same ones
            return preset.tones(self._speakers)

    def refresh(self, notices: list[str]) -> None:
        """Update `shown` if the equalizer has changed. `notices` are those that the change gave."""
        slot, (channels, running) = self.slot, self.place
        where = slot.id, self.chain.runner, channels, slot.step.get("topology"), running
        if (where, slot.step) == self._drawn:
            return
        preset, same = with_faders(self.preset), where == self._drawn[0]
        if not (same and isinstance(running, Equalizer)):
            with collect_notices() as notices:
                if isinstance(running, Equalizer):
                    self.running = running
                elif not same:  # one that is off, or has `wet` or `channels`, is drawn from a twin
                    rate_hz, topology = self.chain.runner.chain.rate_hz, slot.step.get("topology")
                    self.running = Equalizer(rate_hz, channels, topology=topology)
                self.running.set_preset(preset)
        self._drawn, self._speakers = (where, slot.step), layout(channels)
        self.shown = self._describe(preset) | dict(slot=slot.id, notices=notices)

    def _describe(self, preset: Preset) -> dict[str, Any]:
        running = self.running
        grid, tones = _grid(preset), self._tones(preset)
        count = band_count(grid, running.rate_hz)
        top_hz = min(grid.edges_hz[-1], 0.499 * running.rate_hz)
        freq_hz = _points(np.geomspace(grid.edges_hz[0], top_hz, _CURVE_POINTS), grid, tones)
        return dict(
            bands=grid.name,
            mode=preset.mode,
            topology=running.topology,
            labels_hz=grid.labels_hz,
            centres_hz=grid.centres_hz,
            band_count=count,
            spectrum_hz=grid_named("third").edges_hz.round(2).tolist(),
            rows=_rows(preset, tones, self._speakers),
            freq_hz=freq_hz.round(2).tolist(),
            curves=self._curves(tones, freq_hz, np.array(grid.centres_hz[:count])),
            extras=_extras(preset),
            filters=filters.describe(preset, running.rate_hz),
            rate_hz=running.rate_hz,
        )

    def _curves(
        self, tones: tuple[Tone, ...], freq_hz: Floats, centres_hz: Floats
    ) -> list[dict[str, Any]]:
        """Return a curve for each group of channels set alike, with marks at the faders' gains."""
        curves, speakers = [], self._speakers
        for tone in dict.fromkeys(tones):
            names = [name for name, each in zip(speakers, tones, strict=True) if each == tone]
            beneath = replace(tone, gains_db=None).response_db(centres_hz, self.running.rate_hz)
            response = self.running.response(freq_hz, tones.index(tone))
            curves.append(
                dict(
                    name="Response" if len(names) == len(tones) else " ".join(names),
                    preamp_db=round(tone.preamp_db, 4),
                    curve_db=json_numbers(decibels(response), 2),
                    marks_db=json_numbers(beneath + _row(tone)[: len(centres_hz)], 2),
                )
            )
        return curves


def _grid(preset: Preset) -> Grid:
    return grid_named(preset.bands or "third")


def _row(tone: Tone) -> tuple[float, ...]:
    return tone.gains_db or ()


def _points(evenly_hz: Floats, grid: Grid, tones: tuple[Tone, ...]) -> Floats:
    """Add the centres of bands and filters, so that no narrow notch falls between two points."""
    filters_hz = [Tone(filters=tone.filters).landmarks_hz for tone in tones]
    points_hz = np.unique(np.concatenate([evenly_hz, grid.centres_hz, *filters_hz]))
    return np.extract((points_hz >= evenly_hz[0]) & (points_hz <= evenly_hz[-1]), points_hz)


def _rows(preset: Preset, tones: tuple[Tone, ...], speakers: list[str]) -> list[dict[str, Any]]:
    """The faders for all channels, then for each. A channel's preamp adds to the common one."""
    common_db = preset.common.preamp_db
    rows = [("", tones[0], common_db)]
    if len(tones) > 1:
        known = {*layout(7), *layout(8)}  # presets have names for no others
        names = [name if name in known else str(i) for i, name in enumerate(speakers, 1)]
        pairs = zip(names, tones[:_CHANNEL_KEYS], strict=False)
        rows += [(name, tone, tone.preamp_db - common_db) for name, tone in pairs]
    return [
        dict(channel=name, gains_db=json_numbers(_row(tone)), preamp_db=round(preamp_db, 4))
        for name, tone, preamp_db in rows
    ]


def _extras(preset: Preset) -> str:
    """Say what the preset holds that no fader shows."""
    tones = [preset.common, *(tone for _, tone in preset.by_channel)]
    counts = {
        "parametric filter": sum(len(tone.filters) for tone in tones),
        "curve": sum(len(tone.curves) for tone in tones),
    }
    parts = [counted(count, kind) for kind, count in counts.items() if count]
    return f"The faders add to {' and '.join(parts)}" if parts else preset.description
