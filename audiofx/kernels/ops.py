"""The operations that a kernel may use beyond numba's scalar Python. It imports no numba.

A vector of lanes also takes + - * / with vectors and numbers, unary minus, `abs`, `min`,
`max`, `math.sqrt` and, inside `where`, < and >. Adding a wider vector to a narrower one
with += folds it first, which keeps the sum over all lanes.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np

from audiofx.common.arrays import Array

# An array whose elements are vectors, or one such vector. Only numba knows their types.
Vectors: TypeAlias = Any

_Function = TypeVar("_Function", bound=Callable[..., Any])
HELPERS: set[Callable[..., Any]] = set()


def inline(function: _Function) -> _Function:
    """Mark a module-level function or a method that kernels call. It returns no array."""
    HELPERS.add(function)
    return function


def _compiled_only() -> Any:
    raise TypeError("This operation exists only inside a compiled kernel.")


def call(handle: int, source: Array, sink: Array) -> None:
    """Run the kernel with this `handle` on all frames of `source`, which may be a column."""
    _compiled_only()


def call_c(address: int, result: Any, *arguments: Any) -> Any:
    """Call the C function at `address`, which the kernel reads from an array or a component.

    `result` is its return type, such as `np.int32` or `np.float64`, or None. An argument is passed
    as the type that it has, so convert it, as in `np.float32(x)`. An array is passed as a pointer.
    """
    return _compiled_only()


def load_int32(address: int) -> Any:
    """Read from C's memory, and see all that another thread wrote before it stored that value."""
    return _compiled_only()


def store_int32(address: int, value: int) -> None:
    """Write to C's memory after all earlier writes."""
    _compiled_only()


def interleave(a: Vectors, b: Vectors) -> Any:
    """Return the lanes a0, b0, a1, b1 and so on, as two vectors."""
    return _compiled_only()


def total(vector: Vectors) -> Any:
    """Return the sum of a vector's lanes."""
    return _compiled_only()


def where(condition: Vectors, yes: Vectors, no: Vectors) -> Vectors:
    """Choose lane by lane."""
    return _compiled_only()


def acquire(flags: Array, index: int) -> Any:
    """Read an int64, and see all that another thread wrote before it released that value."""
    return _compiled_only()


def release(flags: Array, index: int, value: int) -> None:
    """Write an int64 after all earlier writes."""
    _compiled_only()


def exchange(flags: Array, index: int, value: int) -> Any:
    """Acquire an int64 and release another in its place, in one step."""
    return _compiled_only()


@inline
def wrapped(index: int, size: int) -> Any:
    """Return an index into a ring whose size is a power of two. Do no arithmetic with it.

    It is unsigned, which spares numba's test for an index that counts from the end.
    """
    return np.uint64(index & size - 1)


@inline
def copy(source: Array, sink: Array) -> None:
    """Copy one-dimensional arrays. Slice assignment could allocate or raise."""
    for i in range(len(source)):
        sink[i] = source[i]
