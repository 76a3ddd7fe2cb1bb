"""One rendering pass over a file: decodes it, runs the effects, resamples and applies the gain."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import BinaryIO, NamedTuple, TypeAlias

from audiofx.common.arrays import Floats
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.files import writer
from audiofx.files.blocks import ahead, own_cores, resampled
from audiofx.files.codecs.base import Encoding
from audiofx.files.formats import precision_of
from audiofx.files.metadata.model import Metadata
from audiofx.files.metadata.timing import retime
from audiofx.files.metadata.transfer import forget_channels, read_metadata, speakers_of
from audiofx.files.options import OutputOptions
from audiofx.files.reader import BLOCK_SAMPLES, AudioReader, read_from
from audiofx.pipelines.base import Pipeline, finish, shares_of
from audiofx.pipelines.offline import Tail, aligned, is_sound_cut
from audiofx.rendering import mixdown, normalizing
from audiofx.rendering.excerpt import excerpt, frames_of
from audiofx.rendering.in_place.original import Original
from audiofx.rendering.preroll import Neighbours, PreRoll

MakePipeline: TypeAlias = Callable[[int, int], Pipeline]

_THREADED_SAMPLES = 8 * BLOCK_SAMPLES  # on less, starting threads costs more than they save


class Track(NamedTuple):
    """A batch's instructions for one file: its album gain, its neighbours, and whether to hold.

    lowered_db: by how much to lower it, with the rest of its album.
    hold: whether the output is to wait under `held_name`.
    level: the gain and limiter that normalize it.
    """

    lowered_db: float | None = None
    neighbours: Neighbours = Neighbours()
    hold: bool = False
    level: normalizing.LevelChange | None = None


class Pass(NamedTuple):
    """One pass over the processed audio: its blocks, and all that is needed to write them."""

    blocks: Iterator[Floats]
    encoding: Encoding
    metadata: Metadata
    repeatable: bool
    original: Original | None = None
    let_go: Callable[[], None] = lambda: None  # closes the input


class OpenInput(NamedTuple):
    """An open file or pipe, with what messages call it."""

    file: BinaryIO
    name: str


class _Source(NamedTuple):
    """The effects' input. `samples` is its approximate size, or 0 for a pipe."""

    name: str
    blocks: Iterator[Floats]
    rate_hz: int
    samples: int


@contextmanager
def process(
    input: OpenInput, target: str, make_pipeline: MakePipeline, options: OutputOptions, track: Track
) -> Iterator[Pass]:
    """Start a pass over one input."""
    file, name = input
    with ExitStack() as stack:
        original = Original(file, name, target) if Original.is_at(target, file) else None
        if original:
            options.check_in_place(name)
        audio = stack.enter_context(read_from(file, name))
        metadata, rate_hz = read_metadata(audio), options.rate_hz or audio.rate_hz
        speakers = speakers_of(metadata, audio.channels)
        made = make_pipeline(rate_hz, speakers)
        encoding = writer.plan_from(audio, target, made.out_channels, options)
        retime(metadata, *frames_of(audio, options), audio.rate_hz, rate_hz)
        if made.out_channels != audio.channels:
            forget_channels(metadata)
        blocks = excerpt(audio, options)
        if original:
            blocks = original.watched(blocks, rate_hz, partial(make_pipeline, rate_hz, speakers))
        source = _Source(name, blocks, audio.rate_hz, _samples_in([audio]))
        processed = _processed(stack, source, made, encoding, options, track)

        def let_go() -> None:
            stack.close()
            file.close()

        yield Pass(processed, encoding, metadata, audio.seekable, original, let_go)


@contextmanager
def mix_down(
    inputs: Sequence[OpenInput],
    target: str,
    make_pipeline: MakePipeline,
    options: OutputOptions,
    track: Track,
) -> Iterator[Pass]:
    """Start a pass over the sum of several inputs. It has the first one's tags."""
    with ExitStack() as stack:
        tracks = [stack.enter_context(read_from(*each)) for each in inputs]
        mixdown.check_width(tracks)
        names, (metadata, *others) = [t.name for t in tracks], map(read_metadata, tracks)
        channels = [
            speakers_of(m, t.channels) for m, t in zip([metadata, *others], tracks, strict=True)
        ]
        rate_hz = options.rate_hz or max(each.rate_hz for each in tracks)
        chains = [make_pipeline(rate_hz, max(channels)) for _ in tracks]
        made = mixdown.mixer_for(channels, names, chains)
        finest = max(tracks, key=lambda each: precision_of(each.subtype)).subtype
        encoding = writer.plan(target, rate_hz, made.out_channels, finest, options)
        retime(metadata, *frames_of(tracks[0], options), tracks[0].rate_hz, rate_hz)
        if made.out_channels != channels[0]:
            forget_channels(metadata)
        if tagged := [
            n for n, m in zip(names[1:], others, strict=True) if m.has_tags() or m.chunks
        ]:
            notice(f"The mix takes its tags from {names[0]}, and none from {', '.join(tagged)}.")
        blocks = mixdown.side_by_side(tracks, rate_hz, options)
        source = _Source("the mix", blocks, rate_hz, _samples_in(tracks))
        processed = _processed(stack, source, made, encoding, options, track)
        yield Pass(processed, encoding, metadata, all(each.seekable for each in tracks))


def _samples_in(inputs: Sequence[AudioReader]) -> int:
    if not all(each.seekable for each in inputs):
        return 0
    return sum((each.expected_frames or _THREADED_SAMPLES) * each.channels for each in inputs)


def _processed(
    stack: ExitStack,
    source: _Source,
    made: Pipeline,
    encoding: Encoding,
    options: OutputOptions,
    track: Track,
) -> Iterator[Floats]:
    """Return the blocks of the output. The threads that make them end with `stack`."""
    # A thread that waits for a pipe could not be stopped.
    threaded = source.samples >= _THREADED_SAMPLES and own_cores() > 1

    def on_a_thread(blocks: Iterator[Floats]) -> Iterator[Floats]:
        return stack.enter_context(closing(ahead(blocks))) if threaded else blocks

    # `goes_on`: into the next track.
    rate_hz, goes_on = round(made.rate_hz), bool(track.neighbours.after)
    more_s = normalizing.LIMITER_MEMORY_S if track.level and track.level.ceiling_db else 0
    joined = PreRoll(track.neighbours, made, source.rate_hz, encoding.rate_hz, more_s)
    blocks = joined.around(on_a_thread(source.blocks))
    blocks = resampled(blocks, source.rate_hz, rate_hz, made.channels)
    tail = None if goes_on or options.tail is None else Tail(options.tail, made)
    blocks = tail.extended(blocks) if tail else blocks
    stages = shares_of(made, int(own_cores()) if threaded else 1) or [made]
    for stage in stages:
        blocks = on_a_thread(aligned(stage, blocks, -joined.lead_frames))
    blocks = tail.ended(blocks) if tail else blocks
    blocks = _to_the_end(blocks, made, [] if tail or goes_on else stages, source.name)
    blocks = resampled(blocks, rate_hz, encoding.rate_hz, encoding.channels)
    return joined.trimmed(
        on_a_thread(track.level.apply(blocks, encoding)) if track.level else blocks
    )


def _to_the_end(
    blocks: Iterator[Floats], pipeline: Pipeline, cut: list[Pipeline], name: str
) -> Iterator[Floats]:
    """Yield the blocks, then the effects' final notices. Warn if a tail in `cut` is cut off."""
    yield from blocks
    finish(pipeline)
    if is_sound_cut(cut):
        notice(
            f"The effects still sound at the end of {name}; {named('tail', 'auto')} lets them ring "
            "out."
        )
