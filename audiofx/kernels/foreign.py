"""Teaches numba the operations of `ops` that reach C functions and their memory by address."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, Signature, infer_global
from numba.extending import lower_builtin, type_callable

from audiofx.kernels import ops

_I32 = ir.IntType(32)
_ARGUMENTS = (types.Integer, types.Float, types.Array)


def _type_call(address: Any, result: Any, *arguments: Any) -> Any:
    if isinstance(address, types.Integer) and all(isinstance(x, _ARGUMENTS) for x in arguments):
        if result == types.none:
            return result
        if isinstance(getattr(result, "instance_type", None), types.Integer | types.Float):
            return result.instance_type
    return None


def _lower_call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    values = [
        context.make_array(kind)(context, builder, x).data if isinstance(kind, types.Array) else x
        for kind, x in zip(signature.args[2:], args[2:], strict=True)
    ]
    is_void = signature.return_type == types.none
    returned = ir.VoidType() if is_void else context.get_value_type(signature.return_type)
    function = ir.FunctionType(returned, [value.type for value in values])
    result = builder.call(builder.inttoptr(args[0], function.as_pointer()), values)
    return context.get_dummy_value() if is_void else result


def _lower_load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load_atomic(builder.inttoptr(args[0], _I32.as_pointer()), "acquire", 4)


def _lower_store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value = context.cast(builder, args[1], signature.args[1], types.int32)
    builder.store_atomic(value, builder.inttoptr(args[0], _I32.as_pointer()), "release", 4)
    return context.get_dummy_value()


class _Call(AbstractTemplate):  # type: ignore[misc]
    def generic(self, args: Any, keywords: Any) -> Any:
        result = _type_call(*args) if len(args) >= 2 and not keywords else None
        return None if result is None else Signature(result, tuple(args), None)


infer_global(ops.call_c)(_Call)
type_callable(ops.load_int32)(lambda context: lambda address: types.int32)
type_callable(ops.store_int32)(lambda context: lambda address, value: types.none)
lower_builtin(ops.call_c, types.VarArg(types.Any))(_lower_call)
lower_builtin(ops.load_int32, types.Integer)(_lower_load)
lower_builtin(ops.store_int32, types.Integer, types.Integer)(_lower_store)
