"""What the page can ask for. `card_commands` has the devices and the Correct view."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from audiofx.common.errors import SettingError, unknown
from audiofx.common.notices import collect_notices, notice
from audiofx.host.presets import preset_text, save_preset, stored_presets
from audiofx.io.files.formats import BY_EXTENSION
from audiofx.io.jobs.applying import apply_file
from audiofx.panel import card_commands as card_commands
from audiofx.panel import filters
from audiofx.panel.desk import Desk
from audiofx.panel.dispatch import command as _command
from audiofx.panel.dispatch import run as run
from audiofx.panel.library import stem_of
from audiofx.panel.lineup import is_flat
from audiofx.panel.playback import Playback
from audiofx.panel.vocoder import INPUTS
from audiofx.presets.assets import with_permanent_assets
from audiofx.presets.export import EXPORTS
from audiofx.presets.model import Preset
from audiofx.presets.store import same_name
from audiofx.presets.vocoder import WAVES

Kind = Literal["equalizer", "vocoder"]


@_command
def _fader(desk: Desk, band_hz: float, gain_db: float | None, channel: str, gesture: float) -> None:
    if band_hz <= 0:
        raise SettingError(f"There is no band at {band_hz:g} Hz; reload.")
    desk.equalizer.move_fader(band_hz, -math.inf if gain_db is None else gain_db, channel, gesture)


@_command
def _preamp(desk: Desk, gain_db: float, channel: str, gesture: float) -> None:
    desk.equalizer.edit(desk.equalizer.preset.with_preamp(gain_db, channel or None), gesture)


@_command
def _filter(
    desk: Desk, group: str, index: int, change: filters.Change, gesture: float | None = None
) -> None:
    desk.equalizer.change_filter(group, index, change, gesture)


@_command
def _add_filter(desk: Desk, group: str, freq_hz: float, gain_db: float) -> dict[str, Any]:
    preset, group, index = filters.added(desk.equalizer.preset, group, freq_hz, gain_db)
    desk.equalizer.edit(preset)
    return dict(group=group, index=index)


@_command
def _remove_filter(desk: Desk, group: str, index: int) -> None:
    desk.equalizer.edit(filters.removed(desk.equalizer.preset, group, index))


@_command
def _headroom(desk: Desk) -> None:
    desk.equalizer.leave_headroom()


@_command
def _equalizer(desk: Desk, bands: str | None = None, mode: str | None = None) -> None:
    desk.equalizer.choose(bands, mode)


@_command
def _topology(desk: Desk, effect: Kind, name: str) -> None:
    desk.instruments[effect].choose_topology(name)


@_command
def _vocoder(desk: Desk, settings: dict[str, Any], gesture: float | None = None) -> None:
    desk.vocoder.adjust(settings, gesture)


@_command
def _key(desk: Desk, note: str) -> None:
    desk.vocoder.toggle(note)


@_command
def _carrier(desk: Desk, carrier: str) -> None:
    built_in = carrier in WAVES or carrier in INPUTS
    desk.vocoder.plug(carrier if built_in else desk.library.find_file(carrier))


@_command
def _analyzer(
    desk: Desk,
    point: Literal["input", "output"] | None = None,
    bands: str | None = None,
    weighting: str | None = None,
    time_weighting: str | None = None,
    channel: int | None = None,
) -> None:
    desk.analyzer.choose(
        point=point,
        bands=bands,
        weighting=weighting,
        time_weighting=time_weighting,
        channel=channel,
    )


@_command
def _clear(desk: Desk) -> None:
    desk.analyzer.clear()


@_command
def _csv(desk: Desk) -> dict[str, str]:
    name = desk.source.name
    stem = stem_of(name) if isinstance(desk.source, Playback) else "live"
    return desk.library.offer_bytes(f"{stem}-levels.csv", desk.analyzer.csv(name))


@_command
def _add(desk: Desk, effect: str) -> dict[str, str]:
    desk.select(slot := desk.chain.add(effect))
    return dict(slot=slot)


@_command
def _remove(desk: Desk, slot: str) -> None:
    desk.chain.move(slot, None)


@_command
def _move(desk: Desk, slot: str, to: int) -> None:
    desk.chain.move(slot, min(max(to, 0), len(desk.chain.lineup.slots)))


@_command
def _bypass(desk: Desk, slot: str, on: bool) -> None:
    desk.chain.put(slot, desk.chain.step(slot).changed(bypass=on))


@_command
def _set(desk: Desk, slot: str, settings: dict[str, Any], gesture: float | None = None) -> None:
    desk.chain.set(slot, settings, gesture)


@_command
def _select(desk: Desk, slot: str) -> None:
    desk.select(slot)


@_command
def _undo(desk: Desk, effect: Kind | None = None) -> None:
    """There is one history, whichever effect is named."""
    desk.chain.undo()


@_command
def _redo(desk: Desk, effect: Kind | None = None) -> None:
    desk.chain.redo()


@_command
def _reset(desk: Desk, effect: Kind | None = None, slot: str = "") -> None:
    if effect:
        desk.instruments[effect].reset()
    else:
        desk.chain.reset(slot)


@_command
def _route(desk: Desk, effect: Kind | None = None, bypass: bool | None = None) -> None:
    if effect:
        desk.chain.choose(desk.instruments[effect].blank.effect)
    desk.route(bypass)


@_command
def _presets(desk: Desk) -> None:
    with collect_notices():  # a broken one was reported at the start
        desk.list_presets()


@_command
def _load(desk: Desk, name: str, whole: bool = False, imported: bool = False) -> None:
    desk.load(desk.find_preset(name, imported), whole)


def _preset(desk: Desk, effect: Kind | None) -> Preset:
    """Return one effect's settings, or the whole chain's."""
    if effect:
        return replace(desk.instruments[effect].preset, name=desk.chain.lineup.name)
    return desk.chain.preset()


@_command
def _store(
    desk: Desk, name: str, effect: Kind | None = None, force: bool = False
) -> dict[str, str] | None:
    """Without `force`, a name that is taken comes back, for the page to ask."""
    taken = [each.name for each in stored_presets() if same_name(each.name) == same_name(name)]
    if taken and not force:
        return dict(taken=taken[0])
    path = save_preset(replace(_preset(desk, effect), name=name), name, force)
    desk.chain.saved_as(name)
    desk.list_presets()
    notice(f"Saved the preset {name!r} in {path.parent}.")
    return None


@_command
def _export(desk: Desk, format: str, effect: Kind | None = None) -> dict[str, str]:
    if format not in EXPORTS:
        raise SettingError(unknown("export format", format, EXPORTS))
    preset = _preset(desk, effect)
    format = "toml" if preset.kind == "vocoder" else format
    if format == "toml":
        content = preset_text(with_permanent_assets(_with_names(desk, preset))).encode()
    else:
        content = EXPORTS[format].render(preset, desk.source.monitor.rate_hz)
    name = f"{preset.name or preset.kind}{EXPORTS[format].suffixes[0]}"
    return desk.library.offer_bytes(name, content)


def _with_names(desk: Desk, preset: Preset) -> Preset:
    """An upload goes when the panel ends, so an export names the user's own copy."""

    def named(value: Any) -> Any:
        if isinstance(value, Path) and (name := desk.library.name_of_upload(value)):
            notice(f"The export needs {name} in its folder.")
            return name
        return value

    effects = [{key: named(value) for key, value in step.items()} for step in preset.effects]
    return replace(preset, effects=effects)


@_command
def _open(desk: Desk, file: str) -> None:
    desk.open(desk.library.find_audio(file))


@_command
def _pause(desk: Desk) -> None:
    desk.playback.listener = None


@_command
def _seek(desk: Desk, position_s: float) -> None:
    desk.playback.seek(position_s)


@_command
def _loop(desk: Desk, on: bool) -> None:
    desk.playback.loop = on


@_command
def _save(desk: Desk, extension: str, on_clip: str) -> Callable[[], dict[str, str]]:
    """Process the whole file as `audiofx apply` would, with this moment's settings."""
    if extension not in BY_EXTENSION:
        raise SettingError(unknown("file format", extension, BY_EXTENSION))
    source, steps = desk.playback.entry, desk.chain.heard()
    kinds = {step.effect for step in steps if not is_flat(step)}
    ending = "eq" if kinds <= {"eq"} else "vocoded" if kinds == {"vocoder"} else "fx"

    def work() -> dict[str, str]:
        target = desk.library.reserve(f"{stem_of(source.name)}-{ending}.{extension}")
        apply_file(source.path, target.path, steps, on_clip=on_clip)
        return desk.library.offer(target)

    return work
