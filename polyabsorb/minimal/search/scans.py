"""The loops over all points of a chamber, in doubles, a block of them at a time.

Numba would keep their sums in memory, as the rank is no constant. Written as LLVM vectors they stay
in registers. The Python functions say what the compiled ones do, and serve the interpreted search.
Both leave out `width` slots from `gap` on.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.minimal.search.double_doubles import (
    Pair,
    Vector,
    folded,
    fused,
    instructions,
    splat,
)
from polyabsorb.minimal.search.wide import Wide

BLOCK = 8
"""Points in a block, which is a (d, BLOCK) array."""
_WHOLE, _DOUBLE = ir.IntType(64), ir.DoubleType()
_ROW, _SLOTS = ir.VectorType(_DOUBLE, BLOCK), ir.VectorType(_WHOLE, BLOCK)
_LIST = (types.Array, *[types.Integer] * 4)


def highest(
    blocks: Floats, first: int, count: int, gap: int, width: int, u: Wide, out: Floats
) -> int:
    """The slot of the point that is highest along u. All heights are written to `out`."""
    out[:count] = _points(blocks, first, count) @ u[:-1].astype(float)
    return _best(out[:count], gap, width)


def nearest(
    blocks: Floats, first: int, count: int, gap: int, width: int, x: Wide, along: Wide
) -> int:
    """The slot of the point whose shadow along a unit vector, or along 0, is nearest to x's."""
    gaps, unit = _points(blocks, first, count) - x[:-1].astype(float), along[:-1].astype(float)
    return _best(-((gaps - np.outer(gaps @ unit, unit)) ** 2).sum(axis=1), gap, width)


def _points(blocks: Floats, first: int, count: int) -> Floats:
    own = blocks[first : first + (count + BLOCK - 1) // BLOCK]
    return own.transpose(0, 2, 1).reshape(-1, blocks.shape[1])[:count]


def _best(scores: Floats, gap: int, width: int) -> int:
    scores[gap : gap + width] = -np.inf
    return int(scores.argmax())


def _entries(code: Any, vector: Pair) -> Callable[[Any], Any]:
    """A vector's entry k, as a row."""
    cells = code.bitcast(cgutils.alloca_once_value(code, vector.high), _DOUBLE.as_pointer())
    return lambda k: splat(code, code.load(code.gep(cells, [k])), BLOCK)


def _scan(code: Any, run: tuple[Any, ...], score: Callable[..., Any], out: Any = None) -> Any:
    """`score` is given a function that sums products over the coordinates of a block."""
    blocks, first, count, gap, width = run
    rank, rows = code.extract_value(blocks.shape, 1), code.bitcast(blocks.data, _ROW.as_pointer())
    lowest = _ROW([-np.inf] * BLOCK)
    best, places = (cgutils.alloca_once_value(code, x) for x in (lowest, _SLOTS([0] * BLOCK)))
    length = code.sdiv(code.add(count, _WHOLE(BLOCK - 1)), _WHOLE(BLOCK))
    with cgutils.for_range(code, length) as block:
        start = code.mul(code.add(first, block.index), rank)

        def total(factors: Callable[[Any, Any], tuple[Any, Any]]) -> Any:
            running = cgutils.alloca_once_value(code, _ROW([0.0] * BLOCK))
            with cgutils.for_range(code, rank) as axis:
                row = code.load(code.gep(rows, [code.add(start, axis.index)]), align=8)
                code.store(fused(code, *factors(axis.index, row), code.load(running)), running)
            return code.load(running)

        offset = splat(code, code.mul(block.index, _WHOLE(BLOCK)), BLOCK)
        slots = code.add(offset, _SLOTS([*range(BLOCK)]))
        used = code.and_(
            code.icmp_signed("<", slots, splat(code, count, BLOCK)),
            code.icmp_unsigned(
                ">=", code.sub(slots, splat(code, gap, BLOCK)), splat(code, width, BLOCK)
            ),
        )
        scores = code.select(used, score(total), lowest)
        if out is not None:
            cells = code.bitcast(out.data, _ROW.as_pointer())
            code.store(scores, code.gep(cells, [block.index]), align=8)
        better = code.fcmp_ordered(">", scores, code.load(best))
        code.store(code.select(better, scores, code.load(best)), best)
        code.store(code.select(better, slots, code.load(places)), places)
    top = folded(
        code, code.load(best), lambda a, b: code.select(code.fcmp_ordered(">", a, b), a, b)
    )
    wins = code.fcmp_ordered("==", code.load(best), splat(code, top, BLOCK))
    winners = code.select(wins, code.load(places), splat(code, count, BLOCK))
    return folded(code, winners, lambda a, b: code.select(code.icmp_signed("<", a, b), a, b))


@instructions(highest, (*_LIST, Vector, types.Array), types.int64)
def _highest(code: Any, *arguments: Any) -> Any:
    u = _entries(code, arguments[-2])
    return _scan(code, arguments[:-2], lambda total: total(lambda k, p: (u(k), p)), arguments[-1])


@instructions(nearest, (*_LIST, Vector, Vector), types.int64)
def _nearest(code: Any, *arguments: Any) -> Any:
    x, along = (_entries(code, vector) for vector in arguments[-2:])

    def score(total: Any) -> Any:
        back = total(lambda k, p: (code.fsub(x(k), p), along(k)))
        return code.fneg(total(lambda k, p: (fused(code, back, along(k), code.fsub(p, x(k))),) * 2))

    return _scan(code, arguments[:-2], score)
