"""A lock-free buffer that hands new settings to a running kernel. The latest message wins."""

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.ops import acquire, copy, exchange, inline, release

_EMPTY, _FULL, _BUSY = 0, 1, 2


class Mailbox:
    """A message of `size` floats. Give a kernel `flag` and `letter`, and let it call `collect`."""

    def __init__(self, size: int) -> None:
        self.flag = np.zeros(1, np.int64)
        self.letter = np.zeros(size)
        self._post = Kernel(_post, flag=self.flag, letter=self.letter)

    def post(self, values: ArrayLike) -> None:
        """Leave a message, from any thread."""
        row = np.ascontiguousarray(values, float).reshape(1, len(self.letter))
        self._post(row, np.zeros((1, 1)))

    def withdraw(self) -> bool:
        """Take back the last message, and return True, unless the kernel has collected it."""
        was = np.zeros((1, 1))
        self._post(np.zeros((1, 0)), was)
        return bool(was[0, 0] == _FULL)


def _post(source: Array, sink: Array, flag: Array, letter: Array) -> None:
    sink[0, 0] = _BUSY
    while sink[0, 0] == _BUSY:  # for as long as one copy takes
        sink[0, 0] = exchange(flag, 0, _BUSY)
    copy(source[0], letter)
    release(flag, 0, _FULL if source.shape[1] else _EMPTY)


@inline
def is_waiting(flag: Array) -> bool:
    return bool(acquire(flag, 0) == _FULL)


@inline
def collect(flag: Array, letter: Array, into: Array) -> bool:
    """Copy a waiting message and return True. One that is being written waits for next time."""
    was = exchange(flag, 0, _BUSY) if is_waiting(flag) else _BUSY
    if was == _FULL:  # it may have been withdrawn just now
        copy(letter, into)
    if was != _BUSY:
        release(flag, 0, _EMPTY)
    return bool(was == _FULL)
