"""From a half-typed command line to what may come next."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import typer

from audiofx.cli.completion import VARIABLE
from audiofx.cli.completion.shells import REPLIES, Offer, split
from audiofx.cli.completion.values import after, values_of
from audiofx.cli.help import summary_of
from audiofx.common.notices import quietly
from audiofx.common.text import printable

Build = Callable[[str | None], typer.Typer]


def answer(build: Build, variables: Mapping[str, str]) -> list[str]:
    """Return `files` if the shell is to list them itself; or else `words`, and then the offers.

    AUDIOFX_COMPLETE names the shell, and AUDIOFX_LINE is the line up to the cursor. AUDIOFX_WORD
    is the part of that which bash will replace.
    """
    shell = variables[VARIABLE]
    try:
        line = split(shell, variables["AUDIOFX_LINE"])
        start = next(i for i, word in enumerate(line.words) if not re.match(r"\w+=|&$", word))
        *before, word = line.words[start + 1 :]
        with quietly():
            offers = _offers(build, before, word, bool(line.quote))
    except Exception:  # such as a plugin's: nothing may be printed into the line that is typed
        offers = None
    if offers is None:
        return ["files"]
    fitting = {
        text: Offer(text, printable(" ".join(help.replace("`", "").split())))
        for text, help in offers
        if text.casefold().startswith(word.casefold()) and printable(text) == text
    }
    return ["words", *REPLIES[shell]([*fitting.values()], line, variables.get("AUDIOFX_WORD", ""))]


def _offers(build: Build, before: list[str], word: str, is_quoted: bool) -> list[Offer] | None:
    """typer's own parser is no use here: it runs the callbacks, and `--version` would print."""
    root: Any = typer.main.get_command(build(before[0] if before else None))
    context = root.context_class(root, info_name="audiofx", **root.context_settings)
    waiting: list[Any] = []  # an option, once for each value that it still lacks
    place, has_options = 0, True
    for each in before:
        commands = getattr(context.command, "commands", {})
        if waiting:
            waiting.pop()
        elif has_options and each == "--":
            has_options = False
        elif has_options and each.startswith("-") and each != "-":
            option = _taking_value(context, each)
            waiting = [option] * option.nargs if option else []
        elif each in commands:
            context = root.context_class(commands[each], parent=context, info_name=each)
        elif commands:
            return []
        else:
            place += 1

    if waiting:
        return values_of(context, waiting[0], word, is_quoted)
    if has_options and word.startswith("-"):
        name, equals, value = word.partition("=")
        if equals and (option := _taking_value(context, name)):
            return after(f"{name}=", value, values_of(context, option, value, is_quoted))
        return _options(context, word)
    if commands := getattr(context.command, "commands", {}):
        return [Offer(name, summary_of(each)) for name, each in commands.items()]
    arguments = [each for each in context.command.params if each.param_type_name == "argument"]
    for argument in arguments:
        if argument.nargs < 0 or (place := place - argument.nargs) < 0:
            return values_of(context, argument, word, is_quoted)
    return _options(context, word or "-")


def _taking_value(context: Any, name: str) -> Any:
    options = (each for each in context.command.params if name in each.opts)
    return next((each for each in options if not (each.is_flag or each.count)), None)


def _options(context: Any, word: str) -> list[Offer]:
    found = context.command.shell_complete(context, word)
    return [Offer(each.value, (each.help or "").partition(". ")[0]) for each in found]
