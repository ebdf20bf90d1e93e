"""No answer depends on what was asked before, to the last bit and in the same order."""

import pickle

import numpy as np
import pytest

import polyabsorb as pa
from polyabsorb.polytopes.polytope import Polytope

pytestmark = pytest.mark.filterwarnings("ignore::polyabsorb.DataWarning")


def maker(random, n, count, kind):
    """Degenerate sets with repeated rows, so that ties and orders show."""
    rows = random.integers(-1, 2, (count, n))
    numbers = {"exact": 1, "decimal": 0.1, "float": np.pi}[kind]
    if random.random() < 0.5:
        rays = random.integers(-1, 2, (random.choice([0, 0, 2]), n))
        return lambda: Polytope.from_vertices(rows * numbers, rays=rays)
    b = random.integers(0, 3, count) * numbers
    return lambda: Polytope.from_inequalities(rows, b)


def questions(random, n):
    probes, box = random.integers(-1, 2, (25, n)), Polytope.box([-1] * n, 1)
    names = "affine_dim is_empty is_bounded generators inequalities equations incidence edges"
    names += " f_vector relative_volume radius"
    return [
        *(lambda P, name=name: getattr(P, name) for name in names.split()),
        repr,
        lambda P: P.support(probes),
        lambda P: P.support(probes[0] / 3),
        lambda P: P.support_point(probes[1]),
        lambda P: P.contains(probes / 2),
        lambda P: P.nearest_point(3 * probes[2]),
        lambda P: P.chebyshev_center(),
        lambda P: box.includes(P).witness,
        lambda P: P.reduced().vertices,
        lambda P: P.to_float().support(probes[3]),
        lambda P: (2 * P + probes[4]).support_point(probes[5]),
        lambda P: P.polar().generators,
        lambda P: P.project([0, 1]).vertices,
        lambda P: pickle.loads(pickle.dumps(P)).support_point(probes[1]),
        lambda P: pa.check_absorbing(np.eye(n, dtype=int)[:1], P).leak,
    ]


def answer(question, polytope):
    try:
        return question(polytope)
    except pa.InputError as error:
        return str(error)


@pytest.mark.parametrize("kind", ["exact", "decimal", "float"])
@pytest.mark.parametrize(("n", "count"), [(2, 5), (3, 8), (4, 40), (6, 14)])
@pytest.mark.parametrize("seed", range(2))
def test_shuffled_questions(kind, n, count, seed):
    random = np.random.default_rng([seed, n])
    fresh, asked = maker(random, n, count, kind), questions(random, n)
    first = [answer(question, fresh()) for question in asked]
    for _ in range(2):
        polytope = fresh()
        for index in random.permutation(len(asked)):
            np.testing.assert_equal(answer(asked[index], polytope), first[index], str(index))
