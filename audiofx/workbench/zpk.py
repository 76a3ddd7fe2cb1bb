"""Reading a filter's poles and zeros from JSON."""

import json
import os
import re
import sys
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from audiofx.common.errors import InputError, SettingError
from audiofx.common.notices import notice
from audiofx.common.text import decode, plain, plain_syntax, read_bytes
from audiofx.filters.transfer import TransferFunction

LIMIT_BYTES = 100_000
_MAX_ROOTS = 256  # pairing conjugates takes time; the limit on the order is checked afterwards
_KEYS = ("zeros", "poles", "gain", "reference_hz")
# A comment, the fence of a pasted block, or a comma after the last entry: none is in doubt.
_LEFT_OVER = re.compile(r"//[^\n]*|```\w*|,(?=\s*[]}])")
_FORM = (
    '{"zeros": [], "poles": [[-0.7, 0.7], [-0.7, -0.7]], "gain": 1, "reference_hz": 1000}, '
    "with decimal points"
)


def read_zpk(path: str | os.PathLike[str]) -> TransferFunction:
    """Return the function in a file, or for `-` on standard input."""
    data = sys.stdin.buffer.read(LIMIT_BYTES) if str(path) == "-" else read_bytes(path, LIMIT_BYTES)
    text = decode(data)
    if '"poles"' not in text:  # otherwise curly quotes are only part of some remark
        text = re.sub("[\u201c\u201d\u201e]", '"', text)
    text = plain_syntax(text, lambda syntax: _LEFT_OVER.sub("", plain(syntax)))
    try:
        fields = json.loads(text, object_pairs_hook=_once_each, parse_int=float)
        return from_fields(fields, str(path))
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{path} is not JSON ({where}: {error.msg}); write {_FORM}.") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply; write {_FORM}.") from None
    except SettingError as error:
        raise InputError(f"{path}: {error}") from None


def from_fields(fields: Any, name: str = "zpk") -> TransferFunction:
    """Return the function in a mapping like the file's. Roots may be complex numbers too."""
    if not isinstance(fields, Mapping):
        raise SettingError(f"It must be an object of the form {_FORM}.")
    if missing := [key for key in _KEYS if key not in fields]:
        raise SettingError(f"It has no {' and no '.join(missing)}; write {_FORM}.")
    if extra := [key for key in fields if key not in _KEYS]:
        notice(f"{name}: only {', '.join(_KEYS)} count, so {str(extra[0])[:40]!r} is ignored.")
    for key in "gain", "reference_hz":
        if not _is_real(fields[key]):
            raise SettingError(f"{key} must be a plain number, not {str(fields[key])[:40]!r}.")
    zeros, poles = (_roots(key, fields[key]) for key in ("zeros", "poles"))
    return TransferFunction(zeros, poles, fields["gain"], fields["reference_hz"])


def _roots(key: str, entries: Any) -> list[complex]:
    if isinstance(entries, np.ndarray):
        entries = (entries + 0j if entries.ndim == 1 else entries).tolist()
    if not isinstance(entries, list | tuple):
        raise SettingError(f"{key} must be a list of [real, imaginary] pairs.")
    if len(entries) > _MAX_ROOTS:
        raise SettingError(f"It lists {len(entries)} {key}, far more than a filter may have.")
    roots = []
    for number, entry in enumerate(entries, 1):
        if isinstance(entry, list | tuple) and len(entry) == 2 and all(map(_is_real, entry)):
            roots.append(complex(*entry))
        elif isinstance(entry, complex):
            roots.append(entry)
        else:
            raise SettingError(
                f"Entry {number} of {key} is {str(entry)[:60]}; it must be a pair of numbers, "
                "[real, imaginary], with decimal points."
            )
        if max(abs(roots[-1].real), abs(roots[-1].imag)) > 1e100:
            raise SettingError(
                f"Entry {number} of {key} is too large; leave out roots at infinity."
            )
    return roots


def _is_real(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise SettingError("A key is given twice; remove one of the two.")
    return fields
