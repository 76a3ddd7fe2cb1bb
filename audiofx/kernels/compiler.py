"""Compiles a kernel with numba into self-contained machine code.

Every kernel has the C signature

    void kernel(int64 *context, void *source, void *sink,
                int64 frames, int64 source_channels, int64 sink_channels)

The context starts with the kernel's own address; each array's address and shape follow, a
component's arrays in its place.
"""

import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, register_jitable, type_callable

from audiofx.common.errors import AudiofxError
from audiofx.kernels import foreign, machine, ops  # noqa: F401 - it registers its operations
from audiofx.kernels.arguments import SIGNATURE, argument_intrinsics
from audiofx.kernels.bounds import REPORT
from audiofx.kernels.diagnosis import address_refusal, refusal
from audiofx.kernels.drafts import Drafter
from audiofx.kernels.layout import ArgumentType
from audiofx.kernels.subnormals import flush_subnormals, restore_subnormals
from audiofx.kernels.vectors import Vector

_I64, _BYTES = ir.IntType(64), ir.IntType(8).as_pointer()
_ENTRY_TYPE = ir.FunctionType(ir.VoidType(), [_I64.as_pointer(), _BYTES, _BYTES, _I64, _I64, _I64])
_OPTIONS = dict(error_model="numpy", boundscheck=False, _nrt=False, pipeline_class=Drafter)
_INLINED = dict(_OPTIONS, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
_C_LIBRARY = {
    name + precision
    for name in (
        *("sqrt", "pow", "exp", "exp2", "exp10", "expm1", "log", "log2", "log10", "log1p", "hypot"),
        *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "erf", "erfc", "ldexp"),
        *("__exp10", "_hypot"),  # as macOS and Windows name them
        *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "floor", "ceil", "trunc", "fmod"),
    )
    for precision in ("", "f")
}
_C_LIBRARY.add("memset_pattern16")  # on macOS, LLVM makes it of a loop that fills an array
# numba keeps in such a global the address of a ctypes or cffi function, or of a large array.
_ADDRESS_GLOBAL = re.compile(
    r"^(@\S*numba\.dynamic\.globals\S* =) .*?global (\S+) inttoptr.*", re.M
)
_FIXED_ADDRESS = re.compile(r"@\S*numba\.dynamic\.globals|inttoptr \(i64 \d{5,} to")
_registered: set[Callable[..., Any]] = set()


def compile_kernel(
    function: Callable[..., None], arguments: Sequence[ArgumentType], checked: bool = False
) -> Any:
    """Return the LLVM module of `function(source, sink, ...)`: optimized, or else `checked`."""
    for helper in ops.HELPERS - _registered:
        register_jitable(**_INLINED)(helper)
        _registered.add(helper)
    body = _with_checks(function) if checked else numba.njit(**_INLINED)(function)
    unpack, write_back = argument_intrinsics(arguments, _checked if checked else _inlined)

    def entry(context: Any, source: Any, sink: Any, frames: Any, ins: Any, outs: Any) -> None:
        mode = flush_subnormals()
        values = unpack(context, source, sink, frames, ins, outs)
        body(*values)
        write_back(context, values)
        restore_subnormals(mode)

    try:
        compiled = numba.cfunc(SIGNATURE, **_OPTIONS)(entry)
    except Exception as error:  # numba's have no common base
        raise refusal(function, arguments, error) from None
    module = _isolate(compiled.inspect_llvm(), compiled.native_name)
    _optimize(module, thoroughly=not checked)
    if _needs(module):  # some checks are seen to be needless only in code that is simple already
        _optimize(module, thoroughly=True)
    if not checked and _FIXED_ADDRESS.search(str(module)):  # it would be wrong at the next start
        raise address_refusal(function, arguments)
    if needs := _needs(module):
        raise AudiofxError(
            f"The kernel {function.__module__}.{function.__name__} could raise, allocate or call "
            f"Python (it needs {', '.join(sorted(needs))}); keep it to loops and arithmetic."
        )
    return module


@cache
def _inlined(method: Callable[..., Any]) -> Any:
    return numba.njit(**_INLINED)(method)


def _checked(function: Callable[..., Any]) -> Any:
    from audiofx.kernels.instrumented import instrumented

    return instrumented(function)


def _with_checks(function: Callable[..., None]) -> Any:
    body = _checked(function)

    def catching(*values: Any) -> None:
        try:  # noqa: SIM105 - numba has no `suppress`
            body(*values)
        except Exception:
            pass

    return numba.njit(**_INLINED)(catching)


def _isolate(assembly: str, entry_name: str) -> Any:
    """Return a module that shows only its entry."""
    # Without its value, an address that is used cannot be folded away, and stays to be seen.
    assembly = _ADDRESS_GLOBAL.sub(r"\1 external global \2", assembly)
    # numba optimized its own functions before it knew any shapes, and marked their loops as done.
    module = llvm.parse_assembly(assembly.replace("llvm.loop.unroll.disable", "audiofx.unused"))
    for value in (*module.functions, *module.global_variables):
        if value.name == entry_name:
            value.name = machine.ENTRY
        elif not value.is_declaration:
            value.linkage = "internal"
    return module


def _optimize(module: Any, thoroughly: bool) -> None:
    """Drop all that the entry cannot reach, numba's reporting of exceptions included."""
    builder = llvm.create_pass_builder(machine.target(), llvm.create_pipeline_tuning_options(3))
    passes = llvm.create_new_module_pass_manager()
    passes.add_always_inliner_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.add_sroa_pass()
    passes.add_instruction_combine_pass()
    passes.add_ipsccp_pass()
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, builder)
    if thoroughly:
        builder.getModulePassManager().run(module, builder)


def _needs(module: Any) -> set[str]:
    names = {each.name for each in module.functions if each.is_declaration} - _C_LIBRARY
    return {name for name in names if not name.startswith(("llvm.", REPORT))}


def _lower_call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    table = builder.inttoptr(args[0], _I64.as_pointer())
    data, channels = [], []
    for kind, value in zip(signature.args[1:], args[1:], strict=True):
        array = context.make_array(kind)(context, builder, value)
        number = kind.dtype.element if isinstance(kind.dtype, Vector) else kind.dtype
        data.append(builder.bitcast(array.data, _BYTES))
        row = builder.extract_value(array.strides, 0)
        channels.append(builder.sdiv(row, _I64(number.bitwidth // 8)))
    source = context.make_array(signature.args[1])(context, builder, args[1])
    code = builder.inttoptr(builder.load(table), _ENTRY_TYPE.as_pointer())
    builder.call(code, [table, *data, builder.extract_value(source.shape, 0), *channels])
    return context.get_dummy_value()


def _atomic(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flags = context.make_array(signature.args[0])(context, builder, args[0])
        pairs = zip(args[1:], signature.args[1:], strict=True)
        index, *rest = (context.cast(builder, value, kind, types.int64) for value, kind in pairs)
        return emit(context, builder, builder.gep(flags.data, [index]), *rest)

    return lower


def _release(context: Any, builder: Any, flag: Any, value: Any) -> Any:
    builder.store_atomic(value, flag, "release", 8)
    return context.get_dummy_value()


type_callable(ops.call)(lambda context: lambda handle, source, sink: types.none)
type_callable(ops.acquire)(lambda context: lambda flags, index: types.int64)
type_callable(ops.release)(lambda context: lambda flags, index, value: types.none)
type_callable(ops.exchange)(lambda context: lambda flags, index, value: types.int64)
lower_builtin(ops.call, types.int64, types.Array, types.Array)(_lower_call)
lower_builtin(ops.acquire, types.Array, types.Integer)(
    _atomic(lambda context, builder, flag: builder.load_atomic(flag, "acquire", 8))
)
lower_builtin(ops.release, types.Array, types.Integer, types.Integer)(_atomic(_release))
lower_builtin(ops.exchange, types.Array, types.Integer, types.Integer)(
    _atomic(lambda context, builder, flag, new: builder.atomic_rmw("xchg", flag, new, "acq_rel"))
)
