"""`Batch`: plans, checks and runs the rendering of one file or many."""

import os
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.naming import named
from audiofx.common.notices import notice, quietly, status
from audiofx.common.output import remove_leftovers
from audiofx.common.wording import counted
from audiofx.files import formats
from audiofx.files.metadata.transfer import read_metadata, speakers_of
from audiofx.files.options import BatchOptions, OutputOptions, Rendered
from audiofx.files.reader import open_audio
from audiofx.pipelines.base import Pipeline
from audiofx.presets.store import same_name
from audiofx.rendering.batches.albums import albums_in
from audiofx.rendering.batches.extras import copy_extra, take_extras
from audiofx.rendering.batches.levels import AlbumGain
from audiofx.rendering.batches.replacing import Replacer, objection_to
from audiofx.rendering.batches.targets import EARLIER, plan
from audiofx.rendering.batches.workers import Outcome, Workers, refuse_streams
from audiofx.rendering.in_place.journal import Journal
from audiofx.rendering.in_place.record import records_over
from audiofx.rendering.in_place.settings import RunSettings
from audiofx.rendering.in_place.single import guarding
from audiofx.rendering.preroll import neighbours_in
from audiofx.rendering.render import (
    MakePipeline,
    Track,
    dry_run_file,
    render_file,
    reusing,
)


class FileAction(NamedTuple):
    """What a run does with one file."""

    action: str
    path: str
    detail: str  # the output, or the reason


class Batch:
    """The plan for rendering some inputs, validated as a whole. Creating it writes nothing."""

    def __init__(
        self,
        inputs: Sequence[str],
        output: str,
        make: MakePipeline,
        options: OutputOptions,
        how: BatchOptions,
        workers: Workers,
    ) -> None:
        self._how, self._workers, self._make, self._output = how, workers, make, output
        self._options, self._album = options, how.album or how.album_by_folder
        self._extension = how.to and how.to.lower().lstrip(".")
        if (
            self._album
            and options.normalize_lufs is None
            and options.on_clip not in (None, "lower")
        ):
            raise SettingError(
                f"{named('album')} lowers files, so it cannot go with "
                f"{named('on_clip', options.on_clip)}."
            )
        if self._album and (options.start_s or options.end_s):
            raise SettingError(
                f"{named('album')} joins whole tracks, so it cannot go with {named('start_s')} or "
                f"{named('end_s')}."
            )
        # Files that an unfinished run wrote beside its inputs are neither inputs nor overwritten.
        goes_on = how.skip_existing or bool(records_over([os.path.realpath(output)]))
        planned = replace(options, force=options.force and not goes_on)
        self._found, self.targets, in_folder = plan(inputs, output, self._extension, planned)
        self._settings = RunSettings(make, options, how.album, how.album_by_folder)
        self._spare_what_is_read()
        kept = how.skip_existing and os.path.isfile(output)
        self.is_single = not (in_folder or workers.scheduler or kept)
        if how.copy_extras and not in_folder:
            raise SettingError(f"{named('copy_extras')} needs an output folder, not {output}.")
        if not self.is_single:
            refuse_streams([*self.targets, output])
        self._extras = take_extras(self._found, self.targets, output) if how.copy_extras else {}
        for target in self._wanted_extras().values():
            self._settings.check_not_read(target)
        there = {source for source, target in self.targets.items() if os.path.isfile(target)}
        own = {source for source in there if _is_same(source, self.targets[source])}
        if own:
            options.check_in_place(min(own))
        if options.force and how.skip_existing and not own:
            raise SettingError(
                f"{named('force')} overwrites outputs and {named('skip_existing')} keeps them; "
                "choose one."
            )
        if own and options.force and workers.scheduler:
            raise SettingError(
                f"A cluster repeats the work of a lost worker, and could process {min(own)} "
                "twice; write to another folder."
            )
        folder = output if in_folder else os.path.dirname(os.path.realpath(output))
        self._journal = self._journal_for(folder, set() if workers.scheduler else own)
        self.is_single = self.is_single and not self._journal.replaced
        others = there - self._journal.originals.keys()
        made = {_key(e.path) for e, why in self._found.passed.items() if why == EARLIER}
        self._kept = {
            source
            for source in others
            if how.skip_existing or (options.force and _key(self.targets[source]) in made)
        }
        self._refused = set() if options.force else others - self._kept

    @property
    def _skipped(self) -> set[str]:
        return self._kept | self._journal.replaced

    def _spare_what_is_read(self) -> None:
        """Protect files that the effects read, such as an impulse response among the inputs."""
        read = {source for source, target in self.targets.items() if self._settings.reads(target)}
        spared = {source for source in read if _is_same(source, self.targets[source])}
        if spared and len(spared) < len(self.targets):
            self._found.pass_over("read by this run", lambda each: each.path in spared)
            self.targets = {s: target for s, target in self.targets.items() if s not in spared}
        if self._options.force and not self._how.skip_existing:
            for source in sorted(read & self.targets.keys()):
                self._settings.check_not_read(self.targets[source])

    def _journal_for(self, folder: str, originals: set[str]) -> Journal:
        """Return the journal, which says what to skip in place, where every output exists."""
        force, skip_existing = self._options.force, self._how.skip_existing
        originals = {each for each in originals if not self._settings.reads(each)}
        journal = Journal(folder, originals if force or skip_existing else (), self._settings)
        if any(record.is_in_use() for record in journal.earlier):
            notice(f"Another run is replacing some of these files in {self._output}.")
        elif journal.earlier:
            notice(
                "Resuming an unfinished run, and skipping the files that it has replaced; to "
                f"process all again, delete {journal.where()}."
            )
        elif originals and skip_existing:
            notice(
                f"No run in {self._output} is unfinished; {named('force')} alone starts a new one."
            )
            return Journal(folder, (), self._settings)
        if skip_existing and not force:
            return Journal(folder, filter(journal.is_pending, originals), self._settings)
        return journal

    def _objection(self) -> str:
        return "" if self._how.skip_existing else objection_to(self._journal)

    def run(self) -> Outcome[Rendered | None]:
        """Write every output, and say what became of each file. Then call `check()`."""
        if self.is_single:
            return self._run_single()
        journal = self._journal
        with journal.kept():
            replacer = Replacer(journal)
            try:
                outcome = self._workers.run(self._tasks(replacer), then=replacer.settle)
            finally:
                for folder in {os.path.dirname(target) for target in self.targets.values()}:
                    remove_leftovers(folder)
            copies = {
                source: partial(copy_extra, source, target, self._extension, self._options.force)
                for source, target in self._wanted_extras().items()
            }
            copied = self._workers.here().run(copies, "Copied")
            failed = outcome.failed | copied.failed
            self._sum_up("Wrote", outcome.results, len(copied.results))
            if not self._objection():
                journal.end(failed)
        return Outcome(outcome.results, failed, self._objection())

    def _run_single(self) -> Outcome[Rendered | None]:
        [(source, target)] = self.targets.items()
        if self._found.passed:
            status(self._found.account())
        with guarding(source, target, self._settings) as hold:
            make, track = self._noting_shape, Track(hold=hold)
            task = partial(render_file, source, target, make, self._options, track)
            rendered = self._workers.run_one(source, task)
        if not formats.is_stream(target):
            remove_leftovers(os.path.dirname(target))
        return Outcome({source: rendered}, {})

    def _noting_shape(self, rate_hz: int, channels: int) -> Pipeline:
        self._shape = rate_hz, channels
        return self._make(rate_hz, channels)

    def shape(self) -> tuple[int, int]:
        """Return the first input's rate and channels. For a pipe, call this after `run`."""
        if self.is_single:
            return self._shape
        with quietly(), open_audio(next(iter(self.targets))) as audio:
            rate_hz = self._options.rate_hz or audio.rate_hz
            return rate_hz, speakers_of(read_metadata(audio), audio.channels)

    def dry_run(self) -> tuple[list[FileAction], Outcome[None]]:
        """Return what `run` would do with each file, as far as the files' headers tell."""
        refuse_streams(self.targets)
        make, skipped = reusing(self._make), self._skipped
        outcome = self._workers.here().run(
            {
                source: partial(_refuse_existing, target)
                if source in self._refused
                else partial(dry_run_file, source, target, make, self._options)
                for source, target in self.targets.items()
                if source not in skipped
            },
            "Checked",
        )
        copies = self._wanted_extras()
        steps = [FileAction("write", source, self.targets[source]) for source in outcome.results]
        steps += [FileAction("fail", *each) for each in outcome.failed.items()]
        steps += [FileAction("skip", source, "already done") for source in self._skipped]
        steps += [FileAction("copy", *each) for each in copies.items()]
        steps += [
            FileAction("skip", source, "already there") for source in self._extras.keys() - copies
        ]
        steps += [FileAction("pass", each.path, why) for each, why in self._found.passed.items()]
        self._sum_up("Would write", outcome.results, len(copies))
        outcome = replace(outcome, objection=self._objection())
        return sorted(steps, key=lambda step: step.path), outcome

    def _wanted_extras(self) -> dict[str, str]:
        overwrite = self._options.force and not self._how.skip_existing
        return {
            source: target
            for source, target in self._extras.items()
            if not os.path.exists(target) or (overwrite and not _is_same(source, target))
        }

    def _sum_up(self, verb: str, done: Collection[str], copied: int) -> None:
        written = len(done)
        skipped = len(self._skipped.difference(done)) + len(self._extras) - copied
        status(
            f"{verb} {counted(written, 'file')} to {self._output}"
            + (f", with {copied} more copied along" if copied > 0 else "")
            + (f", and skipped {skipped} already there." if skipped else ".")
        )
        if self._found.passed:
            status(self._found.account())

    def _tasks(self, replacer: Replacer) -> dict[str, Callable[[], Rendered | None]]:
        workers, journal = self._workers, self._journal
        make = self._make if workers.scheduler else reusing(self._make)
        wanted = self.targets.keys() - self._skipped
        if self._album and wanted:
            albums = albums_in(self.targets, workers)
            tracks = self._album_tracks(albums, make)
        else:
            albums, tracks = [[each] for each in self.targets], dict.fromkeys(wanted, Track())
        replacer.expect([[each for each in album if each in wanted] for album in albums])
        tasks: dict[str, Callable[[], Rendered | None]] = {}
        for source in (each for album in albums for each in album if each in wanted):
            hold = source in journal.originals
            # A cluster's worker may die between writing and reporting.
            forced = self._options.force or hold or bool(workers.scheduler)
            options, track = (
                replace(self._options, force=forced),
                tracks[source]._replace(hold=hold),
            )
            if source in self._refused:
                tasks[source] = partial(_refuse_existing, self.targets[source])
            else:
                task = partial(_render, *self._places(source), make, options, track)
                tasks[source] = partial(replacer.prepare, source, task) if hold else task
        return tasks

    def _places(self, source: str) -> tuple[str, str]:
        return self._workers.path(source), self._workers.path(self.targets[source])

    def _album_tracks(self, albums: list[list[str]], make: MakePipeline) -> dict[str, Track]:
        journal = self._journal
        groups: dict[str, dict[str, Track]] = {}
        for album in albums:
            # A track that is already replaced cannot serve as its neighbour's pre-roll.
            paths = [
                None if each in journal.replaced else self._workers.path(each) for each in album
            ]
            where = (
                f" in {os.path.dirname(album[0]) or os.curdir}" if self._how.album_by_folder else ""
            )
            groups.setdefault(f"all files{where}", {}).update(
                {each: Track(neighbours=neighbours_in(paths, i)) for i, each in enumerate(album)}
            )
        places = {source: self._places(source) for source in self.targets}
        return AlbumGain(places, make, self._options, self._workers, journal).level(groups)


def _is_same(source: str, target: str) -> bool:
    """Whether both paths name one file. Hard links differ, as each is replaced separately."""
    return (
        _key(source) == _key(target) and os.path.exists(source) and os.path.samefile(source, target)
    )


def _key(path: str) -> str:
    return same_name(os.path.realpath(path))


def _refuse_existing(target: str) -> None:
    raise AudiofxError(
        f"{target} already exists; add {named('skip_existing', True)} or {named('force', True)}."
    )


def _render(
    source: str, target: str, make: MakePipeline, options: OutputOptions, track: Track
) -> Rendered:
    try:
        if os.path.exists(source):
            os.makedirs(os.path.dirname(target) or ".", exist_ok=True)
    except OSError as error:
        raise AudiofxError(f"Cannot make the folder {error.filename}: {error.strerror}.") from None
    return render_file(source, target, make, options, track)
