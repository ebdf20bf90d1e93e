"""The flats one rank above given flats, in exact or in floating-point arithmetic."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from polyabsorb.arithmetic import field_vectors, integers
from polyabsorb.arithmetic.arrays import Bools, Exact, Floats, Ints
from polyabsorb.vectors.frame import Frame

_BATCH_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class FlatBatch:
    """Flats of one rank r.

    members : (count, n) which vectors each flat holds.
    normals : (count, d − r, d) rows whose dot product with the members' directions is zero:
        integers or FieldNumbers for exact data, orthonormal floats otherwise.
    """

    members: Bools
    normals: Exact

    def __len__(self) -> int:
        return len(self.members)

    def __getitem__(self, which: Ints | slice) -> "FlatBatch":
        return FlatBatch(self.members[which], self.normals[which])

    @staticmethod
    def origin(frame: Frame) -> "FlatBatch":
        axes = np.eye(frame.rank, dtype=np.int64 if frame.exact else float)
        if frame.in_field:
            axes = axes.astype(int).astype(object) * frame.in_field.field.of(1)
        return FlatBatch(np.zeros((1, len(frame)), dtype=bool), axes[None])

    @staticmethod
    def join(batches: list["FlatBatch"]) -> "FlatBatch":
        return FlatBatch(
            np.concatenate([batch.members for batch in batches]),
            np.concatenate([batch.normals for batch in batches]),
        )


@dataclass(frozen=True, eq=False)
class Covers:
    """Cover k is spanned by flat `owners[k]` of `below` and the vector `letters[k]`."""

    frame: Frame
    below: FlatBatch
    owners: Ints
    letters: Ints
    members: Bools
    residues: Exact
    """(count, d − r) each letter modulo its owner."""

    def flats(self, which: Ints | slice = slice(None)) -> FlatBatch:
        """Some of them with their normals, which cost more than all the rest."""
        members, normals = self.members[which], self.below.normals[self.owners[which]]
        if self.frame.is_exact:
            eliminate = _eliminate_in_integers if self.frame.exact else _eliminate
            return FlatBatch(members, eliminate(normals, self.residues[which]))
        rank = self.frame.rank - normals.shape[1] + 1
        return FlatBatch(members, fitted_axes(self.frame.units, members)[:, rank:])


def covers(frame: Frame, flats: FlatBatch) -> Iterator[Covers]:
    """Each flat's covers, in batches small enough to check the clock between them."""
    count = len(frame)
    cells = _BATCH_CELLS // (200 if frame.in_field else 8 if flats.normals.dtype == object else 1)
    step = max(1, cells // (count * frame.rank * count))
    for start in range(0, len(flats), step):
        parents = flats[start : start + step]
        residues = residues_of(frame, parents)
        if frame.exact:
            classes = _exact_classes(residues)
        elif frame.in_field:
            classes = np.array([field_vectors.parallel_classes(rows) for rows in residues])
        else:
            classes = _float_classes(residues, parents.members, frame.rank_tol)
        owners, representatives = np.nonzero((classes == np.arange(count)) & ~parents.members)
        size = max(1, cells // (count * frame.rank))
        for first in range(0, len(owners), size):
            owner = owners[first : first + size]
            representative = representatives[first : first + size]
            members = parents.members[owner] | (classes[owner] == representative[:, None])
            own_residues = residues[owner, representative]
            yield Covers(frame, flats, start + owner, representative, members, own_residues)


def fitted_axes(units: Floats, members: Bools) -> Floats:
    """(count, d, d) orthonormal rows; the leading ones span each flat, the rest its complement."""
    width = max(int(members.sum(axis=1).max()), units.shape[1])
    first = np.argsort(~members, axis=1, kind="stable")[:, :width]
    rows = units[first] * np.take_along_axis(members, first, axis=1)[:, :, None]
    return np.linalg.svd(rows, full_matrices=False)[2]


def residues_of(frame: Frame, flats: FlatBatch) -> Exact:
    """(count, n, d − r) the vectors modulo each flat."""
    normals = flats.normals.transpose(0, 2, 1)
    if frame.in_field:
        return frame.in_field.directions @ normals
    return (
        integers.safe_matmul(frame.exact.matrix, normals) if frame.exact else frame.units @ normals
    )


def _primitive_rows(rows: Exact) -> Exact:
    divisor = np.abs(np.gcd.reduce(rows, axis=-1, keepdims=True))
    return rows // np.where(divisor == 0, 1, divisor)


def _exact_classes(residues: Exact) -> Ints:
    """For each vector, the first vector whose residue is parallel to its own."""
    lines = _primitive_rows(residues)
    lead = np.take_along_axis(lines, (lines != 0).argmax(axis=2)[:, :, None], axis=2)
    lines = np.where(lead < 0, -lines, lines)
    if lines.dtype == object:
        lines = np.unique(lines, return_inverse=True)[1].reshape(lines.shape)
    order = np.lexsort(lines.transpose(2, 0, 1), axis=-1)
    ranked = np.take_along_axis(lines, order[:, :, None], axis=1)
    starts = np.ones(order.shape, dtype=bool)
    starts[:, 1:] = (ranked[:, 1:] != ranked[:, :-1]).any(axis=2)
    run_start = np.maximum.accumulate(starts * np.arange(order.shape[1]), axis=1)
    classes = np.empty_like(order)
    np.put_along_axis(classes, order, np.take_along_axis(order, run_start, axis=1), axis=1)
    return classes


def _float_classes(residues: Floats, members: Bools, rank_tol: float) -> Ints:
    """For each vector, the vector with the longest residue whose cover holds it."""
    count = members.shape[1]
    if not members.any():  # A frame has no parallel vectors.
        return np.arange(count)[None, :]
    norms = np.where(members, 0.0, np.linalg.norm(residues, axis=2))
    lines = residues / np.where(norms > 0, norms, np.inf)[:, :, None]
    classes = np.empty(members.shape, dtype=np.int64)
    step = max(1, _BATCH_CELLS // residues.size)
    for start in range(0, count, step):
        some = residues[:, start : start + step]
        along = some @ lines.transpose(0, 2, 1)
        apart = np.linalg.norm(some[:, :, None] - along[..., None] * lines[:, None], axis=3)
        classes[:, start : start + step] = np.where(apart <= rank_tol, norms[:, None], -1).argmax(2)
    return classes


def _eliminate_in_integers(normals: Exact, residues: Exact) -> Exact:
    bound = 2 * max(integers.largest(normals), 1) * integers.largest(residues)
    reduced = _primitive_rows(_eliminate(*integers.sized_for(bound, normals, residues)))
    return integers.sized_for(integers.largest(reduced), reduced)[0]


def _eliminate(normals: Exact, residues: Exact) -> Exact:
    """Combinations of each flat's normals that also vanish on one more vector."""
    count, height, width = normals.shape
    rows, pivots = np.arange(count), residues.astype(bool).argmax(axis=1)
    others = np.arange(height) != pivots[:, None]
    kept = normals[others].reshape(count, height - 1, width)
    shares = residues[others].reshape(count, height - 1, 1)
    return kept * residues[rows, pivots][:, None, None] - shares * normals[rows, pivots][:, None]
