"""Finds out what a dropped file is, by its content, and puts it to use."""

from typing import Any, Literal

import msgspec

from audiofx.common.errors import InputError, SettingError
from audiofx.common.notices import collect_notices, notice
from audiofx.host.presets import pick_preset, read_presets
from audiofx.io.files.formats import BY_EXTENSION, extension_of
from audiofx.io.files.reader import open_audio
from audiofx.panel import forms, responses
from audiofx.panel.desk import Desk
from audiofx.panel.library import Entry, stem_of
from audiofx.presets.file import MAX_BYTES, PresetFile
from audiofx.presets.model import Preset


class Upload(msgspec.Struct, forbid_unknown_fields=True):
    """`role` says what audio is for; as a preset, it is an impulse response.

    correcting: the Correct view is open, so an impulse response or a bare table is a measurement.
    keep: a measurement joins the others, as another position or channel.
    With `slot` and `setting`, any file goes to that effect. The last three answer a question that
    an earlier try came back with.
    """

    name: str
    role: Literal["source", "carrier", "preset", "measurement", "target", "microphone"] = "source"
    correcting: bool = False
    keep: bool = False
    slot: str = ""
    setting: str = ""
    pick: int | None = None
    skip_unsupported: bool = False
    shelves: Literal["corner", "centre"] | None = None


def take(desk: Desk, entry: Entry, upload: Upload) -> Any:
    """Put a file to use. Return a question for the page to ask, or slow work, or nothing."""
    if upload.slot:
        if forms.declared(desk.chain.state.step(upload.slot).effect, upload.setting).kind != "file":
            raise SettingError(f"The setting {upload.setting} takes no file; reload.")
        _keep(desk, entry, audio=False)
        desk.chain.set(upload.slot, {upload.setting: entry.id})
        return None
    if upload.role in ("measurement", "target", "microphone"):
        return responses.take(desk, entry, upload.role, upload.keep)
    try:
        with open_audio(entry.path) as audio:
            is_measured = upload.correcting and responses.is_impulse(audio)
    except InputError:
        size = entry.path.stat().st_size
        if upload.role == "carrier" or extension_of(entry.name) in BY_EXTENSION or not size:
            raise
    else:
        if is_measured:
            return responses.take(desk, entry, "measurement", upload.keep)
        _take_audio(desk, entry, upload.role)
        return None
    if work := responses.take_if_one(desk, entry, upload.correcting, upload.keep):
        return work
    if size > MAX_BYTES:
        raise _neither(entry)
    return _take_preset(desk, entry, upload)


def _keep(desk: Desk, entry: Entry, audio: bool = True) -> None:
    playing = [desk.patchbay.file.path] if desk.patchbay.file else []
    desk.library.keep_upload(entry, playing + desk.chain.files(), audio)


def _take_audio(desk: Desk, entry: Entry, role: str) -> None:
    if role == "carrier":
        desk.vocoder.plug(entry.path.absolute())
        _keep(desk, entry)
    elif role == "preset" or extension_of(entry.name) == "irs":
        _keep(desk, entry, audio=False)
        effect = dict(effect="convolver", file=entry.path)
        _load(desk, Preset(name=stem_of(entry.name), effects=[effect]))
    else:
        desk.patchbay.open(entry)
        _keep(desk, entry)


def _take_preset(desk: Desk, entry: Entry, upload: Upload) -> dict[str, Any] | None:
    shelves = upload.shelves or desk.shelves
    try:
        presets, notices = _read(entry, upload.skip_unsupported, shelves, upload.pick)
    except InputError as refusal:
        if "any known format" in str(refusal):
            raise _neither(entry) from None
        return dict(unsupported=_read(entry, True, shelves, upload.pick)[1])
    if len(presets) > 1 and upload.pick is None:
        return dict(presets=[each.name for each in presets])
    preset = pick_preset(presets, upload.pick, entry.name)
    _load(desk, preset)
    for message in notices:
        notice(message)
    return None


def _load(desk: Desk, preset: Preset) -> None:
    desk.load(preset, whole=False)
    desk.keep_import(preset)
    notice(f"Loaded the {preset.kind} preset {preset.name!r}.")


def _read(
    entry: Entry, skip_unsupported: bool, shelves: str, pick: int | None
) -> tuple[list[Preset], list[str]]:
    """The file has no path, so it can include no other."""
    file = PresetFile(entry.name, entry.path.read_bytes(), None, skip_unsupported, shelves, pick)
    with collect_notices() as notices:
        return read_presets(file), notices


def _neither(entry: Entry) -> InputError:
    return InputError(
        f"{entry.name} is neither audio nor a preset. Give audio such as WAV, FLAC, MP3 or M4A; a "
        "preset from audiofx, AutoEq, Equalizer APO, REW, EasyEffects, Audacity or Winamp; or a "
        "measurement that is exported as text."
    )
