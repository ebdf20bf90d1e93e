"""The points that the moves define, as balls or exactly; each is worked out when first needed."""

from abc import ABC, abstractmethod
from functools import cache
from typing import Any, TypeAlias

import flint

from polyabsorb.arithmetic.root_sums import RootSum, in_terms_of, split_square
from polyabsorb.certificates.exact.moves import ORIGIN, Image, Letters, Moves
from polyabsorb.runtime.budget import Budget

Matrix: TypeAlias = Any


class Undecided(Exception):
    """The balls are too wide. More precision will tell, unless the proof is wrong."""


class TooLong(Exception):
    """An exact point has more digits than were allowed."""


def positive(ball: Any) -> bool:
    if not (ball > 0 or ball <= 0):
        raise Undecided
    return bool(ball > 0)


class Points(ABC):
    """A point is a matrix with a row for each coordinate in the part's basis."""

    def __init__(self, moves: Moves, budget: Budget) -> None:
        self.moves, self.part, self.budget = moves, moves.part, budget
        self.symmetry, self.projector = cache(self._symmetry), cache(self._projector)
        self.vectors = [self._vector(t) for t in range(self.part.count)]
        self._known: dict[int, Matrix] = {ORIGIN: self.vectors[0] * 0}

    @abstractmethod
    def _vector(self, t: int) -> Matrix: ...

    @abstractmethod
    def _linear(self, rational: Matrix) -> Matrix: ...

    def _keep(self, point: int, value: Matrix) -> None:
        self._known[point] = value

    def _symmetry(self, element: int) -> Matrix:
        group = self.moves.group
        return self._linear(flint.fmpq_mat(group.matrices[element].tolist()) / group.denominator)

    def _projector(self, letters: Letters) -> Matrix:
        size, weights = self.part.rank, self.part.weights.tolist()
        projector = flint.fmpq_mat(size, size, [a == b for a in range(size) for b in range(size)])
        for t in letters:
            rest = projector * flint.fmpq_mat(size, 1, self.part.directions[t].tolist())
            row = flint.fmpq_mat(
                1, size, [x * w for x, w in zip(rest.entries(), weights, strict=True)]
            )
            if square := (row * rest)[0, 0]:
                projector -= rest * (row / square)
        return self._linear(projector)

    def image(self, image: Image) -> Matrix:
        element, point = image
        return self.symmetry(element) * self[point] if element else self[point]

    def step(self, image: Image, t: int, sign: int) -> Matrix:
        """π_t x + sign · t."""
        return self.projector(frozenset([t])) * self.image(image) + self.vectors[t] * sign

    def __getitem__(self, point: int) -> Matrix:
        path: dict[int, None] = {}
        current = point
        while current not in self._known and current not in path:
            path[current] = None
            current = self.moves.moves[current].parent
        waiting = list(path)
        if current in path:
            self._keep(current, self._fixed_point(waiting[waiting.index(current) :]))
        for node in reversed(waiting):
            if node not in self._known:
                self.budget.check("working out the vertices")
                parent = self._known[self.moves.moves[node].parent]
                self._keep(node, self._moved(node, parent, seeded=True))
        return self._known[point]

    def _moved(self, node: int, parent: Matrix, *, seeded: bool) -> Matrix:
        level, outer, seed, inner, _ = self.moves.moves[node]
        if seed == ORIGIN:
            (t,) = self.moves.levels[level]
            return self.vectors[t]
        value = self.symmetry(inner) * parent if inner else parent
        value = self.projector(self.moves.levels[self.moves.moves[seed].level]) * value
        value = value + self[seed] if seeded else value
        return self.symmetry(outer) * value if outer else value

    def _fixed_point(self, cycle: list[int]) -> Matrix:
        identity = self.symmetry(0)
        linear = identity - self.projector(self.moves.levels[self.moves.moves[cycle[0]].level])
        offset = self._known[ORIGIN]
        for node in reversed(cycle):
            self.budget.check("working out the vertices")
            linear = self._moved(node, linear, seeded=False)
            offset = self._moved(node, offset, seeded=True)
        try:
            return (identity - linear).solve(offset)
        except ZeroDivisionError:
            raise Undecided from None


def _scale_squared(points: Points, t: int) -> Any:
    """Vector t is its direction times the root of this."""
    length = points.part.lengths_squared[t]
    return flint.fmpq(length.numerator, length.denominator * points.part.squares[t])


class BallPoints(Points):
    """One column of balls, in orthonormal coordinates. Use it under one `ball_precision`."""

    def __init__(self, moves: Moves, budget: Budget) -> None:
        self._units = [flint.arb(weight).sqrt() for weight in moves.part.weights]
        super().__init__(moves, budget)

    def _vector(self, t: int) -> Matrix:
        scale, pairs = (
            flint.arb(_scale_squared(self, t)).sqrt(),
            zip(self.part.directions[t], self._units, strict=True),
        )
        return flint.arb_mat([[scale * x * unit] for x, unit in pairs])

    def _linear(self, rational: Matrix) -> Matrix:
        units = list(enumerate(self._units))
        return flint.arb_mat([[rational[a, b] * x / y for b, y in units] for a, x in units])


class ExactPoints(Points):
    """Rationals, with a column for each of the independent roots in `radicands`."""

    def __init__(self, moves: Moves, budget: Budget, most_bits: int | None = None) -> None:
        self.radicands: list[int] = []
        self._scales, self._most_bits = [], most_bits
        self.part = moves.part
        for t in range(moves.part.count):
            square = _scale_squared(self, t)
            outside, inside = split_square(int(square.p * square.q))
            radicand, factor = in_terms_of(inside, self.radicands)
            self.radicands += [radicand] * (radicand not in self.radicands)
            self._scales.append((radicand, factor * outside / square.q))
        super().__init__(moves, budget)

    def _vector(self, t: int) -> Matrix:
        own, scale = self._scales[t]
        return flint.fmpq_mat(
            [[scale * x * (r == own) for r in self.radicands] for x in self.part.directions[t]]
        )

    def _linear(self, rational: Matrix) -> Matrix:
        return rational

    def _keep(self, point: int, value: Matrix) -> None:
        if self._most_bits and max(x.height_bits() for x in value.entries()) > self._most_bits:
            raise TooLong
        self._known[point] = value

    def coordinates(self, point: Matrix) -> list[RootSum]:
        return [RootSum(zip(self.radicands, row, strict=True)) for row in point.tolist()]

    def inner(self, a: Matrix, b: Matrix) -> RootSum:
        rows = zip(self.coordinates(a), self.coordinates(b), self.part.weights, strict=True)
        return sum((x * y * RootSum([(1, weight)]) for x, y, weight in rows), RootSum())
