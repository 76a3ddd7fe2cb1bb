"""Finds out what a dropped file is, by its content, and puts it to use."""

from typing import Any, Literal

import msgspec

from audiofx.common.errors import InputError
from audiofx.common.notices import collect_notices, notice
from audiofx.host.presets import choose, read_presets
from audiofx.io.files.formats import BY_EXTENSION, extension_of
from audiofx.io.files.reader import open_audio
from audiofx.panel.desk import Desk
from audiofx.panel.library import Entry
from audiofx.panel.playback import Playback
from audiofx.presets.file import MAX_BYTES, PresetFile
from audiofx.presets.model import Preset


class Upload(msgspec.Struct, forbid_unknown_fields=True):
    """`role` is for audio. The last two answer a question that an earlier try came back with."""

    name: str
    role: Literal["source", "carrier"] = "source"
    pick: int | None = None
    skip_unsupported: bool = False


def take(desk: Desk, entry: Entry, upload: Upload) -> dict[str, Any] | None:
    """Play audio or load a preset; or return a question for the page to ask."""
    try:
        with open_audio(entry.path):
            pass
    except InputError:
        size = entry.path.stat().st_size
        if upload.role == "carrier" or extension_of(entry.name) in BY_EXTENSION or not size:
            raise
        if size > MAX_BYTES:
            raise _neither(entry) from None
    else:
        _take_audio(desk, entry, upload.role)
        return None
    return _take_preset(desk, entry, upload)


def _take_audio(desk: Desk, entry: Entry, role: str) -> None:
    if role == "carrier":
        desk.vocoder.plug(entry)
    else:
        desk.open(entry)
    playing = desk.source.entry if isinstance(desk.source, Playback) else None
    desk.library.keep_upload(entry, in_use=[playing, desk.vocoder.carrier])


def _take_preset(desk: Desk, entry: Entry, upload: Upload) -> dict[str, Any] | None:
    try:
        presets, notices = _read(entry, upload.skip_unsupported, desk.shelves, upload.pick)
    except InputError as refusal:
        if "any known format" in str(refusal):
            raise _neither(entry) from None
        return dict(unsupported=_read(entry, True, desk.shelves, upload.pick)[1])
    if len(presets) > 1 and upload.pick is None:
        return dict(presets=[each.name for each in presets])
    preset = choose(presets, upload.pick, entry.name)
    desk.effects[preset.kind].load(preset)
    desk.route()
    for message in f"Loaded the {preset.kind} preset {preset.name!r}.", *notices:
        notice(message)
    return None


def _read(
    entry: Entry, skip_unsupported: bool, shelves: str, pick: int | None
) -> tuple[list[Preset], list[str]]:
    """The file has no path, so it can include no other."""
    file = PresetFile(entry.name, entry.path.read_bytes(), None, skip_unsupported, shelves, pick)
    with collect_notices() as notices:
        return read_presets(file), notices


def _neither(entry: Entry) -> InputError:
    return InputError(
        f"{entry.name} is neither audio nor a preset. Give audio such as WAV, FLAC, MP3 or M4A, or "
        "a preset from audiofx, AutoEq, Equalizer APO, REW, EasyEffects, Audacity or Winamp."
    )
