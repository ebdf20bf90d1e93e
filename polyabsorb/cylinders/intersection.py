"""C_T of one orthogonal part in floating point: the cylinders of one flat from each orbit."""

from collections.abc import Iterator

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.cylinders.radii import FlatRadii
from polyabsorb.errors import NumericalError
from polyabsorb.runtime.limits import MAX_FLATS, MAX_MEMORY
from polyabsorb.vectors.covers import fitted_axes
from polyabsorb.vectors.orbits import distinct_rows

_CELLS_A_STEP = 2_000_000
_TOLERANCE = 1e-10
"""Of the cone programs, and of the cylinders that their solutions may still cross."""


class Intersection:
    """Points are rows in the frame's coordinates.

    Cylinder k is ‖π_V x‖ ≤ `widths[k]`, for flat k below the top rank, and for each of its images.
    Rows `starts[k]` to `starts[k + 1]` of `normals` are an orthonormal basis of V^⊥.
    """

    def __init__(self, radii: FlatRadii) -> None:
        frame, group = radii.orbits.frame, radii.orbits.group
        levels = [level.flats.members for level in radii.orbits.levels[: frame.rank]]
        heights = np.repeat(np.arange(frame.rank, 0, -1), list(map(len, levels)))
        MAX_MEMORY.check(16 * frame.rank * heights.sum(), "the axes of the cylinders")
        self.frame, self.radius, self._members = frame, radii.radius, levels
        self._images = group.images[: len(group) // 2]
        self.symmetries = group.matrices[: len(group) // 2]  # −1 keeps every cylinder.
        self.starts = np.append(0, np.cumsum(heights))
        self.normals = np.concatenate(
            [
                fitted_axes(frame.units, some)[:, rank:].reshape(-1, frame.rank)
                for rank, members in enumerate(levels)
                for some in np.array_split(members, members.size // _CELLS_A_STEP + 1)
            ]
        )
        self.radii = np.concatenate(radii.by_rank[:-1])
        self.widths = np.sqrt(self.radius - self.radii) * np.sqrt(self.radius + self.radii)

    def potentials(self, points: Floats) -> Floats:
        terms = [(squares + self.radii**2).max(axis=1) for squares in self._squares(points)]
        return np.maximum(np.concatenate(terms), self.radius**2)

    def gauges(self, points: Floats) -> Floats:
        ratios = [(np.sqrt(squares) / self.widths).max(axis=1) for squares in self._squares(points)]
        return np.concatenate(ratios)

    def support_point(self, direction: Floats) -> Floats:
        """Solves over a few cylinders, and adds those that the solution crosses most."""
        point, chosen = self.radius * direction / np.linalg.norm(direction), {(0, 0)}
        while True:
            ratios = np.sqrt(self._image_squares(point @ self.symmetries)) / self.widths
            images, worst = ratios.argmax(axis=0), ratios.max(axis=0)
            flats = np.argsort(-worst)[: 2 * self.frame.rank]
            crossed = {(flat, images[flat]) for flat in flats if worst[flat] > 1 + _TOLERANCE}
            if crossed <= chosen:
                return point / max(1.0, worst.max())
            chosen |= crossed
            point = self._farthest_in([self.cylinder(*pair) for pair in sorted(chosen)], direction)

    def cylinder(self, flat: int, image: int) -> Floats:
        """The rows A for which it is ‖A·x‖ ≤ 1."""
        normals = self.normals[self.starts[flat] : self.starts[flat + 1]]
        return normals @ self.symmetries[image].T / self.widths[flat]

    def all_cylinders(self) -> Iterator[Floats]:
        """For each rank, the `cylinder` of every flat of T."""
        sources, first, total = np.argsort(self._images, axis=1), 0, 0
        for members in self._members:
            cylinders = []
            for flat, row in enumerate(members, start=first):
                images = distinct_rows(row[sources])[0]
                MAX_FLATS.check(total := total + len(images), "number of cylinders")
                cylinders += [self.cylinder(flat, image) for image in images]
            first += len(members)
            yield np.array(cylinders)

    def _squares(self, points: Floats) -> Iterator[Floats]:
        """In batches of points, the greatest ‖π_V x‖² over each orbit of flats."""
        step = max(1, _CELLS_A_STEP // (len(self.symmetries) * len(self.normals)))
        for some in np.array_split(points, len(points) // step + 1):
            images = (some @ self.symmetries).reshape(-1, self.frame.rank)
            shape = len(self.symmetries), len(some), len(self.radii)
            yield self._image_squares(images).reshape(shape).max(axis=0)

    def _image_squares(self, images: Floats) -> Floats:
        count = len(images) * len(self.normals) // _CELLS_A_STEP + 1
        squares = ((some @ self.normals.T) ** 2 for some in np.array_split(images, count))
        return np.concatenate([np.add.reduceat(x, self.starts[:-1], axis=1) for x in squares])

    def _farthest_in(self, cylinders: list[Floats], direction: Floats) -> Floats:
        import clarabel
        from scipy.sparse import csc_matrix

        # In these coordinates the cylinders together are round, however thin each is.
        _, sizes, axes = np.linalg.svd(np.concatenate(cylinders), full_matrices=False)
        stretch, rank = axes.T / sizes, self.frame.rank
        rows = np.concatenate([np.vstack([np.zeros(rank), A @ stretch]) for A in cylinders])
        limits = np.concatenate([np.eye(len(A) + 1)[0] for A in cylinders])
        cones = [clarabel.SecondOrderConeT(len(A) + 1) for A in cylinders]
        goal, settings = direction @ stretch, clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _TOLERANCE
        no_square, cost = csc_matrix((rank, rank)), -goal / np.linalg.norm(goal)
        solver = clarabel.DefaultSolver(no_square, cost, csc_matrix(rows), limits, cones, settings)
        solution = solver.solve()
        if solution.status not in (
            clarabel.SolverStatus.Solved,
            clarabel.SolverStatus.AlmostSolved,
        ):
            raise NumericalError(
                f"the cone program for a support of C_T ended as {solution.status}"
            )
        return stretch @ np.array(solution.x)
