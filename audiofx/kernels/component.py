"""A part of a kernel that owns its state, and that the kernel uses through methods."""

import hashlib
from collections.abc import Callable
from functools import cached_property
from types import FunctionType
from typing import Any

import numpy as np

from audiofx.common.arrays import Array
from audiofx.kernels import ops
from audiofx.kernels.layout import Lanes

_NUMBERS = (int, float, np.integer, np.floating)


class Component:
    """A part of a kernel with its own state.

    Subclass it, set attributes in `__init__`, and mark with `@inline` what kernels may call.

    Those methods are compiled into the kernel that is given the component. They see, as `self.x`:

    - an array, a record array or `Lanes`: state, or a table if it is not writeable;
    - an int or a float: a fixed number. Another value needs no new compilation;
    - None or a bool: a constant that is compiled in;
    - a kernel, a list of kernels or a `Bank`: an array of handles for `call`;
    - another component.

    Other attributes stay in Python. A method changes the elements of arrays, never an attribute.
    The attributes are read when the component is first used, and it is at rest as it was then.
    """

    def reset(self) -> None:
        """Go back to rest. A subclass that holds a bare kernel resets that one's state itself."""
        for name, value in self._fields.items():
            if name in self._rest:
                _array_of(value)[...] = self._rest[name]
            elif isinstance(value, Component) or _is_bank(value):
                value.reset()

    def form(self) -> object:
        """Return a value that is equal for two components that are interchangeable at rest."""
        fields = self._fields.items()
        return type(self), tuple((name, self._form_of(name, value)) for name, value in fields)

    def _form_of(self, name: str, value: Any) -> object:
        if isinstance(value, Component):
            return value.form()
        if isinstance(value, np.ndarray | Lanes):
            array = _array_of(value)
            return array.dtype, array.shape, _digest(self._rest.get(name, array))
        if _is_bank(value):
            return value.splitter.address, value.coefficients.shape, _digest(value.coefficients)
        if isinstance(value, list):
            return tuple(kernel.address for kernel in value)
        return value.address if _is_kernel(value) else (type(value), value)

    @cached_property
    def _fields(self) -> dict[str, Any]:
        fields = {name: value for name, value in vars(self).items() if _is_field(value)}
        arrays = {
            name: _array_of(value)
            for name, value in fields.items()
            if isinstance(value, np.ndarray | Lanes)
        }
        self._rest = {name: _copy(array) for name, array in arrays.items() if array.flags.writeable}
        return fields


_PLAIN = (np.ndarray, np.bool_, Lanes, Component, *_NUMBERS)


def arguments_of(component: Component) -> dict[str, Any]:
    """Return a component's fields, each as an argument that a `Kernel` takes."""
    arguments = dict(component._fields)
    for name, value in arguments.items():
        if type(value) is np.ndarray:
            continue
        if _is_bank(value):
            arguments[name] = value.splitter
        elif isinstance(value, _NUMBERS) and not isinstance(value, bool):
            is_whole = isinstance(value, int | np.integer)
            arguments[name] = np.array(value, np.int64 if is_whole else np.float64)
    return arguments


def methods_of(component: Component) -> tuple[tuple[str, Callable[..., Any]], ...]:
    """Return the name and function of each method that a kernel may call."""
    kind = type(component)
    names = {name for base in kind.__mro__[:-1] for name in vars(base)}  # all but `object`
    members = [(name, getattr(kind, name, None)) for name in sorted(names)]
    return tuple(
        (name, each) for name, each in members if type(each) is FunctionType and each in ops.HELPERS
    )


def _is_field(value: Any) -> bool:
    if isinstance(value, list):
        return all(map(_is_kernel, value))
    return value is None or isinstance(value, _PLAIN) or _is_kernel(value) or _is_bank(value)


# `Kernel` and `Bank` are built on this module, so they are known here by what they offer.
def _is_kernel(value: Any) -> bool:
    return hasattr(value, "handle") and hasattr(value, "address")


def _is_bank(value: Any) -> bool:
    return hasattr(type(value), "splitter")


def _array_of(value: Array | Lanes) -> Array:
    return value.array if isinstance(value, Lanes) else value


def _copy(array: Array) -> Array:
    """Most state is all zeros, and some is large: that is kept as one zero."""
    is_zero = not np.count_nonzero(array.ravel().view(np.uint8))
    return np.zeros((), array.dtype) if is_zero else array.copy()


def _digest(array: Array) -> bytes:
    return hashlib.sha256(array.ravel().view(np.uint8).data).digest()
