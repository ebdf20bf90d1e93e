"""Every figure of a comparison agrees with the proved set, worked out again in fractions."""

import html
import json
import re
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest

import polyabsorb as pa

pytestmark = pytest.mark.filterwarnings("ignore::polyabsorb.DataWarning")

KINDS = ["ordinary", "thin", "nearly parallel", "mixed lengths"]
SEEDS = range(8)


def seeded_set(kind, seed):
    """Rank 2 for even seeds and 3 for odd ones; δ_T falls with the seed, to about 1e-9."""
    random, rank = np.random.default_rng([KINDS.index(kind), seed]), 2 + seed % 2
    small = Fraction(1, 10 ** (3 + seed // 2 % 4 * 2))
    rows = np.zeros((1, 1))
    while np.linalg.matrix_rank(rows) < rank or not rows.any(axis=1).all():
        rows = random.integers(-2, 3, (rank + random.integers(2), rank))
    rows = rows.astype(object) * Fraction(1)
    if kind == "thin":  # Squeezed towards a slanted hyperplane.
        rows[:, -1] = rows[:, -1] * small + rows[:, 0] * int(random.integers(2))
    if kind == "nearly parallel":
        rows[-1] = rows[0] + rows[-1] * small
    if kind == "mixed lengths":
        rows[0], rows[-1] = rows[0] * small, rows[-1] * 30
    return rows


def decimal(value):
    return Decimal(value.numerator) / value.denominator


def orthogonal(rows):
    basis = []
    for row in rows:
        if (rest := beside(row, basis)).any():
            basis.append(rest)
    return basis


def beside(vector, basis):
    return vector - sum(axis * (vector @ axis) / (axis @ axis) for axis in basis)


def longest_of_each_line(rows):
    lines = []
    for row in sorted(rows, key=lambda row: -(row @ row)):
        if all(len(orthogonal([row, line])) == 2 for line in lines):
            lines.append(row)
    return np.array(lines)


def delta_squared(lines):
    rank = lines.shape[1]
    spans = [orthogonal(some) for k in range(1, rank) for some in combinations(lines, k)]
    rests = [(beside(t, span), t) for span in spans for t in lines]
    return min(rest @ rest / (t @ t) for rest, t in rests if rest.any())


def support_of_k(lines, u):
    """By the paper's definition, over every chain; and K_T's radius."""
    rank, sine = lines.shape[1], decimal(delta_squared(lines)).sqrt()
    growth = (1 + (1 - sine**2).sqrt()) / sine
    radii = [0, 1, growth, growth * (1 + growth**2).sqrt()]
    chains = [[[t], lines] for t in lines]
    chains += [[[s], [s, t], lines] for s, t in product(lines, lines) if rank == 3 and any(s != t)]

    def height(chain):
        total, before = 0, u @ u
        for basis in map(orthogonal, chain):
            left = beside(u, basis) @ beside(u, basis)
            total, before = total + radii[len(basis)] * decimal(before - left).sqrt(), left
        return total

    longest = decimal(max(t @ t for t in lines)).sqrt()
    radius = sum(Decimal(r) ** 2 for r in radii[: rank + 1]).sqrt()
    return longest * max(map(height, chains)), longest * radius


def holds(bracket, value):
    """The last twenty of a Decimal's 80 digits may be rounding."""
    value = round(value, 60 - value.adjusted()) if isinstance(value, Decimal) else value
    return Fraction(bracket[0]) <= Fraction(value) <= Fraction(bracket[1])


def holds_root(lower, upper, square):
    return Fraction(lower) ** 2 <= square <= Fraction(upper) ** 2


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_figure_agrees_with_the_proved_set(kind, seed):
    rows = seeded_set(kind, seed)
    found, lines = pa.compare(rows, tol=0, time_limit=None), longest_of_each_line(rows)
    M, K, shape = found.minimal, found.constructed, found.minimal_shape
    vertices = M.exact_set.rational_vertices()
    square = max(v @ v for v in vertices)
    assert M.certified and M.converged and not found.omitted
    assert Fraction(M.exact_set.radius_squared) == square and holds_root(M.lower, M.upper, square)
    assert found.delta_squared == delta_squared(lines)

    corners = [np.array(signs) @ lines for signs in product((1, -1), repeat=len(lines))]
    barany = found.barany_bound
    assert holds_root(barany.lower, barany.upper, max(z @ z for z in corners))
    assert barany.lower <= M.upper and M.lower <= K.radius * (1 + 1e-12)
    assert K.radius <= found.paper_bound * (1 + 1e-12)

    polytope = pa.Polytope.from_vertices(vertices)
    assert polytope.contains(corners).all() and found.inner_in_constructed
    assert shape.n_vertices == polytope.n_vertices and shape.n_facets in (polytope.n_facets, None)
    assert shape.exact_volume in (polytope.volume, None) and holds(shape.volume, polytope.volume)
    assert found.constructed_shape.volume[1] >= polytope.volume
    assert holds(found.minimal_max_norm, np.abs(vertices).max())
    assert found.minimal_max_norm[1] <= found.minimal_max_norm[0] * (1 + 1e-9)

    def ratio(direction):
        u = np.array([Fraction(x) for x in direction])
        return support_of_k(lines, u)[0] / decimal(max(vertices @ u))

    with localcontext(prec=80):
        assert holds(found.radius_ratio, support_of_k(lines, lines[0])[1] / decimal(square).sqrt())
        least, greatest = found.least_support_ratio, found.greatest_support_ratio
        for extreme in (least, greatest):
            assert holds(extreme.ratio, ratio(extreme.direction))
            assert extreme.ratio[0] >= 1 - 1e-4 and extreme.ratio[1] <= extreme.ratio[0] * 1.001
        at_facets = max(map(ratio, polytope.inequalities[0][:: 1 + polytope.n_facets // 12]))
        assert float(at_facets) <= greatest.ratio[1] * 1.001
        assert least.ratio[0] <= found.radius_ratio[1] * 1.001
        assert not found.sets_equal or abs(at_facets - 1) < 1e-60


@pytest.mark.parametrize(("kind", "seed"), list(zip(KINDS, [1, 6, 6, 3], strict=True)))
def test_the_json_the_files_and_the_page_say_what_the_text_says(kind, seed, cli, tmp_path):
    matrix = ";".join(",".join(map(str, row)) for row in seeded_set(kind, seed))
    files = {"--vertices": "m.ext", "--certificate": "proof.json", "--html": "page.html"}
    flags = [word for flag, name in files.items() for word in (flag, tmp_path / name)]
    run = cli("compare", matrix, "--tol", 0, *flags)
    assert run.status == 0, run.err
    table = dict(re.findall(r"^(\S.*?)  +(.*)$", run.out, re.M))
    data = cli("compare", matrix, "--tol", 0, "--json").json
    exact = data["minimal"]["exact_set"]

    polytope, verdict = pa.read_polytope(tmp_path / "m.ext"), cli("verify", flags[3], "--json").json
    assert polytope.radius_squared == Fraction(exact["radius_squared"])
    assert (verdict["radius_squared"], verdict["n_vertices"]) == (
        exact["radius_squared"],
        polytope.n_vertices,
    )
    assert table["M_T"].startswith(
        f"{polytope.n_vertices:,} vertices, {polytope.n_facets:,} facets"
    )
    for label, value in (("G(T)", polytope.radius), ("volume of M_T", polytope.volume)):
        shown = table[label].split("≈")[-1].split()[0]
        assert float(Fraction(shown)) == pytest.approx(float(value), rel=1e-9)

    page = html.unescape((tmp_path / "page.html").read_text(encoding="utf-8"))
    for label in ("G(T)", "M_T", "K_T", "K_T / M_T", "support ratio, greatest"):
        text = table.get(label, "")
        assert text in page or json.dumps(text) in page
