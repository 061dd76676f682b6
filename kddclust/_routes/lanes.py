"""Vector instructions from plain Python, in single or double precision.

The compiler's own vectoriser cannot keep distances in registers while it loops over an unknown
number of variables, and gives up at a call to the C library's `exp`. So a `traced` function runs
once, while its caller is compiled, on `Lanes`: values whose arithmetic writes the instructions.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

BYTES = 64  # of a vector. LLVM splits it where the processor's are shorter

_LN2 = math.log(2)


@dataclass(frozen=True)
class Lanes:
    """A vector of numbers in compiled code. NumPy's `sqrt` and `expm1` call its methods."""

    builder: Any
    value: Any

    @classmethod
    def of(cls, builder: Any, numbers: list[Any]) -> "Lanes":
        vector = ir.VectorType(numbers[0].type, len(numbers))(ir.Undefined)
        for lane, number in enumerate(numbers):
            vector = builder.insert_element(vector, number, cgutils.int32_t(lane))
        return cls(builder, vector)

    @property
    def precision(self) -> Any:
        return np.finfo(np.float32 if self.value.type.element == ir.FloatType() else np.float64)

    def like(self, other: "Lanes | float") -> "Lanes":
        """A number, or other lanes, in the precision of these."""
        kind = self.value.type
        if not isinstance(other, Lanes):
            return Lanes(self.builder, kind([float(other)] * kind.count))
        convert = self.builder.fptrunc if self.precision.bits == 32 else self.builder.fpext
        return Lanes(self.builder, convert(other.value, kind))

    def _apply(self, instruction: Any, other: "Lanes | float") -> "Lanes":
        value = instruction(self.value, self.like(other).value, flags=["contract"])
        return Lanes(self.builder, value)

    def __add__(self, other: "Lanes | float") -> "Lanes":
        return self._apply(self.builder.fadd, other)

    def __sub__(self, other: "Lanes | float") -> "Lanes":
        return self._apply(self.builder.fsub, other)

    def __mul__(self, other: "Lanes | float") -> "Lanes":
        return self._apply(self.builder.fmul, other)

    def __truediv__(self, other: "Lanes | float") -> "Lanes":
        return self._apply(self.builder.fdiv, other)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: float) -> "Lanes":
        return self.like(other) - self

    def __rtruediv__(self, other: float) -> "Lanes":
        return self.like(other) / self

    def __neg__(self) -> "Lanes":
        return self * -1

    def __lt__(self, other: "Lanes | float") -> Any:
        return self.builder.fcmp_ordered("<", self.value, self.like(other).value)

    def replaced(self, where: Any, by: "Lanes | float") -> "Lanes":
        return Lanes(self.builder, self.builder.select(where, self.like(by).value, self.value))

    def minimum(self, other: "Lanes") -> "Lanes":
        return other.replaced(self < other, self)

    def any_below(self, other: "Lanes") -> Any:
        """1 or 0."""
        flags = self.builder.bitcast(self < other, ir.IntType(self.value.type.count))
        is_any = self.builder.icmp_unsigned("!=", flags, flags.type(0))
        return self.builder.zext(is_any, cgutils.intp_t)

    def call(self, name: str, result: Any, *first: Any) -> Any:
        """A function of LLVM's. There are no NaNs, and a sum from `first` may take any order."""
        name = f"llvm.{name}.v{self.value.type.count}f{self.precision.bits}"
        kind = ir.FunctionType(result, [each.type for each in (*first, self.value)])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        flags = ["nnan", "reassoc"] if first else ["nnan"]
        return self.builder.call(function, [*first, self.value], fastmath=flags)

    def sum(self) -> "Lanes":
        """As one lane in double precision."""
        double = ir.DoubleType()
        wide = Lanes.of(self.builder, [double(0)] * self.value.type.count).like(self)
        return Lanes.of(self.builder, [wide.call("vector.reduce.fadd", double, double(-0.0))])

    def sqrt(self) -> "Lanes":
        return Lanes(self.builder, self.call("sqrt", self.value.type))

    def expm1(self) -> "Lanes":
        """exp(x) - 1, for x <= 0."""
        scale, rest = _exp(self.replaced(self < -50, -50))
        return (scale - 1) + scale * rest

    def __pow__(self, exponent: "Lanes | float") -> "Lanes":
        """For x >= 0 and an exponent between 0 and 1."""
        if exponent == 0.5:
            return self.sqrt()
        if exponent in (0.25, 0.75):
            return _quarters(self, 1 if exponent == 0.25 else 3)
        log = _log(self)
        # What single precision rounds off the exponent would bias every term alike.
        scale, rest = _exp(log * exponent + log * (exponent - self.like(exponent)))
        return (scale + scale * rest).replaced(self < self.precision.tiny, 0)


def _exp(x: Lanes) -> tuple[Lanes, Lanes]:
    """(2^k, q) with exp(x) = 2^k (1 + q), by Taylor's series at x - k log 2."""
    digits, bias = x.precision.nmant, x.precision.maxexp - 1
    rounder = 1.5 * 2**digits + bias  # adding it leaves round(k) + bias in the lowest bits
    shifted = x * (1 / _LN2) + rounder
    r = x - (shifted - rounder) * _LN2
    orders = range(2, 8 if x.precision.bits == 32 else 13)  # enough for the last digit
    series = _polynomial(r, [1 / math.factorial(order) for order in orders])
    return _on_bits(shifted, x.builder.shl, digits), r + r * r * series


def _log(x: Lanes) -> Lanes:
    """k log 2 + 2 atanh((x - 2^k) / (x + 2^k)), for the 2^k within a factor sqrt(2) of x."""
    digits, bias = x.precision.nmant, x.precision.maxexp - 1
    biased = _on_bits(x * math.sqrt(2), x.builder.lshr, digits)
    # As the lowest bits of 2^digits, an integer becomes a float.
    k = _on_bits(biased, x.builder.or_, (bias + digits) << digits) - (2**digits + bias)
    power_of_two = _on_bits(biased, x.builder.shl, digits)
    z = (x - power_of_two) / (x + power_of_two)
    orders = range(3, 11 if x.precision.bits == 32 else 21, 2)
    return k * _LN2 + 2 * (z + z * (z * z) * _polynomial(z * z, [1 / order for order in orders]))


def _quarters(x: Lanes, count: int) -> Lanes:
    """x to the power 1/4 or 3/4. In double precision, multiplications beat two square roots."""
    if x.precision.bits == 32:
        return x.sqrt().sqrt() if count == 1 else x.sqrt() * x.sqrt().sqrt()
    # A quarter of the exponent, negated, gives y = x^(-1/4) to a few percent.
    quarter = _on_bits(x, x.builder.lshr, 2)
    y = _on_bits(quarter, lambda bits, start: x.builder.sub(start, bits), 0x4FEB0C0B7FA00000)
    y = _corrected(y, 1 - x * (y * y) * (y * y), 1 / 4)
    rough = x * (y * y) * y if count == 1 else x * y
    return _corrected(rough, 1 - x * (y * y) * (y * y), 1 - count / 4)


def _corrected(y: Lanes, e: Lanes, power: float) -> Lanes:
    """y (1 - e)^-power, by Taylor's series, which leaves an error of about e^4."""
    series = np.cumprod((power + np.arange(3)) / np.arange(1, 4)).tolist()
    return y + y * e * _polynomial(e, series)


def _polynomial(x: Lanes, coefficients: list[float]) -> Lanes:
    """By Estrin's scheme, whose steps need not wait for each other."""
    if len(coefficients) == 1:
        return x.like(coefficients[0])
    if len(coefficients) == 3:
        return coefficients[0] + x * _polynomial(x, coefficients[1:])
    return _polynomial(x * x, coefficients[::2]) + x * _polynomial(x * x, coefficients[1::2])


def _on_bits(x: Lanes, instruction: Any, integer: int) -> Lanes:
    kind = ir.VectorType(ir.IntType(x.precision.bits), x.value.type.count)
    bits = instruction(x.builder.bitcast(x.value, kind), kind([integer] * kind.count))
    return Lanes(x.builder, x.builder.bitcast(bits, x.value.type))


class Array:
    """An array in compiled code. An index is a number, or a value there."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        array = context.make_array(kind)(context, builder, value)
        self._where = context, builder, kind, array
        self.shape = cgutils.unpack_tuple(builder, array.shape)
        self._builder, self.width = builder, 8 * BYTES // kind.dtype.bitwidth
        self._element = context.get_value_type(kind.dtype)

    def _address(self, index: tuple[Any, ...], kind: Any) -> Any:
        address = cgutils.get_item_pointer(*self._where, [_integer(at) for at in index])
        return self._builder.bitcast(address, kind.as_pointer())

    def element(self, *index: Any) -> Any:
        return self._builder.load(self._address(index, self._element))

    def repeated(self, *index: Any) -> Lanes:
        """One element, in every lane."""
        return Lanes.of(self._builder, [self.element(*index)] * self.width)

    def vector(self, *index: Any) -> Lanes:
        """The elements from there on."""
        address = self._address(index, ir.VectorType(self._element, self.width))
        return Lanes(self._builder, self._builder.load(address, align=4))

    def store(self, values: Lanes, *index: Any) -> None:
        """From there on."""
        self._builder.store(values.value, self._address(index, values.value.type), align=4)

    def add(self, terms: Lanes, *index: Any) -> None:
        held = self._builder.load(self._address(index, terms.value.type), align=4)
        self.store(terms + Lanes(self._builder, held), *index)

    def lower(self, bounds: Lanes, *index: Any) -> None:
        """Lower one element to the least of these."""
        least = bounds.minimum(self.repeated(*index)).call("vector.reduce.fmin", self._element)
        self._builder.store(least, self._address(index, self._element))


def _integer(value: Any) -> Any:
    return cgutils.intp_t(value) if isinstance(value, int) else value


def aligned(shape: tuple[int, ...], precision: Any) -> Any:
    """An empty array that starts a line of the cache, so that no vector straddles two."""
    size = math.prod(shape) * precision.itemsize
    room = np.empty(size + BYTES, np.uint8)
    return room[-room.ctypes.data % BYTES :][:size].view(precision).reshape(shape)


def fold(step: Callable[[Any, list[Lanes]], list[Lanes]], count: Any, start: list[Lanes]) -> Any:
    """A loop in compiled code: `values = step(index, values)` for each index below `count`."""
    builder = start[0].builder
    slots = [cgutils.alloca_once_value(builder, each.value) for each in start]
    with cgutils.for_range(builder, _integer(count)) as loop:
        values = step(loop.index, [Lanes(builder, builder.load(slot)) for slot in slots])
        for slot, each in zip(slots, values, strict=True):
            builder.store(each.value, slot)
    return [Lanes(builder, builder.load(slot)) for slot in slots]


def traced(function: Callable[..., None]) -> Any:
    """For compiled code to call with one tuple, which holds the arguments after the builder.

    Constants arrive as they are, arrays as `Array`, tuples as lists, and numbers as LLVM's.
    """

    def unpack(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.Literal):
            return kind.literal_value
        if isinstance(kind, types.Array):
            return Array(context, builder, kind, value)
        if isinstance(kind, types.BaseTuple):
            parts = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)  # type: ignore[call-overload]
            return [unpack(context, builder, *part) for part in parts]
        return value

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        function(builder, *unpack(context, builder, signature.args[0], values[0]))

    return extending.intrinsic(prefer_literal=True)(
        lambda _, arguments: (types.void(arguments), lower)
    )
