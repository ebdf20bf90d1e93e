"""The rows that make P = {x : |⟨g·u, x⟩| ≤ (1 + ε)·h(u)} absorb, where h is M_T's support.

A row writes π_t u as a sum Σ λ_j u_j of directions in t^⊥. With the facets of the shadow around
π_t u, Σ λ_j h(u_j) + |⟨u, t⟩| ≤ h(u), so P has the room ε·|⟨u, t⟩| for rounding. Most rows have far
more, and a few directions serve them all. A facet joins P only when some row fails without it.
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Floats, Ints
from polyabsorb.certificates.check_polytope import MAX_ROWS
from polyabsorb.errors import NumericalError, OutOfTime
from polyabsorb.minimal.exports.outer.rounding import ORTHOGONAL, decimals, rounded
from polyabsorb.minimal.exports.outer.shadows import Directions, Shadow, rims
from polyabsorb.minimal.exports.outer.simplex import Columns, descend
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import MAX_MEMORY

GUARD_BITS = 8
"""Directions and offsets have so many bits more than weights, whose rounding alone then counts."""
DOUBLE_ERROR = 4e-15
"""Of a row's sum in doubles, for each unit of weight."""
_FINEST = 1e-13
"""The shortest vector, in units of G, whose step doubles can still tell from rounding."""
_BYTES_A_WEIGHT = 300
"""With its image, as arrays and again as the lists of a record."""
_SECONDS_A_ROW, _SECONDS_A_PAIR = 1.5e-6, 4e-9
"""Measured on random sets. A pair is a facet of a shadow, priced against one of its vertices."""
_VERTICES_A_CORNER = 12
"""Of so many vertices in the chambers at a wall, about one gives ± a corner of its shadow."""
_PASSES = 200
"""A raise travels one row in each pass, and a few rows use it up."""
_WIDER = 2.0


class Sums(NamedTuple):
    """Target i is nearly Σ_k weights[i, k]/2^bits · (element[i, k] of direction sources[i, k])."""

    sources: Ints
    elements: Ints
    weights: Exact
    spare: Floats  # how far the sum of their supports, with the misfit's cost, is below the goal


class Rows(NamedTuple):
    """Row i has the target π_t u, for t = vectors[i] and the direction u = claims[i]."""

    claims: Ints
    vectors: Ints
    gains: Floats  # |⟨u, t⟩|
    sums: Sums


class Casing:
    """P for ε = `slack`, in units of G. Its shadows must be shown to lie within `reach`·(1 + ε)."""

    def __init__(
        self, body: FoundPoints, slack: float, reach: float, bits: int, budget: Budget
    ) -> None:
        self.slack, self.reach, self.bits, self.budget = slack, reach, bits, budget
        self.group, self.directions = body.group, Directions(body)
        steps = body.frame.lengths / self.directions.radius
        if steps.min() < _FINEST:
            raise NumericalError("G is too large beside the shortest vector for an outer polytope")
        if steps.max() ** 2 < 2.0**-bits:  # Some row's room is no more than about that.
            raise NumericalError(f"G is too large for rows whose weights have {bits} bits")
        if (seconds := _rough_seconds(body)) > budget.time_limit:
            raise OutOfTime(f"the outer polytope takes some {seconds:,.0f} s; raise --time-limit")
        points = body.decimal_points() / Decimal(self.directions.radius)
        self.shadows = [
            Shadow(self.directions, t, points[rows], elements)
            for t, (elements, rows) in rims(body, budget).items()
        ]
        self.directions.use(np.arange(len(self.directions.heights)))  # The axes: a first basis.

    def sums(self, shadow: Shadow, targets: Exact, goals: Exact) -> Sums:
        """Sums that meet the goals, or come nearest; in doubles first, and with few new facets."""
        directions, (count, width) = self.directions, targets.shape
        shadow.collect()
        bases, weights = np.zeros((count, width), np.int64), np.zeros((count, width), object)
        rough, rough_goals = targets.astype(float), goals.astype(float)
        spare = rough_goals - self.reach * np.linalg.norm(rough, axis=1) - DOUBLE_ERROR
        for aims, limits in ((rough, rough_goals - DOUBLE_ERROR), (targets, goals)):
            live, is_first = np.flatnonzero(spare < 0), aims is rough
            while len(live):
                known = np.flatnonzero(directions.is_used[shadow.sources] | (not is_first))
                columns = Columns(shadow.precise[known], shadow.rough[known])
                hints = None if is_first else bases[live]
                found = descend(columns, aims[live], limits[live], hints, self.budget)
                bases[live] = known[found.bases]
                heights = (directions.rough_heights if aims is rough else directions.heights)[
                    shadow.sources[bases[live]]
                ]
                weights[live] = rounded(found.weights / heights * 2**self.bits)
                shares = weights[live].astype(aims.dtype) * heights / 2**self.bits
                rest = aims[live] - (shares[:, None] @ columns.like(aims)[found.bases])[:, 0]
                spare[live] = limits[live] - np.abs(shares).sum(axis=1)
                error = DOUBLE_ERROR / 4 if aims is rough else 2.0 ** -(self.bits + GUARD_BITS - 2)
                spare[live] -= self.reach * np.linalg.norm(rest.astype(float), axis=1)
                spare[live] -= error * (1 + np.abs(shares / heights).sum(axis=1).astype(float))
                failing, facets = spare[live] < 0, len(shadow.sources)
                live = live[failing]
                if len(live) and not is_first:
                    live = live[shadow.cut_off(found.duals[failing], self.budget)]
                    if len(shadow.sources) == facets:
                        break
                is_first = False
        half, sizes = len(self.group) // 2, np.abs(weights)
        unused = sizes == 0  # Such a place repeats another, so that it adds no direction to P.
        bases = np.where(
            unused, np.take_along_axis(bases, unused.argmin(axis=1)[:, None], 1), bases
        )
        directions.use(shadow.sources[bases[~unused]])
        return Sums(
            shadow.sources[bases], shadow.elements[bases] + half * (weights < 0), sizes, spare
        )

    def _rows(self, shadow: Shadow, claims: Ints) -> Rows:
        """Along the shadow's orbit, unless its radius settles them. They leave half their room."""
        directions, sends = self.directions, self.group.images == shadow.t
        vectors = np.flatnonzero(sends.any(axis=0))
        onto = sends[:, vectors].argmax(axis=0)
        cosines = np.abs(directions.rough[claims] @ directions.frame.units[vectors].T)
        gains = cosines * (directions.frame.lengths[vectors] / directions.radius)
        by_radius = gains + self.reach * np.sqrt(1 + DOUBLE_ERROR - cosines**2) + DOUBLE_ERROR
        i, k = np.nonzero(
            (cosines >= ORTHOGONAL) & (by_radius > directions.rough_heights[claims, None])
        )
        units = directions.precise[claims[i]]
        exact_gains = np.abs((units * directions.steps[vectors[k]]).sum(axis=1))
        goals = directions.heights[claims[i]] - exact_gains / (1 + Decimal(self.slack / 2))
        sums = self.sums(shadow, (shadow.maps[onto[k]] @ units[:, :, None])[:, :, 0], goals)
        back = self.group.products[onto].argmin(axis=1)
        sums = sums._replace(elements=self.group.products[back[k, None], sums.elements].astype(int))
        return Rows(claims[i], vectors[k], exact_gains.astype(float), sums)

    def close(self) -> Rows:
        """The rows of all directions in use, with those of the directions that they use."""
        directions, done, rows = self.directions, [0] * len(self.shadows), []
        (count, rank), listed = directions.frame.units.shape, 0
        while min(done) < len(directions.used):
            for number, shadow in enumerate(self.shadows):
                MAX_ROWS.check(len(directions.used) * count, "rows of the outer polytope")
                MAX_MEMORY.check(listed * rank * _BYTES_A_WEIGHT, "the rows of the outer polytope")
                self.budget.report(f"the outer polytope: {len(directions.used):,} directions")
                claims, done[number] = directions.used[done[number] :], len(directions.used)
                if len(claims):
                    rows.append(self._rows(shadow, claims))
                    listed += len(rows[-1].claims)
        *heads, sums = zip(*rows, strict=True)
        tails = map(np.concatenate, zip(*sums, strict=True))
        return Rows._make([*map(np.concatenate, heads), Sums._make(tails)])

    def offsets(self, rows: Rows) -> tuple[Exact, float]:
        """Offsets for which all rows hold, and their ε: more than `slack` if rounding forces it.

        A row with a tiny gain has too little room. Its offset is raised, out of its users' room.
        """
        shares = rows.sums.weights.astype(float) / 2.0**self.bits
        for slack in _widening(self.slack):
            room = (1 + slack) * rows.sums.spare
            room += rows.gains * (slack - self.slack / 2) / (1 + self.slack / 2)
            raises, grain = np.zeros(len(self.directions.heights)), 2.0 ** -(self.bits + GUARD_BITS)
            for _ in range(_PASSES):
                needed = (shares * raises[rows.sums.sources]).sum(axis=1) - room
                if not (short := needed > raises[rows.claims]).any():
                    return self.directions.heights * (1 + Decimal(slack)) + decimals(raises), slack
                self.budget.check("raising the offsets")
                np.maximum.at(raises, rows.claims[short], needed[short] + grain)
        raise NumericalError("the outer polytope does not survive the rounding of its rows")


def _rough_seconds(body: FoundPoints) -> float:
    """To refuse at once what cannot end in time. Each dimension about triples the pivots."""
    (count, rank), orbits = body.frame.units.shape, len(body.orbit_points)
    rim = orbits * len(body.group) * rank / count / _VERTICES_A_CORNER
    pairs = rim**2 * count * 2 / len(body.group)
    return _SECONDS_A_ROW * orbits * count + _SECONDS_A_PAIR * 3**rank * pairs


def _widening(slack: float) -> Iterator[float]:
    while slack < 1:
        yield slack
        slack *= _WIDER
