"""Plans and runs `--mixdown` for the command line, with the same interface as `Batch`."""

import os
from collections.abc import Sequence
from functools import partial

from audiofx.common.errors import SettingError
from audiofx.common.naming import named
from audiofx.common.notices import status
from audiofx.common.output import check_output
from audiofx.files.formats import is_stream
from audiofx.files.options import BatchOptions, OutputOptions, Rendered
from audiofx.pipelines.base import Pipeline
from audiofx.rendering.batches.inputs import find_inputs
from audiofx.rendering.batches.run import FileAction
from audiofx.rendering.batches.workers import Outcome, Workers
from audiofx.rendering.render import MakePipeline, render_mixdown


class Mixdown:
    """The plan for a mixdown. Its tracks are the inputs, and the audio files in input folders."""

    def __init__(
        self,
        inputs: Sequence[str],
        output: str,
        make: MakePipeline,
        options: OutputOptions,
        how: BatchOptions,
        workers: Workers,
    ) -> None:
        if how != BatchOptions() or workers.scheduler or os.path.isdir(output):
            raise SettingError(
                f"{named('mixdown')} writes one file, on this computer; give the output a file's "
                "name, and leave out the other options for many files."
            )
        self._found = find_inputs(inputs)
        if os.path.isfile(output):  # an earlier mix may lie in the folder of its tracks
            self._found.pass_over(
                "the mix itself",
                lambda each: each.path not in inputs and os.path.samefile(each.path, output),
            )
        self._tracks = [each.path for each in self._found.inputs]
        self._output, self._make, self._options, self._workers = output, make, options, workers

    def run(self) -> Outcome[Rendered | None]:
        if self._found.passed:
            status(self._found.account())
        task = partial(
            render_mixdown, self._tracks, self._output, self._noting_shape, self._options
        )
        return Outcome({self._output: self._workers.run_one(self._tracks[0], task)}, {})

    def _noting_shape(self, rate_hz: int, channels: int) -> Pipeline:
        self._shape = rate_hz, channels
        return self._make(rate_hz, channels)

    def shape(self) -> tuple[int, int]:
        """Return the rate and the channels that each track's effects had."""
        return self._shape

    def dry_run(self) -> tuple[list[FileAction], Outcome[None]]:
        """Return what `run` would do with each file."""
        if not is_stream(self._output):
            check_output(self._output, self._options.force)
        steps = [FileAction("write", track, self._output) for track in self._tracks]
        steps += [FileAction("pass", each.path, why) for each, why in self._found.passed.items()]
        return steps, Outcome({}, {})
