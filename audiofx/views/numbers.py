"""Measured numbers in a table, CSV and JSON."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

DECIMALS = 4


def cell(value: float, decimals: int = 1) -> str:
    """In a table, what was not measured is a dash."""
    return "-" if math.isnan(value) else f"{value:z.{decimals}f}"


def csv_number(value: float) -> str:
    """Silence is `-inf`, and what was not measured is left empty."""
    return "" if math.isnan(value) else f"{value:z.{DECIMALS}f}"


def json_numbers(values: ArrayLike, decimals: int = DECIMALS) -> Any:
    """Return a number or nested lists for JSON, which has only null for infinity and NaN."""
    numbers = np.asarray(values, float)
    cells = np.array(numbers.round(decimals), object)
    cells[~np.isfinite(numbers)] = None
    return cells.tolist()
