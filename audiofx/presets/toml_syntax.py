"""A tolerant TOML parser for hand-edited presets: `31,5 = -2,5` is read as `"31,5" = -2.5`."""

import re
import tomllib
from typing import Any

from audiofx.common.errors import InputError
from audiofx.common.text import decode, plain, plain_syntax

_BAND_KEY = re.compile(r"^([ \t]{0,80})(\d[\w., ]{0,20}?)(?=[ \t]{0,80}=)", re.MULTILINE)
_BARE_VALUE = re.compile(
    r"(?P<key>(?P<hertz>_hz[ \t]{0,80})?=[ \t]{0,80})"
    r'(?P<value>[^\s\[\]{}="\\][^\n\[\]{}="\\]{0,60}?)(?=[ \t]{0,80}$)',
    re.MULTILINE,
)
_DECIMAL = re.compile(r"([+-]?) ?0*(\d+)(?:[.,](\d*))?|([+-]?)[.,](\d+)", re.ASCII)
_LITERAL = re.compile(r"true|false|[+-]?(?:inf|nan|\d[\d_]*(?:\.[\d_]+)?(?:[eE][+-]?\d+)?)")
_THOUSANDS = re.compile(r'^[ \t]{0,80}freq_hz[ \t]*=[ \t]*"(\d{1,3}),(\d{3})"', re.MULTILINE)
_ENDLESS_KEY = re.compile(r"(?:\.[^.,\n]*+){200}")  # tomllib's time grows with its square


def parse(data: bytes) -> dict[str, Any]:
    """Return the document. Valid TOML keeps its meaning, except that `31.5` is a single key."""
    text = plain_syntax(decode(data), _tidy)
    if doubt := _THOUSANDS.search(text):
        line, (whole, rest) = text.count("\n", 0, doubt.start()) + 1, doubt.groups()
        raise InputError(
            f"On line {line}, {whole},{rest} is ambiguous; write {whole}{rest} or {whole}.{rest}."
        )
    try:
        if _ENDLESS_KEY.search(text):
            raise RecursionError
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("This is nested far too deeply for a preset.") from None
    except ValueError as error:
        cause = str(error).replace("Cannot overwrite a value", "A key is given twice")
        raise InputError(f"This is not valid TOML: {cause:.200}. Correct it.") from None


def _tidy(code: str) -> str:
    code = re.sub("[\u201c\u201d\u201e]", '"', plain(code))
    return _BARE_VALUE.sub(_value, _BAND_KEY.sub(r'\1"\2"', code))


def _value(match: re.Match[str]) -> str:
    typed = match["value"]
    if _LITERAL.fullmatch(typed):
        return match[0]
    number = _DECIMAL.fullmatch(re.sub(r"(?<=\d) (?=\d{3})", "", typed))
    if number and not (match["hertz"] and len(number[3] or "") == 3):
        sign, whole = number[1] or number[4] or "", number[2] or "0"
        return f"{match['key']}{sign}{whole}.{number[3] or number[5] or 0}"
    return f'{match["key"]}"{typed}"'  # such as 1k or 3 dB: the key's reader will judge it
