"""Offline rendering: processes an audio file through a pipeline to another, in constant memory."""

import os
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import BinaryIO, TypeAlias, cast

import numpy as np

from audiofx.common.arrays import Array
from audiofx.common.errors import AudiofxError, InputError, SettingError
from audiofx.common.naming import named
from audiofx.common.notices import collect_notices, notice
from audiofx.common.output import check_output
from audiofx.files import writer
from audiofx.files.blocks import resampled
from audiofx.files.formats import LOSSY, is_stream
from audiofx.files.metadata.model import Metadata
from audiofx.files.metadata.transfer import speakers_of
from audiofx.files.options import OutputOptions as OutputOptions
from audiofx.files.options import Rendered as Rendered
from audiofx.files.reader import PathName, name_of, open_bytes
from audiofx.pipelines.base import Pipeline, as_frames, to_float
from audiofx.presets.channels import layout
from audiofx.rendering import normalizing
from audiofx.rendering.clipping import ClipGuard, TooLoud
from audiofx.rendering.in_place.settings import RunSettings
from audiofx.rendering.in_place.single import guarding, is_in_place
from audiofx.rendering.passes import MakePipeline as MakePipeline
from audiofx.rendering.passes import OpenInput, Pass, mix_down, process
from audiofx.rendering.passes import Track as Track
from audiofx.rendering.spool import Spool

_DEFAULTS = OutputOptions()
_MAX_PASSES = 6  # two, unless a lossy codec overshoots
_ALONE = Track()


_Start: TypeAlias = Callable[[], AbstractContextManager[Pass]]
_CheckDecoded: TypeAlias = Callable[[Path, float | None], None]


def render_file(
    source: PathName,
    target: PathName,
    make_pipeline: MakePipeline,
    options: OutputOptions = _DEFAULTS,
    track: Track | None = None,
) -> Rendered:
    """Write `source`, processed, to `target`. Either may be `-`.

    `make_pipeline(rate_hz, channels)` is called for each pass over the audio; there are more
    if the output has to be lowered or normalized. A batch gives a `track`, and guards the files.
    """
    source, target = os.fspath(source), os.fspath(target)
    if track is None:
        with guarding(source, target, RunSettings(make_pipeline, options)) as hold:
            return render_file(source, target, make_pipeline, options, Track(hold=hold))
    return _render([source], target, make_pipeline, options, track)


def render_mixdown(
    sources: Sequence[str], target: str, make_pipeline: MakePipeline, options: OutputOptions
) -> Rendered:
    """Write the sum of `sources` to `target`. Each goes through effects of its own."""
    if not sources:
        raise SettingError("A mixdown needs at least one track.")
    for source in sources:
        if target != "-" and is_in_place(source, target):
            raise SettingError(f"The mix would replace its track {source}; write to another name.")
    with guarding(sources[0], target, RunSettings(make_pipeline, options)):
        return _render(sources, target, make_pipeline, options, _ALONE)


def _render(
    sources: Sequence[str],
    target: str,
    make_pipeline: MakePipeline,
    options: OutputOptions,
    track: Track,
) -> Rendered:
    on_clip = options.on_clip or ("limit" if is_stream(target) else "lower")
    with _each_notice_once() as told, ExitStack() as stack:
        inputs = [
            OpenInput(stack.enter_context(open_bytes(each)), name_of(each)) for each in sources
        ]
        writer.check_target(target, options)
        normalizes = options.normalize_lufs is not None
        for i, (file, name) in enumerate(inputs):
            if (on_clip == "lower" or normalizes) and not file.seekable():
                remedy = f"{named('on_clip', 'limit')} needs no room for it"
                remedy = f"without {named('normalize_lufs')}, {remedy}" if normalizes else remedy
                inputs[i] = OpenInput(stack.enter_context(_saved(file, target, remedy)), name)
        begin = partial(mix_down, inputs) if len(inputs) > 1 else partial(process, inputs[0])
        start = partial(begin, target, make_pipeline, options)
        if normalizes:
            return _normalize(start, target, options, track, told)
        return _deliver(partial(start, track), target, on_clip, options.force, track, told)


def reusing(make_pipeline: MakePipeline) -> MakePipeline:
    """Let each thread reset and reuse its pipelines: a design can cost more than a short file."""
    own = threading.local()

    def make(rate_hz: int, channels: int) -> Pipeline:
        kept, key = vars(own).setdefault("kept", {}), (rate_hz, *layout(channels))
        if key in kept:
            made, notices = kept[key]
            made.reset()
        else:
            with collect_notices() as notices:
                made = make_pipeline(rate_hz, channels)
            kept[key] = made, notices
        for message in notices:
            notice(message)
        return cast(Pipeline, made)

    return make


def measure_file(
    source: str, target: str, make_pipeline: MakePipeline, options: OutputOptions, track: Track
) -> float:
    """Return by how many dB `render_file` would lower this output, silently and writing nothing."""
    with collect_notices(), open_bytes(source) as file:
        start = partial(process, OpenInput(file, source), target, make_pipeline, options, track)
        return _measure(start, target)


def read_loudness(
    source: str, target: str, make_pipeline: MakePipeline, options: OutputOptions, track: Track
) -> normalizing.PassLoudness:
    """Measure this output's loudness at the level of `track`. It writes and reports nothing."""
    with collect_notices(), open_bytes(source) as file:
        return _read(
            process(OpenInput(file, source), target, make_pipeline, options, track), target
        )


def dry_run_file(
    source: str, target: str, make_pipeline: MakePipeline, options: OutputOptions
) -> None:
    """Give the notices and errors of `render_file` that need no audio. Nothing is written."""
    with (
        _each_notice_once() as told,
        open_bytes(source) as file,
        process(OpenInput(file, source), target, make_pipeline, options, _ALONE) as run,
    ):
        if run.original:
            check_output(target, options.force)
            run.original.check_losses(told)


def write_audio(
    target: PathName,
    audio: Array | Iterable[Array],
    rate_hz: float,
    options: OutputOptions = _DEFAULTS,
    source_subtype: str | None = None,
) -> Rendered:
    """Write an array, or blocks, of (frames, channels) or (frames,); in 24 bits by default.

    An iterator can be read only once, so its default `on_clip` is the limiter.
    """
    target = os.fspath(target)
    writer.check_target(target, options)
    blocks = [audio] if isinstance(audio, np.ndarray) else audio
    once = iter(blocks) is blocks
    on_clip = options.on_clip or ("limit" if once or is_stream(target) else "lower")
    blocks = list(blocks) if on_clip == "lower" else blocks

    @contextmanager
    def start() -> Iterator[Pass]:
        rest = iter(blocks)
        first = as_frames(next(rest, np.empty(0)))
        channels = first.shape[1]
        encoding = writer.plan(target, rate_hz, channels, source_subtype, options)
        floats = (to_float(as_frames(block, channels)) for block in chain([first], rest))
        yield Pass(
            resampled(floats, round(rate_hz), encoding.rate_hz, channels),
            encoding,
            Metadata(),
            iter(blocks) is not blocks,
        )

    with _each_notice_once() as told:
        return _deliver(start, target, on_clip, options.force, _ALONE, told)


def _deliver(
    start: _Start, target: str, on_clip: str, force: bool, track: Track, told: list[str]
) -> Rendered:
    """Write the output, and write it again lower if it clips.

    A lossless file is written at once, in the hope that it will not clip. Lossy coding takes
    several times as long as a pass without it, so there the peak is measured first.
    """
    album_db = track.lowered_db
    name, lowered_db = writer.name_of_output(target), album_db or 0.0
    if on_clip == "lower" and is_stream(target):
        lowered_db = _measure(start, name)
    for left in reversed(range(_MAX_PASSES)):
        try:
            with start() as run, ExitStack() as stack:
                may_repeat = left > 0 and run.repeatable and album_db is None
                is_first = left == _MAX_PASSES - 1 and may_repeat and on_clip == "lower"
                if is_first and run.encoding.subtype in LOSSY:
                    run, lowered_db = _measured(run, name, told, stack)
                guard = ClipGuard(on_clip, run.encoding, name, lowered_db)
                decoded = partial(guard.check_decoded, may_repeat=may_repeat)
                _write(run, guard, decoded, target, force, track, told)
        except TooLoud as loud:
            lowered_db = loud.by_db
            continue
        if guard.lowered_db and lowered_db != album_db:
            notice(f"Lowered {name} by {lowered_db:.2f} dB so that it does not clip.")
        elif album_db and not guard.lowered_db:
            notice(
                f"{name} holds floats, which are never lowered; add {named('subtype', 'PCM_24')} "
                "to do so."
            )
        return guard.report()
    raise InputError(f"The input of {name} changed while it was read; try again when it is whole.")


def _measured(run: Pass, name: str, told: list[str], stack: ExitStack) -> tuple[Pass, float]:
    """Measure a pass while caching it. Return the cached pass, and by how much to lower it.

    If the cache could not hold it all, raise TooLoud to start a new pass.
    """
    if run.original:
        run.original.check_losses(told)
    spool = stack.enter_context(closing(Spool(run.encoding.channels)))
    lowered_db = ClipGuard("lower", run.encoding, name).measure(spool.keeping(run.blocks))
    if not spool.is_whole:
        raise TooLoud(lowered_db)
    return run._replace(blocks=spool.blocks()), lowered_db


def _normalize(
    start: Callable[[Track], AbstractContextManager[Pass]],
    target: str,
    options: OutputOptions,
    track: Track,
    told: list[str],
) -> Rendered:
    name = writer.name_of_output(target)

    def measure(level: normalizing.LevelChange) -> list[normalizing.PassLoudness]:
        return [_read(start(track._replace(level=level)), name)]

    plan = (
        normalizing.AlbumTrackSearch(track.level, options, name)
        if track.level
        else normalizing.GainSearch(measure, options, name)
    )
    for left in reversed(range(_MAX_PASSES)):
        with suppress(normalizing.TargetMissed), start(track._replace(level=plan.level)) as run:
            guard = ClipGuard(
                "clip", run.encoding, name
            )  # only blips in a silent file can clip here
            check = partial(plan.check_decoded, encoding=run.encoding, may_repeat=left > 0)
            _write(run, guard, partial(_by_path, check), target, options.force, track, told)
            break
    plan.tell()
    normalizing.tell_of_limiting(plan.level, name)
    return replace(guard.report(), gain_db=plan.level.gain_db, limited_db=plan.level.limited_db)


def _by_path(check: Callable[[Path], None], path: Path, peak: float | None) -> None:
    check(path)  # the encoder's sample peak is not enough: loudness and true peak need the file


def _read(started: AbstractContextManager[Pass], name: str) -> normalizing.PassLoudness:
    with started as run:
        speakers = speakers_of(run.metadata, run.encoding.channels)
        return normalizing.read(run.blocks, run.encoding, speakers, name)


def _write(
    run: Pass,
    guard: ClipGuard,
    check_decoded: _CheckDecoded,
    target: str,
    force: bool,
    track: Track,
    told: list[str],
) -> None:
    if run.original:
        run.original.check_losses(told)
    check = partial(_check, run, check_decoded, told)
    with writer.writing(target, run.encoding, run.metadata, force, check, track.hold) as write:
        for block in guard.apply(run.original.counted(run.blocks) if run.original else run.blocks):
            write(block)


def _check(
    run: Pass, check_decoded: _CheckDecoded, told: list[str], path: Path, peak: float | None
) -> None:
    check_decoded(path, peak)
    if run.original:
        run.original.check_losses(told)
        run.original.check_successor(path)
        run.let_go()  # Windows replaces no file that is open


def _measure(start: _Start, name: str) -> float:
    with start() as run:
        return ClipGuard("lower", run.encoding, name).measure(run.blocks)


@contextmanager
def _saved(pipe: BinaryIO, target: str, remedy: str) -> Iterator[BinaryIO]:
    """Save a pipe for a second pass, beside the output: the temporary folder may be in memory."""
    folder = None if is_stream(target) else os.path.dirname(os.path.abspath(target))
    with ExitStack() as stack:
        try:
            file = stack.enter_context(tempfile.TemporaryFile(buffering=0, dir=folder))
            with open(file.fileno(), "wb", closefd=False) as buffered:
                shutil.copyfileobj(pipe, buffered)
        except OSError as error:
            raise AudiofxError(
                f"Cannot keep the piped audio in {folder or tempfile.gettempdir()}: "
                f"{error.strerror}; {remedy}."
            ) from None
        yield file


@contextmanager
def _each_notice_once() -> Iterator[list[str]]:
    """Collect notices and give each once, as a second pass repeats them. On an error, give none."""
    with collect_notices() as found:
        yield found
    for message in found:
        notice(message)
