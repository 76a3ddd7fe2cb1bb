"""Renames or removes a user's preset, and updates or reports the ties and autostart using it."""

import os
from dataclasses import replace
from pathlib import Path

from audiofx.common.errors import AudiofxError
from audiofx.common.notices import notice, status
from audiofx.desktop import autostart
from audiofx.desktop.ties import Tie, read_ties, write_ties
from audiofx.host import presets
from audiofx.presets.store import same_name

_STARTERS = {autostart.DESKTOP: "The desktop", autostart.MICROPHONE: "The virtual microphone"}


def rename_preset(name: str, new_name: str, force: bool = False) -> Path:
    """Rename a preset. Its ties, and the desktop's start at login, follow it."""
    old, ties = presets.find_stored(name), _readable_ties()
    path = presets.rename_preset(name, new_name, force)
    new = presets.StoredPreset(new_name, path, own=True)

    def renamed(reference: str) -> str:
        return os.path.abspath(path) if _is_path(reference) else new_name

    moved = [tie for tie in ties if _means(tie.preset, old)]
    if moved:
        try:
            write_ties([replace(e, preset=renamed(e.preset)) if e in moved else e for e in ties])
        except (AudiofxError, OSError) as error:
            raise AudiofxError(
                f"The preset is now {new_name!r}, but {_outputs(moved)} could not be tied to "
                f"that name; do so with `audiofx desktop tie`. {error}"
            ) from None
        status(f"It stays tied to {_outputs(moved)}.")
    if taken := [tie for tie in ties if tie not in moved and _means(tie.preset, new)]:
        notice(f"The name {new_name!r} is tied to {_outputs(taken)}, which now gets this preset.")
    for unit, at_login in _at_login(old):
        autostart.change_preset(unit, at_login, renamed(at_login))
        status(f"{_STARTERS[unit]} starts with it at login, as before.")
    return path


def remove_preset(name: str) -> Path:
    """Remove a preset, and name the outputs that are tied to it. Their ties stay."""
    old = presets.find_stored(name)
    tied = [tie for tie in _readable_ties() if _means(tie.preset, old)]
    path = presets.remove_preset(name)
    uncovered = any(same_name(e.name) == same_name(name) for e in presets.stored_presets())
    for tie in tied:
        instead = "flat"
        if uncovered and not _is_path(tie.preset):
            instead = "the built-in preset of that name"
        notice(
            f"{old.name!r} was tied to {_outputs([tie])}, which will play {instead}; tie another "
            "preset to it, or use `audiofx desktop untie`."
        )
    for unit, _ in _at_login(old):
        notice(
            f"{_STARTERS[unit]} starts with {old.name!r} at login; run `audiofx desktop enable` "
            "anew."
        )
    return path


def _at_login(preset: presets.StoredPreset) -> list[tuple[autostart.Unit, str]]:
    """Return the units that start with this preset, and how each names it."""
    named = [(unit, autostart.enabled_preset(unit)) for unit in _STARTERS]
    return [(unit, name) for unit, name in named if name and _means(name, preset)]


def _readable_ties() -> list[Tie]:
    try:
        return read_ties()
    except AudiofxError as error:
        notice(f"The desktop's ties cannot be read, so any to this preset are left broken. {error}")
        return []


def _is_path(reference: str) -> bool:
    return os.path.isabs(os.path.expanduser(reference))


def _means(reference: str, preset: presets.StoredPreset) -> bool:
    """Return whether a preset name or an absolute path refers to this stored preset."""
    if not _is_path(reference):
        return same_name(reference) == same_name(preset.name)
    path = Path(reference).expanduser()
    return path.parent.resolve() / path.name == preset.path.parent.resolve() / preset.path.name


def _outputs(ties: list[Tie]) -> str:
    return " and ".join(repr(tie.label or tie.output) for tie in ties)
