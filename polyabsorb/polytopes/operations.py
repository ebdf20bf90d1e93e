"""Comparing and combining polyhedra, without a hull wherever linear programs will do."""

import math
from contextlib import suppress
from typing import cast

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import Number, exact_sqrt, sqrt_bounds
from polyabsorb.errors import InputError
from polyabsorb.polytopes import inputs, queries
from polyabsorb.polytopes.arithmetic import filled, identity, is_exact, solve, to_floats
from polyabsorb.polytopes.descriptions import (
    Constraints,
    Hull,
    Numbers,
    TrackedGenerators,
    constraints_of,
    empty_hull,
    generators_of,
    with_scaled_heads,
)
from polyabsorb.polytopes.precision.drift import ROUNDING, Table, computed, shaken, stacked
from polyabsorb.polytopes.precision.duality import linked
from polyabsorb.polytopes.precision.frames import dependencies
from polyabsorb.polytopes.precision.tolerance import doubt, errors_beside, significant
from polyabsorb.polytopes.representation import Representation
from polyabsorb.runtime.budget import Budget

_PROGRAMS_A_SHADOW = {1: 2, 2: 100, 3: 2_000, 4: 40_000}
"""About how many linear programs trace a shadow of each dimension; higher ones take the hull."""
_FEW_PAIRS = 10_000
"""Up to so many pairs of points are summed as they are."""
_SWAMPING = 1e3
"""A sum with numbers so many times larger is checked for a lost dimension."""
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
        with suppress(_InDoubt):
            return _farthest_outside(inner, outer, budget)
    generators = inner.generators(budget)
    points, rays = generators.tables[0], generators.recession
    if not outer.has_constraints(len(points) + len(rays)):
        return _first_separated(points, rays, outer, budget)
    if not (inside := outer.contains(points, budget)).all():
        return points.heads[inside.argmin()]
    sides = outer.constraints(budget).sides
    leaving = queries.rising(sides, rays)
    for row in np.flatnonzero(leaving != queries.INSIDE):
        ray, offset = rays.heads[leaving[row]], -sides.values[row, -1]
        return queries.beyond(points.heads[0], ray, sides.heads[row], offset)
    return None


class _InDoubt(Exception):
    """A linear program has found a ray that may be no more than drift; the hull can tell."""


def _first_separated(
    points: Table, rays: Table, outer: Representation, budget: Budget
) -> Numbers | None:
    separate = outer.separator(budget)
    for index in range(len(points)):
        if separate(points[[index]]) is not None:
            return points.heads[index]
    for index in range(len(rays)):
        if (plane := separate(rays[[index]])) is not None:
            return queries.beyond(points.heads[0], rays.heads[index], *plane)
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
        found = program.maximize(row := system.sides.heads[index])
        if program.is_in_doubt(system.sides[[index]], found):
            raise _InDoubt
        if found.ray is not None:
            return queries.beyond(found.point, found.ray, row, offset)
        if found.value > offset and not outer.contains(program.located([found]), budget)[0]:
            return found.point
    return None


def _keyed(system: Constraints) -> list[tuple[tuple[Number, ...], Number]]:
    A, b = system.one_sided()
    return list(zip(map(tuple, A.tolist()), b.tolist(), strict=True))


def linear_image(
    body: Representation, matrix: Numbers, budget: Budget
) -> TrackedGenerators | Constraints:
    """{M x}. Inequalities stay so under an invertible map, and programs trace a low shadow."""
    origin = filled(len(matrix), 0, matrix)
    if isinstance(body.given, Constraints) and (inverse := _inverse(matrix)) is not None:
        sizes = None
        if not body.exact:
            sizes = queries.affine(np.abs(inverse) @ np.abs(matrix) @ np.abs(inverse), origin)
        return queries.restricted(body.constraints(budget), queries.affine(inverse, origin), sizes)
    programs, mapping = _PROGRAMS_A_SHADOW.get(len(matrix)), queries.affine(matrix, origin)
    if not (programs is None or len(matrix) >= body.dimension or body.has_generators(programs)):
        if body.is_empty(budget):
            return empty_hull(matrix.T).generators
        with suppress(_InDoubt):
            return _traced_shadow(body, mapping, budget)
    return queries.image(body.generators(budget), mapping)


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


def _traced_shadow(body: Representation, mapping: Numbers, budget: Budget) -> TrackedGenerators:
    """Grow a hull inside the shadow, until a program confirms each of its facets and equations."""
    program, confirmed = body.program(budget), set()
    start = program.located([program.maximize(0 * mapping[0, :-1])])
    none = start[:0]
    found = queries.image(generators_of(start, none, Table.of(program.lines, False)), mapping)
    while True:
        hull = Representation(found).hull(budget)
        sides, points, rays = hull.constraints.sides, [], []
        pulled = queries.restricted(Constraints.of(sides, len(sides)), mapping).table
        for index, normal in enumerate(sides.heads):
            if (key := tuple(normal.tolist())) in confirmed:
                continue
            confirmed.add(key)
            row = pulled[[index]]
            best = program.maximize(row.heads[0])
            if program.is_in_doubt(row, best):
                raise _InDoubt
            if best.ray is not None:
                ray = Table.of(best.ray[None], False)
                shadow = queries.image(generators_of(none, ray, none), mapping).recession
                if queries.rising(sides[[index]], shadow)[0] != queries.INSIDE:
                    confirmed.remove(key)
                    rays.append(ray)
            elif (passed := best.value + row.values[0, -1]) > 0:
                point = program.located([best])
                if body.exact or passed > errors_beside(row, point)[0]:
                    points.append(point)
        if not points and not rays:
            return hull.generators
        fresh = generators_of(stacked(none, *points), stacked(none, *rays), none)
        found = joined(found, queries.image(fresh, mapping))


def joined(one: TrackedGenerators, two: TrackedGenerators) -> TrackedGenerators:
    """The generators of both."""
    return generators_of(*map(stacked, one.tables, two.tables))


def moved(body: Representation, factor: Number, shift: Table, budget: Budget) -> Representation:
    """factor·x + shift, in the description that was given; a float hull is carried along."""
    if not factor:
        count = 0 if body.is_empty(budget) else 1
        return Representation(TrackedGenerators.of(shift[:count], count, 0))
    given, hull = inputs.checked(_moved(body.given, factor, shift)), body.known_hull
    if body.exact:
        return Representation(given)
    if _swamps(shift.heads, body, factor):
        return _watched(Representation(given), [body], budget)
    if hull is not None and len(hull.generators.points):
        # The side that was found is moved bare, and then follows the other's drift again.
        bare = TrackedGenerators(*hull.generators), Constraints(*hull.constraints)
        sides = (hull[0], bare[1]) if isinstance(given, TrackedGenerators) else (bare[0], hull[1])
        hull = Hull(
            _moved(sides[0], factor, shift), _moved(sides[1], factor, shift), hull.incidence
        )
        hull = linked(hull, given)
    return Representation(given, hull)


def _moved(given: inputs.Description, factor: Number, shift: Table) -> inputs.Description:
    if isinstance(given, TrackedGenerators):
        points, rays, lines = given.tables
        points = _sums(points.with_heads(lambda part: part * np.array(factor)), shift)
        return cast(inputs.Description, generators_of(points, rays if factor > 0 else -rays, lines))
    sign = 1 if factor > 0 else -1
    rows = given.table.changed(
        lambda part: np.concatenate([sign * part[..., :-1], abs(factor) * part[..., -1:]], -1)
    )
    return cast(inputs.Description, Constraints.of(_pushed(rows, shift), len(given.A)))


def _sums(one: Table, two: Table) -> Table:
    """Each point of one plus each of the other."""

    def add(first: Numbers, second: Numbers, weight: int) -> Numbers:
        sums = first[..., :, None, :] + second[..., None, :, :]
        sums[..., -1] = filled(1, weight, first)[0]
        return sums.reshape(*first.shape[:-2], -1, first.shape[-1])

    values = add(one.values, two.values, 1)
    if is_exact(values):
        return Table(values)
    terms = add(np.abs(one.values), np.abs(two.values), 0)
    return computed(values, terms, add(one.samples, two.samples, 0))


def _pushed(rows: Table, points: Table) -> Table:
    """Each row moved by the point beside it, or all by one: a·x ≤ b + a·p."""
    values, products = rows.values.copy(), rows.heads * points.heads
    values[:, -1] -= products.sum(axis=1)
    if is_exact(values):
        return Table(values)
    terms, drift = np.abs(rows.values), rows.samples.copy()
    terms[:, -1] += np.abs(products).sum(axis=1)
    # The normals are not rounded again, so the error that they have moves with them.
    drift[..., :-1] += shaken(ROUNDING * terms[:, :-1], values) if rows.drift is None else 0
    terms[:, :-1] = 0
    moves = drift[..., :-1] * points.heads + rows.heads * points.samples[..., :-1]
    drift[..., -1] -= moves.sum(axis=2)
    return computed(values, terms, drift)


def _swamps(points: Floats, body: Representation, factor: Number = 1) -> bool:
    """Whether adding such points may round a whole width of the body away."""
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
            rows = _pushed(rows, points)[heights < math.inf]
        return Representation(Constraints.of(rows, len(rows)))
    first, second = one.generators(budget), two.generators(budget)
    if len(first.points) * len(second.points) > _FEW_PAIRS:
        first, second = one.extreme(budget), two.extreme(budget)
    inputs.check_shape(len(first.points) * len(second.points), one.dimension, "the Minkowski sum")
    directions = map(stacked, first.tables[1:], second.tables[1:])
    total = Representation(generators_of(_sums(first.tables[0], second.tables[0]), *directions))
    if not one.exact and (_swamps(first.points, two) or _swamps(second.points, one)):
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
        return empty_hull(rows.heads).constraints
    return Constraints.of(_pushed(rows, -points), len(rows))


def polar(body: Representation, budget: Budget) -> TrackedGenerators | Constraints:
    """Points become inequalities; and inequalities that the origin meets become points."""
    from polyabsorb.polytopes.programs.interior import origin_is_inside

    given = body.given
    if isinstance(given, Constraints) and not body.known_hull and origin_is_inside(given):
        rows, lines = map(_reflected, given.tables)
        origin = Table.of(filled((1, body.dimension), 0, given.A), True)
        return generators_of(stacked(origin, _weighed(rows)), origin[:0], _weighed(lines))
    generators = body.generators(budget)
    points, rays, lines = generators.tables
    if not len(points):
        rays = lines = points
    elif not body.exact:  # The origin, rounded or moved along a line, would become a far facet.
        across = dependencies(lines.heads, lines.head_drift)[1].T
        sizes = np.abs(significant(points.with_heads(lambda part: part @ across)))
        noise = 8 * ROUNDING * np.abs(points.heads).max(axis=0) @ np.abs(across)
        points = points[(sizes > noise).any(axis=1)]
    rows, equations = _reflected(stacked(points, rays)), _reflected(lines)
    return inputs.checked(constraints_of(with_scaled_heads(rows), with_scaled_heads(equations)))


def _reflected(table: Table) -> Table:
    """The last column negated, which turns a point x into the row x·y ≤ 1, and back."""
    return -table.with_heads(lambda part: 0 - part)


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
    given = body.given if isinstance(body.given, TrackedGenerators) else body.regular(budget)
    found = [nearest_point(given or body.given, point, budget) for point in points]
    return np.reshape(found, points.shape).astype(points.dtype)
