"""The orthogonal maps that preserve ±T, found from the vectors alone."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Bools, Exact, Floats, Ints
from polyabsorb.arithmetic.field_vectors import FieldVectors
from polyabsorb.arithmetic.number_fields import FieldNumber, Undecidable
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.vectors.frame import ExactVectors, Frame

_TOLERANCE = 1e-11
_CLEARLY = _TOLERANCE / 30
"""Float maps that all fit this well are a group, as their products are within the tolerance."""
_MOST_VECTORS = 1500
"""Above this the tables of pairs cost more than symmetry saves."""
_MOST_CELLS = 12 * 10**6
_isqrt = np.frompyfunc(math.isqrt, 1, 1)


@dataclass(frozen=True, eq=False)
class Symmetries:
    """A group of orthogonal maps that holds −1. Element 0 is the identity.

    Element g sends vector i of the frame to ``signs[g, i]`` times vector ``images[g, i]``, and is
    determined by what it does to the independent vectors `base`.
    """

    frame: Frame
    base: Ints
    images: Ints
    signs: Ints

    def __len__(self) -> int:
        return len(self.images)

    @cached_property
    def matrices(self) -> Floats:
        """(order, d, d) the maps in frame coordinates, acting on columns."""
        units = self.frame.units
        if len(self) == 2:
            return np.array([1.0, -1.0])[:, None, None] * np.eye(self.frame.rank)
        if self.frame.exact and self.rational.all():
            whole, denominator = self.exact_matrices
            weights = np.array(self.frame.exact.weights, dtype=object)
            squares = whole**2 * weights[:, None] / (weights * denominator**2)
            return np.ascontiguousarray(
                np.sqrt(squares.astype(float)) * np.sign(whole).astype(float)
            )
        moved = units[self.images] * self.signs[:, :, None]
        # The orthogonal factor of the best fit stays accurate when the vectors are ill-conditioned.
        left, _, right = np.linalg.svd(np.linalg.pinv(units) @ moved)
        return np.ascontiguousarray((left @ right).transpose(0, 2, 1))

    @cached_property
    def rational(self) -> Bools:
        """Which elements have matrices over the field of T's directions; all, for float data."""
        if (vectors := self.frame.in_field) is not None:
            allowed = np.zeros((self.frame.rank, len(vectors)), dtype=bool)
            for row, source in zip(allowed, self.base, strict=True):
                for target in np.unique(self.images[:, source]):
                    with suppress(Undecidable):
                        row[target] = vectors.stretch(source, target) is not None
            return np.all(np.take_along_axis(allowed.T, self.images[:, self.base], 0), axis=1)
        if self.frame.exact is None:
            return np.ones(len(self), dtype=bool)
        squares = self.frame.exact.squares
        products = squares[self.base] * squares[self.images[:, self.base]]
        return np.all(_isqrt(products) ** 2 == products, axis=1)

    @cached_property
    def exact_matrices(self) -> tuple[Exact, int]:
        """Integer matrices and their common denominator, for a group of rational elements."""
        vectors, images = self.frame.exact, self.images[:, self.base]
        assert vectors is not None
        if len(self) == 2:
            return self.matrices.astype(int).astype(object), 1
        inverse, common = integers.inverse(vectors.matrix[self.base].T)
        # A symmetry keeps norms, which fixes the factor between a direction's image and its twin.
        roots = _isqrt(vectors.squares[self.base] * vectors.squares[images])
        bottom = math.lcm(*vectors.squares[np.unique(images)])
        factors = (
            roots * (bottom // vectors.squares[images]) * self.signs[:, self.base].astype(object)
        )
        columns = (vectors.matrix[images] * factors[:, :, None]).transpose(0, 2, 1)
        whole = columns @ inverse
        divisor = math.gcd(common * bottom, *whole.flat)
        return whole // divisor, common * bottom // divisor

    @cached_property
    def products(self) -> Ints:
        """(order, order) the element that applies the column's map, then the row's."""
        count = len(self.frame)
        signed = self.images + count * (self.signs < 0)
        signed = np.concatenate([signed, (signed + count) % (2 * count)], axis=1)
        salt = np.random.default_rng(0).integers(2**62, size=(len(self.base), 2 * count))
        salt_rows = np.arange(len(self.base))
        on_base = signed[:, self.base]
        keys = salt[salt_rows, on_base].sum(axis=1)
        order = np.argsort(keys)
        table = np.empty((len(self), len(self)), dtype=np.int16)
        for g, mapping in enumerate(signed):
            composed = salt[salt_rows, mapping[on_base]].sum(axis=1)
            table[g] = order[np.searchsorted(keys[order], composed) % len(self)]
        return table


def find_symmetries(
    frame: Frame, most: int, *, keep_lengths: bool = True, budget: Budget | None = None
) -> Symmetries:
    """The symmetry group of ±T, or a subgroup of it past `most` elements or the budget.

    The subgroup is the largest that fixes a leading part of the base, together with −1. Each
    element is confirmed in exact arithmetic when the frame is exact.
    """
    base = frame.spread_bases(np.ones((1, len(frame)), dtype=bool), frame.rank)[0]
    identity = np.arange(len(frame))[None, :]
    best = _with_negatives(frame, base, identity)
    cost = frame.in_field.field.degree if frame.in_field else 1
    if len(frame) ** 2 * cost > _MOST_VECTORS**2 or most <= 2:
        return best
    search = _Backtracking(frame, base, keep_lengths)
    for fixed in reversed(range(frame.rank)):
        found = None if budget and budget.expired else search.elements(fixed, most)
        if found is None or 2 * len(found) > most:
            break
        if 2 * len(found) > len(best):
            best = _with_negatives(frame, base, found)
    is_orthogonal = _exactly_orthogonal if frame.is_exact else _clearly_orthogonal
    if len(best) > 2 and not is_orthogonal(best, keep_lengths):
        return _with_negatives(frame, base, identity)
    return best


def rational_subgroup(group: Symmetries) -> Symmetries:
    """The elements that a certificate can list."""
    kept = group.rational
    return Symmetries(group.frame, group.base, group.images[kept], group.signs[kept])


def _with_negatives(frame: Frame, base: Ints, signed: Ints) -> Symmetries:
    count = len(frame)
    signed = signed[np.argsort((signed != np.arange(count)).any(axis=1), kind="stable")]
    signs = np.where(signed < count, 1, -1).astype(np.int8)
    images = np.tile(signed % count, (2, 1)).astype(np.int32)
    return Symmetries(frame, base, images, np.concatenate([signs, -signs]))


class _Backtracking:
    """Extends the images of the base one vector at a time. Index n + i stands for −(vector i)."""

    def __init__(self, frame: Frame, base: Ints, keep_lengths: bool) -> None:
        self.count, self.base = len(frame), base
        self.signed = np.concatenate([frame.units, -frame.units])
        self.gram = self.signed @ self.signed.T
        self.log_lengths = np.tile(np.log(frame.lengths), 2) * keep_lengths
        # A second invariant of pairs, which sees how the rest of the set lies around them.
        cubes = self.gram[:, : self.count] ** 3
        self.context = cubes @ cubes.T / self.count
        self.in_base = frame.units @ np.linalg.pinv(frame.units[base])
        probes = self.signed @ np.random.default_rng(0).standard_normal((frame.rank, 8))
        self.keys = probes[:, np.diff(np.sort(probes, axis=0), axis=0).min(axis=0).argmax()]

    def elements(self, fixed: int, most: int) -> Ints | None:
        """One of ±g for each g that fixes the first `fixed` base vectors; None if too many."""
        partial = self.base[None, :fixed]
        for level, vector in enumerate(self.base[fixed:], start=fixed):
            if len(partial) * self.count > _MOST_CELLS:
                return None
            allowed = _close(self.context.diagonal(), self.context[vector, vector])
            allowed &= _close(self.log_lengths, self.log_lengths[vector])
            allowed[self.count :] &= level > 0
            fits = np.repeat(allowed[None, :], len(partial), axis=0)
            for earlier, images in zip(self.base[:level], partial.T, strict=True):
                fits &= _close(self.gram[images], self.gram[earlier, vector])
                fits &= _close(self.context[images], self.context[earlier, vector])
            rows, choices = np.nonzero(fits)
            partial = np.column_stack([partial[rows], choices])
        if len(partial) * self.count > _MOST_CELLS or len(partial) > 4 * most:
            return None
        return self._complete(partial)

    def _complete(self, base_images: Ints) -> Ints:
        order = np.argsort(self.keys)
        between = (self.keys[order][1:] + self.keys[order][:-1]) / 2
        images = order[np.searchsorted(between, self.keys[base_images] @ self.in_base.T)]
        good = _close(self.log_lengths[images], self.log_lengths[: self.count]).all(axis=1)
        for vector in self.base:
            moved = self.gram[images, images[:, [vector]]]
            good &= _close(moved, self.gram[: self.count, vector]).all(axis=1)
        return images[good]


def _close(a: Floats, b: Floats | float) -> Bools:
    return np.abs(a - b) < _TOLERANCE


def _clearly_orthogonal(group: Symmetries, keep_lengths: bool) -> bool:
    """Whether every element keeps each vector's angles with the base, and its length."""
    images, signs = group.images, group.signs
    gram, sizes = group.frame.units @ group.frame.units.T, np.log(group.frame.lengths)
    misfits = [
        np.abs(gram[images, images[:, [b]]] * signs * signs[:, [b]] - gram[:, b]).max()
        for b in group.base
    ]
    return bool(max(*misfits, np.abs(sizes[images] - sizes).max() * keep_lengths) < _CLEARLY)


def _exactly_orthogonal(group: Symmetries, keep_lengths: bool) -> bool:
    """Whether every element keeps each vector's exact angles with the base, and its length."""
    frame, images, signs = group.frame, group.images, group.signs
    if frame.in_field:
        try:
            angles, lengths = _labels_in_field(frame.in_field, np.unique(images[:, group.base]))
        except Undecidable:
            return False
    else:
        assert frame.exact is not None
        angles, lengths = _labels(frame.exact)
    return (not keep_lengths or bool((lengths[images] == lengths).all())) and all(
        (angles[images, images[:, [b]]] * signs * signs[:, [b]] == angles[:, b]).all()
        for b in group.base
    )


def _labels(vectors: ExactVectors) -> tuple[Ints, Ints]:
    """Integers that are equal only for equal cosines, whose signs they have; and for lengths."""
    products = integers.safe_matmul(vectors.covectors, vectors.matrix.T)
    products, squares = integers.sized_for(
        integers.largest(vectors.squares) ** 2, products, vectors.squares
    )
    top, bottom = products * products, np.outer(squares, squares)
    common = np.gcd(top, bottom)
    labels = [np.unique(side // common, return_inverse=True)[1] for side in (top, bottom)]
    angles = (labels[0] * top.size + labels[1] + 1).reshape(top.shape)
    lengths = np.unique(np.array(vectors.lengths_squared), return_inverse=True)[1]
    return angles * np.sign(products).astype(np.int64), lengths


def _labels_in_field(vectors: FieldVectors, columns: Ints) -> tuple[Ints, Ints]:
    """The same, for the angles with some vectors only."""
    seen: dict[FieldNumber, int] = {}

    @cache
    def label(product: FieldNumber, a: FieldNumber, b: FieldNumber) -> int:
        return seen.setdefault(product * product / a / b, len(seen) + 1) * product.sign

    angles, squares = np.zeros((len(vectors),) * 2, dtype=np.int64), vectors.squares
    for b in columns:
        products = vectors.directions @ vectors.covectors[b]
        angles[:, b] = [label(x, a, squares[b]) for x, a in zip(products, squares, strict=True)]
    return angles, np.array([seen.setdefault(x, len(seen) + 1) for x in vectors.lengths_squared])
