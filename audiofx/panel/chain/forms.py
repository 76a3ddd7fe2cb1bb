"""Describes an effect's declared settings as controls for the page, and checks what it sends."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from audiofx.common.errors import SettingError, unknown
from audiofx.common.naming import keys_of
from audiofx.common.quantities import without_unit
from audiofx.host.effect import Effect
from audiofx.host.presets import find_stored
from audiofx.host.registry import installed
from audiofx.host.settings import Setting
from audiofx.panel.library import Library
from audiofx.presets.model import Preset
from audiofx.presets.ramps import Ramp
from audiofx.presets.setting import help_of, label_of
from audiofx.presets.steps import Branches, Step

# Keys that belong to no effect: the page's controls, and those of the command that it lacks.
_LABELS = {"microphone": "a drop on the page"}
_START_OPTIONS = (
    "all_effects",
    "blocksize",
    "channels",
    "latency_ms",
    "rate_hz",
    "shelves",
    "skip_unsupported",
)


def title_of(effect: str) -> str:
    if effect not in installed().effects:  # it was found by an identifier, which is not for reading
        return installed().effect(effect).summary
    return "Equalizer" if effect == "eq" else effect.replace("_", " ").capitalize()


def as_label(key: str, value: object, effect: str) -> str:
    """Spell a key for a message on the page, as the label of its control."""
    settings = installed().effect(effect).settings if effect else ()
    words = without_unit(key).replace("_", " ")
    label = next((label_of(each) for each in settings if each.name == key), None)
    if label is None and key in _START_OPTIONS:
        option = words.replace(" ", "-") + ("" if value in (None, True) else f" {value}")
        return f"`audiofx panel --{option}`"
    label = label or _LABELS.get(key) or words.capitalize()
    return label if value is None or value is True else f"{label} {value}"


def form_of(effect: Effect) -> dict[str, Any]:
    """Return what the page needs to build an effect's controls. An infinite limit goes as null."""
    labels = {each.name: label_of(each) for each in effect.settings}
    fields = [
        {field.name: getattr(each, field.name) for field in dataclasses.fields(Setting)}
        | dict(label=labels[each.name], help=help_of(each, labels), default=_plain(each.default))
        for each in effect.settings
    ]
    for each in fields:
        each["placeholder"] = _typed(each["default"])
        if each["name"] == "topology" and each["kind"] == "text":
            each.update(kind="choice", choices=list(installed().topologies))
    return dict(title=title_of(effect.name), summary=effect.summary, settings=fields)


def values_of(step: Step, library: Library) -> dict[str, Any]:
    """Return each given setting as a value and as text. Files appear by id, never by path."""
    shown: dict[str, Any] = {}
    for key, value in step.settings.items():
        if isinstance(value, Path):
            entry = library.entry_of(value)
            shown[key] = dict(value=entry.id, text=entry.name)
        elif isinstance(value, Ramp):  # a knob stands where the ramp starts
            shown[key] = dict(value=value.points[0][1], text=str(value))
        else:
            shown[key] = dict(value=_plain(value), text=_typed(_plain(value)))
    return shown


def declared(effect: str, key: str) -> Setting:
    settings = {each.name: each for each in installed().effect(effect).settings}
    if key not in settings:
        raise SettingError(unknown("setting", key[:40], settings))
    return settings[key]


def taken(effect: str, key: str, value: Any, library: Library) -> Any:
    """Check what the page sent. A file is one of the library's, and a preset one of the store's."""
    setting = declared(effect, key)
    if value is None or (isinstance(value, str) and not value.strip()):
        return None
    if setting.kind == "branches":  # whose effects could name any file
        raise SettingError("Branches cannot be set here; load a preset that has them.")
    if value not in setting.choices:
        if setting.kind == "file":
            value = library.find_file(str(value)).path.absolute()
        elif setting.kind == "preset":
            value = find_stored(str(value)).load()
    with keys_of(effect):
        return setting.check(value)


def _plain(value: Any) -> Any:
    if isinstance(value, Branches):
        return " | ".join(", ".join(step.effect for step in each) or "dry" for each in value)
    if isinstance(value, Preset):
        return value.name or "Its own settings"
    return Path(value).name if isinstance(value, os.PathLike) else value


def _typed(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key}={_typed(each)}" for key, each in value.items())
    if isinstance(value, tuple):
        return ("; " if value and isinstance(value[0], tuple) else ", ").join(map(_typed, value))
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
