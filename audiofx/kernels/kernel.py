"""A compiled function bound to its arrays, callable from Python and from other kernels."""

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from audiofx.common.arrays import Array
from audiofx.kernels import bounds, cache
from audiofx.kernels.component import Component, arguments_of, methods_of
from audiofx.kernels.layout import ArgumentType, ArrayType, ComponentType, frames
from audiofx.kernels.layout import Lanes as Lanes

_C_FUNCTION = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3, *[ctypes.c_int64] * 3)
_CACHE_LINE = 64
_AUDIO = frames()


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> Array:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


class Kernel:
    """`function(source, sink, **arguments)` as machine code that never touches Python.

    `function` is a plain module-level function in numba's subset of Python, plus `ops`.
    It cannot allocate or raise: the compiler refuses one that could. Arguments arrive as

    - a C-contiguous array, record arrays too: the same memory, so changes show on both sides;
    - an array of no dimensions: the number that it holds when the call begins;
    - `Lanes(array)`: an array of vectors;
    - a kernel or a list of them: an int64 array of handles for `ops.call`;
    - a `Component`: an object with the same fields, and its `@inline` methods;
    - None, a bool or an int: a constant. Each new value compiles anew.

    The two words before its handle are the bytes of a source's and a sink's frame, if it takes
    only those, for `bounds` to check.
    """

    def __init__(
        self,
        function: Callable[..., None],
        source: ArrayType = _AUDIO,
        sink: ArrayType = _AUDIO,
        **arguments: "Array | Lanes | Component | Kernel | list[Kernel] | int | None",
    ) -> None:
        function = getattr(function, "py_func", function)  # under numba.njit
        code = function.__code__
        names = code.co_varnames[2 : code.co_argcount]
        if set(names) != set(arguments):
            raise TypeError(f"{function.__name__} takes {names}, not {tuple(arguments)}.")
        self._alive: list[Any] = list(arguments.values())
        words: list[int] = []
        kinds = [self._bind(name, arguments[name], words) for name in names]
        self.source, self.sink = source, sink
        self.address = cache.address(function, (source, sink, *kinds))
        if bounds.is_checked(function):  # second, since only the other refuses one that raises
            self.address = cache.address(function, (source, sink, *kinds), checked=True)
        self._context = np.array([0, 0, self.address, *words], np.int64)
        self.handle: int = self._context[2:].ctypes.data
        self._run = _C_FUNCTION(self.address)

    def expect(self, source_channels: int, sink_channels: int) -> "Kernel":
        """Let bounds checks refuse a `call` of this kernel with other channels than these."""
        self._context[0] = source_channels * self.source.dtype.itemsize
        self._context[1] = sink_channels * self.sink.dtype.itemsize
        return self

    def _bind(self, name: str, value: Any, words: list[int]) -> ArgumentType:
        if type(value) is np.ndarray and value.flags.c_contiguous:  # by far the most usual
            words += [value.ctypes.data, *value.shape]
            return ArrayType(value.dtype, value.ndim)
        if isinstance(value, Component):
            fields = arguments_of(value)
            self._alive.append(fields)
            kinds = [(key, self._bind(f"{name}.{key}", fields[key], words)) for key in fields]
            return ComponentType(type(value).__name__, tuple(kinds), methods_of(value))
        kernels = value if isinstance(value, list) else [value]
        if all(isinstance(each, Kernel) for each in kernels):
            value = np.array([kernel.handle for kernel in kernels], np.int64)
            self._alive.append(value)
        if isinstance(value, np.integer | np.bool_):
            value = value.item()
        if value is None or isinstance(value, int):
            return value
        in_lanes = isinstance(value, Lanes)
        array = value.array if in_lanes else value
        if not isinstance(array, np.ndarray):
            raise TypeError(f"{name} is a {type(array).__name__}; give a kernel a numpy array.")
        shape, lanes = (array.shape[:-1], array.shape[-1]) if in_lanes else (array.shape, 0)
        if not array.flags.c_contiguous or (in_lanes and not shape) or lanes & (lanes - 1):
            raise TypeError(f"{name} must be C-contiguous, and any lanes a power of two.")
        words += [array.ctypes.data, *shape]
        if in_lanes and value.local:
            return ArrayType(array.dtype, len(shape), lanes, shape, value.kept)
        return ArrayType(array.dtype, len(shape), lanes)

    def __call__(self, source: Array, sink: Array) -> None:
        """Run on (frames, channels) arrays without the GIL. The caller checks the channels."""
        for array, kind in (source, self.source), (sink, self.sink):
            if array.dtype != kind.dtype or array.ndim != 2 or not array.flags.c_contiguous:
                raise TypeError(f"A kernel takes C-contiguous {kind.dtype} (frames, channels).")
        if len(sink) < len(source):
            raise TypeError("A kernel's sink must be as long as its source.")
        counts = len(source), source.shape[1], sink.shape[1]
        self._run(self.handle, source.ctypes.data, sink.ctypes.data, *counts)

    def __reduce__(self) -> Any:
        raise TypeError("A kernel holds addresses in this process; build another instead.")
