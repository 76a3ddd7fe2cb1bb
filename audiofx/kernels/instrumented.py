"""Compiles a kernel and its helpers with a check before every index and every `call`.

numba's own checks name neither the array nor the index. These report both, and then leave the
kernel by an exception that its entry catches.
"""

from functools import cache
from typing import Any

import numba
from llvmlite import ir as llvm_ir
from numba import types
from numba.core import cgutils, ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions, get_definition, guard
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.core.untyped_passes import InlineClosureLikes

from audiofx.kernels import ops
from audiofx.kernels.bounds import REPORT
from audiofx.kernels.ingredients import source_of

_I64 = llvm_ir.IntType(64)
_REPORT_TYPE = llvm_ir.FunctionType(llvm_ir.VoidType(), [cgutils.voidptr_t, _I64, _I64])
# `_dbg_optnone` spares LLVM's optimizer, which is most of the time that compiling takes.
_OPTIONS = dict(error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


@cache
def instrumented(function: Any) -> Any:
    """Return the numba function with checks."""
    return numba.njit(pipeline_class=_Compiler, _dbg_optnone=True, **_OPTIONS)(function)


class _Lower(Lower):  # type: ignore[misc]
    def lower_getitem(self, result: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        self._check_index(array, index, "reads")
        return super().lower_getitem(result, expr, array, index, signature)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        self._check_index(array, index, "writes")
        return super().lower_setitem(array, index, value, signature)

    def lower_call(self, result: Any, expr: Any) -> Any:
        if getattr(self.typeof(expr.func.name), "typing_key", None) is ops.call:
            self._check_call(*expr.args)
        return super().lower_call(result, expr)

    def _check_index(self, array: Any, index: Any, verb: str) -> None:
        kind, of_index = self.typeof(array.name), self.typeof(index.name)
        if not isinstance(kind, types.Array):
            return
        builder, value = self.builder, self.loadvar(index.name)
        parts = [(of_index, value)]
        if isinstance(of_index, types.BaseTuple):
            parts = list(zip(of_index, cgutils.unpack_tuple(builder, value), strict=True))
        parts = [part for part in parts if part[0] != types.none]
        axis = 0
        for each, value in parts:
            if isinstance(each, types.Integer):
                at = self.context.cast(builder, value, each, types.int64)
                size = builder.extract_value(self._array(array).shape, axis)
                above = builder.icmp_signed(">=", at, size)
                outside = builder.or_(above, builder.icmp_signed("<", at, builder.neg(size)))
                along = f" along axis {axis}" if kind.ndim > 1 else ""
                fault = f"{verb} {self._name(array)} at index {{value}}{along}, of {{limit}}"
                self._stop_if(outside, fault, at, size)
            axis += kind.ndim - len(parts) + 1 if each == types.ellipsis else 1

    def _check_call(self, handle: Any, source: Any, sink: Any) -> None:
        builder = self.builder
        frames, room = (builder.extract_value(self._array(a).shape, 0) for a in (source, sink))
        fault = f"has a call write {{value}} frames to {self._name(sink)}, of {{limit}}"
        self._stop_if(builder.icmp_signed(">", frames, room), fault, frames, room)
        context = builder.inttoptr(self.loadvar(handle.name), _I64.as_pointer())
        for word, array in (-2, source), (-1, sink):  # see `Kernel`
            wanted = builder.load(builder.gep(context, [_I64(word)]))
            row = builder.extract_value(self._array(array).strides, 0)
            differs = (builder.icmp_signed("!=", wanted, each) for each in (_I64(0), row))
            fault = f"gives a call {self._name(array)} with {{value}} bytes a frame, not {{limit}}"
            self._stop_if(builder.and_(*differs), fault, row, wanted)

    def _stop_if(self, condition: Any, fault: str, *numbers: Any) -> None:
        function, builder = self.func_ir.func_id.func, self.builder
        text = f"line {self.loc.line} of {function.__module__}, in {function.__name__}, {fault}"
        with cgutils.if_unlikely(builder, condition):
            report = cgutils.get_or_insert_function(builder.module, _REPORT_TYPE, REPORT)
            data = cgutils.make_bytearray(text.encode() + b"\0")
            name = builder.module.get_unique_name("fault")
            message = cgutils.global_constant(builder.module, name, data)
            builder.call(report, [builder.bitcast(message, cgutils.voidptr_t), *numbers])
            self.call_conv.return_exc(builder)

    def _array(self, variable: Any) -> Any:
        make = self.context.make_array(self.typeof(variable.name))
        return make(self.context, self.builder, self.loadvar(variable.name))

    def _name(self, variable: Any) -> str:
        """What the source calls a value, which may be a part or a field of another."""
        if not variable.is_temp:
            return str(variable.unversioned_name)
        made = guard(get_definition, self.func_ir, variable)
        if isinstance(made, ir.Expr) and made.op in ("getitem", "static_getitem", "getattr"):
            return self._name(made.value) + (f".{made.attr}" if made.op == "getattr" else "[...]")
        return str(made.name) if isinstance(made, ir.Global | ir.FreeVar | ir.Arg) else "an array"


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):  # type: ignore[misc]
    _name = "audiofx_checked_lowering"
    lowering_class = _Lower


@register_pass(mutates_CFG=False, analysis_only=False)
class _CheckHelpers(FunctionPass):  # type: ignore[misc]
    """Puts the checked twin in the place of each helper, be it named alone or by its module."""

    _name = "audiofx_checked_helpers"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        known: dict[str, Any] = {}
        for block in state.func_ir.blocks.values():
            for statement in block.find_insts(ir.Assign):
                made, value = statement.value, None
                if isinstance(made, ir.Global | ir.FreeVar):
                    value = made.value
                elif isinstance(made, ir.Expr) and made.op == "getattr":
                    value = getattr(known.get(made.value.name), made.attr, None)
                known[statement.target.name] = value
                if (found := source_of(value)) and (
                    found in ops.HELPERS or hasattr(value, "py_func")
                ):
                    statement.value = ir.Global(found.__name__, instrumented(found), made.loc)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


class _Compiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.add_pass_after(_CheckHelpers, InlineClosureLikes)
        manager.passes = [
            (_Lowering if each is NativeLowering else each, title) for each, title in manager.passes
        ]
        manager.finalize()
        return [manager]
