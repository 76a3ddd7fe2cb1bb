"""Wraps the tag library mutagen. No other module uses it, as it is GPL.

mutagen passes over what it does not understand, and merges what is there twice. So it is handed one
frame or block at a time, and the callers track what is left out.
"""

import base64
import io
import re
from collections.abc import Iterator
from importlib import import_module
from typing import Any, BinaryIO

from audiofx.files.metadata import model
from audiofx.files.metadata.model import Metadata, Picture
from audiofx.files.metadata.names import respelled

PICTURE, MASK = "METADATA_BLOCK_PICTURE", "WAVEFORMATEXTENSIBLE_CHANNEL_MASK"
_VORBIS_NAME = re.compile(r"[ -<>-}]+")
_FLAC_BLOCK_BYTES = 2**24 - 1
# What an encoder or a library says of the old file. FFmpeg hands over the pictures.
NOT_WMA_TAGS = re.compile(
    r"WMFSDK.*|IsVBR|VBR Peak|Buffer Average|DeviceConf.*|WM/Picture", re.IGNORECASE
)


def _mutagen(module: str = "") -> Any:
    """Import mutagen lazily and untyped: untagged files do not need it; its types are partial."""
    return import_module(f"mutagen.{module.lower()}".rstrip("."))


def only_frame(tag: bytes) -> Any:
    """Return the one frame of an ID3 tag, or None if it is of an unknown kind or malformed."""
    try:
        return next(iter(_mutagen("id3").ID3(io.BytesIO(tag), None, False, 4, False).values()))
    except Exception:  # mutagen raises many kinds
        return None


def later_name(name: str) -> str | None:
    """Return what ID3v2.3 calls a frame of ID3v2.2."""
    id3 = _mutagen("id3")
    later = id3.Frames_2_2[name].__base__.__name__ if name in id3.Frames_2_2 else None
    return later if later in id3.Frames else None


def genre(number: int) -> str | None:
    """Return a genre of ID3v1's list."""
    return dict(enumerate(_mutagen("id3").TCON.GENRES)).get(number)


def flac_picture(data: bytes) -> Picture:
    block = _mutagen("flac").Picture(data)
    shape = block.width, block.height, block.depth, block.colors
    return Picture(block.data, block.mime, block.type, block.desc, shape)


def read_wma(file: BinaryIO, metadata: Metadata) -> None:
    """Read WMA tags. FFmpeg would give only the last of several values, and no binary ones."""
    file.seek(0)
    fields = []
    for name, attribute in _mutagen("asf").ASF(file).tags:
        value = attribute.value
        if NOT_WMA_TAGS.fullmatch(name) or model.is_false(name):
            continue
        if isinstance(value, bytes):
            metadata.only_in("", f"tag {name!r}")
        elif value != "":
            text = value if isinstance(value, str) else str(int(value))
            fields.append(("COMMENT" if name == "Description" else name, text))
    metadata.add(dict.fromkeys((name.upper(), text) for name, text in respelled(fields)))


def write_vorbis(file: BinaryIO, metadata: Metadata, mask: int) -> Iterator[str]:
    """Tag a FLAC or Ogg file, and yield what it cannot hold."""
    try:
        yield from _write_vorbis(file, metadata, mask)
    except _mutagen().MutagenError as error:
        cause = error.args[0]
        raise cause if isinstance(cause, OSError) else OSError(str(error)) from None


def _write_vorbis(file: BinaryIO, metadata: Metadata, mask: int) -> Iterator[str]:
    flac, kinds = _mutagen("flac"), ("FLAC", "OggVorbis", "OggOpus", "OggFLAC", "OggSpeex")
    found = _mutagen().File(file, options=[getattr(_mutagen(kind), kind) for kind in kinds])
    is_flac = isinstance(found, flac.FLAC)
    if found.tags is None:
        found.add_tags()
    found.tags.clear()
    room = _FLAC_BLOCK_BYTES - 1024 if is_flac else 2**32  # less the encoder's name, and the mask
    for name, value in metadata.fields + model.chapter_fields(metadata.chapters):
        size = 5 + len(name) + len(value.encode())
        if _VORBIS_NAME.fullmatch(name) and size <= room:
            found.tags.append((name, value))
            room -= size
        else:
            yield f"tag {name!r}"
    if mask:
        found.tags.append((MASK, f"0x{mask:04X}"))
    for picture in metadata.pictures:
        block = flac.Picture()
        block.data, block.mime, block.type, block.desc, shape = picture
        block.width, block.height, block.depth, block.colors = shape
        if not is_flac:
            found.tags.append((PICTURE, base64.b64encode(block.write()).decode()))
        elif len(block.write()) <= _FLAC_BLOCK_BYTES:
            found.add_picture(block)
        else:
            yield "picture of over 16 MB"
    for code, data in metadata.native.get("FLAC", ()) if is_flac else ():
        found.metadata_blocks.append(block := flac.MetadataBlock(data))
        block.code = code
    file.seek(0)
    found.save(file)


def mp3_length_ms(file: BinaryIO) -> int | None:
    file.seek(0)
    try:
        return round(1000 * float(_mutagen("mp3").MPEGInfo(file).length))
    except _mutagen().MutagenError:  # too few frames to tell
        return None
