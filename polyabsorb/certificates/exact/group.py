"""The symmetries of a proof, as a group that permutes the vectors and their negatives."""

from functools import cache
from typing import Any

import flint
import numpy as np

from polyabsorb.certificates import fields
from polyabsorb.certificates.check_polytope import checked_symmetries
from polyabsorb.certificates.fields import require
from polyabsorb.certificates.part import Part
from polyabsorb.runtime.budget import Budget


class Group:
    """Element g sends vector t to `signed[g, t]`, where n + t stands for the negative of t."""

    def __init__(self, part: Part, proof: Any, budget: Budget) -> None:
        count = part.count
        self.denominator = fields.integer(proof, "denominator", 1)
        listed = fields.items(proof, "symmetries")
        self.matrices, targets = checked_symmetries(part, listed, self.denominator, budget)
        images = part.directions @ self.matrices.transpose(0, 2, 1)
        signed = targets + count * (part.inner(images, part.directions[targets]) < 0)
        self.signed = np.concatenate([signed, (signed + count) % (2 * count)], axis=1)
        spanning = flint.fmpz_mat(part.directions.tolist()).rank() == part.rank
        require(spanning, "the vectors of a part do not span its basis")
        self._numbers = {row.tobytes(): g for g, row in enumerate(self.signed)}
        require(len(self._numbers) == len(listed), "a symmetry is listed twice")
        identity = np.arange(2 * count)
        require(self._numbers.get(identity.tobytes()) == 0, "symmetry 0 is not the identity")
        require(np.roll(identity, count).tobytes() in self._numbers, "−1 is not a symmetry")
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
                generators.append(element)
                frontier = reached
                while (
                    frontier := {self.times(a, b) for a in generators for b in frontier} - reached
                ):
                    reached |= frontier
