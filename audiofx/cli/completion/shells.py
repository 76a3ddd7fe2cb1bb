"""How each shell quotes words, and the form in which its script takes the offers."""

import json
import os
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple


class Offer(NamedTuple):
    """A whole word, unquoted. One that ends in `=` or a slash is to be typed on."""

    text: str
    help: str = ""

    @property
    def is_open(self) -> bool:
        return self.text.endswith(("=", "/", os.sep))


class CommandLine(NamedTuple):
    """A command line up to the cursor. `quote` is the one that its last word has left open."""

    words: list[str]
    quote: str


# What stands for its own second character: outside quotes, in single ones, and in double ones.
_POSIX = {"": r"\\.?", "'": "(?!)", '"': r"""\\[\\$`"\n]"""}
_ESCAPES = {
    "bash": _POSIX,
    "zsh": _POSIX,
    "fish": _POSIX | {"'": r"\\[\\']", '"': r"""\\[\\$"\n]"""},
    "powershell": {"": "`.?", "'": "''", '"': '`.?|""'},
}


def split(shell: str, text: str) -> CommandLine:
    """Read a line as the shell would, expanding nothing. The last word may be empty."""
    words: list[str] = []
    word, quote, at = None, "", 0
    while at < len(text):
        escape = re.compile(_ESCAPES[shell][quote], re.DOTALL).match(text, at)
        piece = escape[0] if escape else text[at]
        at += len(piece)
        if escape:
            word = word if piece[1:] == "\n" else (word or "") + piece[1:]
        elif piece == quote or (not quote and piece in "'\""):
            word, quote = word or "", "" if quote else piece
        elif quote or piece not in " \t\n":
            word = (word or "") + piece
        elif word is not None:
            words, word = [*words, word], None
    return CommandLine([*words, word or ""], quote)


def _bash(offers: Sequence[Offer], line: CommandLine, tail: str) -> list[str]:
    """bash replaces only `tail`, which follows an open quote, `=` or `:`, and quotes nothing."""
    typed = line.words[-1]
    if line.quote != "'" and (len(tail) - len(tail.rstrip("\\"))) % 2:
        tail = tail[:-1]  # half of an escape, which was all that several offers shared
    offers = [each for each in offers if each.text.startswith(typed)]
    replies = [tail + _for_bash(each.text[len(typed) :], line.quote) for each in offers]
    if len(offers) == 1 and offers[0].is_open:
        return [replies[0], f"{replies[0]} "]  # after a single reply, bash would end the word
    if len(offers) == 1 and line.quote and replies[0].endswith(line.quote):
        return [replies[0] + line.quote]  # bash would take the last one for the closing quote
    return replies


def _for_bash(text: str, quote: str) -> str:
    if quote == "'":
        return text.replace("'", r"'\''")
    if quote == '"':
        return re.sub(r'[\\$`"]', r"\\\g<0>", text).replace("!", r'"\!"')
    return re.sub(r"[^\w./,+=:%\x80-\U0010ffff-]", r"\\\g<0>", text)


def _zsh(offers: Sequence[Offer], line: CommandLine, tail: str) -> list[str]:
    """Lines for `_describe`, each after a mark that says whether a space may follow."""
    return [
        ".+"[each.is_open]
        + re.sub(r"[\\:]", r"\\\g<0>", each.text)
        + (each.help and f":{each.help}")
        for each in offers
    ]


def _fish(offers: Sequence[Offer], line: CommandLine, tail: str) -> list[str]:
    return [f"{each.text}\t{each.help}" for each in offers]


def _powershell(offers: Sequence[Offer], line: CommandLine, tail: str) -> list[str]:
    """JSON is all ASCII, and so passes whatever code page the console has."""
    replies = []
    for text, help in offers:
        typed = _for_powershell(text)
        if line.quote == "'" and typed.endswith("='"):
            typed = typed[:-1]  # the value is still to come
        replies.append(json.dumps(dict(typed=typed, text=text, help=help or text)))
    return replies


def _for_powershell(text: str) -> str:
    # Left bare, `1/6` or `0x10` could be read as a number, and `-a.b` as two words.
    if re.fullmatch(r"-[a-z]|(--)?[^\W\d][\w./\\:=-]*", text):
        return text
    return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", text) + "'"


REPLIES: dict[str, Callable[[Sequence[Offer], CommandLine, str], list[str]]] = {
    "bash": _bash,
    "zsh": _zsh,
    "fish": _fish,
    "powershell": _powershell,
}
