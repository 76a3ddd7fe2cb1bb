"""Copies metadata from an input file to an output, and reports what that format cannot hold."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, Literal

from audiofx.common.notices import loss
from audiofx.common.text import printable
from audiofx.files import speakers
from audiofx.files.codecs.base import Chapter, Chunk, Encoding
from audiofx.files.codecs.file_slices import size_of
from audiofx.files.metadata import apple, boxes, chunks, frames, id3, sources, tags
from audiofx.files.metadata.file_bytes import insert, read_at
from audiofx.files.metadata.model import Metadata
from audiofx.files.reader import AudioReader
from audiofx.presets.channels import Speakers

_WAVES = ("WAV", "RF64")
_UNTAGGED = ("W64", "AU")
# The kinds of native tag that each container takes, besides its own.
_TAKES = {"WAV": ("ID3",), "RF64": ("WAV", "ID3"), "AIFF": ("ID3",), "MP3": ("ID3",)}
_MAX_TITLES = 20


def read_metadata(audio: AudioReader) -> Metadata:
    """Read a file's metadata, before any audio is read. Damaged tags only give a notice."""
    metadata = Metadata(mask=audio.decoder.mask)
    if audio.expected_frames:
        metadata.length_ms = 1000 * audio.expected_frames // audio.rate_hz
    position = audio.file.tell() if audio.seekable else None
    with metadata.reading("tags"):
        sources.read(audio, metadata)
    if position is not None:
        audio.file.seek(position)
    if metadata.damaged:
        parts = ", ".join(_few(metadata.damaged))
        loss(f"Some tags of {audio.name} are damaged or unknown, and are left out ({parts}).")
    return metadata


def _few(titles: list[str]) -> list[str]:
    titles = [printable(each[:80]) for each in dict.fromkeys(titles)]
    more = len(titles) - _MAX_TITLES
    return [*titles[:_MAX_TITLES], f"and {more} more"] if more > 1 else titles


def speakers_of(metadata: Metadata, channels: int) -> Speakers:
    """Return the number of channels, with the loudspeakers that the file names for them."""
    return Speakers(channels, speakers.names_in(metadata.mask or 0))


def forget_channels(metadata: Metadata) -> None:
    """Drop what describes single channels, for an output that has others."""
    metadata.mask = None
    metadata.chunks = [each for each in metadata.chunks if each.name not in chunks.BY_CHANNEL]


def in_header(metadata: Metadata, encoding: Encoding, piped: bool) -> Encoding:
    """Return `encoding` with all the metadata that the encoder itself writes."""
    kept: list[Chunk] = []
    if encoding.container in _WAVES:
        # The next program in a pipe may take a picture for a video, or have no room for it.
        native: dict[str, Any] = {"ID3": []} if {"ID3", "MP3"} & set(metadata.native) else {}
        shown = replace(metadata, pictures=[], native=native) if piped else metadata
        kept = chunks.chunks_for("WAV", _for("WAV", shown))
    elif encoding.container == "W64" and metadata.chunk_family == "WAV":
        kept = [
            each for each in metadata.chunks if each.name == b"bext" or "W64" in metadata.native
        ]
    chapters = metadata.chapters
    if encoding.container == "M4A" and chapters and chapters[0].start_ms > 0:
        chapters = [Chapter(0, ""), *chapters]  # its first chapter always starts with the audio
    return replace(encoding, mask=metadata.mask, chunks=kept, chapters=chapters)


def _for(container: str, metadata: Metadata) -> Metadata:
    """Add the BWF text to the fields, unless its chunk is copied to this container."""
    if container == metadata.chunk_family:
        return metadata
    return replace(metadata, fields=metadata.fields + chunks.broadcast_fields(metadata))


def attach(path: Path, metadata: Metadata, encoding: Encoding) -> list[str]:
    """Add the rest to a finished file, and return what of it did not fit. Raises OSError."""
    container, mask = encoding.container, (metadata.mask or 0) & ~speakers.AMBISONIC
    if container in (*_WAVES, "W64"):
        return []
    metadata, usual = _for(container, metadata), mask == speakers.FLAC_MASKS.get(encoding.channels)
    with open(path, "r+b") as file:
        if container in apple.LAYOUT:
            added = chunks.chunks_for(container, metadata)
            if mask and not (usual and encoding.channels <= 2):
                added.insert(0, Chunk(apple.LAYOUT[container], apple.layout_of(mask)))
            apple.append_chunks(file, container, added)
            return []
        mask = mask if container == "FLAC" and not usual else 0
        return _few(_tag(file, container, metadata, mask)) if metadata.has_tags() or mask else []


def _tag(file: BinaryIO, container: str, metadata: Metadata, mask: int) -> list[str]:
    if container == "M4A":
        return list(boxes.write(file, metadata))
    if container == "MP3":
        length_ms = tags.mp3_length_ms(file) if metadata.chapters else None
        insert(file, 0, b"".join(id3.rendered(metadata, length_ms or id3.LAST_MS)))
        insert(file, size_of(file), metadata.native.get("MP3", b""))
        return []
    if container == "AU":
        if note := metadata.native.get("AU"):
            _annotate(file, note)
        return []
    lost = list(tags.write_vorbis(file, metadata, mask))
    if _keeps_stray_id3(metadata, container):
        insert(file, 0, b"".join(frames.render(t) for t in metadata.native["ID3"] if t.frames))
    return lost


def _keeps_stray_id3(metadata: Metadata, container: str) -> bool:
    """Whether to put an ID3 tag back in front of a FLAC file, for frames that FLAC cannot hold."""
    return container == "FLAC" and {"FLAC", "ID3"} <= set(metadata.native)


def _annotate(file: BinaryIO, note: bytes) -> None:
    start, note = read_at(file, 0, 8), note + bytes(8 - len(note) % 8)
    order: Literal["big", "little"] = "big" if start.startswith(b".snd") else "little"
    insert(file, sources.AU_HEADER_BYTES, note)
    file.seek(4)
    file.write((int.from_bytes(start[4:], order) + len(note)).to_bytes(4, order))


def left_out(metadata: Metadata, encoding: Encoding, piped: bool) -> list[str]:
    """Return what this format has no place for. `encoding` is from `in_header`."""
    return _few(list(_left_out(metadata, encoding, piped)))


def _left_out(metadata: Metadata, encoding: Encoding, piped: bool) -> Iterator[str]:
    container = encoding.container
    is_copied = container in metadata.native and not {"ID3", "MP3"} & set(metadata.native)
    if metadata.fields and container in _UNTAGGED and not is_copied:
        yield "tags"
    if metadata.pictures and (piped or container in (*_UNTAGGED, "CAF")):
        yield "cover art"
    if metadata.chapters and container in (*_UNTAGGED, "CAF"):
        yield "chapters"
    taken = {container, *(() if piped else _TAKES.get(container, ()))}
    if _keeps_stray_id3(metadata, container):
        taken.add("ID3")
    for kind, titles in metadata.untranslated.items():
        if kind not in taken:
            yield from titles
    if metadata.chunk_family != container:
        held = set(encoding.chunks)
        for chunk in metadata.chunks:
            if chunk not in held and not chunks.holds_text(chunk):
                in_tags = chunk.name == b"bext" and container not in _UNTAGGED
                yield chunks.title(chunk) + (" (whose text is in the tags)" if in_tags else "")
    if not speakers.survives(metadata.mask, encoding.channels, container, encoding.subtype):
        yield "loudspeaker layout"
