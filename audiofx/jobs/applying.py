"""`apply_file` and its relatives: render audio files through effects, an equalizer or a filter."""

import os
from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Unpack

from numpy.typing import ArrayLike

from audiofx.common.arguments import explaining
from audiofx.common.errors import SettingError
from audiofx.common.reads import noting_reads
from audiofx.equalizer.keywords import EqualizeFileKeywords
from audiofx.files.options import BatchOptions, OutputOptions, Rendered
from audiofx.files.reader import PathName
from audiofx.host.steps import Effects
from audiofx.pipelines.chain import chain_maker
from audiofx.rendering.batches.run import Batch
from audiofx.rendering.batches.workers import Workers
from audiofx.rendering.render import render_file, render_mixdown

if TYPE_CHECKING:
    from audiofx.workbench.design import Design


@explaining
@noting_reads()
def apply_file(
    source: PathName | Sequence[PathName],
    target: PathName,
    effects: Effects,
    *,
    on_clip: str | None = None,
    subtype: str | None = None,
    quality: float | str | None = None,
    force: bool = False,
    normalize_lufs: float | None = None,
    tail: float | str | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    rate_hz: int | None = None,
) -> Rendered:
    """Write `source` to `target` through `effects`, which are as `Chain` takes them.

    A list of sources is mixed down: each goes through the effects by itself, and they are summed.
    """
    options = OutputOptions.among(locals())
    if not isinstance(source, str | os.PathLike) and isinstance(source, Sequence):
        tracks = [os.fspath(each) for each in source]
        return render_mixdown(tracks, os.fspath(target), chain_maker(effects), options)
    return render_file(source, target, chain_maker(effects), options)


@explaining
@noting_reads()
def apply_files(
    inputs: PathName | Iterable[PathName],
    folder: PathName,
    effects: Effects,
    *,
    to: str | None = None,
    album: bool = False,
    album_by_folder: bool = False,
    skip_existing: bool = False,
    copy_extras: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_clip: str | None = None,
    subtype: str | None = None,
    quality: float | str | None = None,
    force: bool = False,
    normalize_lufs: float | None = None,
    tail: float | str | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    rate_hz: int | None = None,
) -> dict[str, Rendered]:
    """Mirror files, folders and patterns in `folder` through `effects`, as `audiofx apply` does.

    Return the record of each input that this call rendered. A file that fails gives a warning,
    and an error once all the others are done.
    """
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    if not paths or not os.fspath(folder):
        raise SettingError("apply_files needs at least one input, and an output folder.")
    outcome = Batch(
        [os.fspath(path) for path in paths],
        os.path.join(folder, ""),
        chain_maker(effects),
        OutputOptions.among(locals()),
        BatchOptions.among(locals()),
        Workers(jobs, scheduler),
    ).run()
    outcome.check()
    return {source: rendered for source, rendered in outcome.results.items() if rendered}


@explaining
@noting_reads()
def equalize_file(
    source: PathName,
    target: PathName,
    gains_db: ArrayLike | None = None,
    *,
    on_clip: str | None = None,
    subtype: str | None = None,
    quality: float | str | None = None,
    force: bool = False,
    normalize_lufs: float | None = None,
    tail: float | str | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    rate_hz: int | None = None,
    **settings: Unpack[EqualizeFileKeywords],
) -> Rendered:
    """Equalize one file into another, as `audiofx eq` does. `settings` are those of `Equalizer`."""
    step = {"effect": "eq", "gains_db": gains_db, **settings}
    options = OutputOptions.among(locals())
    return render_file(source, target, chain_maker([step]), options)


@explaining
def filter_file(
    source: PathName,
    target: PathName,
    design: "Design",
    *,
    tolerance_percent: float = 0.0,
    seed: int = 0,
    on_clip: str | None = None,
    subtype: str | None = None,
    quality: float | str | None = None,
    force: bool = False,
    normalize_lufs: float | None = None,
    tail: float | str | None = None,
) -> Rendered:
    """Write `source` to `target` through a filter that `audiofx.design` made."""
    from audiofx.workbench.pipeline import Filter

    make = partial(Filter, design, tolerance_percent=tolerance_percent, seed=seed)
    return render_file(source, target, make, OutputOptions.among(locals()))
