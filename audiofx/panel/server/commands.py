"""Runs the page's commands, and defines those for playing, saving and exporting."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from audiofx.common.errors import SettingError, unknown
from audiofx.common.naming import spelled
from audiofx.common.notices import notice
from audiofx.files.formats import BY_EXTENSION
from audiofx.host.presets import preset_text, save_preset, stored_presets
from audiofx.host.registry import installed
from audiofx.jobs.applying import apply_file
from audiofx.panel.chain.forms import as_label
from audiofx.panel.chain.steps import is_flat
from audiofx.panel.dispatch import command, dispatch
from audiofx.panel.library import stem_of
from audiofx.panel.server import card_commands as card_commands
from audiofx.panel.session import PanelSession
from audiofx.panel.sources.playback import FileSource
from audiofx.presets.assets import with_permanent_assets
from audiofx.presets.export import EXPORTS
from audiofx.presets.model import Preset
from audiofx.presets.store import same_name

BuiltinView = Literal["equalizer", "vocoder"]


@spelled(as_label)
def run(session: PanelSession, message: dict[str, Any]) -> Any:
    """Carry out a message of the page."""
    views = session.equalizer, session.vocoder, session.analyzer, session.correction
    return dispatch(message, session, [session.chain, session.selector, *views])


@command("topology")
def _topology(session: PanelSession, effect: BuiltinView, name: str) -> None:
    session.builtin_effects[effect].set(topology=installed().topology(name).name)


@command("csv")
def _csv(session: PanelSession) -> dict[str, str]:
    name = session.source.name
    stem = stem_of(name) if isinstance(session.source, FileSource) else "live"
    return session.library.offer_bytes(f"{stem}-levels.csv", session.analyzer.csv(name))


@command("add")
def _add(session: PanelSession, effect: str) -> dict[str, str]:
    session.select(slot := session.chain.add(effect))
    return dict(slot=slot)


@command("native_effects")
def _native_effects(session: PanelSession) -> dict[str, Any]:
    return dict(effects=list(installed().findable_effects().items()))


@command("reset")
def _reset(session: PanelSession, effect: BuiltinView | None = None, slot: str = "") -> None:
    if effect:
        session.builtin_effects[effect].reset()
    else:
        session.chain.reset(slot)


@command("store")
def _store(session: PanelSession, name: str, force: bool = False) -> dict[str, str] | None:
    """Save the chain as a preset. Without `force`, return a taken name for the page to confirm."""
    taken = [each.name for each in stored_presets() if same_name(each.name) == same_name(name)]
    if taken and not force:
        return dict(taken=taken[0])
    path = save_preset(replace(session.chain.preset(), name=name), name, force)
    session.chain.saved_as(name)
    session.list_presets()
    notice(f"Saved the preset {name!r} in {path.parent}.")
    return None


@command("export")
def _export(
    session: PanelSession, format: str, effect: Literal["equalizer"] | None = None
) -> dict[str, str]:
    """Export the equalizer alone, or else the whole chain."""
    if format not in EXPORTS:
        raise SettingError(unknown("export format", format, EXPORTS))
    name = session.chain.state.name
    preset = replace(session.equalizer.preset, name=name) if effect else session.chain.preset()
    if format == "toml":
        content = preset_text(with_permanent_assets(_with_names(session, preset))).encode()
    else:
        content = EXPORTS[format].render(preset, session.source.monitor.rate_hz)
    name = f"{preset.name or preset.kind}{EXPORTS[format].suffixes[0]}"
    return session.library.offer_bytes(name, content)


def _with_names(session: PanelSession, preset: Preset) -> Preset:
    """Replace the temporary paths of uploads by the names of the user's own files."""

    def named(value: Any) -> Any:
        if isinstance(value, Path) and (name := session.library.name_of_upload(value)):
            notice(f"The export needs {name} in its folder.")
            return name
        return value

    effects = [{key: named(value) for key, value in step.items()} for step in preset.effects]
    return replace(preset, effects=effects)


@command("open")
def _open(session: PanelSession, file: str) -> None:
    session.selector.open(session.library.find_audio(file))


@command("pause")
def _pause(session: PanelSession) -> None:
    session.playback.listener = None


@command("seek")
def _seek(session: PanelSession, position_s: float) -> None:
    session.playback.seek(position_s)


@command("loop")
def _loop(session: PanelSession, on: bool) -> None:
    session.playback.loop = on


@command("save")
def _save(session: PanelSession, extension: str, on_clip: str) -> Callable[[], dict[str, str]]:
    """Process the whole file as `audiofx apply` would, with this moment's settings."""
    if extension not in BY_EXTENSION:
        raise SettingError(unknown("file format", extension, BY_EXTENSION))
    source, steps = session.playback.entry, session.chain.enabled_steps()
    kinds = {step.effect for step in steps if not is_flat(step)}
    ending = "eq" if kinds <= {"eq"} else "vocoded" if kinds == {"vocoder"} else "fx"

    def work() -> dict[str, str]:
        target = session.library.reserve(f"{stem_of(source.name)}-{ending}.{extension}")
        apply_file(source.path, target.path, steps, on_clip=on_clip)
        return session.library.offer(target)

    return work
