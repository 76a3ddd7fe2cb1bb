"""Filtering a file."""

from functools import partial

from audiofx.io.files.options import OutputOptions, Rendered
from audiofx.io.files.reader import PathName
from audiofx.io.files.render import render_file
from audiofx.workbench.design import Design
from audiofx.workbench.pipeline import Filter


def filter_file(
    source: PathName,
    target: PathName,
    design: Design,
    *,
    tolerance_percent: float = 0.0,
    seed: int = 0,
    on_clip: str | None = None,
    subtype: str | None = None,
    quality: float | str | None = None,
    force: bool = False,
) -> Rendered:
    """Write `source` to `target` through a filter that `audiofx.design` made."""
    make = partial(Filter, design, tolerance_percent=tolerance_percent, seed=seed)
    return render_file(source, target, make, OutputOptions(on_clip, subtype, quality, force))
