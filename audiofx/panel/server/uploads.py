"""Tells from its content whether an upload is audio, a preset or a measurement, and loads it."""

from functools import partial
from typing import Any, Literal

import msgspec

from audiofx.common.errors import InputError, SettingError
from audiofx.common.notices import collect_notices, notice
from audiofx.files.formats import BY_EXTENSION, extension_of
from audiofx.files.reader import open_audio
from audiofx.host.presets import pick_preset, read_presets
from audiofx.panel.chain import forms
from audiofx.panel.library import LibraryFile, stem_of
from audiofx.panel.server import response_uploads
from audiofx.panel.session import PanelSession
from audiofx.presets.file import MAX_BYTES, PresetFile
from audiofx.presets.model import Preset


class UploadRequest(msgspec.Struct, forbid_unknown_fields=True):
    """An upload's query. Audio with the `role` of a preset is an impulse response.

    correcting: the Correct view is open, so an impulse response or a bare table is a measurement.
    keep: a measurement joins the others, as another position or channel.
    With `slot` and `setting`, any file goes to that effect. The last four answer a question that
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
    all_effects: bool = False


def take(session: PanelSession, entry: LibraryFile, upload: UploadRequest) -> Any:
    """Put a file to use. Return a question for the page to ask, or slow work, or nothing."""
    if upload.slot:
        if (
            forms.declared(session.chain.state.step(upload.slot).effect, upload.setting).kind
            != "file"
        ):
            raise SettingError(f"The setting {upload.setting} takes no file; reload.")
        _keep(session, entry, audio=False)
        session.chain.set(upload.slot, {upload.setting: entry.id})
        return None
    if upload.role in ("measurement", "target", "microphone"):
        return response_uploads.take(session, entry, upload.role, upload.keep)
    try:
        with open_audio(entry.path) as audio:
            is_measured = upload.correcting and response_uploads.is_impulse(audio)
    except InputError:
        size = entry.path.stat().st_size
        if upload.role == "carrier" or extension_of(entry.name) in BY_EXTENSION or not size:
            raise
    else:
        if is_measured:
            return response_uploads.take(session, entry, "measurement", upload.keep)
        _take_audio(session, entry, upload.role)
        return None
    if work := response_uploads.take_if_one(session, entry, upload.correcting, upload.keep):
        return work
    if size > MAX_BYTES:
        raise _neither(entry)
    return _take_preset(session, entry, upload)


def _keep(session: PanelSession, entry: LibraryFile, audio: bool = True) -> None:
    playing = [session.selector.file.path] if session.selector.file else []
    session.library.keep_upload(entry, playing + session.chain.files(), audio)


def _take_audio(session: PanelSession, entry: LibraryFile, role: str) -> None:
    if role == "carrier":
        session.vocoder.plug(entry.path.absolute())
        _keep(session, entry)
    elif role == "preset" or extension_of(entry.name) == "irs":
        _keep(session, entry, audio=False)
        effect = dict(effect="convolver", file=entry.path)
        _load(session, Preset(name=stem_of(entry.name), effects=[effect]))
    else:
        session.selector.open(entry)
        _keep(session, entry)


def _take_preset(
    session: PanelSession, entry: LibraryFile, upload: UploadRequest
) -> dict[str, Any] | None:
    # It is given no path, so it cannot include other files.
    file = partial(
        PresetFile,
        entry.name,
        entry.path.read_bytes(),
        shelves=upload.shelves or session.shelves,
        pick=upload.pick,
        all_effects=upload.all_effects or session.all_effects,
    )
    try:
        presets, notices = _read(file(skip_unsupported=upload.skip_unsupported))
    except InputError as refusal:
        if "any known format" in str(refusal):
            raise _neither(entry) from None
        return dict(unsupported=_read(file(skip_unsupported=True))[1])
    if len(presets) > 1 and upload.pick is None:
        return dict(presets=[each.name for each in presets])
    preset = pick_preset(presets, upload.pick, entry.name)
    _load(session, preset)
    for message in notices:
        notice(message)
    return None


def _load(session: PanelSession, preset: Preset) -> None:
    session.load(preset, whole=False)
    session.keep_import(preset)
    notice(f"Loaded the {preset.kind} preset {preset.name!r}.")


def _read(file: PresetFile) -> tuple[list[Preset], list[str]]:
    with collect_notices() as notices:
        return read_presets(file), notices


def _neither(entry: LibraryFile) -> InputError:
    return InputError(
        f"{entry.name} is neither audio nor a preset. Give audio such as WAV, FLAC, MP3 or M4A; a "
        "preset from audiofx, AutoEq, Equalizer APO, REW, EasyEffects, Audacity or Winamp; or a "
        "measurement that is exported as text."
    )
