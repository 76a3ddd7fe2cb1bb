"""What the page can ask for. `card_commands` has the devices and the Correct view."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from audiofx.common.errors import SettingError, unknown
from audiofx.common.notices import notice
from audiofx.host.presets import preset_text, save_preset, stored_presets
from audiofx.host.registry import installed
from audiofx.io.files.formats import BY_EXTENSION
from audiofx.io.jobs.applying import apply_file
from audiofx.panel import card_commands as card_commands
from audiofx.panel.desk import Desk
from audiofx.panel.dispatch import command, dispatch
from audiofx.panel.library import stem_of
from audiofx.panel.lineup import is_flat
from audiofx.panel.playback import Playback
from audiofx.presets.assets import with_permanent_assets
from audiofx.presets.export import EXPORTS
from audiofx.presets.model import Preset
from audiofx.presets.store import same_name

Kind = Literal["equalizer", "vocoder"]


def run(desk: Desk, message: dict[str, Any]) -> Any:
    """Carry out a message of the page."""
    views = desk.equalizer, desk.vocoder, desk.analyzer, desk.correction
    return dispatch(message, desk, [desk.chain, desk.patchbay, *views])


@command("topology")
def _topology(desk: Desk, effect: Kind, name: str) -> None:
    desk.instruments[effect].set(topology=installed().topology(name).name)


@command("csv")
def _csv(desk: Desk) -> dict[str, str]:
    name = desk.source.name
    stem = stem_of(name) if isinstance(desk.source, Playback) else "live"
    return desk.library.offer_bytes(f"{stem}-levels.csv", desk.analyzer.csv(name))


@command("add")
def _add(desk: Desk, effect: str) -> dict[str, str]:
    desk.select(slot := desk.chain.add(effect))
    return dict(slot=slot)


@command("reset")
def _reset(desk: Desk, effect: Kind | None = None, slot: str = "") -> None:
    if effect:
        desk.instruments[effect].reset()
    else:
        desk.chain.reset(slot)


@command("store")
def _store(desk: Desk, name: str, force: bool = False) -> dict[str, str] | None:
    """Without `force`, a name that is taken comes back, for the page to ask."""
    taken = [each.name for each in stored_presets() if same_name(each.name) == same_name(name)]
    if taken and not force:
        return dict(taken=taken[0])
    path = save_preset(replace(desk.chain.preset(), name=name), name, force)
    desk.chain.saved_as(name)
    desk.list_presets()
    notice(f"Saved the preset {name!r} in {path.parent}.")
    return None


@command("export")
def _export(desk: Desk, format: str, effect: Literal["equalizer"] | None = None) -> dict[str, str]:
    """Export the equalizer alone, or else the whole chain."""
    if format not in EXPORTS:
        raise SettingError(unknown("export format", format, EXPORTS))
    name = desk.chain.state.name
    preset = replace(desk.equalizer.preset, name=name) if effect else desk.chain.preset()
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


@command("open")
def _open(desk: Desk, file: str) -> None:
    desk.patchbay.open(desk.library.find_audio(file))


@command("pause")
def _pause(desk: Desk) -> None:
    desk.playback.listener = None


@command("seek")
def _seek(desk: Desk, position_s: float) -> None:
    desk.playback.seek(position_s)


@command("loop")
def _loop(desk: Desk, on: bool) -> None:
    desk.playback.loop = on


@command("save")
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
