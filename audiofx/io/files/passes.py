"""One run over a file: decoded, processed, and brought to the rate and level of its output."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import BinaryIO, NamedTuple, TypeAlias

from audiofx.common.arrays import Floats
from audiofx.common.notices import notice
from audiofx.io.files import normalizing, writer
from audiofx.io.files.codecs.base import Encoding
from audiofx.io.files.in_place.original import Original
from audiofx.io.files.metadata.model import Metadata
from audiofx.io.files.metadata.transfer import forget_channels, read_metadata, speakers_of
from audiofx.io.files.options import OutputOptions
from audiofx.io.files.reader import BLOCK_SAMPLES, read_from
from audiofx.io.files.seams import Neighbours, Seams
from audiofx.io.files.stages import (
    Resampler,
    Stage,
    ahead,
    own_cores,
    through,
)
from audiofx.pipelines.base import Pipeline, finish, shares_of
from audiofx.pipelines.offline import Tail, aligned, is_sound_cut

MakePipeline: TypeAlias = Callable[[int, int], Pipeline | Stage]

_THREADED_SAMPLES = 8 * BLOCK_SAMPLES  # on less, starting threads costs more than they save


class Track(NamedTuple):
    """What a batch knows of a file.

    lowered_db: by how much to lower it, with the rest of its album.
    hold: whether the output is to wait under `held_name`.
    level: the gain and limiter that normalize it.
    """

    lowered_db: float | None = None
    neighbours: Neighbours = Neighbours()
    hold: bool = False
    level: normalizing.Level | None = None


class Pass(NamedTuple):
    """One run over the processed audio."""

    blocks: Iterator[Floats]
    encoding: Encoding
    metadata: Metadata
    repeatable: bool
    original: Original | None = None
    let_go: Callable[[], None] = lambda: None  # closes the input


@contextmanager
def process(
    file: BinaryIO,
    name: str,
    target: str,
    make_pipeline: MakePipeline,
    options: OutputOptions,
    track: Track,
) -> Iterator[Pass]:
    with ExitStack() as stack:
        original = Original(file, name, target) if Original.is_at(target, file) else None
        audio = stack.enter_context(read_from(file, name))
        metadata = read_metadata(audio)
        speakers = speakers_of(metadata, audio.channels)
        made = make_pipeline(audio.rate_hz, speakers)
        if isinstance(made, Stage):
            stack.callback(made.close)
        encoding = writer.plan_from(audio, target, made.out_channels, options)
        samples = (audio.expected_frames or _THREADED_SAMPLES) * audio.channels
        # A thread that waits for a pipe could not be stopped.
        threaded = audio.seekable and samples >= _THREADED_SAMPLES and own_cores() > 1

        def on_a_thread(blocks: Iterator[Floats]) -> Iterator[Floats]:
            return stack.enter_context(closing(ahead(blocks))) if threaded else blocks

        if made.out_channels != audio.channels:
            forget_channels(metadata)
        processed, joined = on_a_thread(audio.blocks()), None
        if original:
            again = partial(make_pipeline, audio.rate_hz, speakers)
            processed = original.watched(processed, audio.rate_hz, again)
        if isinstance(made, Stage):
            processed = on_a_thread(through(made, processed))
        else:
            more_s = normalizing.LIMITER_MEMORY_S if track.level and track.level.ceiling_db else 0
            joined = Seams(track.neighbours, made, encoding.rate_hz, more_s)
            stages = shares_of(made, int(own_cores()) if threaded else 1) or [made]
            goes_on = bool(track.neighbours.after)  # in the album's next track
            tail = None if goes_on or options.tail is None else Tail(options.tail, made)
            processed = joined.around(tail.extended(processed) if tail else processed)
            for stage in stages:
                processed = on_a_thread(aligned(stage, processed, -joined.lead_frames))
            processed = tail.ended(processed, joined.lead_frames) if tail else processed
            processed = _to_the_end(processed, made, [] if tail or goes_on else stages, name)
        processed = at_rate(processed, audio.rate_hz, encoding)
        processed = (
            on_a_thread(track.level.apply(processed, encoding)) if track.level else processed
        )
        processed = joined.trimmed(processed) if joined else processed

        def let_go() -> None:
            stack.close()
            file.close()

        yield Pass(processed, encoding, metadata, audio.seekable, original, let_go)


def _to_the_end(
    blocks: Iterator[Floats], pipeline: Pipeline, cut: list[Pipeline], name: str
) -> Iterator[Floats]:
    """Pass on the blocks, and then give the notices about the input. `cut` end with the file."""
    yield from blocks
    finish(pipeline)
    if is_sound_cut(cut):
        notice(f"The effects still sound at the end of {name}; --tail auto lets them ring out.")


def at_rate(blocks: Iterator[Floats], rate_hz: int, encoding: Encoding) -> Iterator[Floats]:
    if rate_hz == encoding.rate_hz:
        return blocks
    return through(Resampler(rate_hz, encoding.rate_hz, encoding.channels), blocks)
