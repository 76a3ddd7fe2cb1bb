"""Teaches numba the SIMD value type and its arithmetic.

LLVM splits a vector into as many registers as it takes, so one source serves AVX-512,
AVX2 and NEON, and a vector of several registers keeps several chains in flight.
"""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from audiofx.kernels import ops

_I32 = ir.IntType(32)


class Vector(types.Type):  # type: ignore[misc]
    """`width` floats, or the booleans of a comparison. The width is a power of two.

    A `product` still holds both its factors, so that a sum can fuse with it. Left to fuse
    as it likes, LLVM rounds differently in each copy of an unrolled loop, and the output
    would depend on block sizes.
    """

    def __init__(self, element: Any, width: int, product: bool = False) -> None:
        self.element, self.width, self.product = element, width, product
        super().__init__(f"{'Product' if product else 'Vector'}({element}, {width})")

    def unify(self, context: Any, other: Any) -> "Vector | None":
        return _common(self, other)

    def can_convert_from(self, context: Any, other: Any) -> Any:
        fits = _folds(self, other) or _common(self, other)
        return Conversion.unsafe if fits and not self.product else None


class VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.width << vector.product))


register_model(Vector)(VectorModel)


def _common(*operands: Any) -> Vector | None:
    """The type that holds all operands. A plain number takes the vectors' precision."""
    vectors = [each for each in operands if isinstance(each, Vector)]
    numbers = all(isinstance(each, Vector | types.Float | types.Integer) for each in operands)
    if not numbers or len({each.width for each in vectors}) != 1:
        return None
    return Vector(max(each.element for each in vectors), vectors[0].width)


def _folds(a: Any, b: Any) -> bool:
    return isinstance(a, Vector) and isinstance(b, Vector) and b.width > a.width


def _shuffle(builder: Any, a: Any, b: Any, lanes: range | list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_I32, len(lanes))(list(lanes)))


def _pieces(builder: Any, value: Any, width: int) -> list[Any]:
    starts = range(0, value.type.count, width)
    return [_shuffle(builder, value, value, range(i, i + width)) for i in starts]


def _llvm(builder: Any, name: str, *args: Any) -> Any:
    kind = args[0].type
    full_name = f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
    signature = ir.FunctionType(kind, [kind] * len(args))
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, full_name), args)


def _convert(context: Any, builder: Any, old: Any, new: Vector, value: Any) -> Any:
    target = context.get_value_type(new)
    if not isinstance(old, Vector):
        number = context.cast(builder, value, old, new.element)
        one = builder.insert_element(target(ir.Undefined), number, _I32(0))
        return _shuffle(builder, one, one, [0] * new.width)
    if old.product:
        value = builder.fmul(*_pieces(builder, value, old.width))
    value = reduce(builder.fadd, _pieces(builder, value, new.width))
    if old.element == new.element:
        return value
    return (builder.fpext if old.element < new.element else builder.fptrunc)(value, target)


for _old in types.Number, Vector:
    lower_cast(_old, Vector)(_convert)


def _define(names: list[Any], typer: Callable[[Any, Any], Any], lower: Callable[..., Any]) -> None:
    for name in names:
        type_callable(name)(lambda context: typer)
        for pair in (Vector, Vector), (Vector, types.Number), (types.Number, Vector):
            lower_builtin(name, *pair)(lower)


def _binary(names: list[Any], emit: Callable[..., Any], result: Callable[[Vector], Any]) -> None:
    def typer(a: Any, b: Any) -> Any:
        common = _common(a, b)
        return common and result(common)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        common: Any = _common(*signature.args)
        pairs = zip(signature.args, args, strict=True)
        return emit(builder, *(_convert(context, builder, old, common, x) for old, x in pairs))

    _define(names, typer, lower)


def _sum(subtracts: bool) -> Callable[..., Any]:
    """a + b or a - b, fused with b if that is a product, and otherwise with a."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = signature.return_type
        fusable = [
            isinstance(kind, Vector) and kind.product and kind.element == result.element
            for kind in signature.args
        ]
        a, b = (
            _pieces(builder, x, result.width)
            if fusable[i] and (i or not fusable[1])
            else [_convert(context, builder, signature.args[i], result, x)]
            for i, x in enumerate(args)
        )
        if subtracts:
            count = max(1, len(b) // 2)
            b[:count] = map(builder.fneg, b[:count])
        (total,), factors = sorted([a, b], key=len)
        if len(factors) == 1:
            return builder.fadd(total, *factors)
        half = len(factors) // 2
        for x, y in zip(factors[:half], factors[half:], strict=True):
            total = _llvm(builder, "fmuladd", x, y, total)
        return total

    return lower


def _sum_type(a: Any, b: Any) -> Vector | None:
    return _common(a) if _folds(a, b) else _common(a, b)


def _compare(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _choose(sign: str) -> Callable[..., Any]:
    """The fence keeps LLVM from making `x[i] = max(x[i], y)` a masked store, slow on AMD."""
    return lambda builder, a, b: _llvm(
        builder, "arithmetic.fence", builder.select(builder.fcmp_ordered(sign, a, b), a, b)
    )


_define([operator.add, operator.iadd], _sum_type, _sum(subtracts=False))
_define([operator.sub, operator.isub], _sum_type, _sum(subtracts=True))
_binary(
    [operator.mul, operator.imul],
    lambda builder, a, b: _shuffle(builder, a, b, range(2 * a.type.count)),
    lambda common: Vector(common.element, common.width, product=True),
)
_binary([operator.truediv, operator.itruediv], ir.IRBuilder.fdiv, lambda common: common)
for _sign, _extreme, _operator in (">", max, operator.gt), ("<", min, operator.lt):
    _binary([_extreme], _choose(_sign), lambda common: common)
    _binary([_operator], _compare(_sign), lambda common: Vector(types.boolean, common.width))


def _unary(function: Any, emit: Callable[[Any, Any], Any], reduces: bool = False) -> None:
    def typer(a: Any) -> Any:
        return (a.element if reduces else _common(a)) if isinstance(a, Vector) else None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (kind,) = signature.args
        return emit(builder, context.cast(builder, args[0], kind, _common(kind)))

    type_callable(function)(lambda context: typer)
    lower_builtin(function, Vector)(lower)


def _total(builder: Any, a: Any) -> Any:
    while a.type.count > 1:
        a = builder.fadd(*_pieces(builder, a, a.type.count // 2))
    return builder.extract_element(a, _I32(0))


_unary(operator.neg, ir.IRBuilder.fneg)
_unary(abs, lambda builder, a: _llvm(builder, "fabs", a))
_unary(math.sqrt, lambda builder, a: _llvm(builder, "sqrt", a))
_unary(ops.total, _total, reduces=True)


def _lower_where(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pairs = zip(signature.args[1:], args[1:], strict=True)
    choices = (_convert(context, builder, old, signature.return_type, x) for old, x in pairs)
    return builder.select(args[0], *choices)


type_callable(ops.where)(lambda context: lambda condition, yes, no: _common(yes, no))
lower_builtin(ops.where, Vector, types.Any, types.Any)(_lower_where)


def _lower_interleave(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    width = signature.args[0].width
    lanes = [i // 2 + i % 2 * width for i in range(2 * width)]
    halves = [_shuffle(builder, args[0], args[1], each) for each in (lanes[:width], lanes[width:])]
    return context.make_tuple(builder, signature.return_type, halves)


type_callable(ops.interleave)(
    lambda context: lambda a, b: types.UniTuple(a, 2) if a == b == _common(a) else None
)
lower_builtin(ops.interleave, Vector, Vector)(_lower_interleave)
