"""`Displayable`: the plot and the table of a result, for notebooks and pandas."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Displayable:
    """The views lie above the results and are slow to import, so they are found on first use."""

    def plot(self, ax: "Axes | None" = None, *, label: str = "") -> "Axes":
        """Draw on matplotlib axes, or else on a new pyplot figure, and return the axes.

        label: names this result in the legend, in place of a title, where several share the axes.
        """
        axes: Axes = import_module("audiofx.views.notebook.plots").plot(self, ax, label)
        return axes

    def table(self) -> dict[str, list[Any]]:
        """Return unrounded columns by name, as `pandas.DataFrame` takes them."""
        return dict(import_module("audiofx.views.notebook.tables").columns(self))

    def _repr_html_(self) -> str:
        return str(import_module("audiofx.views.notebook.tables").html(self))
