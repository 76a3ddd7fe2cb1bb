"""Lays out `--help`. typer's own shows Python's types, and wraps the examples in mid-command."""

import inspect
import shutil
import textwrap
from functools import partial
from typing import Any

DESIGNING, FROM_PLUGINS = "Design filters", "From plugins"
JOBS = {
    "Equalize and process files": ("eq", "apply", "vocode"),
    "Play live": ("panel", "live", "desktop", "devices"),
    "Measure and correct": ("analyze", "measure", "correct"),
    DESIGNING: ("design", "filter"),
    FROM_PLUGINS: (),
    "Look up and set up": ("demo", "presets", "effects", "plugins", "completion"),
}

_TERM_COLUMNS = 26
_COMMAND_COLUMNS = 14
_MAX_COLUMNS = 100
_FOR_EXPERTS = ("Topology", "Real parts", "Yield", "A cluster")
# Sections that many commands share come after those of the command itself, and an expert's last.
_LAST = ("Other programs' presets", "Output", "Many files", *_FOR_EXPERTS)


def use_plain_help(command: Any) -> None:
    """Give a command and all below it this layout."""
    command.get_help = partial(_help, command)
    for each in getattr(command, "commands", {}).values():
        use_plain_help(each)


def _help(command: Any, context: Any) -> str:
    columns = min(shutil.get_terminal_size().columns, _MAX_COLUMNS) - 1
    usage = [context.command_path]
    commands = _commands(command, is_root=context.parent is None)
    sections = dict(commands)
    for parameter in command.get_params(context):
        if getattr(parameter, "hidden", False):
            continue
        term, is_argument = _term(parameter), parameter.param_type_name == "argument"
        if is_argument or parameter.required:
            shown = term if is_argument else term.replace(f", {max(parameter.opts, key=len)}", "")
            usage.append(shown if parameter.required else f"[{shown.strip('[]')}]")
        panel = getattr(parameter, "rich_help_panel", None)
        heading = "Arguments" if is_argument else panel if isinstance(panel, str) else "Options"
        sections.setdefault(heading, []).append((term, _description(parameter)))
    usage.append("COMMAND ..." if commands else "[OPTIONS]")

    parts = [f"Usage: {' '.join(usage)}"]
    for text in _paragraphs(command):
        parts.append(text if text.startswith("Example") else textwrap.fill(text, columns))
    for heading in sorted(sections, key=lambda name: name in _LAST and _LAST.index(name) + 1):
        indent = _COMMAND_COLUMNS if commands else _TERM_COLUMNS
        rows = [_row(term, text, indent, columns) for term, text in sections[heading]]
        parts.append("\n".join([f"{heading}:", *rows]))
    return "\n\n".join(parts)


def _commands(group: Any, is_root: bool) -> dict[str, list[tuple[str, str]]]:
    """Return the rows under each heading. Only audiofx itself has enough to sort them by job."""
    left = dict(getattr(group, "commands", {}))
    sections = {
        job: [(name, summary_of(left.pop(name))) for name in names if name in left]
        for job, names in (JOBS if is_root else {}).items()
    }
    for name, each in left.items():
        heading = each.rich_help_panel if isinstance(each.rich_help_panel, str) else "Commands"
        sections.setdefault(heading, []).append((name, summary_of(each)))
    return {heading: rows for heading, rows in sections.items() if rows}


def summary_of(command: Any) -> str:
    return _paragraphs(command)[0]


def _paragraphs(command: Any) -> list[str]:
    return [" ".join(text.split()) for text in inspect.cleandoc(command.help or "").split("\n\n")]


def _term(parameter: Any) -> str:
    value: str = parameter.metavar or parameter.name.upper()
    if parameter.param_type_name == "argument":
        return value
    names = ", ".join(sorted([*parameter.opts, *parameter.secondary_opts], key=len))
    return names if parameter.is_flag else f"{names} {value}"


def _description(parameter: Any) -> str:
    default = getattr(parameter.default, "value", parameter.default)
    text = (parameter.help or "").replace("`", "")
    is_plain = isinstance(default, str | int | float) and not isinstance(default, bool)
    return f"{text} Default: {default}." if is_plain and parameter.show_default else text


def _row(term: str, text: str, term_columns: int, columns: int) -> str:
    indent = " " * term_columns
    body = textwrap.fill(
        text,
        max(columns, 60),
        initial_indent=indent,
        subsequent_indent=indent,
        break_on_hyphens=False,
    )
    head = f"  {term}"
    return head + body[len(head) :] if len(head) < term_columns - 1 else f"{head}\n{body}"
