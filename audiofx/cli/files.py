"""The options of every command that reads or writes audio files, and what they call to do it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from audiofx.common.text import printable
from audiofx.files.options import BATCHES, BatchOptions, OutputOptions, WorkerOptions
from audiofx.presets.parameters import declared
from audiofx.views.terminal import say

if TYPE_CHECKING:
    from audiofx.rendering.batches import workers as running
    from audiofx.rendering.render import MakePipeline

_Result = TypeVar("_Result")

Inputs = Annotated[
    list[str],
    typer.Argument(
        metavar="IN...",
        help="Audio or video files, folders or patterns; - reads standard input.",
        show_default=False,
    ),
]
Output = Annotated[
    str,
    typer.Option(
        "-o",
        "--output",
        metavar="OUT",
        help="A file (.wav, .flac, .aiff, .ogg, .opus, .mp3, .m4a, .w64, .caf), a folder for "
        "several inputs, or - for WAV on standard output.",
        show_default=False,
    ),
]


@dataclass(frozen=True, kw_only=True)
class Files(WorkerOptions, BatchOptions, OutputOptions, group=BATCHES):
    """For a command that writes a processed copy of each input."""

    output: Output
    mixdown: bool = declared(
        "Send each input through the effects by itself, and sum them into one file."
    )
    dry_run: bool = declared("List what would become of each file, and write nothing.")


def render_all(inputs: list[str], files: Files, make_pipeline: "MakePipeline") -> tuple[int, int]:
    """Process every input, and return the first one's rate and channels. Raises if any failed."""
    from audiofx.rendering.batches.mixing import Mixdown
    from audiofx.rendering.batches.run import Batch

    options, how = OutputOptions.among(vars(files)), BatchOptions.among(vars(files))
    kind = Mixdown if files.mixdown else Batch
    batch = kind(inputs, files.output, make_pipeline, options, how, _shown(files))
    if files.dry_run:
        steps, checked = batch.dry_run()
        for action, path, detail in steps:
            joint = " ->" if action in ("write", "copy") else ":"
            print(printable(f"{action:5} {path}{joint} {detail}"))
        checked.check()
        raise typer.Exit
    batch.run().check()
    return batch.shape()


def for_each(
    inputs: list[str], workers: WorkerOptions, function: Callable[[str], _Result]
) -> "running.Outcome[_Result]":
    """Call a picklable `function(path)` on every input. Show the results, then call `check()`."""
    from audiofx.rendering.batches import workers as running

    return running.for_each(inputs, _shown(workers), function)


def _shown(options: WorkerOptions) -> "running.Workers":
    from audiofx.rendering.batches import workers as running
    from audiofx.views.terminal.progress import progress_bar

    return running.Workers(
        options.jobs, options.scheduler, progress_bar, lambda e: say(f"Error: {e}")
    )
