"""The pieces whose hull is K_T: for each chain of flats, a product of balls."""

import colorsys
from collections import Counter
from itertools import islice

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.constructed.constructed_set import Chain, ConstructedSet
from polyabsorb.plots.scene.bodies import spread_directions
from polyabsorb.plots.scene.layers import Piece
from polyabsorb.plots.scene.meshes import RIMS, Mesh, mesh_of
from polyabsorb.plots.scene.view import FLAT, View
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.vector_set import frame_of

_ALL_CHAINS_UP_TO, _MOST_OF_MANY = 64, 24
"""More pieces than these hide one another."""
_MOST_COUNTED = 50_000
_PROBES = 300
"""Directions that vote on which chains make the boundary."""
_HALF_SPHERE = {1: 1, 2: 24, 3: 60}
"""Points on half of a sphere, by the dimension of its ball."""
_GOLDEN_TURN = 0.381966
"""Shares this far apart stay apart, however many there are."""
_HUES = np.r_[70:175, 240:325]
"""Degrees: greens and purples, as the path, K_T and M_T have the reds, oranges and blues."""


def count_chains(K: ConstructedSet) -> str:
    count = sum(1 for _ in islice(K.chains(), _MOST_COUNTED + 1))
    return f"{count:,}" if count <= _MOST_COUNTED else f"over {_MOST_COUNTED:,}"


def chain_pieces(K: ConstructedSet, view: View, budget: Budget) -> list[Piece]:
    """The shadows of all chains' pieces, or of many those that make most of the boundary.

    Chains that start on one line share a hue, and differ in shade.
    """
    chains = list(islice(K.chains(), _ALL_CHAINS_UP_TO + 1))
    if len(chains) > _ALL_CHAINS_UP_TO:
        directions = spread_directions(view.dimension, _PROBES) @ view.basis
        votes: Counter[Chain] = Counter(K.support_chain(directions))  # type: ignore[arg-type]
        chains = [chain for chain, _ in votes.most_common(_MOST_OF_MANY)]
    ranks, pieces = dict(zip(K.flats, K.flat_ranks, strict=True)), []
    earlier: Counter[int] = Counter()
    for chain in sorted(chains, key=len):
        budget.check("drawing")
        line, steps = K.flats.index(chain[0]), [ranks[flat] for flat in chain]
        mesh = _product_of_balls(K, chain, steps, view)
        pieces.append(Piece(chain, tuple(steps), _colour(line, earlier[line]), mesh))
        earlier[line] += 1
    return pieces


def _product_of_balls(K: ConstructedSet, chain: Chain, ranks: list[int], view: View) -> Mesh:
    """The sum of the balls' shadows, each of which is an ellipsoid."""
    longest, mesh = frame_of(K.vectors).lengths.max(), Mesh(np.zeros((1, view.dimension)))
    below: Floats = np.zeros_like(view.basis)
    for flat, rank in zip(chain, ranks, strict=True):
        rows = K.vectors.array[list(flat)]
        span = np.linalg.svd(rows / np.abs(rows).max(axis=1)[:, None], full_matrices=False).Vh
        inside = view.basis @ span[:rank].T @ span[:rank]
        axes, widths, _ = np.linalg.svd(inside - below, full_matrices=False)
        below = inside
        if count := int((widths > FLAT).sum()):
            half = spread_directions(count, _HALF_SPHERE[count]) @ (axes * widths).T[:count]
            ball = np.concatenate([half, -half]) * K.radii[rank - 1] * longest
            mesh = mesh_of((mesh.points[:, None] + ball).reshape(-1, view.dimension), crease=RIMS)
    return mesh


def _colour(line: int, shade: int) -> str:
    hue = _HUES[int((0.95 + line * _GOLDEN_TURN) % 1 * len(_HUES))] / 360
    lightness = 0.22 + 0.4 * ((shade * _GOLDEN_TURN + 0.5) % 1)
    return "#" + "".join(f"{round(255 * x):02x}" for x in colorsys.hls_to_rgb(hue, lightness, 0.7))
