"""The look that all plots share, and saving them. matplotlib is imported only to draw."""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import TYPE_CHECKING

from audiofx.common.errors import SettingError
from audiofx.common.output import check_output, replacing
from audiofx.common.quantities import short_frequency
from audiofx.common.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = ("#0b6fb8", "#d9541e", "#1b8a5a", "#8a4fbf", "#b88a00", "#c2378a", "#3aa6b9", "#555555")
_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def short_names(measured: Iterable[tuple[str, object]]) -> list[str]:
    """Return the files' names without the folders that they share."""
    paths = [PurePath(name).parts for name, _ in measured]
    while all(len(parts) > 1 and parts[0] == paths[0][0] for parts in paths):
        paths = [parts[1:] for parts in paths]
    return [printable(PurePath(*parts)) for parts in paths]


def check_plot(path: str | os.PathLike[str], force: bool, inputs: Iterable[str] = ()) -> None:
    """Refuse a plot's file name before the slow work. Audio may have any name, even a picture's."""
    if os.path.realpath(path) in map(os.path.realpath, inputs):
        raise SettingError(f"The plot would replace the input {path}; give it another name.")
    if Path(path).suffix.lower() not in _FORMATS:
        raise SettingError(f"Cannot plot to {path}: the name must end in {', '.join(_FORMATS)}.")
    check_output(path, force)


@contextmanager
def figure(
    path: str | os.PathLike[str], force: bool, size_in: tuple[float, float] = (10, 5)
) -> Iterator["Figure"]:
    """Yield an empty figure, and save it when the block ends. `$` in a label stays a `$`."""
    check_plot(path, force)
    import matplotlib.style
    from cycler import cycler
    from matplotlib.figure import Figure

    style = {
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlelocation": "left",
        "grid.color": "#e4e4e4",
        "legend.frameon": False,
        "text.parse_math": False,
    }
    with matplotlib.style.context(["default", style]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a file name in another script
        drawing = Figure(figsize=size_in, dpi=130, layout="constrained")
        yield drawing
        with replacing(path, force) as temporary:
            drawing.savefig(temporary, format=Path(path).suffix[1:].lower())


def frequency_axis(axes: "Axes", low_hz: float, high_hz: float) -> None:
    """Make x a logarithmic axis in hertz, with labels such as 500 and 2k."""
    from matplotlib import ticker

    axes.set(xscale="log", xlim=(low_hz, high_hz), xlabel="Frequency (Hz)")
    wide = high_hz / low_hz > 8
    axes.xaxis.set_major_locator(
        ticker.LogLocator(subs=(1, 2, 5)) if wide else ticker.AutoLocator()
    )
    axes.xaxis.set_major_formatter(lambda hertz, _: short_frequency(hertz))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
