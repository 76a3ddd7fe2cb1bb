"""Decodes chained streams as one, converting parts that differ to the highest rate and channels."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain
from typing import NamedTuple

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.quantities import MAX_RATE_HZ, MIN_RATE_HZ
from audiofx.common.wording import counted
from audiofx.files import speakers
from audiofx.files.codecs.base import DAMAGED, Damaged, Decoder, UnknownFormat
from audiofx.files.formats import BITS

_BLOCK_FRAMES = 1 << 14


class StreamShape(NamedTuple):
    rate_hz: int
    channels: int
    mask: int | None

    def __str__(self) -> str:
        return f"{counted(self.channels, 'channel')} at {self.rate_hz} Hz"


def shape_of(decoder: Decoder) -> StreamShape:
    return StreamShape(decoder.rate_hz, decoder.channels, decoder.mask)


def richest(shapes: Sequence[StreamShape]) -> StreamShape:
    widest = max(shapes, key=lambda each: each.channels)
    return widest._replace(rate_hz=max(each.rate_hz for each in shapes))


class Joining(Decoder):
    """A decoder that reads from `_blocks` of any size, and converts parts of other formats."""

    _blocks: Iterator[Floats]
    _left: Floats | None = None

    def read(self, frames: int) -> Floats:
        pieces = [np.empty((0, self.channels)) if self._left is None else self._left]
        count = len(pieces[0])
        while count < frames and (piece := next(self._blocks, None)) is not None:
            pieces.append(piece)
            count += len(piece)
        samples = np.concatenate(pieces) if len(pieces) > 1 else pieces[0]
        self._left = samples[frames:]
        return samples[:frames]

    def _note_shape(self, shape: StreamShape) -> None:
        if shape != (whole := shape_of(self)):
            self.lose(f"changes its rate or channels on the way, so all is converted to {whole}")

    def _conformed(self, blocks: Iterable[Floats], shape: StreamShape) -> Iterator[Floats]:
        whole = shape_of(self)
        self._note_shape(shape)
        if shape[1:] != whole[1:]:
            matrix = speakers.remix(shape.channels, shape.mask, whole.channels, whole.mask)
            blocks = (block @ matrix for block in blocks)
        if shape.rate_hz == whole.rate_hz:
            yield from blocks
        elif MIN_RATE_HZ <= shape.rate_hz <= MAX_RATE_HZ:
            import soxr

            stream = soxr.ResampleStream(
                shape.rate_hz, whole.rate_hz, whole.channels, "float64", "VHQ"
            )
            yield from map(stream.resample_chunk, blocks)
            yield stream.resample_chunk(np.empty((0, whole.channels)), last=True)
        else:
            self.lose(f"has a part with a rate of {shape.rate_hz} Hz, left out")


class ChainDecoder(Joining):
    """Decodes the links of a chained file one after another, with one open at a time."""

    def __init__(self, links: Iterable[Callable[[], Decoder]], seekable: bool) -> None:
        self._link: Decoder | None = None
        self._known: list[Decoder] = []
        if seekable:  # scan all links first, to find the highest rate and channel count
            links = list(links)
            for link in self._opened(links):
                link.close()
                self._known.append(link)
        opened = self._opened(links)
        if (first := next(opened, None)) is None:
            raise Damaged("it holds no audio that can be decoded")
        self.first, self.bit_rate = first, first.bit_rate
        self._take_after(self._known or [first])
        self._blocks = self._join(chain([first], opened))

    def _opened(self, links: Iterable[Callable[[], Decoder]]) -> Iterator[Decoder]:
        for open_link in links:
            try:
                self._link = open_link()
            except (UnknownFormat, Damaged):
                self.lose("has a part that cannot be decoded, left out")
            else:
                self.lose(*self._link.losses)
                yield self._link

    def _take_after(self, links: list[Decoder]) -> None:
        self.rate_hz, self.channels, self.mask = richest([shape_of(each) for each in links])
        deepest = max(links, key=lambda each: BITS.get(each.subtype or "", 0))
        self.subtype, self.codec, self.family = deepest.subtype, deepest.codec, deepest.family
        seconds = sum((each.frames or each.estimate or 0) / each.rate_hz for each in links)
        self.estimate = round(seconds * self.rate_hz) or None
        for each in links:
            self._note_shape(shape_of(each))
        if len(links) > 1:
            self.flaw = f"is a chain of {len(links)} recordings, which are joined into one"

    def _join(self, links: Iterator[Decoder]) -> Iterator[Floats]:
        for link in links:
            with closing(link):
                if link.codec != self.codec:
                    self.lose(f"has a part coded as {link.codec} among its {self.codec}")
                yield from self._conformed(self._whole(link), shape_of(link))
            self.lose(*link.losses)

    def _whole(self, link: Decoder) -> Iterator[Floats]:
        count = 0
        try:
            while len(block := link.read(_BLOCK_FRAMES)):
                count += len(block)
                yield block
        except Damaged:
            if self._known:
                raise  # another decoder may get further
            self.lose(DAMAGED)
        if count < (link.frames or 0):
            self.lose(DAMAGED)

    def close(self) -> None:
        if self._link:
            self._link.close()
