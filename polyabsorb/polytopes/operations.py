"""Comparing and combining polyhedra, without a hull wherever linear programs will do."""

import math
from contextlib import suppress
from fractions import Fraction

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import Number, sqrt_bounds
from polyabsorb.errors import InputError
from polyabsorb.polytopes import inputs, queries
from polyabsorb.polytopes.arithmetic import filled, identity, to_floats
from polyabsorb.polytopes.descriptions import (
    Constraints,
    Numbers,
    TrackedGenerators,
    constraints_of,
    empty_hull,
    generators_of,
)
from polyabsorb.polytopes.number_types import INSIDE
from polyabsorb.polytopes.precision.drift import ROUNDING, Table, stacked
from polyabsorb.polytopes.precision.frames import dependencies
from polyabsorb.polytopes.precision.tolerance import InDoubt, doubt, significant
from polyabsorb.polytopes.representation import Representation
from polyabsorb.runtime.budget import Budget

_PROGRAMS_A_SHADOW = {1: 2, 2: 100, 3: 2_000, 4: 40_000}
"""About how many linear programs trace a shadow of each dimension; higher ones take the hull."""
_FEW_PAIRS = 10_000
"""Up to so many pairs of points are summed as they are."""
_SWAMPING = 1e3
"""A sum with numbers so many times larger is checked for a lost dimension."""


def point_outside(inner: Representation, outer: Representation, budget: Budget) -> Numbers | None:
    """A point of `inner` that is not in `outer`, if there is one."""
    if inner.is_empty(budget):
        return None
    if outer.is_empty(budget):
        return inner.some_point(budget)
    rows = len(outer.given[0])
    if not inner.has_generators(rows) and (
        outer.has_constraints(rows) or outer.hull_size < inner.hull_size
    ):
        with suppress(InDoubt):
            return _farthest_outside(inner, outer, budget)
    generators = inner.generators(budget)
    points, rays = generators.tables[0], generators.recession
    if not outer.has_constraints(len(points) + len(rays)):
        return _first_separated(points, rays, outer, budget)
    if not (inside := outer.contains(points, budget)).all():
        return points.coords[inside.argmin()]
    sides = outer.constraints(budget).sides
    leaving = outer.arithmetic.rising(sides, rays)
    for row in np.flatnonzero(leaving != INSIDE):
        ray, offset = rays.coords[leaving[row]], -sides.values[row, -1]
        return queries.beyond(points.coords[0], ray, sides.coords[row], offset)
    return None


def _first_separated(
    points: Table, rays: Table, outer: Representation, budget: Budget
) -> Numbers | None:
    separate = outer.separator(budget)
    for index in range(len(points)):
        if separate(points[[index]]) is not None:
            return points.coords[index]
    for index in range(len(rays)):
        if (plane := separate(rays[[index]])) is not None:
            return queries.beyond(points.coords[0], rays.coords[index], *plane)
    return None


def _farthest_outside(
    inner: Representation, outer: Representation, budget: Budget
) -> Numbers | None:
    """One linear program over `inner` for each row of `outer` that it does not itself impose."""
    program, system = inner.program(budget), outer.constraints(budget)
    own = dict(_keyed(inner.constraints(budget)))
    for index, (key, offset) in enumerate(_keyed(system)):
        if own.get(key, math.inf) <= offset:
            continue
        found = program.farthest(system.sides[[index]])
        if found.ray is not None:
            return queries.beyond(found.point, found.ray, system.sides.coords[index], offset)
        if found.value > offset and not outer.contains(program.located([found]), budget)[0]:
            return found.point
    return None


def _keyed(system: Constraints) -> list[tuple[tuple[Number, ...], Number]]:
    A, b = system.one_sided()
    return list(zip(map(tuple, A.tolist()), b.tolist(), strict=True))


def linear_image(
    body: Representation, matrix: Table, budget: Budget
) -> TrackedGenerators | Constraints:
    """{M x}. Inequalities stay so under an invertible map, and programs trace a low shadow."""
    if isinstance(body.given, Constraints) and len(matrix) == body.dimension:
        with suppress(np.linalg.LinAlgError):
            inverse = queries.affine(body.arithmetic.inverse(matrix))
            return queries.restricted(body.constraints(budget), inverse)
    programs, mapping = _PROGRAMS_A_SHADOW.get(len(matrix)), queries.affine(matrix)
    if not (programs is None or len(matrix) >= body.dimension or body.has_generators(programs)):
        if body.is_empty(budget):
            return empty_hull(matrix.values.T).generators
        with suppress(InDoubt):
            return _traced_shadow(body, mapping, budget)
    return queries.image(body.generators(budget), mapping)


def _traced_shadow(body: Representation, mapping: Table, budget: Budget) -> TrackedGenerators:
    """Grow a hull inside the shadow, until a program confirms each of its facets and equations."""
    program, confirmed = body.program(budget), set()
    start = program.located([program.maximize(0 * mapping.coords[0])])
    none = start[:0]
    found = queries.image(generators_of(start, none, Table.of(program.lines, False)), mapping)
    while True:
        hull = Representation(found).hull(budget)
        sides, points, rays = hull.constraints.sides, [], []
        pulled = queries.restricted(Constraints.of(sides, len(sides)), mapping).table
        for index, normal in enumerate(sides.coords):
            if (key := tuple(normal.tolist())) in confirmed:
                continue
            confirmed.add(key)
            best = program.farthest(row := pulled[[index]])
            if best.ray is not None:
                ray = Table.of(best.ray[None], False)
                shadow = queries.image(generators_of(none, ray, none), mapping).recession
                if body.arithmetic.rising(sides[[index]], shadow)[0] != INSIDE:
                    confirmed.remove(key)
                    rays.append(ray)
            elif (passed := best.value + row.values[0, -1]) > 0:
                point = program.located([best])
                if passed > body.arithmetic.errors(row, point)[0]:
                    points.append(point)
        if not points and not rays:
            return hull.generators
        fresh = generators_of(stacked(none, *points), stacked(none, *rays), none)
        found = joined(found, queries.image(fresh, mapping))


def joined(one: TrackedGenerators, two: TrackedGenerators) -> TrackedGenerators:
    """The generators of both."""
    return generators_of(*map(stacked, one.tables, two.tables))


def moved(body: Representation, factor: Number, shift: Table, budget: Budget) -> Representation:
    """factor·x + shift, in the description that was given."""
    if not factor:
        count = 0 if body.is_empty(budget) else 1
        return Representation(TrackedGenerators.of(shift[:count], count, 0))
    given, sign = body.given, 1 if factor > 0 else -1
    if isinstance(given, TrackedGenerators):
        points, rays, lines = given.tables
        points = body.arithmetic.sums(
            points.with_coords(lambda part: part * np.array(factor)), shift
        )
        given = generators_of(points, rays if factor > 0 else -rays, lines)
    else:
        rows = given.table.changed(
            lambda part: np.concatenate([sign * part[..., :-1], abs(factor) * part[..., -1:]], -1)
        )
        given = Constraints.of(body.arithmetic.pushed(rows, shift), len(given.A))
    result = Representation(inputs.checked(given))
    return _watched(result, [body], budget) if _swamps(shift.coords, body, factor) else result


def _swamps(points: Floats, body: Representation, factor: Number = 1) -> bool:
    """Whether adding such points may round a whole width of the body away."""
    if body.exact:
        return False
    given = body.given
    sizes = (
        np.abs(given.points).max(axis=0, initial=0)
        if isinstance(given, TrackedGenerators)
        else np.abs(given.b)
    )
    least = abs(factor) * sizes[sizes > 0].min(initial=math.inf)
    return bool(np.abs(points).max() > _SWAMPING * least)


def _watched(result: Representation, parts: list[Representation], budget: Budget) -> Representation:
    """A sum has no fewer dimensions than its parts, unless floats have lost them."""
    if result.affine_dim(budget) < max(part.affine_dim(budget) for part in parts):
        doubt("the width of a polytope so far from the origin")
    return result


def _is_box(body: Representation) -> bool:
    if isinstance(body.given, TrackedGenerators):
        return False
    return bool(((body.given.one_sided()[0] != 0).sum(axis=1) == 1).all())


def minkowski_sum(one: Representation, two: Representation, budget: Budget) -> Representation:
    """A point moves the other set, and boxes add their bounds; otherwise points add in pairs."""
    if one.is_empty(budget) or two.is_empty(budget):
        return Representation(empty_hull(one.given[0]).generators)
    for body, other in (one, two), (two, one):
        if isinstance(given := other.given, TrackedGenerators) and sum(map(len, given)) == 1:
            return moved(body, filled(1, 1, given.points).tolist()[0], given.table, budget)
    if _is_box(one) and _is_box(two):
        axes = identity(one.dimension, one.given[0])
        rows = Table.of(np.vstack([axes, 0 - axes]), False)
        for box in one, two:
            heights, points = box.farthest(rows, budget)
            rows = box.arithmetic.pushed(rows, points)[heights < math.inf]
        return Representation(Constraints.of(rows, len(rows)))
    first, second = one.generators(budget), two.generators(budget)
    if len(first.points) * len(second.points) > _FEW_PAIRS:
        first, second = one.extreme(budget), two.extreme(budget)
    inputs.check_shape(len(first.points) * len(second.points), one.dimension, "the Minkowski sum")
    directions = map(stacked, first.tables[1:], second.tables[1:])
    points = one.arithmetic.sums(first.tables[0], second.tables[0])
    total = Representation(generators_of(points, *directions))
    if _swamps(first.points, two) or _swamps(second.points, one):
        return _watched(total, [one, two], budget)
    return total


def pontryagin_difference(
    body: Representation, other: Representation, budget: Budget
) -> Constraints:
    """Each row moves inward by the other set's support; an equation does so from both sides."""
    rows = body.constraints(budget).sides
    if other.is_empty(budget):
        return Constraints.of(rows[:0], 0)
    heights, points = other.farthest(rows, budget)
    if (heights == math.inf).any():
        return empty_hull(rows.coords).constraints
    return Constraints.of(body.arithmetic.pushed(rows, -points), len(rows))


def polar(body: Representation, budget: Budget) -> TrackedGenerators | Constraints:
    """Points become inequalities; and inequalities that the origin meets become points."""
    from polyabsorb.polytopes.programs.interior import origin_is_inside

    given = body.given
    if isinstance(given, Constraints) and not body.is_reduced and origin_is_inside(given):
        rows, lines = map(_reflected, given.tables)
        origin = Table.of(filled((1, body.dimension), 0, given.A), True)
        return generators_of(stacked(origin, _weighed(rows)), origin[:0], _weighed(lines))
    generators = body.generators(budget)
    points, rays, lines = generators.tables
    if not len(points):
        rays = lines = points
    elif not body.exact:  # The origin, rounded or moved along a line, would become a far facet.
        across = dependencies(lines.coords, lines.coord_drift)[1].T
        sizes = np.abs(significant(points.with_coords(lambda part: part @ across)))
        noise = 8 * ROUNDING * np.abs(points.coords).max(axis=0) @ np.abs(across)
        points = points[(sizes > noise).any(axis=1)]
    parts = (body.arithmetic.scaled(_reflected(part)) for part in (stacked(points, rays), lines))
    return inputs.checked(constraints_of(*parts))


def _reflected(table: Table) -> Table:
    """The last column negated, which turns a point x into the row x·y ≤ 1, and back."""
    return -table.with_coords(lambda part: 0 - part)


def _weighed(table: Table) -> Table:
    """Rows (a, b) as the points a / b, or as directions if b is 0."""
    weights = table.values[:, -1]
    table = table.divided(np.where(weights != 0, weights, 1))
    if table.drift is None:
        return table
    drift = table.drift - table.values * table.drift[..., -1:] * (weights != 0)[:, None]
    drift[..., -1] = 0
    return Table(table.values, drift)


def chebyshev_center(body: Representation, budget: Budget) -> tuple[Numbers, Number]:
    """Exact if the set is and the rows that bound the ball have rational lengths."""
    from polyabsorb.polytopes.programs.interior import ball_program

    if (system := body.regular(budget)) is None:
        raise InputError("the empty set has no Chebyshev centre")
    squares = (system.A * system.A).sum(axis=1).tolist()
    lengths = [sqrt_bounds(Fraction(square)) for square in squares]
    norms = np.array([above for _, above in lengths], system.A.dtype)
    program, objective = ball_program(system, norms, budget)
    ball = program.maximize(objective)
    centre, radius = ball.point[:-1], ball.value
    if ball.ray is not None:
        centre = body.some_point(budget)
    if len(system.C):
        return centre, filled(1, 0, centre).tolist()[0]
    binding = np.array(ball.basis, int)[ball.multipliers > 0]
    if ball.ray is None and any(lengths[row][0] < lengths[row][1] for row in binding):
        return to_floats(centre), float(to_floats(np.array(radius)))
    return centre, radius


def nearest_points(body: Representation, points: Numbers, budget: Budget) -> Numbers:
    """The nearest point of the set to each of some points, in their number type."""
    from polyabsorb.polytopes.programs.nearest import nearest_point

    if body.is_empty(budget):
        raise InputError("the empty set has no nearest point")
    given = body.given if isinstance(body.given, TrackedGenerators) else body.regular(budget)
    found = [nearest_point(given or body.given, point, budget) for point in points]
    return np.reshape(found, points.shape).astype(points.dtype)
