"""Gathers the commands, and turns every failure into one sentence and an exit status."""

import gc
import importlib
import os
import pkgutil
import signal
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Annotated, Any

import typer

from audiofx.cli import commands, completion
from audiofx.cli.help import DESIGNING, FROM_PLUGINS, use_plain_help
from audiofx.cli.naming import as_typed
from audiofx.cli.repeats import tell_of_repeats
from audiofx.common import notices
from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.naming import as_keyword, set_spelling
from audiofx.common.reads import noting_reads
from audiofx.common.standard_streams import prepare_streams
from audiofx.views.terminal import say

_INTERRUPTED = 130


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"audiofx {version('audiofx')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Equalize, analyze and vocode audio files and live sound, and design active filters.

    Example: audiofx eq song.flac -o louder.flac --preset loudness
    """


def build(wanted: str | None = None) -> typer.Typer:
    """Return the application. If `wanted` is a built-in command, the others are not imported."""
    app = typer.Typer(
        add_completion=False, context_settings={"help_option_names": ["-h", "--help"]}
    )
    app.callback()(_root)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [wanted] if wanted in names else names:
        importlib.import_module(f"{commands.__name__}.{name}").register(app)
    if wanted not in names:
        _add_plugin_commands(app, names)
    return app


def _add_plugin_commands(app: typer.Typer, taken: list[str]) -> None:
    from audiofx.host.registry import installed

    plugins = installed().plugins
    designers = [p for p in plugins if any(offer.startswith("topology ") for offer in p.offers)]
    for name, command in installed().commands.items():
        try:
            if name in taken:
                raise ValueError("the name is taken")
            trial = typer.Typer(add_completion=False)
            trial.command()(command)
            typer.main.get_command(trial)
        except Exception as error:
            notices.notice(f"The command {name!r} of {command.__module__} is left out: {error}.")
        else:
            designs = any(f"command {name}" in each.offers for each in designers)
            app.command(name, rich_help_panel=DESIGNING if designs else FROM_PLUGINS)(command)


@noting_reads()
def run(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit status."""
    if not arguments and os.environ.get(completion.VARIABLE):
        return _complete()
    arguments = list(arguments) or ["--help"]
    notices.listen(say)
    set_spelling(as_typed)
    try:
        command = typer.main.get_command(build(arguments[0]))
        use_plain_help(command)
        tell_of_repeats(command)
        result = command(arguments, prog_name="audiofx", standalone_mode=False)
        sys.stdout.flush()
        return result if isinstance(result, int) else 0
    except AudiofxError as error:
        say(f"Error: {error}")
        return 2 if isinstance(error, SettingError) else 1
    except (KeyboardInterrupt, typer.Abort):
        return _INTERRUPTED
    except (BrokenPipeError, SystemExit) as error:
        # typer turns a broken pipe into an exit with status 1.
        if isinstance(error, SystemExit) and not isinstance(error.__context__, BrokenPipeError):
            raise
        # The reader has what it wanted. Keep Python from failing to flush at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        say(f"Error: {where}{error.strerror or error}.")
        return 1
    except Exception as error:
        return _usage_error(error)
    finally:
        notices.listen(None)
        set_spelling(as_keyword)


def _complete() -> int:
    from audiofx.cli.completion.answering import answer

    with redirect_stdout(sys.stderr):  # a plugin may print as it loads
        lines = answer(build, os.environ)
    sys.stdout.buffer.write(os.fsencode("".join(f"{line}\n" for line in lines)))
    sys.stdout.flush()
    return 0


def _usage_error(error: Any) -> int:
    """typer exports no base class for the errors of its parser."""
    if not hasattr(error, "format_message"):
        raise error
    command = error.ctx.command_path if getattr(error, "ctx", None) else "audiofx"
    say(f"Error: {_plainly(error).rstrip('.')}; see `{command} --help`.")
    return int(error.exit_code)


def _plainly(error: Any) -> str:
    """Some versions of typer pass on the words of their validator, which leave out the value."""
    cause = error.__cause__ or error.__context__
    if hasattr(cause, "errors") and getattr(error, "param", None):
        found = cause.errors()[0]
        if found["msg"].startswith("Input should be "):
            need = found["msg"].removeprefix("Input should be ").partition(", unable")[0]
            need = need.replace("valid integer", "whole number").replace("valid ", "")
            return f"{error.param.opts[-1]} is {found['input']!r}, and must be {need}"
    return " ".join(error.format_message().replace("Value error, ", "").split())


def main() -> None:
    """The `audiofx` program."""
    # Our matrices are small: a pool of BLAS threads only costs time to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # importing makes many objects and little garbage
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, signal.default_int_handler)
    prepare_streams()
    status = run(sys.argv[1:])
    gc.freeze()  # spares the collections at exit
    sys.exit(status)
