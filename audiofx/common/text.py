"""Reading the text files that users save, and showing their text safely."""

import codecs
import os
import re
import unicodedata
from collections.abc import Callable

from audiofx.common.errors import InputError
from audiofx.common.reads import note_read

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff\x1a", "")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
_QUOTED = re.compile(  # the strings and comments of TOML and JSON; one left open runs to its end
    r'''("""(?:[^\\]|\\.)*?(?:"{3,5}|\Z)|"(?:[^"\\\n]|\\.)*"?|#[^\n]*|'''
    r"""'''.*?(?:'{3,5}|\Z)|'[^'\n]*'?)""",
    re.DOTALL,
)


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or the Western Windows code page; lines end in LF."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    if encoding:
        text = data.decode(encoding, errors="replace")
    else:  # line by line: a file that two editors have saved can hold both encodings
        text = "".join(map(_decode_line, data.removeprefix(codecs.BOM_UTF8).splitlines(True)))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def plain(text: str) -> str:
    """Undo a word processor's spaces, dashes and wide digits, and drop invisible marks."""
    return text.translate(_PLAIN)


def plain_syntax(text: str, tidy: Callable[[str], str] = plain) -> str:
    """Apply `tidy` to TOML or JSON, leaving its strings and comments as they were typed."""
    pieces = _QUOTED.split(text)
    pieces[::2] = map(tidy, pieces[::2])
    return "".join(pieces)


def read_bytes(path: str | os.PathLike[str], limit_bytes: int) -> bytes:
    """Read a small file whole, refusing one past the limit without reading the rest."""
    try:
        with open(path, "rb") as file:
            data = file.read(limit_bytes + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > limit_bytes:
        raise InputError(f"{path} is over the limit of {limit_bytes:,} bytes for such a file.")
    note_read(path)
    return data


def printable(text: object) -> str:
    """Spell out the characters that could move a terminal's cursor or fail to encode."""
    return "".join(
        repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs") else char
        for char in str(text)
    )
