"""The two inner loops of the index, each over a whole row of points or boxes at once.

Numba keeps the sums of such loops in memory, as their length d is not a constant. Written as LLVM
vectors they stay in registers, which is several times as fast. The Python functions say what the
compiled ones do, and serve the interpreted search.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.runtime.compiled import compiled_form, llvm_code

LANES = 16
"""Points in a block, and boxes in a group: a few vector registers' worth."""
_ROW = ir.VectorType(ir.DoubleType(), LANES)


def points_above(blocks: Floats, block: int, query: Floats, least: float, out: Floats) -> int:
    """Write the heights of a (d, LANES) block; bit k of the result says that k is above `least`."""
    out[:] = query @ blocks[block]
    return _bits(out > least)


def boxes_above(groups: Floats, group: int, query: Floats, least: float, out: Floats) -> int:
    """The same for the tops of (d, d + 2, LANES) boxes: each axis, its centre and half-width."""
    along = query @ groups[group, :, :-2]
    out[:] = (along * groups[group, :, -2] + np.abs(along) * groups[group, :, -1]).sum(axis=0)
    return _bits(out > least)


def lowest_bit(bits: int) -> int:
    return (bits & -bits).bit_length() - 1


def _bits(flags: np.ndarray) -> int:
    return int(flags @ (1 << np.arange(LANES)))


class _Rows:
    """Emits code that reads entry `number` of a C-contiguous table, a row of lanes at a time."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.builder = builder
        table, self.query, self.out = (
            context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 2, 4)
        )
        self.rank, self.least = self.query.nitems, arguments[3]
        stride = builder.extract_value(table.strides, 0)
        self.start = cgutils.pointer_add(builder, table.data, builder.mul(stride, arguments[1]))

    def row(self, number: Any) -> Any:
        rows = self.builder.bitcast(self.start, _ROW.as_pointer())
        return self.builder.load(self.builder.gep(rows, [number]), align=8)

    def spread(self, value: Any) -> Any:
        first = self.builder.insert_element(_ROW(None), value, ir.IntType(32)(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    def call(self, name: str, *values: Any) -> Any:
        kind = ir.FunctionType(_ROW, [_ROW] * len(values))
        function = f"llvm.{name}.v{LANES}f64"
        return self.builder.call(
            cgutils.get_or_insert_function(self.builder.module, kind, function), values
        )

    def accumulate(self, add: Callable[[Any, Any], Any]) -> Any:
        """Starting from zero, total = add(total, k) for each of the d coordinates."""
        total = cgutils.alloca_once(self.builder, _ROW)
        self.builder.store(_ROW(None), total)
        with cgutils.for_range(self.builder, self.rank) as loop:
            self.builder.store(add(self.builder.load(total), loop.index), total)
        return self.builder.load(total)

    def heights(self, first_row: Any) -> Any:
        def add(total: Any, k: Any) -> Any:
            factor = self.spread(self.builder.load(self.builder.gep(self.query.data, [k])))
            return self.call("fmuladd", self.row(self.builder.add(first_row, k)), factor, total)

        return self.accumulate(add)

    def tops(self) -> Any:
        builder, whole = self.builder, self.rank.type

        def add(total: Any, axis: Any) -> Any:
            first = builder.mul(axis, builder.add(self.rank, whole(2)))
            along, centre = self.heights(first), builder.add(first, self.rank)
            total = self.call("fmuladd", along, self.row(centre), total)
            width = self.row(builder.add(centre, whole(1)))
            return self.call("fmuladd", self.call("fabs", along), width, total)

        return self.accumulate(add)

    def finish(self, values: Any) -> Any:
        builder = self.builder
        builder.store(values, builder.bitcast(self.out.data, _ROW.as_pointer()), align=8)
        flags = builder.fcmp_ordered(">", values, self.spread(self.least))
        return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), ir.IntType(64))


@llvm_code
def _scan(_: Any, table: Any, number: Any, query: Any, least: Any, out: Any) -> Any:
    def emit(*arguments: Any) -> Any:
        rows = _Rows(*arguments)
        return rows.finish(rows.heights(rows.rank.type(0)) if table.ndim == 3 else rows.tops())

    if table.layout == query.layout == out.layout == "C":
        return types.int64(table, types.intp, query, types.float64, out), emit
    return None


@llvm_code
def _trailing_zeros(_: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), emit


@compiled_form(points_above)
@compiled_form(boxes_above)
def _above(table: Floats, number: int, query: Floats, least: float, out: Floats) -> int:
    return _scan(table, number, query, least, out)


@compiled_form(lowest_bit)
def _lowest_bit(bits: int) -> int:
    return _trailing_zeros(bits)
