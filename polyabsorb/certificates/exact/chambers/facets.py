"""That the chamber behind each wall reaches as far as this one, along their common facet.

It does if each vertex v of this one is a mix of that chamber's vertices, plus rays that point out
through its walls, plus a multiple of the wall's vector t. With d holders, v is strictly inside
their simplex. With fewer it lies in their span exactly, which the moves nearly always show.
"""

from typing import Any, NamedTuple

import flint
import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Ints
from polyabsorb.certificates.exact.chambers.listing import Holders, batches
from polyabsorb.certificates.exact.chambers.traces import Pairs, Traces, distinct, joined, packed
from polyabsorb.certificates.exact.hull import SHORTEST_DIFFERENCE, Hull, as_floats
from polyabsorb.certificates.exact.points import Matrix, Points, Undecided, may_be_zero, positive
from polyabsorb.certificates.exact.weights import near_weights, norms, parallel_letters
from polyabsorb.certificates.fields import require
from polyabsorb.runtime.threads import mapped

_BATCHES_A_REPORT = 64
"""About a second's work."""


class Crossings(NamedTuple):
    """Crossings with equally many holders. The first holder's place is taken by t in `letters`."""

    numbers: Ints  # (count,)
    elements: Ints  # (count,) the symmetry that takes the visitor to the holders' chamber
    visitors: Ints  # (count,) the vertices that cross
    turns: Ints  # (holders, count) the symmetries of the vertices
    vertices: Ints  # (holders, count) the first holder again, in place of a ray
    letters: Ints  # (holders, count) −1 in place of a vertex
    signs: Ints  # (holders, count) of the letters' rays

    def only(self, chosen: Bools) -> "Crossings":
        return Crossings(*(table.compress(chosen, axis=-1) for table in self))


def check_facets(hull: Hull, holders: Holders, sides: Ints, traces: Traces) -> None:
    """Doubles and the moves settle most crossings, on all cores; exact numbers then do the rest."""
    counts, part, work = holders.counts, hull.part, []
    for size in range(part.rank, 0, -1):
        numbers = np.flatnonzero(counts == size)
        work += [numbers[some] for some in batches(len(numbers), part.rank * size + part.count)]
    is_between, is_spanned = np.zeros((2, len(counts)), dtype=bool)

    def settle(numbers: Ints) -> tuple[Pairs, Pairs]:
        hull.budget.check("checking the facets")
        crossings = _crossings(hull, holders, sides, numbers)
        is_between[numbers], is_spanned[numbers], pairs, unranked = _in_floats(hull, crossings)
        return traces.unshown(pairs), unranked

    found = []
    for start in range(0, len(work), _BATCHES_A_REPORT):
        hull.budget.report(f"checking that the chambers agree: {start / len(work):.0%}")
        found += mapped(settle, work[start : start + _BATCHES_A_REPORT])
    pairs, unranked = map(joined, zip(*found, strict=True))
    flats, kinds = distinct(unranked.along)
    ranks = np.array(list(map(hull.moves.rank, flats)), dtype=int)[kinds]
    is_spanned[unranked.owners[ranks != counts[unranked.owners]]] = False
    pairs = pairs.only(np.flatnonzero(is_spanned[pairs.owners]))
    is_spanned[pairs.owners[~traces.same_shadows(pairs)]] = False
    for size in np.unique(counts[~is_spanned]):
        crossings = _crossings(hull, holders, sides, np.flatnonzero(~is_spanned & (counts == size)))
        is_shown = is_between[crossings.numbers] & _spanned_in_short(hull, crossings)
        crossings = crossings.only(~is_shown)
        for row, number in enumerate(crossings.numbers.tolist()):
            hull.budget.check("checking the facets")
            with hull.doubts.about_crossing(number):
                require(
                    _holds(hull, crossings, row),
                    f"vertex {crossings.visitors[row]} is not between its holders behind wall "
                    f"{holders.listing.crossing_walls[number]}",
                )


def _crossings(hull: Hull, holders: Holders, sides: Ints, numbers: Ints) -> Crossings:
    listing, (turns, vertices, letters) = holders.listing, holders.of(numbers)
    walls, visitors = listing.crossing_walls[numbers], listing.crossing_vertices[numbers]
    elements = listing.elements[walls]
    letters[0] = hull.group.signed[elements, listing.letters[walls]] % hull.part.count
    signs = -sides[listing.behind[walls], letters]
    return Crossings(numbers, elements, visitors, turns, vertices, letters, signs)


def _in_floats(hull: Hull, crossings: Crossings) -> tuple[Bools, Bools, Pairs, Pairs]:
    """Which crossings hold if the visitor is in the holders' span; then `_on_one_face` of those."""
    (size, count), is_edge = crossings.letters.shape, crossings.letters < 0
    if size == 1:
        flats = crossings.letters == np.arange(hull.part.count)[:, None]
        return np.ones(count, dtype=bool), *_on_one_face(hull, crossings, flats)
    first = hull.images(crossings.turns[0], crossings.vertices[0])
    target = (hull.images(crossings.elements, crossings.visitors) - first).sum(axis=0)
    edges = (hull.units.T.take(crossings.letters, axis=1) * crossings.signs).swapaxes(0, 1).copy()
    for k in range(1, size):
        edge = (hull.images(crossings.turns[k], crossings.vertices[k]) - first).sum(axis=0)
        np.copyto(edges[k], edge, where=is_edge[k])
    lengths, length = norms(edges), norms(target)
    with np.errstate(all="ignore"):
        weights, error, axes = near_weights(edges / lengths[:, None], target / length)
        shares = ((weights + error) * length / lengths).sum(axis=0, where=is_edge)
    is_between = np.minimum(lengths.min(axis=0), length) > SHORTEST_DIFFERENCE
    is_between &= (weights[1:].min(axis=0) > error) & (shares < 1 - 1e-12)
    is_spanned, is_tied = is_between.copy(), is_between & (size < hull.part.rank)
    axes = axes.compress(is_tied, axis=-1)
    flats = parallel_letters(hull.units, np.einsum("kai,kbi->abi", axes, axes), error[is_tied])
    is_spanned[is_tied], pairs, unranked = _on_one_face(hull, crossings.only(is_tied), flats)
    return is_between, is_spanned, pairs, unranked


def _on_one_face(hull: Hull, crossings: Crossings, flats: Bools) -> tuple[Bools, Pairs, Pairs]:
    """Whether the visitor is in the holders' span, given that the pairs differ along the flat, and
    that the flat has the holders' dimension. Last come pairs whose flat's rank is unclear."""
    (size, count), along = crossings.letters.shape, packed(flats)
    sound: Any = (flats[crossings.letters, np.arange(count)] | (crossings.letters < 0)).all(axis=0)
    places, rows = np.nonzero(((crossings.letters < 0) | (np.arange(size) == 0)[:, None]) & sound)
    visitors = np.array([crossings.elements[rows], hull.numbers[crossings.visitors[rows]]])
    turns, vertices = crossings.turns[places, rows], crossings.vertices[places, rows]
    holders = np.array([turns, hull.numbers[vertices]])
    pairs = Pairs(along.take(rows, axis=1), visitors, holders, crossings.numbers[rows])
    unranked = (places == 0) & (flats.sum(axis=0)[rows] != size)
    return sound, pairs, pairs.only(np.flatnonzero(unranked))


def _spanned_in_short(hull: Hull, crossings: Crossings) -> Bools:
    """For faces that lie along no flat. The holders must be known to be independent."""
    if hull.short is None:
        return np.zeros(len(crossings.numbers), dtype=bool)
    turns = np.vstack([crossings.turns, crossings.turns[0], crossings.elements])
    rows = np.vstack([crossings.vertices, crossings.vertices[0], crossings.visitors])
    letters = np.pad(crossings.letters, ((0, 2), (0, 0)), constant_values=-1)
    return hull.short.are_dependent(np.array([turns, hull.numbers[rows]]), letters)


def _holds(hull: Hull, crossings: Crossings, row: int) -> bool:
    """One crossing, in balls and then exactly."""
    turns, vertices, letters, signs = (table[:, row].tolist() for table in crossings[3:])
    visitor = int(crossings.elements[row]), hull.vertices[crossings.visitors[row]]
    holders = [(turn, hull.vertices[k]) for turn, k in zip(turns, vertices, strict=True)]

    def columns(points: Points) -> list[Matrix]:
        first, sides = points.image(holders[0]), zip(holders, letters, signs, strict=True)
        own = [
            points.image(x) - first if t < 0 else points.vectors[t] * sign for x, t, sign in sides
        ]
        return [*own, points.image(visitor) - first]

    *own, target = columns(hull.balls)
    edges = flint.arb_mat([column.entries() for column in own])
    try:
        inverse = (edges * edges.transpose()).solve(edges)
    except ZeroDivisionError:
        raise Undecided from None
    shares = inverse * target
    weights = shares.entries()
    first = 1 - sum(weight for weight, t in zip(weights, letters, strict=True) if t < 0)
    if not may_be_zero(target - edges.transpose() * shares):
        return False
    if not all(positive(flint.arb(weight)) for weight in [first, *weights[1:]]):
        return False
    if len(own) == hull.part.rank:
        return True
    span = as_floats(edges.transpose() * inverse)[..., None]
    parallel = np.flatnonzero(parallel_letters(hull.units, span, np.zeros(1))).tolist()
    flat = frozenset(parallel + [t for t in letters if t >= 0])
    same = (hull.identities.same_shadow(flat, visitor, holder) for holder in holders)
    if (hull.moves.rank(flat) <= len(own) and all(same)) or hull.exact.dependent(
        columns(hull.exact)
    ):
        return True
    raise Undecided
