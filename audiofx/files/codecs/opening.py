"""Detects an input's format, picks its decoder, and reports stray bytes around the audio."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import BinaryIO, cast

from audiofx.files.codecs import flac, leading_trailing, lengths, ogg
from audiofx.files.codecs.base import (
    CUT_SHORT,
    DAMAGED,
    UNFINISHED,
    Damaged,
    Decoder,
    UnknownFormat,
)
from audiofx.files.codecs.chain import ChainDecoder
from audiofx.files.codecs.file_slices import Pipe, part_of, read_at, size_of
from audiofx.files.codecs.wav_decoder import Compressed, WavDecoder

_PIPE_SEARCH_BYTES = 1 << 16


def open_decoder(file: BinaryIO, rescue: bool = False) -> Decoder:
    """Return a file's decoder. `rescue` picks FFmpeg, which unlike libsndfile reads past damage."""
    if not file.seekable():
        return _open_pipe(file)
    end = size_of(file)
    start = leading_trailing.after_tags(file, 0, end)
    if leading_trailing.is_known(read_at(file, start, leading_trailing.START_BYTES)):
        with suppress(UnknownFormat):
            return _open_at(file, 0, end, rescue)
        return _open_after_junk(file, start, end, rescue)
    with suppress(UnknownFormat, Damaged):
        return _open_after_junk(file, start, end, rescue)
    return _open_at(file, 0, end, rescue)


def _open_after_junk(file: BinaryIO, start: int, end: int, rescue: bool) -> Decoder:
    junk = leading_trailing.find_header(
        read_at(file, start, min(end - start, leading_trailing.SEARCH_BYTES))
    )
    if not junk:
        raise UnknownFormat
    strays = leading_trailing.stray_bytes(file, start, start + junk)
    decoder = _open_at(file, start + junk, end, rescue)
    decoder.lose_bytes(strays, "before its header")
    return decoder


def _open_at(file: BinaryIO, origin: int, end: int, rescue: bool) -> Decoder:
    start = leading_trailing.after_tags(file, origin, end)
    first = read_at(file, start, leading_trailing.START_BYTES)
    if first.startswith(b"OggS"):
        return _open_ogg(part_of(file, start, end), rescue)
    if first.startswith(b"fLaC"):
        return _open_flac(part_of(file, start, end), rescue)
    body = part_of(file, start, end)
    header: WavDecoder | lengths.Header
    try:
        return WavDecoder(body)
    except Compressed as compressed:
        header = compressed.header
    except UnknownFormat:
        header = lengths.Header(body)
    if leading_trailing.has_wrapper(first):
        decoder = _by_library(part_of(file, start, end, header.mends), rescue)
    else:  # FFmpeg wants the tags before bare frames, and takes those after them for damage
        whole = part_of(file, origin, leading_trailing.before_tags(file, start, end))
        decoder = _by_library(whole, rescue)
    decoder.flaw = header.flaw
    decoder.lose(*header.losses)
    if header.family:
        decoder.family, decoder.chunks = header.family, header.chunks
    return decoder


def _by_library(file: BinaryIO, rescue: bool) -> Decoder:
    """Open with libsndfile, which is quicker to import, or else with FFmpeg."""
    if not rescue:
        from audiofx.files.codecs.sndfile import SndfileDecoder

        with suppress(UnknownFormat):
            file.seek(0)
            return SndfileDecoder(file)
    file.seek(0)
    return _by_ffmpeg(file)


def _by_ffmpeg(file: BinaryIO) -> Decoder:
    from audiofx.files.codecs.ffmpeg import FfmpegDecoder

    return FfmpegDecoder(file)


def _joined(links: list[Callable[[], Decoder]]) -> Decoder:
    return links[0]() if len(links) == 1 else ChainDecoder(links, seekable=True)


def _open_flac(file: BinaryIO, rescue: bool) -> Decoder:
    places = [*dict.fromkeys([0, *flac.starts(file)]), size_of(file)]
    decoder = _joined([partial(_open_flac_link, file, *each, rescue) for each in pairwise(places)])
    if len(places) > 2:
        decoder.lose("is several FLAC files in one, and only the tags of the first are kept")
    return decoder


def _open_flac_link(file: BinaryIO, start: int, end: int, rescue: bool) -> Decoder:
    link = part_of(file, start, leading_trailing.before_tags(file, start, end))
    held = flac.frames_held(link)
    stated = int.from_bytes(read_at(link, 21, 5)) % 2**36
    stale = bool(stated and held and held > stated)
    # A stream cut out of a longer one keeps its frames' numbers, so let the decoder count.
    unknown = {21: bytes([read_at(link, 21, 1)[0] & 0xF0, 0, 0, 0, 0])} if stale else {}
    decoder = _by_library(part_of(link, 0, size_of(link), unknown), rescue)
    if stale:
        decoder.flaw = UNFINISHED
    elif held is None:
        decoder.lose(f"{CUT_SHORT}, or ends with bytes that are neither audio nor tags")
    return decoder


def _open_ogg(file: BinaryIO, rescue: bool) -> Decoder:
    links, end = ogg.links(file), size_of(file)
    if not links:
        raise UnknownFormat
    ends = zip(links, [*(each.start for each in links[1:]), end], strict=True)
    decoder = _joined([partial(_open_ogg_link, file, *each, rescue) for each in ends])
    if links[0].start:
        decoder.lose(DAMAGED)
    return decoder


def _open_ogg_link(file: BinaryIO, link: ogg.OggLink, end: int, rescue: bool) -> Decoder:
    strays = leading_trailing.stray_bytes(file, link.end, end)
    broken = any(leading_trailing.stray_bytes(file, *each) for each in link.strays)
    # Of several streams, libsndfile would read the first and say nothing.
    decoder = _by_library(part_of(file, link.start, link.end), rescue or len(link.streams) > 1)
    if broken or link.lacks_pages:
        decoder.lose(DAMAGED)
    if link.is_finished:
        decoder.lose_bytes(strays, "after its audio")
    else:
        decoder.lose(CUT_SHORT)
    return decoder


def _open_pipe(file: BinaryIO) -> Decoder:
    first, junk = read_at(file, 0, leading_trailing.START_BYTES), b""
    if not (leading_trailing.is_known(first) or first.startswith(b"ID3")):
        searched = read_at(file, 0, _PIPE_SEARCH_BYTES)
        junk = searched[: leading_trailing.find_header(searched) or 0]
        cast(Pipe, file).drop(len(junk))
    is_ogg = read_at(file, 0, 4) == b"OggS"
    file.seek(0)
    try:
        decoder: Decoder = _PipedOgg(file) if is_ogg else WavDecoder(file)
    except UnknownFormat:
        file.seek(0)
        decoder = _by_ffmpeg(file)
    decoder.lose_bytes(len(junk.strip(b"\0")), "before its header")
    return decoder


class _PipedOgg(ChainDecoder):
    """Decodes chained Ogg from a pipe. The first link sets the rate and channels for all."""

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(self._links(ogg.pages(file)), seekable=False)

    def _links(self, pages: Iterator[ogg.OggPage]) -> Iterator[Callable[[], Decoder]]:
        page = next(pages, None)
        while page:
            piped = ogg.PipedLink(page, pages)
            yield partial(_by_ffmpeg, cast(BinaryIO, piped))
            while piped.read(_PIPE_SEARCH_BYTES):  # what a decoder that failed has left
                pass
            if piped.link.strays or piped.link.lacks_pages:
                self.lose(DAMAGED)
            if not piped.link.is_finished:
                self.lose(CUT_SHORT)
            if page := piped.following:
                self.lose("is a chain of recordings, and only the tags of the first are kept")
