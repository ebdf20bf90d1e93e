"""The symmetries of a proof, as a group that permutes the vectors and their negatives."""

from functools import cache
from typing import Any

import flint
import numpy as np

from polyabsorb.arithmetic.field_vectors import FieldMatrix, independent_rows
from polyabsorb.certificates import fields
from polyabsorb.certificates.check_polytope import MAX_SYMMETRIES, checked_symmetries
from polyabsorb.certificates.fields import require
from polyabsorb.certificates.part import FormulaPart, Part
from polyabsorb.runtime.budget import Budget


class Group:
    """Element g sends vector t to `signed[g, t]`, where n + t stands for the negative of t.

    `matrix(g)` is its exact matrix in the part's basis.
    """

    def __init__(self, part: Part, proof: Any, budget: Budget) -> None:
        count, listed = part.count, fields.items(proof, "symmetries")
        require(
            part.rank_of(range(count)) == part.rank, "the vectors of a part do not span its basis"
        )
        self._maps = (_Permutations if isinstance(part, FormulaPart) else _Matrices)(
            part, proof, budget
        )
        self.matrix, signed = self._maps.matrix, self._maps.signed
        self.signed = np.concatenate([signed, (signed + count) % (2 * count)], axis=1)
        self._numbers = {row.tobytes(): g for g, row in enumerate(self.signed)}
        require(len(self._numbers) == len(listed), "a symmetry is listed twice")
        identity = np.arange(2 * count)
        require(self._numbers.get(identity.tobytes()) == 0, "symmetry 0 is not the identity")
        self.negative = self._numbers.get(np.roll(identity, count).tobytes(), 0)
        require(self.negative, "−1 is not a symmetry")
        self.times = cache(self._times)
        self._require_closed(budget)

    def __len__(self) -> int:
        return len(self.signed)

    def _times(self, second: int, first: int) -> int:
        product = self._numbers.get(self.signed[second][self.signed[first]].tobytes(), -1)
        require(product >= 0, "the symmetries are not a group")
        return product

    def _require_closed(self, budget: Budget) -> None:
        """Generate the whole list; `times` objects to any product outside it."""
        reached, generators = {0}, []
        for element in range(len(self)):
            if element not in reached:
                budget.check("checking the symmetries")
                self._maps.check_generator(element)
                generators.append(element)
                frontier = reached
                while (
                    frontier := {self.times(a, b) for a in generators for b in frontier} - reached
                ):
                    reached |= frontier


class _Matrices:
    """Symmetries that are listed as rational matrices."""

    def __init__(self, part: Part, proof: Any, budget: Budget) -> None:
        self._denominator = fields.integer(proof, "denominator", 1)
        self._whole, targets = checked_symmetries(
            part, proof["symmetries"], self._denominator, budget
        )
        images = part.directions @ self._whole.transpose(0, 2, 1)
        self.signed = targets + part.count * (part.inner(images, part.directions[targets]) < 0)

    def matrix(self, element: int) -> Any:
        return flint.fmpq_mat(self._whole[element].tolist()) / self._denominator

    def check_generator(self, element: int) -> None:
        """Every element has been checked."""


class _Permutations:
    """Symmetries that are listed by what they do to the vectors, which fixes their matrices."""

    def __init__(self, part: Any, proof: Any, budget: Budget) -> None:
        MAX_SYMMETRIES.check(len(proof["symmetries"]), "symmetries in the certificate")
        rows = fields.integers(proof["symmetries"], (None, part.count), "symmetries")
        self.signed = fields.indices(rows, 2 * part.count, "symmetries")
        self._part, self._base = part, independent_rows(part.directions, budget)
        identity = part.matrix(np.eye(part.rank, dtype=int).tolist())
        self._inverse = part.matrix(part.directions[self._base].T.tolist()).solve(identity)

    def matrix(self, element: int) -> Any:
        columns = []
        for source in self._base:
            is_negative, target = divmod(self.signed[element, source], self._part.count)
            stretch = self._part.vectors.stretch(source, target)
            require(stretch is not None, f"symmetry {element} has no matrix over the field of T")
            columns.append(self._part.directions[target] * (-stretch if is_negative else stretch))
        return FieldMatrix(columns).transpose() * self._inverse

    def check_generator(self, element: int) -> None:
        part, matrix = self._part, self.matrix(element).array
        metric = matrix.T * part.weights @ matrix
        require((metric == np.diag(part.weights)).all(), f"symmetry {element} is not orthogonal")
        for t, image in enumerate(part.directions @ matrix.T):
            is_negative, target = divmod(self.signed[element, t], part.count)
            require(
                part.find(image, t) == target
                and (part.inner(image, part.directions[target]) < 0) == is_negative,
                f"symmetry {element} does not move the vectors as listed",
            )
