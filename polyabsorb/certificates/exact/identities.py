"""Exact equalities between points, traced along their moves to where the numbers are short.

A True is a proof. A False only says that this way found none.
"""

from collections.abc import Callable
from functools import cache

from polyabsorb.certificates.exact.moves import Image, Letters, Unfolded
from polyabsorb.certificates.exact.points import (
    BallPoints,
    ExactPoints,
    Matrix,
    Points,
    may_be_zero,
)


class Identities:
    def __init__(self, balls: BallPoints, exact: ExactPoints) -> None:
        self.moves, self.balls, self.exact = balls.moves, balls, exact
        self.is_level, self._same_entries = cache(self._is_level), cache(self._compare_entries)

    def _is_level(self, t: int, sign: int, image: Image) -> bool:
        """Whether ⟨x, t⟩ = sign·‖t‖². A move whose flat holds t leaves that to its seed."""
        move = self.moves.unfolded(image)
        if move is not None and t in move.flat:
            return self.is_level(t, sign, move.seed)
        if move is not None and (twin := self._twin(move)) and t in twin.flat:
            return self.is_level(t, sign, twin.seed)
        return self._vanishes(lambda points: points.step(image, t, sign) - points.image(image))

    def _twin(self, move: Unfolded) -> Unfolded | None:
        """The parent's move, if it makes the same point. It does where each of the two is the
        other's parent and their flats meet in 0 alone, since their difference lies in both."""
        other, rank = self.moves.unfolded(move.parent), self.moves.rank
        if self._is_idle(move):
            return other
        if other is None or self.moves.unfolded(other.parent) != move:
            return None
        return other if rank(move.flat | other.flat) == rank(move.flat) + rank(other.flat) else None

    def _is_idle(self, move: Unfolded) -> bool:
        """Whether a move within its parent's flat leaves it in place, as it does the parent's seed.

        The seeds are from lower levels, where the numbers are short.
        """
        other = self.moves.unfolded(move.parent)
        if other is None or not move.flat < other.flat:
            return False

        def shift(points: Points) -> Matrix:
            start = points.image(other.seed)
            return points.projector(move.flat) * start + points.image(move.seed) - start

        return self._vanishes(shift)

    def same_shadow(self, along: Letters, first: Image, second: Image) -> bool:
        """Whether two points have the same projection along the span of the letters."""
        if self.moves.rank(along) == self.moves.part.rank:
            return True
        first, second = self._entry(along, first), self._entry(along, second)
        return first == second or self._same_entries(along, first, second)

    def _entry(self, along: Letters, image: Image) -> Image:
        """The last ancestor reached through moves that keep the shadow, as those in the span do."""
        for _ in range(len(self.moves.table)):
            move = self.moves.unfolded(image)
            if move is None or not (move.flat <= along or self._is_idle(move)):
                break
            image = move.parent
        return image

    def _compare_entries(self, along: Letters, first: Image, second: Image) -> bool:
        one, other = self.moves.unfolded(first), self.moves.unfolded(second)
        if one and other and (one.flat, one.parent) == (other.flat, other.parent):
            return self.same_shadow(along & one.flat, one.seed, other.seed)
        return self._vanishes(
            lambda points: points.projector(along) * (points.image(first) - points.image(second))
        )

    def _vanishes(self, difference: Callable[[Points], Matrix]) -> bool:
        """The balls go first, to spare the exact numbers where the answer is no."""
        return may_be_zero(difference(self.balls)) and not any(difference(self.exact).entries())
