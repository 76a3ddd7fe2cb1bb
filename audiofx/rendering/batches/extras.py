"""`--copy-extras`: copies covers, cue sheets and lyrics to a batch's output folder."""

import codecs
import os
import re
import shutil
from collections.abc import Mapping
from contextlib import suppress

from audiofx.common.errors import InputError
from audiofx.common.output import replacing
from audiofx.files.formats import extension_of
from audiofx.rendering.batches.inputs import AUDIO_EXTENSIONS, NOT_AUDIO, FoundInputs
from audiofx.rendering.batches.targets import renamed

_EXTENSIONS = {"jpg", "jpeg", "png", "gif", "webp", "bmp", "tif", "tiff", "pdf"}
_EXTENSIONS |= {"cue", "lrc", "txt", "srt", "vtt"}
_CUE_FILE = re.compile(r'^(\s*FILE\s+"?)(.+?)("?\s+)(WAVE|MP3|AIFF|FLAC)\b', re.I | re.M | re.A)
_CUE_KINDS = {"mp3": "MP3", "aiff": "AIFF", "aif": "AIFF"}
_MAX_CUE_BYTES = 1 << 20


def take_extras(found: FoundInputs, targets: Mapping[str, str], folder: str) -> dict[str, str]:
    """Return the output path of each extra file: those skipped as not audio, or beside inputs."""
    copies: dict[str, str] = {}
    for each, reason in list(found.passed.items()):
        if reason == NOT_AUDIO and extension_of(each.path) in _EXTENSIONS:
            copies.setdefault(os.path.join(folder, each.relative), each.path)
    homes = {os.path.dirname(s): os.path.dirname(t) for s, t in targets.items()}
    # Rejoined as the paths below are, since on Windows a user may have typed either slash.
    taken = {os.path.splitext(os.path.join(*os.path.split(source)))[0] for source in targets}
    for home, away in homes.items():
        with suppress(OSError):
            paths = [os.path.join(home, name) for name in sorted(os.listdir(home or os.curdir))]
            tracks = {os.path.splitext(p)[0] for p in paths if extension_of(p) in AUDIO_EXTENSIONS}
            for path in filter(os.path.isfile, paths):
                name, stem = os.path.basename(path), os.path.splitext(path)[0]
                wanted = stem in taken or stem not in tracks  # not another track's lyrics
                if wanted and extension_of(name) in _EXTENSIONS and not name.startswith("._"):
                    copies.setdefault(os.path.join(away, name), path)
    extras = {source: target for target, source in copies.items()}
    found.passed = {each: why for each, why in found.passed.items() if each.path not in extras}
    return extras


def copy_extra(source: str, target: str, extension: str | None, force: bool) -> None:
    """Copy a file. In a cue sheet, audio file names are changed to those of the outputs."""
    try:
        with open(source, "rb") as file:
            os.makedirs(os.path.dirname(target) or os.curdir, exist_ok=True)
            with replacing(target, force) as temporary, open(temporary, "wb") as copy:
                if extension_of(source) == "cue" and os.path.getsize(source) < _MAX_CUE_BYTES:
                    copy.write(_cue_for(file.read(), extension))
                else:
                    shutil.copyfileobj(file, copy)
    except OSError as error:
        raise InputError(f"Cannot copy {source}: {error.strerror}.") from None


def _cue_for(sheet: bytes, extension: str | None) -> bytes:
    """Rename the audio files in a cue sheet. Only ASCII changes, so any code page will do."""

    def rename(line: re.Match[str]) -> str:
        new = renamed(line[2], extension) if extension_of(line[2]) in AUDIO_EXTENSIONS else line[2]
        kind = line[4] if new == line[2] else _CUE_KINDS.get(extension_of(new), "WAVE")
        return f"{line[1]}{new}{line[3]}{kind}"

    marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
    mark = next((each for each in (*marks, codecs.BOM_UTF8) if sheet.startswith(each)), b"")
    coding = marks.get(mark, "latin-1")
    with suppress(UnicodeError):
        return mark + _CUE_FILE.sub(rename, sheet[len(mark) :].decode(coding)).encode(coding)
    return sheet
