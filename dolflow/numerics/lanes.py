"""A numba type for 16 float32 values that move through the processor together.

Arithmetic and comparisons work as on numbers, and a plain number is repeated in every lane.
LLVM maps the type to whatever vector instructions the machine has. numba's automatic
vectoriser cannot do this for loops that call exp or log.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from dolflow.numerics import WIDTH

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_FRACTION_BITS = _INTEGERS([23] * WIDTH)
_ROOT_OF_HALF = _INTEGERS([0x3F3504F3] * WIDTH)  # the bits of √½

ROUNDER = 1.5 * 2.0**23  # float32 has no fractions at this size, so adding it rounds


class _LanesType(types.Type):
    pass


class _MaskType(types.Type):
    pass


_lanes, _mask = _LanesType("lanes"), _MaskType("mask")
intrinsic: Any = extending.intrinsic  # its own annotations count the typing context as an argument
Lanes = Any  # for annotations: the values exist only inside kernels


@register_model(_LanesType)
@register_model(_MaskType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS if kind == _lanes else _BITS)


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    vectors = []
    for kind, value in zip(signature.args, values, strict=True):
        if isinstance(kind, types.Number):
            number = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, _INTEGERS(None))
        vectors.append(value)
    return vectors


def _emit(result: Any, arguments: tuple[Any, ...], build: Callable[..., Any]) -> Any:
    return result(*arguments), lambda c, builder, s, v: build(builder, *_operands(c, builder, s, v))


def _llvm(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(values))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32")
    return builder.call(function, values)


def _define(op: Any, result: Any, build: Callable[..., Any]) -> None:
    def typer(a: Any, b: Any) -> Any:
        return result if _lanes in (a, b) else None

    type_callable(op)(lambda context: typer)
    for kinds in ((_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes)):
        lower_builtin(op, *kinds)(lambda c, builder, s, v: build(builder, *_operands(c, builder, s, v)))


_define(operator.add, _lanes, ir.IRBuilder.fadd)
_define(operator.sub, _lanes, ir.IRBuilder.fsub)
_define(operator.mul, _lanes, ir.IRBuilder.fmul)
_define(operator.truediv, _lanes, ir.IRBuilder.fdiv)
_define(operator.gt, _mask, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_define(operator.lt, _mask, lambda builder, a, b: builder.fcmp_ordered("<", a, b))


@intrinsic
def repeat(context: Any, number: Any) -> Any:
    return _emit(_lanes, (number,), lambda builder, value: value)


@intrinsic
def where(context: Any, mask: Any, yes: Any, no: Any) -> Any:
    return _emit(_lanes, (mask, yes, no), ir.IRBuilder.select)


@intrinsic
def maximum(context: Any, a: Any, b: Any) -> Any:
    return _emit(_lanes, (a, b), lambda ll, x, y: ll.select(ll.fcmp_ordered(">", x, y), x, y))


@intrinsic
def minimum(context: Any, a: Any, b: Any) -> Any:
    return _emit(_lanes, (a, b), lambda ll, x, y: ll.select(ll.fcmp_ordered("<", x, y), x, y))


@intrinsic
def fma(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a × b + c."""
    return _emit(_lanes, (a, b, c), lambda builder, *values: _llvm(builder, "fmuladd", *values))


@intrinsic
def floor(context: Any, x: Any) -> Any:
    return _emit(_lanes, (x,), lambda builder, value: _llvm(builder, "floor", value))


@intrinsic
def absolute(context: Any, x: Any) -> Any:
    return _emit(_lanes, (x,), lambda builder, value: _llvm(builder, "fabs", value))


@intrinsic
def any_lane(context: Any, mask: Any) -> Any:
    """Whether the condition holds in any lane."""
    bits = ir.IntType(WIDTH)
    return _emit(types.boolean, (mask,), lambda ll, m: ll.icmp_unsigned("!=", ll.bitcast(m, bits), bits(0)))


@intrinsic
def total(context: Any, x: Any) -> Any:
    """The sum over lanes, in a fixed order."""

    def build(builder: Any, value: Any) -> Any:
        half = WIDTH // 2
        while half:
            partners = _INTEGERS([lane ^ half for lane in range(WIDTH)])
            value = builder.fadd(value, builder.shuffle_vector(value, value, partners))
            half //= 2
        return builder.extract_element(value, ir.IntType(32)(0))

    return _emit(types.float32, (x,), build)


@intrinsic
def times_power_of_two(context: Any, x: Any, rounded: Any) -> Any:
    """x × 2^k, where `rounded` is k + ROUNDER and so has the whole number k in its last bits."""

    def build(builder: Any, value: Any, power: Any) -> Any:
        shifted = builder.shl(builder.bitcast(power, _INTEGERS), _FRACTION_BITS)
        return builder.bitcast(builder.add(builder.bitcast(value, _INTEGERS), shifted), _FLOATS)

    return _emit(_lanes, (x, rounded), build)


def _binary_exponent(builder: Any, value: Any) -> Any:
    return builder.ashr(builder.sub(builder.bitcast(value, _INTEGERS), _ROOT_OF_HALF), _FRACTION_BITS)


@intrinsic
def exponent(context: Any, x: Any) -> Any:
    """The whole number nearest log2 x, for a positive x."""
    return _emit(_lanes, (x,), lambda builder, value: builder.sitofp(_binary_exponent(builder, value), _FLOATS))


@intrinsic
def mantissa(context: Any, x: Any) -> Any:
    """x / 2^exponent(x), from √½ to √2."""

    def build(builder: Any, value: Any) -> Any:
        shifted = builder.shl(_binary_exponent(builder, value), _FRACTION_BITS)
        return builder.bitcast(builder.sub(builder.bitcast(value, _INTEGERS), shifted), _FLOATS)

    return _emit(_lanes, (x,), build)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _FLOATS.as_pointer())


def _is_flat_float32(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(context: Any, array: Any, offset: Any) -> Any:
    """The 16 values from a flat offset of a C-ordered float32 array. Bounds are not checked."""
    if not _is_flat_float32(array):
        return None
    return _lanes(array, types.intp), lambda c, ll, s, v: ll.load(_address(c, ll, s, v), align=4, typ=_FLOATS)


@intrinsic
def store(context: Any, array: Any, offset: Any, value: Any) -> Any:
    """The reverse of `load`."""
    if not _is_flat_float32(array):
        return None

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.none(array, types.intp, _lanes), build
