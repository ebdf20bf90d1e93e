"""Refinement: new directions where the interpolation error weighs most on the bound."""

from dataclasses import dataclass

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.bracket.geometry import projected
from polyabsorb.minimal.bracket.inner.arrows import best_points
from polyabsorb.minimal.bracket.mesh import Mesh
from polyabsorb.minimal.bracket.outer.offsets import Occupancy
from polyabsorb.minimal.bracket.template import Rows
from polyabsorb.runtime.budget import Budget

_SEED_SHARE, _LEAST_SEEDS = 0.1, 10
"""Roll-outs that start in one round: few enough that the scores still hold when they end."""
_GROWTH_SHARE, _LEAST_GROWTH = 0.5, 50
"""The most that a round adds. Sizes grow geometrically, so the last rounds cost most of a run."""
_MOST_DEPTH = 100
"""Steps of a roll-out; a longer path is taken up again in the next round."""
_BACKGROUND = 0.1
"""Weight spread over all nodes, beside the goals' 1, so that no part of the set is neglected."""
_HIGHEST_BAR = 0.3
"""A target must score this share of the mean score for each node. The bar drops fast after a
meagre round, and comes back slowly."""
_BAR_DROP, _BAR_RISE = 10, 3
_MEAGRE_ONE_IN, _MEAGRE_NODES = 50, 2
"""A meagre round adds at most one node in so many, and so many more."""
_ROUNDING = 1e-15
"""A few units in the last place of a number near 1."""
_PLANAR = 1e-9
"""Unit vectors whose third singular value is below this lie in one plane."""
_MEMORY = 4
"""A roll-out whose last so many vectors lie in one plane jumps to where it would converge."""


@dataclass(frozen=True, eq=False)
class Targets:
    """Directions in the t^⊥ of `along`, with their cones, and how much the value of each matters.

    `which` is the template row that each comes from, or −1.
    """

    directions: Floats
    along: Ints
    cones: Rows
    weights: Floats
    which: Ints

    def take(self, some: Ints) -> "Targets":
        return Targets(
            self.directions[some],
            self.along[some],
            self.cones.take(some),
            self.weights[some],
            self.which[some],
        )

    def joined(self, other: "Targets") -> "Targets":
        return Targets(
            np.concatenate([self.directions, other.directions]),
            np.concatenate([self.along, other.along]),
            Rows.join([self.cones, other.cones]),
            np.concatenate([self.weights, other.weights]),
            np.concatenate([self.which, other.which]),
        )


class Growth:
    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.steps = 0.0
        """The expected number of steps behind the bound; rounding is paid once for each."""
        self._bar = _HIGHEST_BAR
        # Nodes that were wanted but exist already. No cone uses them until their own rows are good,
        # so they get occupancy on credit.
        self._waiting = np.zeros(0)

    def grow(
        self, goals: Targets, occupancy: Occupancy, near: float, margin: float, budget: Budget
    ) -> int:
        """Add the targets with the largest occupancy × error, each with its roll-out."""
        mesh, size = self.mesh, self.mesh.size
        self._points = mesh.index_points()
        flows = (goals.cones.weights * goals.weights[:, None]).ravel()
        direct = np.bincount(np.maximum(goals.cones.nodes, 0).ravel(), flows, size).astype(float)
        self.steps = float(occupancy(direct).sum())
        direct += _BACKGROUND / size
        if self._waiting.any():
            direct[: len(self._waiting)] += self._waiting / self._waiting.sum()
        targets = self._policy_targets(0, occupancy(direct)).joined(goals)
        scores = self._scores(targets)
        best = np.argsort(-scores)[: int(_SEED_SHARE * size) + _LEAST_SEEDS]
        least = max(scores[best[-1]], np.maximum(scores, 0).sum() * self._bar / size, _ROUNDING)
        self._waiting = np.zeros(size)
        self._roll_out(targets.take(best[scores[best] >= least]), least, near, margin, budget)
        added = mesh.size - size
        meagre = added <= size // _MEAGRE_ONE_IN + _MEAGRE_NODES
        self._bar = self._bar / _BAR_DROP if meagre else min(_HIGHEST_BAR, self._bar * _BAR_RISE)
        return added

    def _policy_targets(self, first: int, weights: Floats) -> Targets:
        template = self.mesh.template
        policy = template.policy[first:]
        which = np.arange(first, template.size) * template.gains.shape[1] + policy
        directions = projected(self.mesh.geo, template.directions[first:], policy)
        return Targets(directions, policy, template.rows.take(which), weights, which)

    def _scores(self, targets: Targets) -> Floats:
        """Weight × what the cone would overestimate even with offsets down at the inner points."""
        errors = targets.cones.totals(self.mesh.template.reaches) - self._best_points(targets)[2]
        return targets.weights * errors

    def _roll_out(
        self, targets: Targets, least: float, near: float, margin: float, budget: Budget
    ) -> None:
        """Follow u ← π_t u, with the t that the outer set rates best, while the error lasts."""
        mesh, geo, old = self.mesh, self.mesh.geo, self.mesh.size
        recent = np.zeros((len(targets.which), _MEMORY, geo.units.shape[1]))
        for _ in range(_MOST_DEPTH):
            before = mesh.size
            if (
                not len(targets.which)
                or before > old * (1 + _GROWTH_SHARE) + _LEAST_GROWTH
                or budget.expired
            ):
                return
            nodes, elements, first = mesh.place(targets.directions, near)
            sizes = np.linalg.norm(targets.directions, axis=1)
            weights, known = targets.weights * sizes, (nodes >= 0) & (nodes < old)
            np.add.at(self._waiting, nodes[known], weights[known])
            parents = targets.cones.take(first)
            parents = parents._replace(
                elements=geo.products[
                    elements[first][:, None], parents.elements * (parents.nodes >= 0)
                ]
            )
            mesh.back_up(parents, margin)
            self._inherit_points(before, targets.take(first), elements[first])
            # A link may not raise its row, or the offsets would stop being a solution.
            offsets = mesh.template.offsets
            links = (nodes >= 0) & (targets.which >= 0)
            links &= offsets[nodes] * sizes <= targets.cones.totals(offsets) * (1 + _ROUNDING)
            mesh.link(targets.which[links], nodes[links], geo.inverses[elements[links]])

            fresh = nodes >= before
            targets = self._policy_targets(
                before, np.bincount(nodes[fresh] - before, weights[fresh]).astype(float)
            )
            moved = recent[first, :-1] @ geo.matrices[elements[first]].transpose(0, 2, 1)
            recent = np.concatenate([geo.units[mesh.template.policy[before:], None], moved], axis=1)
            lasting = np.flatnonzero(self._scores(targets) > least)
            targets, recent = targets.take(lasting), recent[lasting]
            self._jump(targets, recent)

    def _inherit_points(self, first: int, wanted: Targets, moves: Ints) -> None:
        """New nodes start with the best point for the targets that `moves` took to them."""
        mesh, geo, template = self.mesh, self.mesh.geo, self.mesh.template
        nodes, elements, _ = self._best_points(wanted)
        elements = geo.products[moves, elements]
        template.points[first:] = np.einsum(
            "iab,ib->ia", geo.matrices[elements], template.points[nodes]
        )
        template.reaches[first:] = (template.points[first:] * template.directions[first:]).sum(
            axis=1
        )
        template.last_entries[first:] = mesh.history.moved(template.last_entries, nodes, elements)

    def _best_points(self, targets: Targets) -> tuple[Ints, Ints, Floats]:
        where = targets.directions, targets.along, targets.cones
        return best_points(self.mesh.geo, self.mesh.template, self._points, *where)

    def _jump(self, targets: Targets, recent: Floats) -> None:
        """Steps inside one plane converge to its complement. The limit, with the nodes so far,
        interpolates the rest of that path exactly."""
        if recent.shape[2] < 3 or not len(recent):
            return
        _, spread, axes = np.linalg.svd(recent)
        planar = np.flatnonzero((spread[:, 2] < _PLANAR) & recent[:, -1].any(axis=1))
        if len(planar):
            across = axes[planar, 2:]
            limits = np.einsum("ika,ikb,ib->ia", across, across, targets.directions[planar])
            cones = self.mesh.solve(limits, targets.along[planar]).rows
            targets.directions[planar], targets.which[planar], recent[planar] = limits, -1, 0
            for mine, theirs in zip(targets.cones, cones, strict=True):
                mine[planar] = theirs
