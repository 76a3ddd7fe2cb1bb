"""The types of a kernel's arguments: all that its machine code depends on, besides its source."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from audiofx.common.arrays import Array


class Lanes(NamedTuple):
    """Shows a kernel the last axis of `array` as one vector. Its length is a power of two.

    A `local` array has its shape compiled in and is copied for the length of a call, so that
    loops over it unroll and it can live in registers. Changes last only if it is `kept`.
    """

    array: Array
    local: bool = False
    kept: bool = False


class ArrayType(NamedTuple):
    """An array of numbers or records or, if `lanes` is not 0, of vectors of that many numbers.

    With a `local_shape` the kernel works on a copy, which is written back if `kept`.
    """

    dtype: np.dtype[np.generic]
    ndim: int
    lanes: int = 0
    local_shape: tuple[int, ...] = ()
    kept: bool = False


@dataclass(frozen=True)
class ComponentType:
    """A component's fields and methods, by name. Its `repr` is the same at every start."""

    name: str
    fields: tuple[tuple[str, "ArgumentType"], ...]
    methods: tuple[tuple[str, Callable[..., Any]], ...] = field(repr=False)


# Anything but an array or a component is a constant that is compiled in.
ArgumentType = ArrayType | ComponentType | int | None


def methods_in(arguments: Iterable[ArgumentType]) -> Iterator[tuple[str, Callable[..., Any]]]:
    """Yield the full name and the function of each method, of nested components too."""
    for each in arguments:
        if isinstance(each, ComponentType):
            yield from ((f"{each.name}.{name}", method) for name, method in each.methods)
            yield from methods_in(kind for _, kind in each.fields)


def frames(dtype: str = "float64") -> ArrayType:
    """A source or sink that the kernel sees as (frames, channels)."""
    return ArrayType(np.dtype(dtype), 2)


def column(dtype: str, lanes: int = 0) -> ArrayType:
    """A source or sink of which the kernel sees one number or vector a frame."""
    return ArrayType(np.dtype(dtype), 1, lanes)
