"""The kinds of job that the kernel does. A job is a record: its inputs, then any results."""

from typing import Any, NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Ints
from polyabsorb.minimal.search.tables import record

PROJECT = record("level")
"""Work out the projection along the level's flat."""
PUMP = record("start hyperplane carrier pump")
"""Make the node `pump`, for the image of the level `hyperplane` under the element `carrier`. That
lies in the flat of the chamber `start`."""
LOCATE = record("node start chamber element")
"""Walk from the chamber `start` to the `chamber` that holds the node's image under `element`."""
PLACE = record("chamber node element placed")
"""List the node's image under the element in the chamber, as the node `placed`."""
SIFT = record("chamber node slab", ("is_dropped", np.bool_))
"""Drop the node if the rest of its chamber holds it. Else `slab` is the letter t whose slab
|⟨x, t⟩| < ‖t‖² it is deepest in, or NONE."""
OFFER = record("chamber node element letter home", ("is_shadow", np.bool_))
"""Add points to the chamber until it holds the offer: the letter, applied to the image of the node
under the element. `home` is the node's own chamber. If `is_shadow`, the projections along the
letter are compared."""
HOLD = record("chamber node element letter", ("gap", np.float64), ("forgiven", np.float64))
"""Find the holders of such an offer's shadow. It escapes by `gap`; or that is 0, and the tolerance
has `forgiven` so much."""
EXPOSE = record("chamber node", ("margin", np.float64))
"""Find a normal inside the chamber, along which the node leads by `margin`; 0 if it does not."""
EVALUATE = record("node cycle_length")
"""Work out the node's point from its move; or with a length, the cycle that starts with it."""
SHADE = record("node element")
"""Find the shadow of the node's parent along the move's flat, under the element."""


class Jobs(NamedTuple):
    """One kind of job is given at a time. The other tables stay empty, so one kernel serves all."""

    project: np.ndarray = np.zeros(0, PROJECT)
    pump: np.ndarray = np.zeros(0, PUMP)
    locate: np.ndarray = np.zeros(0, LOCATE)
    place: np.ndarray = np.zeros(0, PLACE)
    sift: np.ndarray = np.zeros(0, SIFT)
    offer: np.ndarray = np.zeros(0, OFFER)
    hold: np.ndarray = np.zeros(0, HOLD)
    expose: np.ndarray = np.zeros(0, EXPOSE)
    evaluate: np.ndarray = np.zeros(0, EVALUATE)
    shade: np.ndarray = np.zeros(0, SHADE)
    # The job of finding a chamber's walls is a row in each of two (jobs, n) tables.
    signs: Ints = np.zeros((0, 0), dtype=np.int8)
    is_wall: Bools = np.zeros((0, 0), dtype=bool)  # It comes with guesses, which are tried first.


def make_jobs(kind: np.dtype[Any], **inputs: Any) -> np.ndarray:
    jobs = np.zeros(np.broadcast(*inputs.values()).size, kind)
    for name, values in inputs.items():
        jobs[name] = values
    return jobs
