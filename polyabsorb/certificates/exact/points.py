"""The points that the moves define, as balls or exactly; each is worked out when first needed."""

from abc import ABC, abstractmethod
from functools import cache
from itertools import chain, combinations
from typing import Any, TypeAlias

import flint

from polyabsorb.arithmetic.balls import Sign, sign_of
from polyabsorb.arithmetic.number_fields import Undecidable, as_ball
from polyabsorb.arithmetic.root_sums import RootSum, as_root, in_terms_of
from polyabsorb.certificates.exact.moves import ORIGIN, Image, Letters, Moves
from polyabsorb.certificates.part import FormulaPart
from polyabsorb.runtime.budget import Budget

Matrix: TypeAlias = Any

_MOST_SQUARED_BITS = 680_000
"""Of all terms of a squared norm together; twenty times what can be written out."""


class Undecided(Exception):
    """The balls are too wide. More precision will tell, unless the proof is wrong."""


class TooLong(Exception):
    """An exact point has more digits than were allowed."""


def decided_sign(ball: Any) -> int:
    """−1, 0 or 1, each proved."""
    if (sign := sign_of(ball).value) is None:
        raise Undecided
    return sign


def positive(ball: Any) -> bool:
    return decided_sign(ball) > 0


def may_be_zero(balls: Matrix) -> bool:
    return all(sign_of(x) in (Sign.ZERO, Sign.UNDECIDED) for x in balls.entries())


def square(column: Matrix) -> Any:
    return (column.transpose() * column)[0, 0]


class Points(ABC):
    """A point is a matrix with a row for each coordinate in the part's basis."""

    def __init__(self, moves: Moves, budget: Budget) -> None:
        self.moves, self.part, self.budget = moves, moves.part, budget
        self.symmetry, self.projector = cache(self._symmetry), cache(self._projector)
        self._map, self._seed = cache(self._linear_part), cache(self.image)
        self.vectors = [self._vector(t) for t in range(self.part.count)]
        self._known: dict[int, Matrix] = {ORIGIN: self.vectors[0] * 0}

    @abstractmethod
    def _vector(self, t: int) -> Matrix: ...

    @abstractmethod
    def _linear(self, exact: Matrix) -> Matrix: ...

    def _keep(self, point: int, value: Matrix) -> None:
        self._known[point] = value

    def _symmetry(self, element: int) -> Matrix:
        return self._linear(self.moves.group.matrix(element))

    def _projector(self, letters: Letters) -> Matrix:
        part, size = self.part, range(self.part.rank)
        projector = part.matrix([[int(a == b) for a in size] for b in size])
        if (left := self.moves.rank(letters)) == part.rank:
            return self._linear(projector * 0)
        for t in letters:
            if not left:
                break
            rest = projector * part.matrix([[x] for x in part.directions[t]])
            if any(entries := rest.entries()):
                row = part.matrix([[x * w for x, w in zip(entries, part.weights, strict=True)]])
                projector, left = projector - rest * (row * (1 / (row * rest)[0, 0])), left - 1
        return self._linear(projector)

    def image(self, image: Image) -> Matrix:
        element, point = image
        if element == self.moves.group.negative:
            return -self[point]
        return self.symmetry(element) * self[point] if element else self[point]

    def step(self, image: Image, t: int, sign: int) -> Matrix:
        """π_t x + sign · t."""
        return self.projector(frozenset([t])) * self.image(image) + self.vectors[t] * sign

    def __getitem__(self, point: int) -> Matrix:
        known, move = self._known, self.moves.move
        if point in known:
            return known[point]
        path: dict[int, None] = {}
        current = point
        while current not in known and current not in path:
            path[current] = None
            current = move(current).parent
        waiting = list(path)
        if current in path:
            self._keep(current, self._fixed_point(waiting[waiting.index(current) :]))
        for node in reversed(waiting):
            if node not in known:
                self._keep(node, self._moved(node, known[move(node).parent], seeded=True))
        return known[point]

    def _moved(self, node: int, parent: Matrix, *, seeded: bool) -> Matrix:
        level, outer, seed, inner, _ = self.moves.move(node)
        if seed == ORIGIN:
            (t,) = self.moves.levels[level]
            return self.vectors[t]
        value = self._map(outer, self.moves.move(seed).level, inner) * parent
        return value + self._seed((outer, seed)) if seeded else value

    def _linear_part(self, outer: int, level: int, inner: int) -> Matrix:
        self.budget.check("working out the vertices")
        matrix = self.projector(self.moves.levels[level])
        matrix = matrix * self.symmetry(inner) if inner else matrix
        return self.symmetry(outer) * matrix if outer else matrix

    def _fixed_point(self, cycle: list[int]) -> Matrix:
        identity = self.symmetry(0)
        linear = identity - self.projector(self.moves.levels[self.moves.move(cycle[0]).level])
        offset = self._known[ORIGIN]
        self.budget.check("working out the vertices")
        for node in reversed(cycle):
            linear = self._moved(node, linear, seeded=False)
            offset = self._moved(node, offset, seeded=True)
        try:
            return (identity - linear).solve(offset)
        except ZeroDivisionError:
            raise Undecided from None


class BallPoints(Points):
    """One column of balls, in orthonormal coordinates. Use it under one `ball_precision`."""

    def __init__(self, moves: Moves, budget: Budget) -> None:
        self._units = [as_ball(weight).sqrt() for weight in moves.part.weights]
        super().__init__(moves, budget)

    def _vector(self, t: int) -> Matrix:
        scale = as_ball(self.part.scale_squared(t)).sqrt()
        pairs = zip(self.part.directions[t], self._units, strict=True)
        return flint.arb_mat([[scale * as_ball(x) * unit] for x, unit in pairs])

    def _linear(self, exact: Matrix) -> Matrix:
        units = list(enumerate(self._units))
        return flint.arb_mat([[as_ball(exact[a, b]) * x / y for b, y in units] for a, x in units])

    def _projector(self, letters: Letters) -> Matrix:
        """Independent vectors, as those of most flats are, need no exact numbers."""
        if not 0 < len(letters) == self.moves.rank(letters):
            return super()._projector(letters)
        rows = flint.arb_mat([self.vectors[t].entries() for t in letters])
        columns = rows.transpose()
        try:
            return self.symmetry(0) - columns * (rows * columns).solve(rows)
        except ZeroDivisionError:
            raise Undecided from None


class ExactPoints(Points):
    """Numbers of the part's field, with a column for each of the roots in `radicands`.

    A point whose entries are all zero is zero. The converse holds if T is algebraic.
    """

    def __init__(self, moves: Moves, budget: Budget, most_bits: int | None = None) -> None:
        self.radicands: list[Any] = []
        self._scales, self._most_bits = [], most_bits
        for t in range(moves.part.count):
            budget.check("working out the vertices")
            inside, outside = as_root(moves.part.scale_squared(t))
            radicand, factor = in_terms_of(inside, self.radicands)
            self.radicands += [radicand] * (radicand not in self.radicands)
            self._scales.append((radicand, factor * outside))
        super().__init__(moves, budget)

    def _vector(self, t: int) -> Matrix:
        own, scale = self._scales[t]
        return self.part.matrix(
            [[scale * x * int(r == own) for r in self.radicands] for x in self.part.directions[t]]
        )

    def _linear(self, exact: Matrix) -> Matrix:
        return exact

    def _keep(self, point: int, value: Matrix) -> None:
        self.budget.check("working out the vertices")
        if self._most_bits and max(x.height_bits() for x in value.entries()) > self._most_bits:
            raise TooLong
        self._known[point] = value

    def coordinates(self, point: Matrix) -> list[RootSum]:
        return [RootSum(zip(self.radicands, row, strict=True)) for row in point.tolist()]

    def _products(self, point: Matrix) -> tuple[Any, ...]:
        """The inner products of its columns, which the roots multiply in its squared norm."""
        weighted = [
            [x * w for x in row] for row, w in zip(point.tolist(), self.part.weights, strict=True)
        ]
        return tuple((point.transpose() * self.part.matrix(weighted)).entries())

    def _square(self, products: tuple[Any, ...]) -> RootSum:
        count = len(self.radicands)
        rows = (products[k * count : (k + 1) * count] for k in range(count))
        terms = (
            (
                RootSum([(radicand, 1)]) * RootSum(zip(self.radicands, row, strict=True))
            ).terms.items()
            for radicand, row in zip(self.radicands, rows, strict=True)
            if any(row)
        )
        return RootSum(chain.from_iterable(terms))

    def common_square(self, points: list[int]) -> RootSum | None:
        """The squared norm that these points share; None if too long, or T is not algebraic."""
        if isinstance(self.part, FormulaPart) and not self.part.vectors.field.is_algebraic:
            return None
        try:
            far = [self[point] for point in points]
        except (TooLong, Undecidable):
            return None
        # Squaring gives a term for each pair of roots, each about twice as long as an entry.
        roots = sum(any(column) for column in far[0].transpose().tolist())
        if roots**2 * max(x.height_bits() for x in far[0].entries()) > _MOST_SQUARED_BITS:
            return None
        distinct: list[tuple[Any, ...]] = []
        for products in map(self._products, far):
            distinct += [products] * (products not in distinct)
        first, *others = map(self._square, distinct)
        if any(other != first for other in others):
            raise Undecided
        return first

    def dependent(self, vectors: list[Matrix]) -> bool:
        """Whether vectors are linearly dependent over the reals. Two quick tests settle most."""
        count = len(vectors)
        if self.part.matrix([vector.entries() for vector in vectors]).rank() < count:
            return True
        columns = [column for vector in vectors for column in vector.transpose().tolist()]
        if self.part.matrix(columns).rank() < count:
            return True
        minors: dict[tuple[int, ...], RootSum] = {(): RootSum([(1, 1)])}
        for row, vector in enumerate(vectors, start=1):
            self.budget.check("checking the vertices' images")
            entries, earlier, minors = self.coordinates(vector), minors, {}
            for places in combinations(range(len(entries)), row):
                terms = (
                    entries[p] * earlier[places[:k] + places[k + 1 :]] for k, p in enumerate(places)
                )
                minors[places] = sum((-x if k % 2 else x for k, x in enumerate(terms)), RootSum())
        return not any(minor.terms for minor in minors.values())
