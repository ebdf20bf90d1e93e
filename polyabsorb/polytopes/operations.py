"""Comparing and combining polyhedra, without a hull wherever linear programs will do."""

import math

import numpy as np

from polyabsorb.arithmetic.numbers import Number, exact_sqrt, sqrt_bounds
from polyabsorb.errors import InputError
from polyabsorb.polytopes import inputs, queries
from polyabsorb.polytopes.arithmetic import (
    filled,
    identity,
    is_exact,
    product,
    solve,
    to_floats,
)
from polyabsorb.polytopes.descriptions import (
    NEGLIGIBLE,
    ROUNDING,
    Constraints,
    Generators,
    Hull,
    Numbers,
    empty_hull,
    snapped,
)
from polyabsorb.polytopes.representation import Representation
from polyabsorb.runtime.budget import Budget

_PROGRAMS_A_SHADOW = {1: 2, 2: 100, 3: 2_000, 4: 40_000}
"""About how many linear programs trace a shadow of each dimension; higher ones take the hull."""
_FEW_PAIRS = 10_000
"""Up to so many pairs of points are summed as they are."""
_WELL_CONDITIONED = 1e3
"""Inequalities are mapped through a float matrix's inverse only up to this condition number."""


def point_outside(inner: Representation, outer: Representation, budget: Budget) -> Numbers | None:
    """A point of `inner` that is not in `outer`, if there is one."""
    if inner.is_empty(budget):
        return None
    if outer.is_empty(budget):
        return inner.support(filled((1, inner.dimension), 0, inner.given[0]), budget)[1][0]
    rows = len(outer.given[0])
    if not inner.has_generators(rows) and (
        outer.has_constraints(rows) or outer.hull_size < inner.hull_size
    ):
        return _farthest_outside(inner, outer, budget)
    generators = inner.generators(budget)
    points, rays = generators.points, queries.recession(generators)
    if not outer.has_constraints(len(points) + len(rays)):
        return _first_separated(points, rays, outer, budget)
    if not (inside := outer.contains(points, budget)).all():
        return points[inside.argmin()]
    A, b = outer.constraints(budget).one_sided()
    leaving = queries.rising(A, rays)
    for row in np.flatnonzero(leaving != queries.INSIDE):
        return queries.beyond(points[0], rays[leaving[row]], A[row], b[row])
    return None


def _first_separated(
    points: Numbers, rays: Numbers, outer: Representation, budget: Budget
) -> Numbers | None:
    separate = outer.separator(budget)
    for point in points:
        if separate(point) is not None:
            return point
    for ray in rays:
        if (plane := separate(ray, is_ray=True)) is not None:
            return queries.beyond(points[0], ray, *plane)
    return None


def _farthest_outside(
    inner: Representation, outer: Representation, budget: Budget
) -> Numbers | None:
    """One linear program over `inner` for each row of `outer` that it does not itself impose."""
    program = inner.program(budget)
    own = dict(_keyed(inner.constraints(budget)))
    for key, offset in _keyed(outer.constraints(budget)):
        if own.get(key, math.inf) <= offset:
            continue
        row = np.array(key, dtype=outer.given[0].dtype)
        found = program.maximize(row)
        if found.ray is not None:
            return queries.beyond(found.point, found.ray, row, offset)
        if found.value > offset and not outer.contains(found.point[None], budget)[0]:
            return found.point
    return None


def _keyed(system: Constraints) -> list[tuple[tuple[Number, ...], Number]]:
    A, b = system.one_sided()
    return list(zip(map(tuple, A.tolist()), b.tolist(), strict=True))


def linear_image(body: Representation, matrix: Numbers, budget: Budget) -> Generators | Constraints:
    """{M x}. Inequalities stay so under an invertible map, and programs trace a low shadow."""
    if isinstance(body.given, Constraints) and (inverse := _inverse(matrix)) is not None:
        return queries.restricted(body.constraints(budget), inverse.T, 0 * matrix[0])
    programs = _PROGRAMS_A_SHADOW.get(len(matrix))
    if programs is None or len(matrix) >= body.dimension or body.has_generators(programs):
        return queries.image(body.generators(budget), matrix)
    if body.is_empty(budget):
        return empty_hull(matrix.T).generators
    return _traced_shadow(body, matrix, budget)


def _inverse(matrix: Numbers) -> Numbers | None:
    if matrix.shape[0] != matrix.shape[1]:
        return None
    try:
        inverse = solve(matrix, identity(len(matrix), matrix))
    except np.linalg.LinAlgError:
        return None
    if is_exact(matrix):
        return inverse
    with np.errstate(all="ignore"):  # Either product is blind to the units on one side.
        sizes = np.abs(matrix), np.abs(inverse)
        condition = min((sizes[0] @ sizes[1]).max(), (sizes[1] @ sizes[0]).max())
    return inverse if condition <= _WELL_CONDITIONED else None


def _traced_shadow(body: Representation, matrix: Numbers, budget: Budget) -> Generators:
    """Grow a hull inside the shadow, until a program confirms each of its facets and equations."""
    program, confirmed = body.program(budget), set()
    start = program.maximize(0 * matrix[0]).point[None]
    found = queries.image(Generators(start, start[:0], program.lines), matrix)
    while True:
        hull = Representation(found).hull(budget)
        points, rays = [], []
        for normal, offset in zip(*hull.constraints.one_sided(), strict=True):
            if (key := tuple(normal.tolist())) in confirmed:
                continue
            confirmed.add(key)
            objective, noise = product(normal[None], matrix)[0], 0.0
            if not body.exact:
                objective = snapped(objective, 4 * ROUNDING * np.abs(normal) @ np.abs(matrix))
            best = program.maximize(objective)
            if not body.exact:
                terms = np.abs(normal) @ np.abs(matrix) @ np.abs(best.point)
                noise = 4 * ROUNDING * terms + NEGLIGIBLE * np.abs(normal) @ np.ptp(
                    found[0], axis=0
                )
            if best.ray is not None:
                ray = queries.image(Generators(start[:0], best.ray[None], start[:0]), matrix).rays
                if queries.rising(normal[None], ray)[0] != queries.INSIDE:
                    confirmed.remove(key)
                    rays.append(best.ray)
            elif best.value - offset > noise:
                points.append(best.point)
        if not points and not rays:
            return hull.generators
        fresh = [
            np.reshape(part, (-1, body.dimension)).astype(start.dtype) for part in (points, rays)
        ]
        more = queries.image(Generators(fresh[0], fresh[1], start[:0]), matrix)
        found = Generators(*map(np.concatenate, zip(found, more, strict=True)))


def moved(body: Representation, factor: Number, shift: Numbers) -> Representation:
    """factor·x + shift, in the description that was given; a float hull is carried along."""
    if not factor:
        points = shift[None][: 0 if body.is_empty(Budget()) else 1]
        return Representation(Generators(points, points[:0], points[:0]))
    given, hull = inputs.checked(_moved(body.given, factor, shift)), body.known_hull
    if hull is None or body.exact:
        return Representation(given)
    parts = _moved(hull.generators, factor, shift), _moved(hull.constraints, factor, shift)
    return Representation(
        given, Hull(*parts, hull.incidence) if len(hull.generators.points) else hull
    )


def _moved(given: inputs.Description, factor: Number, shift: Numbers) -> inputs.Description:
    if isinstance(given, Generators):
        rays = given.rays if factor > 0 else 0 - given.rays
        return given._replace(points=factor * given.points + shift, rays=rays)
    A, b, C, e = given
    A = A if factor > 0 else 0 - A
    return given._replace(A=A, b=abs(factor) * b + A @ shift, e=factor * e + C @ shift)


def _is_box(body: Representation) -> bool:
    if isinstance(body.given, Generators):
        return False
    return bool(((body.given.one_sided()[0] != 0).sum(axis=1) == 1).all())


def minkowski_sum(one: Representation, two: Representation, budget: Budget) -> Representation:
    """A point moves the other set, and boxes add their bounds; otherwise points add in pairs."""
    if one.is_empty(budget) or two.is_empty(budget):
        return Representation(empty_hull(one.given[0]).generators)
    for body, other in (one, two), (two, one):
        if isinstance(given := other.given, Generators) and sum(map(len, given)) == 1:
            return moved(body, filled(1, 1, given.points).tolist()[0], given.points[0])
    if _is_box(one) and _is_box(two):
        axes = identity(one.dimension, one.given[0])
        A = np.vstack([axes, 0 - axes])
        b = one.support(A, budget)[0] + two.support(A, budget)[0]
        return Representation(inputs.as_constraints(A, b, None, one.exact))
    first, second = one.generators(budget), two.generators(budget)
    if len(first.points) * len(second.points) > _FEW_PAIRS:
        first, second = one.extreme(budget), two.extreme(budget)
    inputs.check_shape(len(first.points) * len(second.points), one.dimension, "the Minkowski sum")
    points = (first.points[:, None] + second.points).reshape(-1, one.dimension)
    directions = map(np.concatenate, zip(first[1:], second[1:], strict=True))
    return Representation(Generators(points, *directions))


def pontryagin_difference(
    body: Representation, other: Representation, budget: Budget
) -> Constraints:
    """Each row moves inward by the other set's support; an equation does so from both sides."""
    A, b = body.constraints(budget).one_sided()
    if other.is_empty(budget):
        return Constraints(A[:0], b[:0], A[:0], b[:0])
    heights = other.support(A, budget)[0]
    if (heights == math.inf).any():
        return empty_hull(A).constraints
    room = b - heights
    if not body.exact:
        room = snapped(room, ROUNDING * (np.abs(b) + np.abs(heights)))
    return Constraints(A, room, A[:0], b[:0])


def polar(body: Representation, budget: Budget) -> Generators | Constraints:
    """Points become inequalities; and inequalities that the origin meets become points."""
    given = body.given
    if isinstance(given, Constraints) and not body.known_hull:
        A, b, C, e = given
        if (b > 0).all() and not e.any():
            origin = filled((1, body.dimension), 0, A)
            return Generators(np.vstack([origin, A / b[:, None]]), A[:0], C)
    points, rays, lines = body.generators(budget)
    if not len(points):
        rays = lines = points
    elif not body.exact:  # The origin, rounded, would become a facet far away.
        points = points[(np.abs(points) > 8 * ROUNDING * np.abs(points).max(axis=0)).any(axis=1)]
    bounds = np.repeat([1, 0], [len(points), len(rays)])
    equations = lines, [0] * len(lines)
    return inputs.as_constraints(np.vstack([points, rays]), bounds, equations, body.exact)


def chebyshev_center(body: Representation, budget: Budget) -> tuple[Numbers, Number]:
    """Exact if the set is and the rows that bound the ball have rational lengths."""
    from polyabsorb.polytopes.programs.interior import ball_program

    if (system := body.regular(budget)) is None:
        raise InputError("the empty set has no Chebyshev centre")
    if body.exact:
        squares = (system.A * system.A).sum(axis=1).tolist()
        rational = np.array([exact_sqrt(square) is not None for square in squares], dtype=bool)
        norms = np.array([sqrt_bounds(square)[1] for square in squares], dtype=object)
    else:
        norms = np.linalg.norm(system.A, axis=1)
    program, objective = ball_program(system, norms, budget)
    ball = program.maximize(objective)
    centre, radius = ball.point[:-1], ball.value
    if ball.ray is not None:
        centre = body.support(0 * objective[None, :-1], budget)[1][0]
    if len(system.C):
        return centre, filled(1, 0, centre).tolist()[0]
    if body.exact and ball.ray is None and not rational[ball.basis][ball.multipliers > 0].all():
        return to_floats(centre), float(to_floats(np.array(radius)))
    return centre, radius


def nearest_points(body: Representation, points: Numbers, budget: Budget) -> Numbers:
    """The nearest point of the set to each of some points, in their number type."""
    from polyabsorb.polytopes.programs.nearest import nearest_point

    if body.is_empty(budget):
        raise InputError("the empty set has no nearest point")
    given = body.given if isinstance(body.given, Generators) else body.regular(budget)
    found = [nearest_point(given or body.given, point, budget) for point in points]
    return np.reshape(found, points.shape).astype(points.dtype)
