"""`audiofx completion`."""

from typing import Annotated, Literal

import typer

from audiofx.views.terminal import say


def register(app: typer.Typer) -> None:
    app.command()(completion)


def completion(
    shell: Annotated[
        Literal["bash", "zsh", "fish", "powershell"] | None,
        typer.Argument(metavar="[SHELL]", help="bash, zsh, fish or powershell. Default: your own."),
    ] = None,
    install: Annotated[
        bool,
        typer.Option("--install", help="Save the script, and have every new shell load it."),
    ] = False,
) -> None:
    """Let the Tab key complete commands, options, presets and effects.

    By itself, it prints the script that does so.

    Example: audiofx completion --install
    """
    from audiofx.cli.completion import installing

    name = shell or installing.usual_shell()
    if not install:
        print(installing.script(name), end="")
        return
    path, start = installing.install(name)
    loaded = f", and a line in {start} loads it" if start else ""
    say(f"Wrote {path}{loaded}. Open a new terminal to use it.")
