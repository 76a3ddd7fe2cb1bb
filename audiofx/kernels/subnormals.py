"""Sets the processor to flush subnormal numbers to zero while a kernel runs.

A decaying filter would otherwise sit among them for good, and they can be several times slower.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from audiofx.kernels import machine

_I32, _I64, _BYTES, _VOID = (
    ir.IntType(32),
    ir.IntType(64),
    ir.IntType(8).as_pointer(),
    ir.VoidType(),
)


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


class _Mxcsr:
    """The control register of x86, which is reached through memory."""

    flushing = _I64(0x8040)  # one bit for results, and one for inputs

    def __init__(self, builder: Any) -> None:
        self._builder, self._slot = builder, cgutils.alloca_once(builder, _I32)
        # This aligns the whole frame. Otherwise spilled vectors straddle cache lines.
        self._slot.align = 64
        self._address = builder.bitcast(self._slot, _BYTES)

    def read(self) -> Any:
        _call(self._builder, "llvm.x86.sse.stmxcsr", _VOID, self._address)
        return self._builder.zext(self._builder.load(self._slot), _I64)

    def write(self, value: Any) -> None:
        self._builder.store(self._builder.trunc(value, _I32), self._slot)
        _call(self._builder, "llvm.x86.sse.ldmxcsr", _VOID, self._address)


class _Fpcr:
    """The control register of 64-bit ARM."""

    flushing = _I64(1 << 24)

    def __init__(self, builder: Any) -> None:
        self._builder = builder

    def read(self) -> Any:
        return _call(self._builder, "llvm.aarch64.get.fpcr", _I64)

    def write(self, value: Any) -> None:
        _call(self._builder, "llvm.aarch64.set.fpcr", _VOID, value)


def _swap(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Set the flushing bits, to the argument if there is one. Return what they were."""
    if not (machine.is_x86() or machine.is_arm()):
        return _I64(0)
    register = _Mxcsr(builder) if machine.is_x86() else _Fpcr(builder)
    old = register.read()
    others = builder.and_(old, builder.not_(register.flushing))
    new = builder.or_(others, args[0] if args else register.flushing)
    with builder.if_then(builder.icmp_unsigned("!=", old, new)):  # nested calls skip this
        register.write(new)
    return builder.and_(old, register.flushing)


flush_subnormals = intrinsic(lambda _: (types.int64(), _swap))
restore_subnormals = intrinsic(lambda _, mode: (types.int64(types.int64), _swap))
