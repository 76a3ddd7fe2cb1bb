"""Drives a file through a pipeline into another, in constant memory."""

import os
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import BinaryIO, NamedTuple, TypeAlias, cast

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.common.errors import AudiofxError, InputError
from audiofx.common.notices import collect_notices, notice
from audiofx.common.output import check_output
from audiofx.io.files import writer
from audiofx.io.files.codecs.base import Encoding
from audiofx.io.files.formats import is_stream
from audiofx.io.files.guard import Guard, TooLoud
from audiofx.io.files.metadata.model import Metadata
from audiofx.io.files.metadata.transfer import forget_channels, read_metadata, speakers_of
from audiofx.io.files.options import OutputOptions as OutputOptions
from audiofx.io.files.options import Rendered as Rendered
from audiofx.io.files.original import Original
from audiofx.io.files.reader import BLOCK_SAMPLES, PathName, name_of, open_bytes, read_from
from audiofx.io.files.seams import Neighbours, Seams
from audiofx.io.files.stages import (
    FILES_AT_ONCE,
    PipelineStage,
    Resampler,
    Stage,
    ahead,
    through,
    usable_cores,
)
from audiofx.pipelines.base import Pipeline, as_frames, shares_of, to_float
from audiofx.presets.channels import layout

MakePipeline: TypeAlias = Callable[[int, int], Pipeline | Stage]

_DEFAULTS = OutputOptions()
_MAX_PASSES = 5  # two, unless a lossy codec overshoots
_THREADED_SAMPLES = 8 * BLOCK_SAMPLES  # on less, starting threads costs more than they save


class Track(NamedTuple):
    """What a batch knows of a file.

    lowered_db: by how much to lower it, with the rest of its album.
    hold: whether the output is to wait under `held_name`.
    """

    lowered_db: float | None = None
    neighbours: Neighbours = Neighbours()
    hold: bool = False


_ALONE = Track()


class _Pass(NamedTuple):
    """One run over the processed audio."""

    blocks: Iterator[Floats]
    encoding: Encoding
    metadata: Metadata
    repeatable: bool
    original: Original | None = None
    let_go: Callable[[], None] = lambda: None  # closes the input


_Start: TypeAlias = Callable[[], AbstractContextManager[_Pass]]


def render_file(
    source: PathName,
    target: PathName,
    make_pipeline: MakePipeline,
    options: OutputOptions = _DEFAULTS,
    track: Track = _ALONE,
) -> Rendered:
    """Write `source`, processed, to `target`. Either may be `-`.

    `make_pipeline(rate_hz, channels)` is called for each pass over the audio; there are more
    if the output has to be lowered.
    """
    source, target = os.fspath(source), os.fspath(target)
    on_clip = options.on_clip or ("limit" if is_stream(target) else "lower")
    with _each_notice_once() as told, ExitStack() as stack:
        file = stack.enter_context(open_bytes(source))
        writer.check_target(target, options)
        if on_clip == "lower" and not file.seekable():
            file = stack.enter_context(_saved(file, target))
        start = partial(_process, file, name_of(source), target, make_pipeline, options, track)
        return _deliver(start, target, on_clip, options.force, track, told)


def reusing(make_pipeline: MakePipeline) -> MakePipeline:
    """Let each thread reset and reuse its pipelines: a design can cost more than a short file."""
    own = threading.local()

    def make(rate_hz: int, channels: int) -> Pipeline | Stage:
        kept, key = vars(own).setdefault("kept", {}), (rate_hz, *layout(channels))
        if key in kept:
            made, notices = kept[key]
            made.reset()
        else:
            with collect_notices() as notices:
                made = make_pipeline(rate_hz, channels)
            if isinstance(made, Pipeline):
                kept[key] = made, notices
        for message in notices:
            notice(message)
        return cast(Pipeline | Stage, made)

    return make


def measure_file(
    source: str, target: str, make_pipeline: MakePipeline, options: OutputOptions, track: Track
) -> float:
    """Return by how many dB `render_file` would lower this output. Nothing is written or said."""
    with collect_notices(), open_bytes(source) as file:
        start = partial(_process, file, source, target, make_pipeline, options, track)
        return _measure(start, target)


def rehearse_file(
    source: str, target: str, make_pipeline: MakePipeline, options: OutputOptions
) -> None:
    """Give the notices and errors of `render_file` that need no audio. Nothing is written."""
    with (
        _each_notice_once() as told,
        open_bytes(source) as file,
        _process(file, source, target, make_pipeline, options, _ALONE) as run,
    ):
        if run.original:
            check_output(target, options.force)
            run.original.check_losses(told)


def write_audio(
    target: PathName,
    audio: Array | Iterable[Array],
    rate_hz: float,
    options: OutputOptions = _DEFAULTS,
) -> Rendered:
    """Write an array, or blocks, of (frames, channels) or (frames,); in 24 bits by default.

    Blocks go by only once, so their default guard is the limiter.
    """
    target = os.fspath(target)
    writer.check_target(target, options)
    blocks = [audio] if isinstance(audio, np.ndarray) else audio
    once = iter(blocks) is blocks
    on_clip = options.on_clip or ("limit" if once or is_stream(target) else "lower")
    blocks = list(blocks) if on_clip == "lower" else blocks

    @contextmanager
    def start() -> Iterator[_Pass]:
        rest = iter(blocks)
        first = as_frames(next(rest, np.empty(0)))
        channels = first.shape[1]
        encoding = writer.plan(target, rate_hz, channels, None, options)
        floats = (to_float(as_frames(block, channels)) for block in chain([first], rest))
        yield _Pass(
            _at_rate(floats, round(rate_hz), encoding),
            encoding,
            Metadata(),
            iter(blocks) is not blocks,
        )

    with _each_notice_once() as told:
        return _deliver(start, target, on_clip, options.force, _ALONE, told)


def _deliver(
    start: _Start, target: str, on_clip: str, force: bool, track: Track, told: list[str]
) -> Rendered:
    """Most outputs do not clip, so a file is first written in the hope that it will not."""
    album_db = track.lowered_db
    name, lowered_db = writer.name_of_output(target), album_db or 0.0
    if on_clip == "lower" and is_stream(target):
        lowered_db = _measure(start, name)
    for left in reversed(range(_MAX_PASSES)):
        try:
            with start() as run:
                guard = Guard(on_clip, run.encoding, name, lowered_db)
                if run.original:
                    run.original.check_losses(told)
                may_repeat = left > 0 and run.repeatable and album_db is None
                check = partial(_check, run, guard, may_repeat, told)
                with writer.writing(
                    target, run.encoding, run.metadata, force, check, track.hold
                ) as write:
                    blocks = run.original.counted(run.blocks) if run.original else run.blocks
                    for block in guard.apply(blocks):
                        write(block)
        except TooLoud as loud:
            lowered_db = loud.by_db
            continue
        if guard.lowered_db and lowered_db != album_db:
            notice(f"Lowered {name} by {lowered_db:.2f} dB so that it does not clip.")
        elif album_db and not guard.lowered_db:
            notice(f"{name} holds floats, which are never lowered; add --subtype PCM_24 to do so.")
        return guard.report()
    raise InputError(f"The input of {name} changed while it was read; try again when it is whole.")


def _check(run: _Pass, guard: Guard, may_repeat: bool, told: list[str], path: Path) -> None:
    guard.check_decoded(path, may_repeat)
    if run.original:
        run.original.check_losses(told)
        run.original.check_successor(path)
        run.let_go()  # Windows replaces no file that is open


def _measure(start: _Start, name: str) -> float:
    with start() as run:
        return Guard("lower", run.encoding, name).measure(run.blocks)


@contextmanager
def _process(
    file: BinaryIO,
    name: str,
    target: str,
    make_pipeline: MakePipeline,
    options: OutputOptions,
    track: Track,
) -> Iterator[_Pass]:
    with ExitStack() as stack:
        original = Original(file, name, target) if Original.is_at(target, file) else None
        audio = stack.enter_context(read_from(file, name))
        metadata = read_metadata(audio)
        made = make_pipeline(audio.rate_hz, speakers_of(metadata, audio.channels))
        stage = PipelineStage(made) if isinstance(made, Pipeline) else made
        stack.callback(stage.close)
        encoding = writer.plan_from(audio, target, stage.out_channels, options)
        samples = (audio.expected_frames or _THREADED_SAMPLES) * audio.channels
        cores = usable_cores() / FILES_AT_ONCE.get()
        # A thread that waits for a pipe could not be stopped.
        threaded = audio.seekable and samples >= _THREADED_SAMPLES and cores > 1
        shares = (
            shares_of(made, int(cores) if threaded else 1) if isinstance(made, Pipeline) else []
        )

        def on_a_thread(blocks: Iterator[Floats]) -> Iterator[Floats]:
            return stack.enter_context(closing(ahead(blocks))) if threaded else blocks

        if stage.out_channels != audio.channels:
            forget_channels(metadata)
        joined = isinstance(made, Pipeline) and Seams(track.neighbours, made, encoding.rate_hz)
        processed = on_a_thread(audio.blocks())
        processed = joined.around(processed) if joined else processed
        for each in map(PipelineStage, shares) if shares else [stage]:
            processed = on_a_thread(through(each, processed))
        processed = _at_rate(processed, audio.rate_hz, encoding)
        processed = joined.trimmed(processed) if joined else processed

        def let_go() -> None:
            stack.close()
            file.close()

        yield _Pass(processed, encoding, metadata, audio.seekable, original, let_go)


def _at_rate(blocks: Iterator[Floats], rate_hz: int, encoding: Encoding) -> Iterator[Floats]:
    if rate_hz == encoding.rate_hz:
        return blocks
    return through(Resampler(rate_hz, encoding.rate_hz, encoding.channels), blocks)


@contextmanager
def _saved(pipe: BinaryIO, target: str) -> Iterator[BinaryIO]:
    """Keep a pipe for a second pass, beside the output: the temporary folder may be in memory."""
    folder = None if is_stream(target) else os.path.dirname(os.path.abspath(target))
    with ExitStack() as stack:
        try:
            file = stack.enter_context(tempfile.TemporaryFile(buffering=0, dir=folder))
            with open(file.fileno(), "wb", closefd=False) as buffered:
                shutil.copyfileobj(pipe, buffered)
        except OSError as error:
            raise AudiofxError(
                f"Cannot keep the piped audio in {folder or tempfile.gettempdir()}: "
                f"{error.strerror}; --on-clip limit needs no room for it."
            ) from None
        yield file


@contextmanager
def _each_notice_once() -> Iterator[list[str]]:
    """A second pass repeats them all. After a failure, the error is all that matters."""
    with collect_notices() as found:
        yield found
    for message in found:
        notice(message)
