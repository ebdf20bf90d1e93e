"""The angles between flats and the vectors of T."""

import math

import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Exact, Floats
from polyabsorb.arithmetic.field_vectors import FieldVectors
from polyabsorb.vectors.covers import FlatBatch, residues_of
from polyabsorb.vectors.frame import ExactVectors, Frame

_LEAST_SQUARE = 1e-300
"""Doubles lose digits below this."""


def sines_and_cosines(frame: Frame, flats: FlatBatch) -> tuple[Floats, Floats]:
    """(flats, n) each. For exact data both are a few roundings from their exact squares."""
    residues = residues_of(frame, flats)
    if (vectors := frame.exact or frame.in_field) is None:
        inside = frame.units - residues @ flats.normals
        return np.linalg.norm(residues, axis=2), np.linalg.norm(inside, axis=2)
    apart, whole = _squared_distances(vectors, flats.normals, residues.transpose(0, 2, 1))
    sines, cosines = (apart / whole).astype(float), ((whole - apart) / whole).astype(float)
    return np.sqrt(np.where(sines < _LEAST_SQUARE, 0, sines)), np.sqrt(cosines)


def _squared_distances(
    vectors: ExactVectors | FieldVectors, normals: Exact, residues: Exact
) -> tuple[Exact, Exact]:
    """Each direction's squared distance from each flat, and its squared norm, both times a factor.

    The distance is rᵀ·Γ⁻¹·r, for its residue r and the Gram matrix Γ of the flat's normals.
    Bareiss's elimination finds it without fractions.
    """
    is_integer = isinstance(vectors, ExactVectors)
    divide = np.floor_divide if is_integer else np.true_divide
    common = math.lcm(*vectors.weights) if is_integer else 1
    dual = normals * divide(common, np.array(vectors.weights, dtype=object))
    gram, squares = dual @ normals.astype(object).transpose(0, 2, 1), vectors.squares
    rows = np.concatenate([gram, residues], axis=2)
    apart = np.zeros((len(normals), len(squares)), dtype=int)
    minor = np.ones((len(normals), 1), dtype=int)
    for left in range(normals.shape[1], 0, -1):
        if is_integer:
            largest = max(map(integers.largest, (rows, apart, minor)))
            rows, apart, minor = integers.sized_for(2 * largest**2, rows, apart, minor)
        first, pivot = rows[:, 0, 1:], rows[:, 0, :1]
        residue = first[:, left - 1 :]
        apart = divide(pivot * apart + residue * residue, minor)
        rows = pivot[:, None] * rows[:, 1:, 1:] - rows[:, 1:, :1] * first[:, None]
        rows, minor = divide(rows, minor[:, None]), pivot
    if is_integer:
        largest = integers.largest(minor) * max(integers.largest(squares), common)
        apart, minor, squares = integers.sized_for(largest, apart, minor, squares)
    return apart * common, minor * squares
