"""What an option or an argument may be given. None stands for the names of files.

Sound devices are never offered, since listing them would open the card. Imports are late, because
the user waits for each of them at every press of Tab.
"""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from audiofx.cli.completion.shells import Offer
from audiofx.cli.groups import DECLARED
from audiofx.common.errors import AudiofxError

if TYPE_CHECKING:
    from audiofx.host.effect import Effect
    from audiofx.host.settings import Setting

# For an option that declares no choices, by its name and metavar:
# the table that its value is checked against, or the words.
CHOICES: dict[tuple[str, str], str | tuple[str, ...]] = {
    ("--bands", "WIDTH"): ("octave", "half", "third", "1/6", "1/12", "1/24"),
    ("--channel", "NAME"): ("L", "R"),
    ("--class", "1|0"): ("1", "0"),
    ("--device", "NAME"): "audiofx.correction.devices:DEVICES",
    ("--family", "NAME"): "audiofx.workbench.approximations:WITH_VARIANTS",
    ("--format", "NAME"): "audiofx.presets.export:EXPORTS",
    ("--series", "E24"): "audiofx.circuits.series:SERIES",
    ("--subtype", "TYPE"): "audiofx.files.formats:SUBTYPES",
    ("--time-weighting", "NAME"): ("fast", "slow", "impulse"),
    ("--to", "EXTENSION"): "audiofx.files.formats:BY_EXTENSION",
    ("--weighting", "Z|A|C"): ("Z", "A", "C"),
}
_FILE = re.compile(r"\b(FILE|DIR|PATH|IN|OUT|VOICE|MEASUREMENT)\b")
_CHANNEL = re.compile(r"(?:[LR]|[A-Za-z]{2,5}|\d+):")  # C: is a drive
_PRESET_KINDS = {"vocode": True, "vocoder": True, "eq": False}  # whether they are the vocoder's


def values_of(context: Any, parameter: Any, word: str, is_quoted: bool) -> list[Offer] | None:
    """Return offers for a parameter of the context's command. They need not all fit `word`."""
    name, metavar = max(parameter.opts, key=len), parameter.metavar or ""
    command = context.command_path.removeprefix("audiofx ")
    if metavar.startswith("'EFFECT"):
        return _effect(word, is_quoted)
    if name == "--topology":
        return _topologies()
    if (name, metavar) in CHOICES:
        return _listed(CHOICES[name, metavar])
    if (
        declared := DECLARED.get((name, getattr(parameter, "help", "")))
    ) and declared.kind == "choice":
        return _listed(declared.choices)
    if command == "effects":
        return _effects()
    if command in ("presets remove", "presets rename") and name == "name":
        return _presets(only_own=True)
    if metavar == "NAME|FILE":
        channel = _channel(word)
        rest = word.removeprefix(channel)
        return after(channel, rest, _or_files(_presets(context.info_name), rest))

    found = parameter.shell_complete(context, word)
    offers = [Offer(each.value, each.help or "") for each in found if each.type == "plain"]
    if "|" in metavar:
        offers += [Offer(each) for each in metavar.strip("[]").split("|") if each.islower()]
    if not (_FILE.search(metavar) or not (metavar or offers)):
        return offers
    if channel := _channel(word):
        return after(channel, word.removeprefix(channel), None)
    return _or_files(offers, word)


def after(head: str, word: str, offers: list[Offer] | None) -> list[Offer] | None:
    """Return the offers for a `word` that follows `head` with no space between."""
    if not head:
        return offers
    offers = _files(word) if offers is None else offers
    return [each._replace(text=head + each.text) for each in offers]


def _channel(word: str) -> str:
    found = _CHANNEL.match(word)
    return found[0] if found and word[found.end() :][:1] != "\\" else ""


def _or_files(offers: list[Offer], word: str) -> list[Offer] | None:
    """Until something is typed, files would only bury the names."""
    fitting = [each for each in offers if each.text.casefold().startswith(word.casefold())]
    return fitting + (_files(word) if word else []) if fitting else None


def _files(word: str) -> list[Offer]:
    start = os.path.basename(word)
    folder = word.removesuffix(start)
    with suppress(OSError), os.scandir(os.path.expanduser(folder) or ".") as entries:
        return sorted(
            Offer(folder + each.name + (os.sep if os.path.isdir(each) else ""))
            for each in entries
            if each.name.casefold().startswith(start.casefold()) and (start or each.name[0] != ".")
        )
    return []


def _listed(table: str | Iterable[str]) -> list[Offer]:
    names = resolve_name(table) if isinstance(table, str) else table
    about = names if isinstance(names, dict) else {}
    return [Offer(name, getattr(about.get(name), "summary", "")) for name in names]


def _topologies() -> list[Offer]:
    from audiofx.host.registry import installed

    return _listed(installed().topologies)


def _effects() -> list[Offer]:
    from audiofx.host.registry import installed

    return _listed(installed().effects)


def _presets(user: str = "", only_own: bool = False) -> list[Offer]:
    """Those that a command or effect can take. Loading each would open all that it names."""
    from audiofx.host.presets import stored_presets
    from audiofx.presets.file import content_of
    from audiofx.presets.toml_syntax import parse

    offers = []
    for each in stored_presets():
        top: dict[str, Any] = {}
        with suppress(AudiofxError):  # a broken one can still be removed
            top = parse(content_of(each.path))
        if each.own >= only_own and _PRESET_KINDS.get(user) in (None, "vocoder" in top):
            offers.append(Offer(each.name, str(top.get("description", ""))))
    return offers


def _effect(word: str, is_quoted: bool) -> list[Offer] | None:
    """Complete the last part of `EFFECT KEY=VALUE ...`."""
    from audiofx.host.registry import installed

    effects = installed().effects
    name, space, rest = word.partition(" ")
    if not space:
        fitting = [each for each in effects if each.startswith(name.lower())]
        if not (is_quoted and len(fitting) == 1):
            return _effects()
        # An offer of the name alone would make the shell close the quote.
        return after(f"{fitting[0]} ", "", _keys(effects[fitting[0]], "")) or _effects()
    if (effect := effects.get(name.lower())) is None:
        return []
    last = rest.rpartition(" ")[2]
    offers = [] if "=" in last else after(word.removesuffix(last), last, _keys(effect, rest))
    if pair := re.fullmatch(r"(?:.* )?([\w-]+)=(.*)", rest):  # a value may hold spaces
        key, value = pair[1].lower().replace("-", "_"), pair[2]
        if setting := _declared(effect).get(key):
            more = after(word.removesuffix(value), value, _settings(effect, setting, value))
            offers = [*(offers or ()), *(more or ())]
    return offers


def _declared(effect: "Effect") -> dict[str, "Setting"]:
    from audiofx.host.parameters import all_settings

    return all_settings(effect)


def _keys(effect: "Effect", typed: str) -> list[Offer]:
    given = re.findall(r"([\w-]+) *=", typed.lower().replace("-", "_"))
    settings = _declared(effect).values()
    return [Offer(f"{each.name}=", each.help) for each in settings if each.name not in given]


def _settings(effect: "Effect", setting: "Setting", word: str) -> list[Offer] | None:
    offers = _listed(setting.choices)
    if setting.kind == "switch":
        return _listed(("true", "false"))
    if setting.kind == "preset":
        return _or_files(offers + _presets(effect.name), word)
    if setting.kind == "file":
        return _or_files(offers, word)
    if setting.kind == "texts" and setting.name.endswith("channels") and not offers:
        return _listed(CHOICES["--channel", "NAME"])
    if setting.name == "topology":
        return _topologies()
    if effect.name == "filter" and not offers:  # these keys are named as the command's options
        tables = (table for (name, _), table in CHOICES.items() if name == f"--{setting.name}")
        return _listed(next(tables, ()))
    return offers
