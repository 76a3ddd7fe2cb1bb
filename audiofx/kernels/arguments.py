"""Turns the C arguments of a kernel into the arrays that its Python function takes."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from audiofx.kernels.layout import ArgumentType, ArrayType
from audiofx.kernels.vectors import Vector

SIGNATURE = types.void(types.CPointer(types.int64), *[types.voidptr] * 2, *[types.int64] * 3)
_I64 = ir.IntType(64)


def argument_intrinsics(arguments: Sequence[ArgumentType]) -> tuple[Any, Any]:
    """Return the intrinsics that make the tuple of arguments, and write local copies back."""
    kinds = [_numba_type(each, is_port=i < 2) for i, each in enumerate(arguments)]
    result = types.Tuple(kinds)

    def stored(context: Any, builder: Any, table: Any) -> Iterator[tuple[int, Any, list[Any]]]:
        """The position, address and shape of each array in the table."""
        used = 1
        for i, argument in enumerate(arguments):
            if i >= 2 and isinstance(argument, ArrayType):
                words = range(used, used + argument.ndim + 1)
                address, *shape = (builder.load(builder.gep(table, [_I64(k)])) for k in words)
                pointer = context.get_data_type(getattr(kinds[i], "dtype", kinds[i])).as_pointer()
                yield i, builder.inttoptr(address, pointer), shape
                used = words.stop

    def unpack(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        described: Any = arguments
        values = {}
        for i in 0, 1:
            frames, channels = args[3], args[4 + i]
            row = builder.mul(channels, _I64(described[i].dtype.itemsize))
            shape = [frames, channels][: described[i].ndim]
            values[i] = _array(context, builder, kinds[i], args[1 + i], shape, row)
        for i, data, shape in stored(context, builder, args[0]):
            if fixed := described[i].local_shape:
                copy = cgutils.alloca_once(builder, data.type.pointee, math.prod(fixed))
                _copy(builder, data, copy, fixed)
                data, shape = copy, [_I64(extent) for extent in fixed]
            values[i] = (
                _array(context, builder, kinds[i], data, shape) if shape else builder.load(data)
            )
        for i in set(range(len(kinds))) - set(values):
            values[i] = context.get_constant(kinds[i], arguments[i])
        return context.make_tuple(builder, result, [values[i] for i in range(len(kinds))])

    def write_back(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        described: Any = arguments
        for i, data, _ in stored(context, builder, args[0]):
            if described[i].kept:
                copy = context.make_array(kinds[i])(
                    context, builder, builder.extract_value(args[1], i)
                )
                _copy(builder, copy.data, data, described[i].local_shape)
        return context.get_dummy_value()

    return (
        intrinsic(
            lambda _, table, source, sink, frames, ins, outs: (result(*SIGNATURE.args), unpack)
        ),
        intrinsic(lambda _, table, values: (types.void(table, values), write_back)),
    )


def _numba_type(argument: ArgumentType, is_port: bool) -> Any:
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
