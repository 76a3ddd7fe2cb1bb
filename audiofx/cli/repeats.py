"""Tells of an option that is given twice, in every command: only its last value counts."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from audiofx.common.errors import SettingError
from audiofx.common.notices import notice


class Repeats(NamedTuple):
    """What an option adds to the notice. Give it to `cli.options.option`.

    hint: a sentence on how to have both values.
    slots: for an option that takes a list, pairs each value with what it sets, such as a
    channel. A value replaces an earlier one of the same slot.
    """

    hint: str = ""
    slots: Callable[[list[str]], Iterable[tuple[Hashable, str]]] | None = None


# By an option's name and help, since typer hands on nothing of our own.
RULES: dict[tuple[str, str], Repeats] = {}


def tell_of_repeats(command: Any) -> None:
    """Make a command, and all below it, give the notice."""
    command.parse_args = partial(_parse, command, command.parse_args)
    for each in getattr(command, "commands", {}).values():
        tell_of_repeats(each)


def _parse(command: Any, parse: Callable[..., Any], context: Any, arguments: list[str]) -> Any:
    typed = list(arguments)  # parsing empties the list
    rest = parse(context, arguments)
    values, _, order = command.make_parser(context).parse_args(typed)
    for option, count in Counter(order).items():
        if option.param_type_name == "option":
            name = max(option.opts, key=len)
            rule = RULES.get((name, option.help), Repeats())
            for times, last in _replaced(option, count, values[option.name], rule):
                often = "twice" if times == 2 else f"{times} times"
                told = f"{name} is given {often}, and only the last counts: {last}."
                notice(f"{told} {rule.hint}".strip())
    return rest


def _replaced(option: Any, count: int, value: Any, rule: Repeats) -> list[tuple[int, str]]:
    """Return how often each thing was set, if more than once, and its last value."""
    if option.multiple:
        slots: dict[Hashable, list[str]] = {}
        with suppress(SettingError):  # the command reports it
            for slot, text in rule.slots(value) if rule.slots else ():
                slots.setdefault(slot, []).append(text)
        return [(len(texts), texts[-1]) for texts in slots.values() if len(texts) > 1]
    if count == 1 or option.count or (option.is_flag and not option.secondary_opts):
        return []
    if option.is_flag:
        value = (option.opts if value else option.secondary_opts)[0]
    return [(count, " ".join(value) if isinstance(value, tuple) else value)]
