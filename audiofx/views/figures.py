"""The style, axes and legend that plots share, and saving them. matplotlib is imported late."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, TypeVar

from audiofx.common.errors import SettingError
from audiofx.common.notices import notice
from audiofx.common.output import check_output, replacing
from audiofx.common.quantities import short_frequency
from audiofx.common.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = ("#0b6fb8", "#d9541e", "#1b8a5a", "#8a4fbf", "#b88a00", "#c2378a", "#3aa6b9", "#555555")
_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_Item = TypeVar("_Item")


def with_short_names(measured: Sequence[tuple[str, _Item]]) -> list[tuple[str, _Item]]:
    """Return the same results, with the folders that all their files share cut from the names."""
    paths = [PurePath(name).parts for name, _ in measured]
    while all(len(parts) > 1 and parts[0] == paths[0][0] for parts in paths):
        paths = [parts[1:] for parts in paths]
    return [(printable(PurePath(*p)), item) for p, (_, item) in zip(paths, measured, strict=True)]


def with_channel(name: str, index: int, channels: int) -> str:
    """Return a file's name, followed by the channel's number if it has several."""
    return f"{name}, channel {index + 1}" if channels > 1 else name


def first_panels(items: list[_Item], most: int, noun: str) -> list[_Item]:
    """Return as many items as a plot has room for, with a notice if some are left out."""
    if len(items) > most:
        notice(f"The plot shows the first {most} of {len(items)} {noun}.")
    return items[:most]


def check_plot(path: str | os.PathLike[str], force: bool, inputs: Iterable[str] = ()) -> None:
    """Check a plot's file name before the slow work: it must not replace one of the inputs."""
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


def label_bands(axes: "Axes", which: str, labels: list[float], most: int) -> None:
    """Name up to `most` of the bands along the x or y axis."""
    every = -(-len(labels) // most)
    axis = axes.xaxis if which == "x" else axes.yaxis
    names = [short_frequency(label) for label in labels[::every]]
    rotation = 90 if len(names) > 16 else 0
    axis.set_ticks(range(0, len(labels), every), names, fontsize=9, rotation=rotation)
    axis.set_label_text("Band (Hz)")


def legend_below(drawing: "Figure", columns: int, title: str | None = None) -> None:
    """Put one legend under the figure. A label that several panels have is listed once."""
    lines = (line for axes in drawing.axes for line in axes.get_legend_handles_labels()[0])
    handles = list({line.get_label(): line for line in lines}.values())
    drawing.legend(handles=handles, loc="outside lower center", ncols=columns, title=title)
