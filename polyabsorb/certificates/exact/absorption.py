"""That the polytope P absorbs, so that it holds M_T.

Each vertex v must have |⟨v, t⟩| ≥ ‖t‖², and the one of π_t v ± t that is farther from v must lie in
P. The other lies between the two. Each such image has its *holders*: d vertices whose hull with
their negatives has it strictly inside, or the corners of a simplex that has it between them.
"""

from typing import NamedTuple

import flint
import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.certificates.exact.hull import FLOAT_ERROR, Hull, as_floats
from polyabsorb.certificates.exact.moves import Image
from polyabsorb.certificates.exact.points import Undecided, may_be_zero, positive, square
from polyabsorb.certificates.exact.weights import near_weights
from polyabsorb.certificates.fields import require

UNUSED = -1
_PARALLEL = 1e-13
"""A unit vector this close to a simplex's span is tried as lying in it. That is only a guess."""


class Steps(NamedTuple):
    """For one vector t and each vertex v: π_t v + sign·t lies between its holders."""

    t: int
    signs: Ints  # (vertices,)
    holders: Ints  # (vertices, d) each is vertex · order + symmetry, or UNUSED


def check_absorption(hull: Hull, holders: Ints) -> None:
    """`holders` is (vertices, vectors, d)."""
    listed, count = holders != UNUSED, hull.part.count
    require(
        listed[:, :, 0].all() and (listed[:, :, 1:] <= listed[:, :, :-1]).all(),
        "a list of holders is empty or has a gap",
    )
    is_decided = True
    for t in range(count):
        hull.budget.report(f"checking the vertices' images: vector {t + 1} of {count}")
        steps = Steps(t, _far_signs(hull, t), holders[:, t])
        for row in np.flatnonzero(~_settled_in_floats(hull, steps)).tolist():
            hull.budget.check("checking the vertices' images")
            try:
                require(
                    _holds(hull, steps, row),
                    f"the image of vertex {row} under vector {t} is not between its holders",
                )
            except Undecided:
                is_decided = False  # A later image may fail clearly, which is the better reason.
    if not is_decided:
        raise Undecided


def _far_signs(hull: Hull, t: int) -> Ints:
    """The sign of −⟨v, t⟩ for each vertex, after checking |⟨v, t⟩| ≥ ‖t‖²."""
    heights, vector = hull.floats @ hull.units[t], hull.balls.vectors[t]
    sides = np.where(heights > 0, 1, -1)
    for row in np.flatnonzero(np.abs(heights) - np.linalg.norm(hull.steps[t]) < 4 * FLOAT_ERROR):
        vertex = hull.vertices[row]
        if not hull.identities.is_level(t, int(sides[row]), (0, vertex)):
            along = hull.height(int(row), t)
            sides[row] = side = 1 if positive(along) else -1  # A height of 0 fails either way.
            require(
                hull.identities.is_level(t, side, (0, vertex))
                or positive(along * side - square(vector)),
                f"vertex {row} lies between its two images under vector {t}",
            )
    return -sides


def _simplex(hull: Hull, steps: Steps, row: int) -> list[Image]:
    pairs = (
        divmod(code, len(hull.group)) for code in steps.holders[row].tolist() if code != UNUSED
    )
    return [(element, hull.vertices[holder]) for holder, element in pairs]


def _settled_in_floats(hull: Hull, steps: Steps) -> Bools:
    unit, step = hull.units[steps.t], hull.steps[steps.t]
    images = hull.floats - np.outer(hull.floats @ unit, unit) + np.outer(steps.signs, step)
    rows, elements = np.divmod(steps.holders, len(hull.group))
    corners = np.einsum("ikab,ikb->ika", hull.matrices[elements], hull.floats[rows])
    counts, settled = (steps.holders != UNUSED).sum(axis=1), np.zeros(len(images), dtype=bool)
    full = np.flatnonzero(counts == hull.part.rank)
    weights, error, _ = near_weights(corners[full].transpose(1, 2, 0), images[full].T)
    settled[full] = np.abs(weights).sum(axis=0) + error < 1
    for count in np.unique(counts[~settled]):
        tied = np.flatnonzero(~settled & (counts == count))
        first = corners[tied, 0]
        edges = corners[tied, 1:count] - first[:, None]
        weights, error, axes = near_weights(edges.transpose(1, 2, 0), (images[tied] - first).T)
        inside = np.minimum(weights.min(axis=0, initial=1), 1 - weights.sum(axis=0)) > error
        spans = np.einsum("kai,kbi->iab", axes[..., inside], axes[..., inside])
        settled[tied[inside]] = _on_one_face(hull, steps, tied[inside], spans, error[inside] / 100)
    return settled


def _on_one_face(hull: Hull, steps: Steps, rows: Ints, spans: Floats, errors: Floats) -> list[bool]:
    """Whether the moves show each image in the affine hull of its simplex.

    They do if all lie in one translate of a flat that holds t and has the simplex's dimension, or
    one more when all are level with the image along t. The flat is guessed from `spans`, the
    projections onto the simplices' directions.
    """
    t, known, verdicts = steps.t, hull.identities, []
    across = np.linalg.norm(hull.units[t] @ spans, axis=1) < 0.5
    widened = spans + across[:, None, None] * np.outer(hull.units[t], hull.units[t])
    parallel = (
        np.linalg.norm(hull.units @ widened - hull.units, axis=2) < _PARALLEL + errors[:, None]
    )
    for row, level, letters in zip(rows.tolist(), across.tolist(), parallel, strict=True):
        hull.budget.check("checking the vertices' images")
        flat, simplex = frozenset(letters.nonzero()[0].tolist()), _simplex(hull, steps, row)
        vertex, sign = (0, hull.vertices[row]), int(steps.signs[row])
        verdicts.append(
            t in flat
            and hull.moves.rank(flat) < len(simplex) + level
            and all(known.is_level(t, sign, corner) for corner in simplex * level)
            and all(known.same_shadow(flat, vertex, corner) for corner in simplex)
        )
    return verdicts


def _holds(hull: Hull, steps: Steps, row: int) -> bool:
    balls, size, simplex = hull.balls, hull.part.rank, _simplex(hull, steps, row)
    step = (0, hull.vertices[row]), steps.t, int(steps.signs[row])
    image, corners = balls.step(*step), [balls.image(corner) for corner in simplex]
    rest, weights, projector = image - corners[0], [], np.zeros((size, size))
    try:
        if len(corners) > 1:
            edges = flint.arb_mat([(corner - corners[0]).entries() for corner in corners[1:]])
            inverse = (edges * edges.transpose()).solve(edges)
            shares = inverse * rest
            rest, weights = rest - edges.transpose() * shares, shares.entries()
            projector = as_floats(edges.transpose() * inverse)
        if not may_be_zero(rest):
            if len(corners) < size:
                return False
            cone = flint.arb_mat([corner.entries() for corner in corners]).transpose()
            return positive(1 - sum(abs(x) for x in cone.solve(image).entries()))
    except ZeroDivisionError:
        raise Undecided from None
    if not all(positive(flint.arb(x)) for x in [*weights, 1 - sum(weights)]):
        return False
    if _on_one_face(hull, steps, np.array([row]), projector[None], np.zeros(1))[0]:
        return True
    first, *others = (hull.exact.image(corner) for corner in simplex)
    others.append(hull.exact.step(*step))
    if not hull.exact.dependent([point - first for point in others]):
        raise Undecided
    return True
