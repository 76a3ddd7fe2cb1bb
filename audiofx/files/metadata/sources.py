"""Locates every block of metadata in an input file, and passes each to the reader of its format."""

import io
import re
from typing import TYPE_CHECKING, BinaryIO

from audiofx.files.codecs import riff
from audiofx.files.codecs.base import Chunk
from audiofx.files.codecs.file_slices import size_of
from audiofx.files.codecs.wav_decoder import MAX_CHUNK_BYTES
from audiofx.files.metadata import apple, chunks, mp4, outer_tags, tags, vorbis
from audiofx.files.metadata.file_bytes import past_zeros, read_at
from audiofx.files.metadata.model import Metadata, Picture, text_of
from audiofx.files.metadata.names import respelled
from audiofx.files.reader import AudioReader

if TYPE_CHECKING:
    from audiofx.files.codecs.ffmpeg import StreamDescription

AU_HEADER_BYTES = 24
_SIGNATURES = {
    "WAV": rb"(?:RIFF|RF64|BW64)....WAVE",
    "RIFX": rb"RIFX....WAVE",
    "W64": re.escape(riff.WAVE64_RIFF),
    "AIFF": rb"FORM....AIF[FC]",
    "CAF": rb"caff\x00\x01",
    "FLAC": rb"fLaC",
    "OGG": rb"OggS\0",
    "M4A": rb"....(?:ftyp|moov|mdat|wide|free|skip)",
    "AU": rb"\.snd|dns\.",
    "WMA": rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11",
    "DSF": rb"DSD \x1c\0\0\0",
}
_SIGNATURE = re.compile(
    b"|".join(b"(?P<%b>%b)" % (kind.encode(), each) for kind, each in _SIGNATURES.items()),
    re.DOTALL,
)
_JUNK_BYTES = 1 << 20
_FRAMINGS = {"WAV": riff.RIFF, "RIFX": riff.RIFX, "W64": riff.WAVE64, **apple.FRAMINGS}
_STARTS = {"WAV": 12, "RIFX": 12, "W64": 40, **apple.STARTS}
_UNKNOWN_BYTES = 2**31 - 0x10000  # a size from here up may be a placeholder for "unknown"
# FFmpeg lists these facts about the old container and its streams among the tags.
_NOT_TAGS = re.compile(
    r"major_brand|minor_version|compatible_brands|handler_name|vendor_id|"
    r"(duration|bps|number_of_(frames|bytes)|_statistics_.*)(-\w+)?",
    re.IGNORECASE,
)


def read(audio: AudioReader, metadata: Metadata) -> None:
    family, file = audio.decoder.family, audio.file
    if not audio.seekable:
        if family in ("WAV", "RIFX"):
            _take_chunks(list(audio.decoder.chunks), family, metadata)
        else:
            _take_ffmpeg_tags(audio, metadata)
        return
    before, junk = outer_tags.at_start(file, 0, end := size_of(file))
    kind, start = _find_header(file, junk, family)
    before += outer_tags.within(file, junk, start)
    if kind is None and family in _SIGNATURES:
        metadata.damaged.append("those that FFmpeg does not find behind the junk")
    if kind in _FRAMINGS:
        after = _read_chunks(audio, kind, start, metadata)
    else:
        after, end = outer_tags.at_end(file, start, end)
    if kind == "FLAC":
        vorbis.read_flac(file, start, metadata)
    elif kind == "OGG":
        vorbis.read_ogg(file, metadata)
    elif kind == "M4A":
        mp4.read(file, start, end, metadata)
    elif kind == "AU":
        _read_annotation(file, start, metadata)
    elif kind == "WMA":
        with metadata.reading("WMA tags"):
            tags.read_wma(file, metadata)
    elif kind == "DSF" and (place := int.from_bytes(read_at(file, start + 20, 8), "little")):
        before += outer_tags.at_start(file, start + place, end)[0]
    elif family == "MP3" or read_at(file, start, 1) == b"\xff":  # or bare AAC
        before += outer_tags.within(file, start, end)
    outer_tags.read(before + after, metadata, own=kind not in ("FLAC", "OGG", "M4A"))
    if family != "MP3" and "MP3" in metadata.native:  # only an MP3 gets its own tail back
        metadata.native["MP3"] = b""
        for title in metadata.untranslated.pop("MP3", ()):
            metadata.only_in("", title)
    if kind == "M4A":
        metadata.add_chapters(_describe(audio).chapters)
    elif kind in (None, "WMA") and family != "MP3":
        _take_ffmpeg_tags(audio, metadata)


def _find_header(file: BinaryIO, start: int, family: str | None) -> tuple[str | None, int]:
    """Return the kind of container and its start. Behind junk, trust only what was decoded."""
    if match := _SIGNATURE.match(read_at(file, start, 16)):
        return match.lastgroup, start
    if family in _SIGNATURES:
        for place in start, 0:  # a tag in front may claim more than it has
            data = read_at(file, place, _JUNK_BYTES + 16)
            if match := re.search(_SIGNATURES[family], data, re.DOTALL):
                return family, place + match.start()
    return None, start


def _read_chunks(audio: AudioReader, kind: str, start: int, metadata: Metadata) -> list[bytes]:
    """Add all chunks to the metadata, and return the tags that were appended after them."""
    file, framing, end = audio.file, _FRAMINGS[kind], size_of(audio.file)
    found, room, stop = [], MAX_CHUNK_BYTES, start + _STARTS[kind]
    has_audio = is_open_ended = False
    for name, first, size in chunks.walk(file, framing, stop, end):
        stop, is_open_ended = first + size, False
        guid = read_at(file, first - 20, 12) if kind == "W64" else riff.WAVE64_TAIL
        if name in chunks.AUDIO and not has_audio:
            has_audio = True
            is_open_ended = not 8 < size < _UNKNOWN_BYTES
            if "unfinished" in str(audio.decoder.flaw):  # what follows is more audio
                is_open_ended = True
                break
        elif name in chunks.NOT_COPIED and name not in chunks.AUDIO:
            continue
        elif name in chunks.AUDIO or guid != riff.WAVE64_TAIL:
            metadata.only_in("", f"further {name.decode()!r} chunk")
        elif size > room:
            metadata.only_in("", f"{name.decode()!r} chunk past {MAX_CHUNK_BYTES >> 20} MB")
        else:
            found.append(Chunk(name, read_at(file, first, size)))
            room -= size
    blocks, stop = outer_tags.at_start(
        file, min(stop + (read_at(file, stop + 1, 3) == b"ID3"), end), end
    )
    more, end = outer_tags.at_end(file, stop, end)
    # Less than a header is padding.
    if end - past_zeros(file, stop, end) >= 8 and not is_open_ended:
        metadata.damaged.append(f"{end - stop} bytes that are no whole chunk")
        own = set(found)
        found += [each for each in audio.decoder.chunks if each not in own]
    if kind == "W64":
        metadata.native["W64"] = True
    _take_chunks(found, "WAV" if kind == "W64" else kind, metadata)
    return blocks + more


def _take_chunks(found: list[Chunk], family: str, metadata: Metadata) -> None:
    metadata.chunk_family = family
    for chunk in chunks.still_true(found):
        if chunk.name in chunks.ID3:
            blocks, end = outer_tags.at_start(io.BytesIO(chunk.data), 0, len(chunk.data))
            outer_tags.read(blocks, metadata, own=True)
            if chunk.data[end + 1 :].strip(b"\0"):
                metadata.damaged.append("ID3 tag")
        elif chunk.name == apple.LAYOUT.get(family) and (mask := apple.mask_in(chunk.data)):
            metadata.mask = mask
        else:
            metadata.chunks.append(chunk)
    chunks.read_texts(found, family, metadata)


def _read_annotation(file: BinaryIO, start: int, metadata: Metadata) -> None:
    """Read an AU file's free-text annotation. FFmpeg and SoX put a field on each line."""
    header = read_at(file, start, 8)
    size = int.from_bytes(header[4:], "big" if header.startswith(b".snd") else "little")
    if size > MAX_CHUNK_BYTES:
        metadata.only_in("", f"annotation of over {MAX_CHUNK_BYTES >> 20} MB")
    elif note := read_at(file, start + AU_HEADER_BYTES, size - AU_HEADER_BYTES).rstrip(b"\0"):
        metadata.native["AU"] = note
        lines = [each for each in re.split(r"[\0\r\n]", text_of(note)) if each]
        if not "".join(lines).expandtabs().isprintable():
            metadata.only_in("AU", "annotation")
            return
        pairs = [(re.fullmatch(r"(\w+)=(.*)", line), line) for line in lines]
        fields = [(m[1].upper(), m[2]) if m else ("COMMENT", line) for m, line in pairs]
        metadata.add(respelled(fields), "AU")


def _describe(audio: AudioReader) -> "StreamDescription":
    from audiofx.files.codecs import ffmpeg

    return ffmpeg.describe(audio.decoder, audio.file)


def _take_ffmpeg_tags(audio: AudioReader, metadata: Metadata) -> None:
    """Add the tags that FFmpeg finds, except values that were already read under any name."""
    found = _describe(audio)
    was_read = {"ID3", "MP3"} & set(metadata.native) or metadata.fields
    fields = [
        (name.upper(), value)
        for name, value in found.tags.items()
        if not _NOT_TAGS.fullmatch(name) and (name.lower(), value) != ("language", "und")
    ]
    if was_read:
        values = {value for _, value in metadata.fields}
        fields = [
            (name, value)
            for name, value in respelled(fields)
            if not (value in values or name.startswith("ID3V2_"))
            and not tags.NOT_WMA_TAGS.fullmatch(name)
        ]
    metadata.add(respelled(fields))
    metadata.add_pictures(Picture(*each) for each in found.pictures)
    if not metadata.chapters:
        metadata.add_chapters(found.chapters)
