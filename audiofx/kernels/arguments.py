"""Turns the C arguments of a kernel into the arrays that its Python function takes."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from audiofx.kernels import structs
from audiofx.kernels.layout import ArgumentType, ArrayType, ComponentType
from audiofx.kernels.vectors import Vector

SIGNATURE = types.void(types.CPointer(types.int64), *[types.voidptr] * 2, *[types.int64] * 3)
_I64 = ir.IntType(64)
_Jit = Callable[[Callable[..., Any]], Any]


def argument_intrinsics(arguments: Sequence[ArgumentType], jit: _Jit) -> tuple[Any, Any]:
    """Return the intrinsics that make the tuple of arguments, and write local copies back.

    `jit` makes a numba function of a component's method.
    """
    described: Any = arguments
    kinds = [_numba_type(each, jit, is_port=i < 2) for i, each in enumerate(arguments)]
    result = types.Tuple(kinds)

    def unpack(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = []
        for i in 0, 1:
            frames, channels = args[3], args[4 + i]
            row = builder.mul(channels, _I64(described[i].dtype.itemsize))
            shape = [frames, channels][: described[i].ndim]
            values.append(_array(context, builder, kinds[i], args[1 + i], shape, row))
        table = _Table(context, builder, args[0])
        values += [table.load(arguments[i], kinds[i]) for i in range(2, len(kinds))]
        return context.make_tuple(builder, result, values)

    def write_back(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        table = _Table(context, builder, args[0])
        for i in range(2, len(kinds)):
            table.write_back(arguments[i], kinds[i], builder.extract_value(args[1], i))
        return context.get_dummy_value()

    return (
        intrinsic(
            lambda _, table, source, sink, frames, ins, outs: (result(*SIGNATURE.args), unpack)
        ),
        intrinsic(lambda _, table, values: (types.void(table, values), write_back)),
    )


class _Table:
    """Reads a kernel's context from its start, one argument after another."""

    def __init__(self, context: Any, builder: Any, words: Any) -> None:
        self._context, self._builder, self._words = context, builder, words
        self._used = 1

    def load(self, argument: ArgumentType, kind: Any) -> Any:
        context, builder = self._context, self._builder
        if isinstance(argument, ComponentType):
            fields = [self.load(each, kind.fields[name]) for name, each in argument.fields]
            return structs.pack(context, builder, kind, fields)
        if not isinstance(argument, ArrayType):
            return context.get_constant(kind, argument)
        data, shape = self._next_array(argument, kind)
        if fixed := argument.local_shape:
            copy = cgutils.alloca_once(builder, data.type.pointee, math.prod(fixed))
            _copy(builder, data, copy, fixed)
            data, shape = copy, [_I64(extent) for extent in fixed]
        return _array(context, builder, kind, data, shape) if shape else builder.load(data)

    def write_back(self, argument: ArgumentType, kind: Any, value: Any) -> None:
        if isinstance(argument, ComponentType):
            for i, (name, each) in enumerate(argument.fields):
                self.write_back(each, kind.fields[name], self._builder.extract_value(value, i))
        elif isinstance(argument, ArrayType):
            data, _ = self._next_array(argument, kind)
            if argument.kept:
                copy = self._context.make_array(kind)(self._context, self._builder, value)
                _copy(self._builder, copy.data, data, argument.local_shape)

    def _next_array(self, argument: ArrayType, kind: Any) -> tuple[Any, list[Any]]:
        """Return the address and shape of the next array."""
        builder, places = self._builder, range(self._used, self._used + argument.ndim + 1)
        address, *shape = (builder.load(builder.gep(self._words, [_I64(k)])) for k in places)
        pointer = self._context.get_data_type(getattr(kind, "dtype", kind)).as_pointer()
        self._used = places.stop
        return builder.inttoptr(address, pointer), shape


@cache
def _struct_type(component: ComponentType, jit: _Jit) -> Any:
    fields = {name: _numba_type(each, jit) for name, each in component.fields}
    methods = {name: jit(method) for name, method in component.methods}
    return structs.define(component.name, fields, methods)


def _numba_type(argument: ArgumentType, jit: _Jit, is_port: bool = False) -> Any:
    if isinstance(argument, ComponentType):
        return _struct_type(argument, jit)
    if not isinstance(argument, ArrayType):
        return numba.typeof(argument)
    element = numba.from_dtype(argument.dtype)
    element = Vector(element, argument.lanes) if argument.lanes else element
    if not argument.ndim:
        return element
    layout = "A" if is_port and argument.ndim == 1 else "C"
    return types.Array(element, argument.ndim, layout, aligned=not argument.lanes)


def _array(
    context: Any, builder: Any, kind: Any, address: Any, shape: list[Any], row: Any = None
) -> Any:
    """Wrap memory as an array; `row` is the distance in bytes between frames."""
    data_type = context.get_data_type(kind.dtype)
    size = _I64(context.get_abi_sizeof(data_type))
    strides = [size]
    for extent in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], extent))
    strides[0] = row or strides[0]
    array = context.make_array(kind)(context, builder)
    data = builder.bitcast(address, data_type.as_pointer())
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()


def _copy(builder: Any, source: Any, sink: Any, shape: tuple[int, ...]) -> None:
    for i in range(math.prod(shape)):
        value = builder.load(builder.gep(source, [_I64(i)]), align=4)
        builder.store(value, builder.gep(sink, [_I64(i)]), align=4)
