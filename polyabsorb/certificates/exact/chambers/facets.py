"""That the chamber behind each wall reaches as far as this one, along their common facet.

It does if each vertex v of this one is a mix of that chamber's vertices, plus rays that point out
through its walls, plus a multiple of the wall's vector t. With d holders, v is strictly inside
their simplex. With fewer it lies in their span exactly, which the moves nearly always show.
"""

from typing import Any, NamedTuple

import flint
import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Ints
from polyabsorb.certificates.exact.chambers.listing import Listing, batches
from polyabsorb.certificates.exact.chambers.traces import Traces
from polyabsorb.certificates.exact.hull import SHORTEST_DIFFERENCE, Hull, as_floats
from polyabsorb.certificates.exact.identities import may_be_zero
from polyabsorb.certificates.exact.points import Matrix, Points, Undecided, positive
from polyabsorb.certificates.exact.weights import near_weights, parallel_letters
from polyabsorb.certificates.fields import require


class Claims(NamedTuple):
    """Claims with equally many holders. The first holder's place is taken by t in `letters`."""

    numbers: Ints  # (count,)
    elements: Ints  # (count,) the symmetry that takes the visitor to the holders' chamber
    visitors: Ints  # (count,)
    turns: Ints  # (count, holders) the symmetries of the vertices
    vertices: Ints  # (count, holders) the first holder again, in place of a ray
    letters: Ints  # (count, holders) −1 in place of a vertex
    signs: Ints  # (count, holders) of the letters' rays

    def only(self, rows: Ints | Bools) -> "Claims":
        return Claims(*(table[rows] for table in self))


def check_facets(hull: Hull, listing: Listing, sides: Ints, traces: Traces) -> None:
    done = 0
    for size in range(1, hull.part.rank + 1):
        numbers = np.flatnonzero(listing.counts == size)
        for some in batches(len(numbers), hull.part.rank * size + hull.part.count // 2):
            hull.budget.check("checking the facets")
            hull.budget.report(
                f"checking that the chambers agree: {done / len(listing.counts):.0%}"
            )
            done += some.stop - some.start
            claims = _claims(hull, listing, sides, numbers[some], size)
            for row in np.flatnonzero(~_settled_in_floats(hull, traces, claims)).tolist():
                hull.budget.check("checking the facets")
                number = int(claims.numbers[row])
                with hull.ledger.claim(number, 0):
                    require(
                        _holds(hull, claims, row),
                        f"vertex {claims.visitors[row]} is not between its holders behind wall "
                        f"{listing.crossed[number]}",
                    )


def _claims(hull: Hull, listing: Listing, sides: Ints, numbers: Ints, size: int) -> Claims:
    places, walls = listing.first_holders[numbers, None] + np.arange(size), listing.crossed[numbers]
    is_ray, elements = listing.is_ray[places], listing.elements[walls]
    letters = np.where(is_ray, listing.letters[listing.holders[places] * is_ray], -1)
    letters[:, 0] = hull.group.signed[elements, listing.letters[walls]] % hull.part.count
    signs = -sides[listing.behind[walls, None], letters]
    places = np.where(is_ray, places[:, :1], places)
    images = listing.turns[places], listing.holders[places]
    return Claims(numbers, elements, listing.visitors[numbers], *images, letters, signs)


def _settled_in_floats(hull: Hull, traces: Traces, claims: Claims) -> Bools:
    (count, size), is_edge = claims.letters.shape, claims.letters < 0
    if size == 1:
        return _on_one_face(hull, traces, claims, claims.letters == np.arange(hull.part.count))
    corners = hull.images(claims.turns.ravel(), claims.vertices.ravel()).reshape(2, count, size, -1)
    target = (hull.images(claims.elements, claims.visitors) - corners[:, :, 0]).sum(axis=0)
    edges = (corners - corners[:, :, :1]).sum(axis=0)
    edges[~is_edge] = hull.units[claims.letters[~is_edge]] * claims.signs[~is_edge, None]
    lengths, length = np.linalg.norm(edges, axis=2), np.linalg.norm(target, axis=1)
    clear = np.flatnonzero(np.minimum(lengths.min(axis=1), length) > SHORTEST_DIFFERENCE)
    lengths, length = lengths[clear], length[clear, None]
    weights, error, across = near_weights(edges[clear] / lengths[..., None], target[clear] / length)
    shares = ((weights + error[:, None]) * length / lengths).sum(axis=1, where=is_edge[clear])
    inside = (weights[:, 1:].min(axis=1) > error) & (shares < 1 - 1e-12)
    settled, rows = np.zeros(count, dtype=bool), clear[inside]
    settled[rows] = True
    if size < hull.part.rank:
        flats = parallel_letters(hull.units, across[inside], error[inside])
        settled[rows] = _on_one_face(hull, traces, claims.only(rows), flats)
    return settled


def _on_one_face(hull: Hull, traces: Traces, claims: Claims, flats: Bools) -> Bools:
    """Whether visitor and holders lie in one translate of a flat that the holders' columns span."""
    size, rows = claims.letters.shape[1], np.arange(len(flats))
    sound: Any = (flats[rows[:, None], claims.letters] | (claims.letters < 0)).all(axis=1)
    crowded = np.flatnonzero(flats.sum(axis=1) > size)
    names = np.ascontiguousarray(np.packbits(flats[crowded], axis=1))
    _, firsts, kinds = np.unique(
        names.view(f"V{names.shape[1]}")[:, 0], return_index=True, return_inverse=True
    )
    letters = (frozenset(flat.nonzero()[0].tolist()) for flat in flats[crowded[firsts]])
    sound[crowded] &= np.array([hull.moves.rank(own) for own in letters], dtype=int)[kinds] <= size
    tested = (claims.letters < 0) | (np.arange(size) == 0)
    rows, places = np.nonzero(tested & sound[:, None])
    visitors = np.array([claims.elements[rows], hull.numbers[claims.visitors[rows]]])
    holders = np.array([claims.turns[rows, places], hull.numbers[claims.vertices[rows, places]]])
    sound[rows[~traces.same_shadows(flats[rows], visitors, holders)]] = False
    return sound


def _holds(hull: Hull, claims: Claims, row: int) -> bool:
    """One claim, in balls and then exactly."""
    turns, vertices, letters, signs = (table[row].tolist() for table in claims[3:])
    visitor = int(claims.elements[row]), hull.vertices[claims.visitors[row]]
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
    across = np.eye(hull.part.rank) - as_floats(edges.transpose() * inverse)
    parallel = parallel_letters(hull.units, across[None], np.zeros(1))[0].nonzero()[0].tolist()
    flat = frozenset(parallel + [t for t in letters if t >= 0])
    same = (hull.identities.same_shadow(flat, visitor, holder) for holder in holders)
    if (hull.moves.rank(flat) <= len(own) and all(same)) or hull.exact.dependent(
        columns(hull.exact)
    ):
        return True
    raise Undecided
