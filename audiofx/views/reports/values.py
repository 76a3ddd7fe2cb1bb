"""How numbers and users' text are written in a table, CSV and JSON."""

import json
import math
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.text import printable

DECIMALS = 4


def is_missing(value: object) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def cell(value: float, decimals: int = 1) -> str:
    """Format a number for a text table, where NaN is a dash."""
    return "-" if math.isnan(value) else f"{value:z.{decimals}f}"


def csv_cell(value: Any, number_format: str = f"z.{DECIMALS}f") -> str:
    """A missing value is empty, and a flag 0 or 1. Text is never a spreadsheet's formula."""
    if is_missing(value):
        return ""
    if isinstance(value, str):
        text = printable(value)
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return format(value, "d" if isinstance(value, int) else number_format)


def json_numbers(values: ArrayLike, decimals: int = DECIMALS) -> Any:
    """Return a number or nested lists for JSON, which has only null for infinity and NaN."""
    numbers = np.asarray(values, float)
    cells = np.array(numbers.round(decimals), object)
    cells[~np.isfinite(numbers)] = None
    return cells.tolist()


def write_json(document: object, indent: int | None = 2) -> None:
    """Print one document. Arrays are rounded, and an iterator of lists is streamed as one list."""
    waiting: list[Iterator[list[Any]]] = []

    def default(value: Any) -> Any:
        if not isinstance(value, Iterator):
            return json_numbers(value)
        waiting.append(value)
        return None  # its `null` is the next piece, and is replaced

    for text in json.JSONEncoder(indent=indent, default=default).iterencode(_finite(document)):
        if waiting:
            for number, piece in enumerate(waiting.pop()):
                sys.stdout.write((", " if number else "[") + json.dumps(piece)[1:-1])
            text = "]"
        sys.stdout.write(text)
    print()


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _finite(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
