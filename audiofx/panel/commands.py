"""What the page can ask for. A command's signature is also the check on its message."""

import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal, TypeVar

import msgspec

from audiofx.common.errors import SettingError, unknown
from audiofx.common.notices import collect_notices, notice
from audiofx.host.presets import find_stored, save_preset, stored_presets
from audiofx.io.files.formats import BY_EXTENSION
from audiofx.io.files.render import OutputOptions, render_file
from audiofx.io.jobs.applying import equalize_file
from audiofx.panel.desk import Desk
from audiofx.panel.library import stem_of
from audiofx.panel.playback import Playback
from audiofx.panel.vocoder import INPUTS
from audiofx.presets.export import EXPORTS
from audiofx.presets.store import same_name
from audiofx.presets.vocoder import WAVES

Kind = Literal["equalizer", "vocoder"]
_Function = TypeVar("_Function", bound=Callable[..., Any])
_COMMANDS: dict[str, tuple[Callable[..., Any], type[msgspec.Struct]]] = {}


def run(desk: Desk, command: dict[str, Any]) -> Any:
    """Carry out a message, and return its result: for a slow one, a function that does the work."""
    name = str(command.pop("type", None))
    if name not in _COMMANDS:
        raise SettingError(unknown("command", name, _COMMANDS))
    function, fields = _COMMANDS[name]
    try:
        arguments = msgspec.structs.asdict(msgspec.convert(command, fields))
    except msgspec.ValidationError as error:
        raise SettingError(f"The command {name!r} is malformed ({error}); reload.") from None
    before = desk.equalizer.setting
    result = function(desk, **arguments)
    if desk.equalizer.setting is not before:
        desk.route()
    return result


def _command(function: _Function) -> _Function:
    fields: list[Any] = [
        (each.name, each.annotation, *([] if each.default is each.empty else [each.default]))
        for each in list(inspect.signature(function).parameters.values())[1:]
    ]
    name = function.__name__.strip("_")
    _COMMANDS[name] = function, msgspec.defstruct(name, fields, forbid_unknown_fields=True)
    return function


@_command
def _fader(desk: Desk, band_hz: float, gain_db: float | None, channel: str, gesture: float) -> None:
    if band_hz <= 0:
        raise SettingError(f"There is no band at {band_hz:g} Hz; reload.")
    desk.equalizer.move_fader(band_hz, -math.inf if gain_db is None else gain_db, channel, gesture)


@_command
def _preamp(desk: Desk, gain_db: float, channel: str, gesture: float) -> None:
    desk.equalizer.edit(
        desk.equalizer.setting.preset.with_preamp(gain_db, channel or None), gesture
    )


@_command
def _headroom(desk: Desk) -> None:
    desk.equalizer.leave_headroom()


@_command
def _equalizer(desk: Desk, bands: str | None = None, mode: str | None = None) -> None:
    desk.equalizer.choose(bands, mode)


@_command
def _topology(desk: Desk, effect: Kind, name: str) -> None:
    desk.effects[effect].choose_topology(name)


@_command
def _vocoder(desk: Desk, settings: dict[str, Any], gesture: float | None = None) -> None:
    desk.vocoder.adjust(settings, gesture)


@_command
def _key(desk: Desk, note: str) -> None:
    desk.vocoder.toggle(note)


@_command
def _carrier(desk: Desk, carrier: str) -> None:
    if carrier in WAVES:
        desk.vocoder.adjust(dict(carrier=carrier))
        desk.vocoder.plug(None)
    else:
        desk.vocoder.plug(carrier if carrier in INPUTS else desk.library.find_audio(carrier))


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
def _undo(desk: Desk, effect: Kind) -> None:
    desk.effects[effect].undo()


@_command
def _redo(desk: Desk, effect: Kind) -> None:
    desk.effects[effect].redo()


@_command
def _reset(desk: Desk, effect: Kind) -> None:
    desk.effects[effect].reset()


@_command
def _route(desk: Desk, effect: Kind | None = None, bypass: bool | None = None) -> None:
    desk.route(effect, bypass)


@_command
def _presets(desk: Desk) -> None:
    with collect_notices():  # a broken one was reported at the start
        desk.list_presets()


@_command
def _load(desk: Desk, name: str) -> None:
    preset = find_stored(name).load()
    desk.effects[preset.kind].load(preset)


@_command
def _store(desk: Desk, effect: Kind, name: str, force: bool = False) -> dict[str, str] | None:
    """Without `force`, a name that is taken comes back, for the page to ask."""
    taken = [each.name for each in stored_presets() if same_name(each.name) == same_name(name)]
    if taken and not force:
        return dict(taken=taken[0])
    controls = desk.effects[effect]
    path = save_preset(replace(controls.setting.preset, name=name), name, force)
    controls.saved_as(name)
    desk.list_presets()
    notice(f"Saved the preset {name!r} in {path.parent}.")
    return None


@_command
def _export(desk: Desk, effect: Kind, format: str) -> dict[str, str]:
    if format not in EXPORTS:
        raise SettingError(unknown("export format", format, EXPORTS))
    export = EXPORTS[format if effect == "equalizer" else "toml"]
    preset = desk.effects[effect].setting.preset
    content = export.render(preset, desk.source.rack.rate_hz)
    return desk.library.offer_bytes(f"{preset.name or effect}{export.suffixes[0]}", content)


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
    """Process the whole file as `audiofx eq` or `vocode` would, with this moment's settings."""
    if extension not in BY_EXTENSION:
        raise SettingError(unknown("file format", extension, BY_EXTENSION))
    source, setting = desk.playback.entry, desk.equalizer.setting
    if desk.routing["effect"] == "vocoder":
        ending = "vocoded"
        write = partial(
            render_file, make_pipeline=desk.vocoder.patch, options=OutputOptions(on_clip)
        )
    else:
        ending = "eq"
        write = partial(
            equalize_file, on_clip=on_clip, preset=setting.preset, topology=setting.topology
        )

    def work() -> dict[str, str]:
        target = desk.library.reserve(f"{stem_of(source.name)}-{ending}.{extension}")
        write(source.path, target.path)
        return desk.library.offer(target)

    return work
