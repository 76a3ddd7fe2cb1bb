"""Adjusts chapters and time stamps, and drops cue points, when audio is trimmed or resampled."""

from audiofx.files.codecs.base import Chapter, Chunk
from audiofx.files.metadata import chunks
from audiofx.files.metadata.model import Metadata

# Chunks and fields that count samples from the file's start.
_CHUNKS = (b"cue ", b"adtl", b"plst", b"smpl", b"acid", b"iXML", b"MARK", b"INST", b"mark", b"regn")
_FIELDS = ("CUESHEET", "TIME_REFERENCE")
_FLAC_CUE_SHEET = 5
_ID3_FRAMES = ("CHAP", "CTOC", "SYLT", "ETCO", "TLEN")  # these count milliseconds
_TIME_REFERENCE = slice(338, 346)  # in bext: the first sample's number since midnight


def retime(metadata: Metadata, first: int, end: int | None, in_hz: int, out_hz: int) -> None:
    """Move chapters and the time stamp, and record what cannot be moved as left out.

    The output has the input's frames from `first` up to `end`, at `out_hz`.
    """
    is_cut = bool(first) or end is not None
    if not is_cut and in_hz == out_hz:
        return
    _drop_sample_positions(metadata)
    metadata.chunks = [_restamped(each, first, out_hz / in_hz) for each in metadata.chunks]
    if is_cut:
        _drop_id3_times(metadata)
        end_ms = None if end is None else 1000 * end // in_hz
        metadata.chapters = _moved(metadata.chapters, 1000 * first // in_hz, end_ms)


def _drop_sample_positions(metadata: Metadata) -> None:
    for chunk in list(metadata.chunks):
        if (chunk.data[:4] if chunk.name.upper() == b"LIST" else chunk.name) in _CHUNKS:
            metadata.chunks.remove(chunk)
            metadata.only_in("", chunks.title(chunk))
    for name, value in list(metadata.fields):
        if name.upper() in _FIELDS:
            metadata.fields.remove((name, value))
            metadata.only_in("", f"{name} tag")
    for block in list(metadata.native.get("FLAC", ())):
        if block[0] == _FLAC_CUE_SHEET:
            metadata.native["FLAC"].remove(block)
            metadata.only_in("", "cue sheet")


def _drop_id3_times(metadata: Metadata) -> None:
    """Drop the ID3 frames that hold times. Chapters are rewritten from their starts and titles."""
    for tag in metadata.native.get("ID3", ()):
        tag.frames[:] = [frame for frame in tag.frames if frame.name not in _ID3_FRAMES]
    is_timed = [name.encode() for name in _ID3_FRAMES]
    for chunk in list(metadata.chunks):
        if chunk.name in chunks.ID3 and any(name in chunk.data for name in is_timed):
            metadata.chunks.remove(chunk)
            metadata.native.setdefault("ID3", [])
    for title in list(metadata.untranslated.get("ID3", ())):
        if any(word in title for word in ("chapter", "contents", *_ID3_FRAMES)):
            metadata.only_in("", title)


def _restamped(chunk: Chunk, first: int, ratio: float) -> Chunk:
    if chunk.name != b"bext" or len(chunk.data) < _TIME_REFERENCE.stop:
        return chunk
    data = bytearray(chunk.data)
    stamp = round((int.from_bytes(data[_TIME_REFERENCE], "little") + first) * ratio)
    data[_TIME_REFERENCE] = (stamp % (1 << 64)).to_bytes(8, "little")
    return Chunk(chunk.name, bytes(data))


def _moved(chapters: list[Chapter], start_ms: int, end_ms: int | None) -> list[Chapter]:
    """Shift the chapters to an excerpt. The one in which it starts becomes the first."""
    begun = [each for each in chapters if each.start_ms <= start_ms][-1:]
    later = [each for each in chapters if start_ms < each.start_ms < (end_ms or float("inf"))]
    return [Chapter(max(each.start_ms - start_ms, 0), each.title) for each in begun + later]
