"""Combines presets: in series, or each on its own channels, as `--add-preset` and `L:` do."""

from dataclasses import replace

import numpy as np

from audiofx.common.errors import SettingError
from audiofx.common.notices import notice
from audiofx.filters.curves import sliders_db
from audiofx.filters.grids import grid_for_count
from audiofx.presets.channels import canonical, fewest, layout, may_meet, position
from audiofx.presets.conversion import steps_of
from audiofx.presets.model import Preset
from audiofx.presets.steps import Step
from audiofx.presets.tone import Curve, Tone

_FREQ_HZ = np.geomspace(5, 40_000, 1250).round(3)  # 96 to an octave
_FLOOR_DB = -60.0  # a curve can boost by no more, to undo another
_NUMBERED = {"1": "L", "2": "R"}


def on_channels(preset: Preset, channels: str) -> Preset:
    """Return what a preset does to these channels, with all others left alone."""
    if preset.effects:
        steps = [each for step in steps_of(preset) for each in _step_on(step, channels, preset)]
        return Preset(name=f"{channels}:{preset.name}", effects=steps)
    preset.require("equalizer")
    if preset.mode == "bank":  # which is not flat for the other channels, at any setting
        preset = _without_sliders(preset)
    wanted = canonical(channels).split()
    own = [name for names, _ in preset.by_channel for name in names.split()]
    speakers = layout(fewest([*wanted, *own]))
    tones = preset.tones(speakers)
    places = {name: position(name, speakers) for name in wanted}
    groups: dict[Tone, list[str]] = {}
    for name, index in places.items():
        groups.setdefault(preset.common if index is None else tones[index], []).append(name)
    others = dict.fromkeys(name for name in own if position(name, speakers) not in places.values())
    if others:
        told = f"The preset {preset.name!r} has settings for channel {', '.join(others)}"
        if set(groups) == {Tone()}:
            raise SettingError(f"{told} and none for {channels}; give it with no channel.")
        notice(f"{told}, which are left out: it is given for {channels}.")
    return Preset(
        name=f"{channels}:{preset.name}",
        mode=preset.mode,
        by_channel=tuple((" ".join(names), tone) for tone, names in groups.items()),
    )


def _step_on(step: Step, channels: str, preset: Preset) -> list[Step]:
    inner = step.get("preset")
    if step.effect == "eq" and isinstance(inner, Preset) and len(step.settings) == 1:
        return [step.changed(preset=on_channels(inner, channels))]
    if not {"channels", "cycle"} & {*step}:  # the host gives `channels` to any effect
        return [step.changed(channels=canonical(channels))]
    raise SettingError(
        f"The preset {preset.name!r} cannot be given to {channels} alone, because of its effect "
        f"{step.effect}, which chooses channels itself; give it with no channel."
    )


def in_series(first: Preset, second: Preset) -> Preset:
    """Return a preset that does what the one and then the other does.

    A channel has one row of sliders. Where `first` has taken it, the later ones become a curve.
    """
    if first == Preset():
        return second
    name = " + ".join(filter(None, (first.name, second.name)))
    if first.kind != "equalizer" or second.vocoder:
        effects = (*first.effects, *steps_of(second))
        return replace(first, name=name, description="", effects=effects)
    if first.bands and second.bands and not _sliders_fit(first, second):
        second = _without_sliders(second)
    return Preset(
        name=name,
        mode=first.mode if first.bands else second.mode,
        common=first.common + second.common,
        by_channel=first.by_channel + second.by_channel,
        effects=second.effects,
    )


def _rows(preset: Preset) -> dict[str, tuple[float, ...]]:
    """Return the sliders of each channel that has its own."""
    return {
        name: tone.gains_db
        for names, tone in preset.by_channel
        for name in names.split()
        if tone.gains_db
    }


def _sliders_fit(first: Preset, second: Preset) -> bool:
    """They do if they are of one kind, and no channel is set by both."""
    if (first.bands, first.mode) != (second.bands, second.mode) or first.mode == "bank":
        return False
    if any(first.common.gains_db or ()):
        return False
    if any(second.common.gains_db or ()):
        return not _rows(first)
    return not any(may_meet(one, other) for one in _rows(first) for other in _rows(second))


def _without_sliders(preset: Preset) -> Preset:
    """Return the same response with curves in place of sliders."""
    common = preset.common.gains_db
    if not common:
        return replace(preset, mode="accurate")
    if preset.mode == "bank":
        notice(
            f"The faders of {preset.name!r} become a curve, which has minimum phase and goes no "
            f"lower than {_FLOOR_DB:g} dB."
        )
    each = [(names, replace(tone, gains_db=None)) for names, tone in preset.by_channel]
    latest = {_NUMBERED.get(name, name): (name, row) for name, row in _rows(preset).items()}
    for name, row in latest.values():  # these replace the common sliders, so they undo them
        each.append((name, _curve(row, preset.mode) + _curve(common, preset.mode, sign=-1)))
    return replace(
        preset,
        mode="accurate",
        common=replace(preset.common, gains_db=None) + _curve(common, preset.mode),
        by_channel=tuple(each),
    )


def _curve(row: tuple[float, ...], mode: str, sign: int = 1) -> Tone:
    grid = grid_for_count(len(row))
    if mode != "bank" and not any(row):
        return Tone()
    if mode == "accurate":
        freq_hz, gains_db = np.array(grid.centres_hz), np.array(row)
    else:
        freq_hz = _FREQ_HZ
        gains_db = np.maximum(sliders_db(grid, mode, row, freq_hz), _FLOOR_DB).round(3)
    return Tone(curves=(Curve(tuple(zip(freq_hz, sign * gains_db, strict=True)), "smooth"),))
