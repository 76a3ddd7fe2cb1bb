"""The `Preset` class: equalizer or vocoder settings, and a list of effects that follow them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arguments import explaining_fields
from audiofx.common.arrays import Floats
from audiofx.common.display import Displayable
from audiofx.common.errors import SettingError, unknown
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.common.quantities import check_range, short_frequency
from audiofx.filters.curves import MAX_GAIN_DB, MODES, smooth_db
from audiofx.filters.grids import grid_for_count, grid_named
from audiofx.presets.channels import MissingChannel, canonical, fewest, layout, position
from audiofx.presets.steps import Step
from audiofx.presets.tone import MAX_POINTS, Tone, parse_band

if TYPE_CHECKING:
    from audiofx.presets.vocoder import VocoderSettings

MAX_FILTERS = 500
MAX_CURVES = 100
_MAX_GROUPS = 100
_SILENT_DB = -120.0


@explaining_fields
@dataclass(frozen=True, kw_only=True)
class Preset(Displayable):
    """Immutable settings: `common` for every channel, and `by_channel` on top of it.

    `by_channel` pairs channel names, such as "L" or "3 4", with a Tone. Its preamp, filters
    and curves add to the common ones; its sliders, if it has any, replace them.
    A vocoder's preset has `vocoder` instead. `effects` follow all that, as a `Chain` takes them.
    """

    name: str = ""
    description: str = ""
    mode: str = "accurate"
    common: Tone = field(default_factory=Tone)
    by_channel: tuple[tuple[str, Tone], ...] = ()
    vocoder: "VocoderSettings | None" = None
    effects: Sequence[Mapping[str, Any]] = ()

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise SettingError(unknown("mode", self.mode, MODES))
        object.__setattr__(self, "effects", tuple(map(Step, self.effects)))
        merged: dict[str, Tone] = {}
        for names, tone in self.by_channel:
            key = canonical(names)
            # The last sliders win, where two names mean one channel.
            merged[key] = (merged.pop if tone.gains_db else merged.get)(key, Tone()) + tone
        object.__setattr__(self, "by_channel", tuple(merged.items()))
        tones = [self.common, *merged.values()]
        if self.vocoder and tones != [Tone()]:
            raise SettingError("A preset cannot set both the vocoder and the equalizer; make two.")
        _check_size(tones)
        rows = [tone.gains_db for tone in tones if tone.gains_db]
        for row in rows:
            _check_sliders(row, len(rows[0]), self.mode)
        if rows and not self.common.gains_db:
            object.__setattr__(self, "common", replace(self.common, gains_db=(0,) * len(rows[0])))

    @classmethod
    def from_gains(
        cls,
        gains_db: ArrayLike | None = None,
        *,
        bands: str | None = None,
        mode: str = "accurate",
        preamp_db: float = 0.0,
    ) -> "Preset":
        """Return sliders: (bands,) for all channels, (channels, bands), or None for flat.

        Their number implies the grid; 30 leave the third-octave grid's 20 Hz at 0.
        """
        if gains_db is None:
            gains_db = np.zeros(len(grid_named(bands or "third")))
        try:
            rows = np.asarray(gains_db, float)
        except (TypeError, ValueError):
            rows = np.zeros(())
        if rows.ndim not in (1, 2) or not len(rows):
            raise SettingError("The gains must be a list of numbers, or one such for each channel.")
        count = rows.shape[-1]
        if bands and grid_named(bands) is not grid_for_count(count):
            raise SettingError(
                f"The {bands} grid takes {len(grid_named(bands))} gains, not {count}."
            )
        if rows.ndim == 1:
            return cls(mode=mode, common=Tone(preamp_db, tuple(rows)))
        each = [(str(number), Tone(gains_db=tuple(row))) for number, row in enumerate(rows, 1)]
        return cls(mode=mode, common=Tone(preamp_db), by_channel=tuple(each))

    @property
    def bands(self) -> str | None:
        """The name of the sliders' grid, or None if there are no sliders."""
        return grid_for_count(len(self.common.gains_db)).name if self.common.gains_db else None

    @property
    def channels(self) -> int:
        """The fewest channels, 2 or more, that audio needs for all of `by_channel` to apply."""
        return fewest([name for names, _ in self.by_channel for name in names.split()])

    @property
    def kind(self) -> str:
        """`equalizer`, `vocoder`, or `chain` if it has effects."""
        return "chain" if self.effects else "vocoder" if self.vocoder else "equalizer"

    def require(self, kind: str) -> "Preset":
        """Return this preset, or refuse it if it is not of this kind: `equalizer` or `vocoder`."""
        if self.effects:
            names = ", ".join(dict.fromkeys(each["effect"] for each in self.effects))
            raise SettingError(
                f"The preset {self.name!r} has effects ({names}), which the {kind} alone cannot "
                "give; use `audiofx apply`, or audiofx.Chain."
            )
        if kind != self.kind:
            raise SettingError(
                f"The preset {self.name!r} is for the {self.kind}, not the {kind}; "
                "`audiofx presets` lists both kinds."
            )
        return self

    def tones(self, channels: int | Sequence[str]) -> tuple[Tone, ...]:
        """Return the settings of each channel, given their number or their speakers' names."""
        self.require("equalizer")
        speakers = layout(channels)
        tones, absent = [self.common] * len(speakers), []
        for names, tone in self.by_channel:
            found = {name: position(name, speakers) for name in names.split()}
            absent += [name for name, index in found.items() if index is None]
            tones = [old + tone if i in found.values() else old for i, old in enumerate(tones)]
        if absent:
            kind = "is mono" if len(speakers) == 1 else f"has only {' '.join(speakers)}"
            names = ", ".join(dict.fromkeys(absent))
            message = f"The settings for channel {names} are left out: the audio {kind}."
            notice(MissingChannel(message))
        return tuple(tones)

    def response_db(self, freq_hz: ArrayLike, rate_hz: float, channels: int = 2) -> Floats:
        """Return the target gain of the equalizer's settings, shaped (..., channels)."""
        tones = self.tones(channels)
        gains = {tone: tone.response_db(freq_hz, rate_hz, self.mode) for tone in set(tones)}
        return np.stack([gains[tone] for tone in tones], axis=-1)

    def with_band(
        self, band: float | str, gain_db: float, channel: str | int | None = None
    ) -> "Preset":
        """Set one slider. A preset that has none gets flat third-octave ones first."""
        preset = self.with_bands(self.bands or "third")
        grid, freq_hz = grid_named(preset.bands or "third"), parse_band(band)
        try:
            index = grid.index(freq_hz)
        except SettingError as error:
            if grid_named("third").find(freq_hz) is None:
                raise
            raise SettingError(
                f"{str(error).rstrip('.')}, or add {named('bands', 'third')}."
            ) from None

        def moved(row: tuple[float, ...]) -> tuple[float, ...]:
            return (*row[:index], gain_db, *row[index + 1 :])

        if channel is None:
            return preset._with_rows(moved)
        for name in canonical(channel).split():
            preset = preset.with_gains(moved(preset._row(name)), name)
        return preset

    def with_gains(self, gains_db: Sequence[float], channel: str | int | None = None) -> "Preset":
        """Set every slider. Their number implies the grid, to which the other channels move."""
        row = Tone(gains_db=tuple(gains_db))
        if channel is None:
            bare = self._with_rows(lambda _: None)
            return replace(bare, common=bare.common + row)
        preset = self.with_bands(grid_for_count(len(gains_db)).name)
        return replace(preset, by_channel=(*preset.by_channel, (str(channel), row)))

    def with_bands(self, bands: str) -> "Preset":
        """Move the sliders to another grid, along the smooth curve through them."""
        grid = grid_named(bands)
        if self.bands is None:
            return self.with_gains((0.0,) * len(grid))
        if self.bands == grid.name:
            return self
        centres_hz = grid_named(self.bands).centres_hz

        def resampled(row: tuple[float, ...]) -> tuple[float, ...]:
            gains = smooth_db(centres_hz, np.maximum(row, _SILENT_DB), grid.centres_hz).round(4)
            return tuple(np.where(gains > _SILENT_DB, gains + 0.0, -np.inf))

        return self._with_rows(resampled)

    def with_mode(self, mode: str) -> "Preset":
        """Set the sliders' mode. Outside `bank` mode, gains below the limit are raised to it."""
        raised = self._with_rows(lambda row: tuple(np.maximum(row, -MAX_GAIN_DB)))
        result = replace(self if mode == "bank" else raised, mode=mode)
        if mode != "bank" and raised != self:
            notice(
                f"Sliders below -{MAX_GAIN_DB:g} dB are raised to it: only bank mode goes lower."
            )
        return result

    def with_preamp(self, preamp_db: float, channel: str | int | None = None) -> "Preset":
        """Set the common preamp or, with `channel`, what that channel adds to it."""
        if channel is None:
            return replace(self, common=replace(self.common, preamp_db=preamp_db))
        preset = self
        for name in canonical(channel).split():
            change = Tone(preamp_db - preset._own(name).preamp_db)
            preset = replace(preset, by_channel=(*preset.by_channel, (name, change)))
        return preset

    def _own(self, name: str) -> Tone:
        """Return what `by_channel` holds for one channel, under its number or its name."""
        same = {name, {"L": "1", "R": "2", "1": "L", "2": "R"}.get(name)}
        return sum((tone for names, tone in self.by_channel if same & {*names.split()}), Tone())

    def _row(self, name: str) -> tuple[float, ...]:
        return self._own(name).gains_db or self.common.gains_db or ()

    def _with_rows(
        self, change: Callable[[tuple[float, ...]], tuple[float, ...] | None]
    ) -> "Preset":
        def changed(tone: Tone) -> Tone:
            return replace(tone, gains_db=change(tone.gains_db)) if tone.gains_db else tone

        each = [(names, changed(tone)) for names, tone in self.by_channel]
        kept = tuple((names, tone) for names, tone in each if tone != Tone())
        return replace(self, common=changed(self.common), by_channel=kept)


def _check_sliders(row: tuple[float, ...], count: int, mode: str) -> None:
    if len(row) != count:
        raise SettingError(f"All channels need the same grid, not {count} and {len(row)} gains.")
    lowest_db = -math.inf if mode == "bank" else -MAX_GAIN_DB
    for label_hz, gain_db in zip(grid_for_count(count).labels_hz, row, strict=True):
        name = f"The gain of band {short_frequency(label_hz)}"
        check_range(name, gain_db, lowest_db, MAX_GAIN_DB, "dB")


def _check_size(tones: list[Tone]) -> None:
    curves = [curve for tone in tones for curve in tone.curves]
    pairs = sum((each.order + 1) // 2 for tone in tones for each in tone.filters)
    for kind, count, limit in (
        ("filters", pairs, MAX_FILTERS),
        ("curves", len(curves), MAX_CURVES),
        ("groups of channels", len(tones) - 1, _MAX_GROUPS),
        ("points", sum(len(curve.points) for curve in curves), MAX_POINTS),
    ):
        if count > limit:
            raise SettingError(f"The preset has {count:,} {kind}; the limit is {limit:,}.")
