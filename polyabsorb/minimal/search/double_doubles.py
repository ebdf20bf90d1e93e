"""Double-doubles for Numba: numbers of 32 digits, and vectors of them in SIMD registers.

Each is the unrounded sum of a high and a low double. They have types of their own, so an operation
that is not defined here does not compile. A sum's error is relative to its terms, which is all that
the search needs.
"""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import lower_builtin, models, register_model, typeof_impl

_INDEX = ir.IntType(32)


class Number(types.Type):
    def __init__(self) -> None:
        super().__init__("double_double")


class Vector(types.Type):
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(f"double_double_x{lanes}")


NUMBER = Number()


@register_model(Number)
@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        half = ir.DoubleType() if kind == NUMBER else ir.VectorType(ir.DoubleType(), kind.lanes)
        super().__init__(manager, kind, ir.LiteralStructType([half, half]))


class VectorArray(np.ndarray):
    """An array of `layout` records, which kernels see as an array of vectors."""


@cache
def layout(lanes: int) -> np.dtype[Any]:
    return np.dtype([("high", float, lanes), ("low", float, lanes)])


@typeof_impl.register(VectorArray)
def _array_type(array: VectorArray, _: Any) -> Any:
    return types.Array(Vector(array.dtype["high"].shape[0]), array.ndim, "C", aligned=False)


def splat(code: Any, value: Any, lanes: int) -> Any:
    empty = ir.VectorType(value.type, lanes)(ir.Undefined)
    return shuffled(code, code.insert_element(empty, value, _INDEX(0)), [0] * lanes)


def shuffled(code: Any, vector: Any, lanes: list[int]) -> Any:
    return code.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(lanes))(lanes))


def folded(code: Any, vector: Any, combine: Callable[[Any, Any], Any]) -> Any:
    """All lanes combined, by halves."""
    while (half := vector.type.count // 2) > 0:
        vector = combine(*(shuffled(code, vector, [*range(k, k + half)]) for k in (0, half)))
    return code.extract_element(vector, _INDEX(0))


def fused(code: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c with one rounding, which gives the error of a product exactly."""
    name = f"llvm.fma.v{a.type.count}f64" if isinstance(a.type, ir.VectorType) else "llvm.fma.f64"
    kind = ir.FunctionType(a.type, [a.type] * 3)
    return code.call(cgutils.get_or_insert_function(code.module, kind, name), [a, b, c])


class Pair(NamedTuple):
    """A number or a vector while its instructions are written to `code`."""

    code: Any
    high: Any
    low: Any

    def each(self, change: Callable[[Any], Any]) -> "Pair":
        return Pair(self.code, change(self.high), change(self.low))

    def negative(self) -> "Pair":
        return self.each(self.code.fneg)

    def plus(self, other: "Pair") -> "Pair":
        """Knuth's two-sum."""
        add, subtract = self.code.fadd, self.code.fsub
        high = add(self.high, other.high)
        part = subtract(high, self.high)
        error = add(subtract(self.high, subtract(high, part)), subtract(other.high, part))
        return self._tidied(high, add(error, add(self.low, other.low)))

    def minus(self, other: "Pair") -> "Pair":
        return self.plus(other.negative())

    def times(self, other: "Pair") -> "Pair":
        code = self.code
        if self.high.type != other.high.type:
            return self.each(lambda x: splat(code, x, other.high.type.count)).times(other)
        high = code.fmul(self.high, other.high)
        error = fused(code, self.high, other.high, code.fneg(high))
        error = fused(code, self.high, other.low, fused(code, self.low, other.high, error))
        return Pair(code, high, error)

    def over(self, other: "Pair") -> "Pair":
        code = self.code
        first = code.fdiv(self.high, other.high)
        back = code.fneg(first)
        rest = code.fadd(*(fused(code, back, a, b) for a, b in zip(other[1:], self[1:])))  # noqa: B905
        return self._tidied(first, code.fdiv(rest, other.high))

    def dot(self, other: "Pair") -> "Pair":
        total = self.times(other)
        while (half := total.high.type.count // 2) > 0:
            total = total._lanes(0, half).plus(total._lanes(half, half))  # noqa: SLF001
        return total.lane(_INDEX(0))

    def lane(self, index: Any) -> "Pair":
        return self.each(lambda x: self.code.extract_element(x, index))

    def with_lane(self, index: Any, number: "Pair") -> "Pair":
        code, lanes = self.code, self.high.type.count
        numbers = ir.VectorType(index.type, lanes)([*range(lanes)])
        chosen = code.icmp_signed("==", splat(code, index, lanes), numbers)
        high, low = number.each(lambda x: splat(code, x, lanes))[1:]
        return Pair(code, code.select(chosen, high, self.high), code.select(chosen, low, self.low))

    def _lanes(self, first: int, count: int) -> "Pair":
        return self.each(lambda x: shuffled(self.code, x, [*range(first, first + count)]))

    def _tidied(self, high: Any, low: Any) -> "Pair":
        total = self.code.fadd(high, low)
        return Pair(self.code, total, self.code.fsub(low, self.code.fsub(total, high)))


def instructions(function: Any, takes: tuple[Any, ...], gives: Any) -> Callable[[Any], Any]:
    """Compile calls of `function` as what the decorated one writes.

    That gets the code builder and the arguments: double-doubles as `Pair`s and arrays as Numba's
    structures. `takes` are classes of types; `gives` is a type, or an argument's position.
    """

    class Typing(templates.AbstractTemplate):
        key = function

        def generic(self, kinds: Any, keywords: Any) -> Any:
            if len(kinds) != len(takes) or not all(map(isinstance, kinds, takes)):
                return None
            return templates.signature(kinds[gives] if isinstance(gives, int) else gives, *kinds)

    def register(write: Any) -> Any:
        def unpacked(context: Any, code: Any, kind: Any, value: Any) -> Any:
            if isinstance(kind, Number | Vector):
                return Pair(code, code.extract_value(value, 0), code.extract_value(value, 1))
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, code, value)
            whole = isinstance(kind, types.Integer)
            return context.cast(code, value, kind, types.int64) if whole else value

        @lower_builtin(function, *takes)
        def _(context: Any, code: Any, signature: Any, values: Any) -> Any:
            pairs = zip(signature.args, values, strict=True)
            result = write(code, *(unpacked(context, code, *pair) for pair in pairs))
            if isinstance(result, Pair):
                return cgutils.make_anonymous_struct(code, result[1:])
            return result

        templates.infer_global(function, types.Function(Typing))
        return write

    return register


def _operator(function: Any, takes: tuple[Any, ...], gives: Any, method: Any) -> None:
    instructions(function, takes, gives)(lambda code, *arguments: method(*arguments))


for _kind in Number, Vector:
    _operator(operator.neg, (_kind,), 0, Pair.negative)
    _operator(operator.add, (_kind, _kind), 0, Pair.plus)
    _operator(operator.sub, (_kind, _kind), 0, Pair.minus)
    _operator(operator.mul, (Number, _kind), 1, Pair.times)
    _operator(operator.truediv, (_kind, _kind), 0, Pair.over)
_operator(operator.matmul, (Vector, Vector), NUMBER, Pair.dot)
_operator(operator.getitem, (Vector, types.Integer), NUMBER, Pair.lane)
