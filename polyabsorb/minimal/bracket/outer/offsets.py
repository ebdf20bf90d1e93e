"""The outer side: the least offsets that satisfy every row, by policy iteration."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from polyabsorb.arithmetic.arrays import Bools, Floats
from polyabsorb.minimal.bracket.template import Template
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.compiled import in_chunks, lean_kernel

_MOST_POLICIES = 200
"""Policy iteration ends in a handful of steps; so many mean that rounding makes it cycle."""
_NODES_A_CHUNK = 8192
"""Milliseconds of work: long beside a hand-over between threads, short for Ctrl-C."""


class Terms(NamedTuple):
    """A row demands offset ≥ gain · (1 + stretch) + slack + radius · misfit + Σ weight · offset.

    With `damping`, a row forgets that share of its members' excess over their inner points. That
    gives a coarse template a finite solution, which guides refinement but bounds nothing.
    """

    stretch: float
    slack: float
    radius: float
    damping: float


Occupancy = Callable[[Floats], Floats]
"""From how much each offset matters directly to how much it matters through the rows."""


def solve_offsets(template: Template, terms: Terms, budget: Budget) -> Occupancy | None:
    """Set the offsets to the least solution. None, with nothing changed, if there is none."""
    size, count = template.gains.shape
    offsets, policy = template.offsets.copy(), template.policy.copy()
    trial = template._replace(offsets=offsets, policy=policy)
    constants, switched = np.empty(size), np.zeros(size, dtype=bool)
    factors = None
    for _ in range(_MOST_POLICIES):
        budget.check("solving for the offsets")
        in_chunks(
            lambda start, stop: _improve(trial, terms, start, stop, constants, switched),
            size,
            _NODES_A_CHUNK,
        )
        if factors is not None and not switched.any():
            template.offsets[:], template.policy[:] = offsets, policy
            return partial(factors.solve, trans="T")
        rows = template.rows.take(np.arange(size) * count + policy)
        used = rows.weights > 0
        starts = np.concatenate([[0], np.cumsum(used.sum(axis=1))])
        entries = rows.weights[used] * (1 - terms.damping)
        matrix = sparse.identity(size, format="csr") - sparse.csr_matrix(
            (entries, rows.nodes[used], starts), shape=(size, size)
        )
        try:
            factors = splu(matrix.tocsc(), diag_pivot_thresh=0.0, relax=1, panel_size=1)
        except RuntimeError:
            return None
        offsets[:] = factors.solve(constants)
        offsets += factors.solve(constants - matrix @ offsets)
        if not (offsets > 0).all() or not np.isfinite(offsets).all():
            return None
    return None


@lean_kernel
def _improve(
    template: Template,
    terms: Terms,
    start: int,
    stop: int,
    constants: Floats,
    switched: Bools,
) -> None:
    """Move each node's policy to its largest row, unless the slack covers the difference."""
    count, rows = template.gains.shape[1], template.rows
    for i in range(start, stop):
        best, before = -math.inf, template.policy[i]
        for t in range(count):
            gain, row = template.gains[i, t], i * count + t
            if gain == 0:
                continue
            slack = gain * terms.stretch + terms.slack
            constant = gain + slack + terms.radius * rows.misfits[row]
            value = 0.0
            for k in range(rows.weights.shape[1]):
                node = max(rows.nodes[row, k], 0)
                value += rows.weights[row, k] * template.offsets[node]
                if terms.damping > 0:
                    constant += terms.damping * rows.weights[row, k] * template.reaches[node]
            value = constant + (1 - terms.damping) * value
            if t != before:
                value -= slack / 2
            if value > best:
                best, template.policy[i], constants[i] = value, t, constant
        switched[i] = template.policy[i] != before
