"""Sixteen single-precision numbers as one value in compiled code, with arithmetic on them all.

The compiler's own vectoriser cannot keep a tile of distances in registers while it loops over an
unknown number of variables. LLVM maps this type to whatever vectors the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

intrinsic: Any = extending.intrinsic  # which takes away a function's first parameter

WIDTH = 16
Lanes = Any  # for annotations

_FLOATS, _INTEGERS = (ir.VectorType(each, WIDTH) for each in (ir.FloatType(), ir.IntType(32)))


class _LanesType(types.Type):
    pass


_LANES = _LanesType("kddclust.Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """A number is copied to every lane."""
    if kind == _LANES:
        return value
    value = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _define(function: Any, emit: Callable[..., Any]) -> None:
    """Have `function` of two values, one of which may be a number, act on each lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_lanes(context, builder, *pair) for pair in pairs))

    type_callable(function)(lambda _: lambda x, y: _LANES if _LANES in (x, y) else None)
    for kinds in ((_LanesType,) * 2, (_LanesType, types.Float), (types.Float, _LanesType)):
        lower_builtin(function, *kinds)(lower)


def smaller(x: Lanes, y: Lanes) -> Lanes:
    """The minimum, in compiled code."""


_define(operator.add, lambda builder, x, y: builder.fadd(x, y, flags=["contract"]))
_define(operator.sub, lambda builder, x, y: builder.fsub(x, y, flags=["contract"]))
_define(operator.mul, lambda builder, x, y: builder.fmul(x, y, flags=["contract"]))
_define(operator.truediv, lambda builder, x, y: builder.fdiv(x, y))
_define(smaller, lambda builder, x, y: builder.select(builder.fcmp_ordered("<", x, y), x, y))


def _unary(emit: Callable[[Any, Any], Any], result: Any = _LANES) -> Any:
    def function(_: Any, x: Any) -> Any:
        return result(x), lambda context, builder, _, values: emit(
            builder, _lanes(context, builder, x, values[0])
        )

    return intrinsic(function)


def _sqrt(builder: Any, x: Any) -> Any:
    kind, name = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.sqrt.v{WIDTH}f32"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [x])


def _total(builder: Any, x: Any) -> Any:
    x, width = builder.fpext(x, ir.VectorType(ir.DoubleType(), WIDTH)), WIDTH
    while width := width // 2:
        masks = (ir.VectorType(ir.IntType(32), width)([*range(k, k + width)]) for k in (0, width))
        x = builder.fadd(*[builder.shuffle_vector(x, x, mask) for mask in masks])
    return builder.extract_element(x, ir.IntType(32)(0))


def _power_of_two(builder: Any, x: Any) -> Any:
    biased = builder.add(builder.bitcast(x, _INTEGERS), _INTEGERS([127] * WIDTH))
    return builder.bitcast(builder.shl(biased, _INTEGERS([23] * WIDTH)), _FLOATS)


def _exponent(builder: Any, x: Any) -> Any:
    shifted = builder.sub(builder.bitcast(x, _INTEGERS), _INTEGERS([0x3F3504F3] * WIDTH))
    return builder.sitofp(builder.ashr(shifted, _INTEGERS([23] * WIDTH)), _FLOATS)


def _any_negative(builder: Any, x: Any) -> Any:
    signs = builder.bitcast(builder.fcmp_ordered("<", x, _FLOATS(None)), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", signs, signs.type(0))


ROUNDER = 1.5 * 2.0**23  # adding it leaves the nearest integer in the low bits

filled = _unary(lambda _, x: x)
sqrt = _unary(_sqrt)
any_negative = _unary(_any_negative, types.boolean)
total = _unary(_total, types.float64)  # the sum of the lanes, in double precision
power_of_two = _unary(_power_of_two)  # 2^k, from k + ROUNDER
exponent = _unary(_exponent)  # the k for which x / 2^k is within a factor sqrt(2) of 1


def _address(context: Any, builder: Any, kind: Any, values: Any) -> Any:
    data = context.make_array(kind)(context, builder, values[0]).data
    return builder.gep(data, [values[1]])


def _vector_at(*where: Any) -> Any:
    return where[1].bitcast(_address(*where), _FLOATS.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """From a flat position of a contiguous float32 array."""
    return _LANES(array, types.intp), lambda context, builder, _, values: builder.load(
        _vector_at(context, builder, array, values), align=4
    )


@intrinsic
def load_one(_: Any, array: Any, index: Any) -> Any:
    """The one number there, in every lane."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        value = builder.load(_address(context, builder, array, values))
        return _lanes(context, builder, types.float32, value)

    return _LANES(array, types.intp), lower


@intrinsic
def store(_: Any, array: Any, index: Any, x: Any) -> Any:
    def lower(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _vector_at(context, builder, array, values), align=4)

    return types.void(array, types.intp, x), lower


@intrinsic
def add_four(_: Any, array: Any, index: Any, factor: Any, four: Any) -> Any:
    """Add a multiple of a tuple at a flat position of a contiguous float64 array, in one step."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> None:
        kind = ir.VectorType(ir.DoubleType(), 4)
        factors = terms = kind(ir.Undefined)
        for lane, term in enumerate(cgutils.unpack_tuple(builder, values[3])):
            terms = builder.insert_element(terms, term, ir.IntType(32)(lane))
            factors = builder.insert_element(factors, values[2], ir.IntType(32)(lane))
        at = builder.bitcast(_address(context, builder, array, values), kind.as_pointer())
        product = builder.fmul(factors, terms, flags=["contract"])
        builder.store(builder.fadd(builder.load(at, align=8), product, flags=["contract"]), at, 8)

    return types.void(array, types.intp, factor, four), lower
