"""Checks channel numbers, which count from 1, and makes (to, from) routing matrices of them."""

from collections.abc import Sequence

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import SettingError


def picking(numbers: Sequence[int], count: int) -> Floats:
    """Return the gains that pick these of `count` channels, in this order."""
    return np.eye(count)[[number - 1 for number in numbers]]


def checked(numbers: Sequence[int] | int, count: int, owner: str) -> list[int]:
    """Return channel numbers as a list, refusing any that `owner` lacks."""
    found = list(np.atleast_1d(numbers).tolist())
    for number in found or [None]:
        if number not in range(1, count + 1):
            choices = {1: "it has only channel 1", 2: "choose 1 or 2"}.get(count)
            raise SettingError(
                f"There is no channel {number} in {owner}; {choices or f'choose 1 to {count}'}."
            )
    return [int(number) for number in found]
