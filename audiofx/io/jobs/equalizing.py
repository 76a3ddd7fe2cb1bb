"""Equalizing a file in one call."""

import os
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from audiofx.io.files.render import OutputOptions, Rendered, render_file
from audiofx.pipelines.equalizer import Equalizer


def equalize_file(
    source: str | os.PathLike[str],
    target: str | os.PathLike[str],
    gains_db: ArrayLike | None = None,
    *,
    on_clip: str | None = None,
    subtype: str | None = None,
    quality: float | str | None = None,
    force: bool = False,
    **settings: Any,
) -> Rendered:
    """Equalize one file into another, as `audiofx eq` does. `settings` are those of `Equalizer`."""
    options = OutputOptions(on_clip=on_clip, subtype=subtype, quality=quality, force=force)
    return render_file(source, target, partial(Equalizer, gains_db=gains_db, **settings), options)
