"""From a closed search to the "minimal" record of a certificate. Nothing here is trusted."""

import math
from decimal import localcontext
from typing import Any

import numpy as np

from polyabsorb.certificates.exact.absorption import UNUSED
from polyabsorb.minimal.closure.ancestry import Ancestry
from polyabsorb.minimal.closure.index import NONE
from polyabsorb.minimal.closure.search import VertexSearch
from polyabsorb.minimal.closure.sweep import Tests
from polyabsorb.minimal.closure.wide import floats, scaled_integers


def vertices_proof(search: VertexSearch, tests: Tests, moves: Ancestry) -> dict[str, Any]:
    """`moves` is the ancestry of the nodes that `tests` records."""
    matrices, denominator = search.group.exact_matrices
    rows = np.column_stack([moves.outer, moves.seeds, moves.inner, moves.parents])
    ends = np.searchsorted(moves.levels, list(moves.letters), side="right")
    levels = [
        {"vectors": letters.tolist()} | ({"moves": own.tolist()} if len(letters) > 1 else {})
        for letters, own in zip(moves.letters.values(), np.split(rows, ends[:-1]), strict=True)
    ]
    nodes, elements = tests.holders[..., 0], tests.holders[..., 1]
    codes = np.searchsorted(tests.nodes, nodes) * len(matrices) + elements
    holders = -np.sort(np.where(nodes == NONE, -UNUSED, -codes), axis=2)
    bits = math.ceil(-math.log2(search.setting.tolerances.tie))
    shifts = bits - np.frexp(np.abs(floats(tests.normals)).max(axis=1))[1]
    with localcontext(search.precision.context):
        normals = list(map(scaled_integers, tests.normals, shifts.tolist()))
    return {
        "kind": "vertices",
        "denominator": denominator,
        "symmetries": matrices.tolist(),
        "levels": levels,
        "vertices": moves.wanted.tolist(),
        "normals": normals,
        "holders": holders.reshape(len(holders), -1).tolist(),
    }
