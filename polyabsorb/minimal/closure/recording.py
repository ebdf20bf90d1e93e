"""The tests of a closed search once more, with the holders and normals that a proof needs."""

from decimal import localcontext

import numpy as np

from polyabsorb.certificates.exact.doubts import ITSELF, Doubts
from polyabsorb.minimal.closure.gauge import INSIDE, OUTSIDE
from polyabsorb.minimal.closure.index import NONE
from polyabsorb.minimal.closure.search import VertexSearch
from polyabsorb.minimal.closure.sweep import OPEN, RECORD, SCREEN, Tests
from polyabsorb.minimal.closure.trees import reindexed
from polyabsorb.minimal.closure.wide import decimals
from polyabsorb.runtime.budget import Budget


def reopened(tests: Tests, doubts: Doubts) -> Tests:
    """The tests that the checker doubts are open again, for a search in Decimals."""
    for row, t in doubts:
        if t == ITSELF:
            tests.extreme[row] = OPEN
        else:
            tests.images[row, t] = OPEN
    return tests._replace(normals=decimals(tests.normals))


def record(search: VertexSearch, budget: Budget, tests: Tests | None = None) -> Tests:
    """Make the open tests, or all. An image that escapes after all goes back into the search."""
    top, below = search.top, search.below
    assert top is not None and below is not None
    with localcontext(search.precision.context):
        top.index = reindexed(top.index, top.used)
        is_pruned, tests = tests is None, tests or top.open_tests(top.vertices, recorded=True)
        while (tests.extreme == OPEN).any() or (tests.images == OPEN).any():
            if not is_pruned:
                unsure = top.open_tests(tests.nodes[tests.extreme == OPEN], images=False)
                top.screen(below, unsure, SCREEN, budget, search.threaded)
                tests.extreme[~top.index.alive[tests.nodes]] = INSIDE
            is_pruned = False
            top.screen(below, tests, RECORD, budget, search.threaded)
            escaping = tests.images == OUTSIDE
            for row in np.flatnonzero(escaping.any(axis=1) & (tests.extreme != INSIDE)):
                budget.check("searching for the vertices")
                again = top.open_tests(tests.nodes[[row]])
                again.extreme[:], again.images[0, ~escaping[row]] = OUTSIDE, INSIDE
                known = top.used
                top.grow(below, again)
                tests.images[row, escaping[row]] = OPEN if top.used > known else INSIDE
            new = top.open_tests(top.waiting, recorded=True)
            top.nodes.urgency[new.nodes] = 0
            alive = top.index.alive
            kept = (array[alive[tests.nodes]] for array in tests)
            tests = Tests(*map(np.concatenate, zip(kept, new, strict=True)))
            holders = tests.holders[..., 0]
            tests.images[((holders != NONE) & ~alive[holders]).any(axis=2)] = OPEN
    return tests
