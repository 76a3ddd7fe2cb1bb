"""Options that mean the same in every command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from audiofx.cli.repeats import RULES, Repeats


def option(
    name: str, metavar: str | None, help: str, heading: str, repeats: Repeats | None = None
) -> Any:
    """Return an option that `--help` lists under a heading."""
    if repeats:
        RULES[name, help] = repeats
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel=heading)


TopologyName = Annotated[
    str | None,
    typer.Option("--topology", metavar="NAME", help="leapfrog, cascade, mfb, or a plugin's."),
]
Plot = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Draw a plot: PNG, SVG or PDF.")
]
Force = Annotated[bool, typer.Option("--force", help="Overwrite files that already exist.")]
