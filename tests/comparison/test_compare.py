import numpy as np
import pytest
from scipy.spatial import ConvexHull

import polyabsorb as pa
from polyabsorb.comparison.sides import Cloud


def test_the_figures_of_binary_3():
    found = pa.compare(pa.family("binary:3", normalize=True), time_limit=120)
    assert found.paper_bound == pytest.approx(36) and found.paper_bound >= 36
    assert found.constructed.radius == pytest.approx(34.970562748)
    assert found.radius_ratio[0] <= 34.970562748 / 8.14824379 <= found.radius_ratio[1] * (1 + 1e-8)
    assert found.inner_in_constructed and not found.omitted
    assert found.minimal.upper < found.to_dict()["cylinders"]["radius"] < found.constructed.radius
    assert found.minimal_max_norm_exact == "3*sqrt(2)+5/3*sqrt(3)"
    low, high = found.minimal_shape.volume
    assert low == pytest.approx(found.minimal.inner.volume) and low <= high <= 1.01 * low

    directions = np.random.default_rng(1).standard_normal((3000, 3))
    ratios = found.constructed.support(directions) / found.minimal.inner.support(directions)
    least, greatest = found.least_support_ratio, found.greatest_support_ratio
    assert least.ratio[0] <= ratios.min() and ratios.max() <= greatest.ratio[1]
    u = greatest.direction
    assert found.constructed.support(u) / found.minimal.inner.support(u) == pytest.approx(
        greatest.ratio[1]
    )


def test_in_a_regular_plane_set_the_two_sets_are_one():
    found = pa.compare(pa.family("polygon:5"))
    area = 5 * 2 / np.tan(np.pi / 10)
    assert found.minimal_shape.volume == pytest.approx((area, area))
    assert found.constructed_shape.volume == pytest.approx((area, area))
    assert found.minimal_shape.inner_vertices == 10 and found.inner_in_constructed
    assert found.greatest_support_ratio.ratio == pytest.approx((1, 1))


def test_volumes_are_taken_inside_the_span_and_multiply_over_parts():
    found = pa.compare([[3, 4, 0, 0], [0, 0, 2, 0]])
    assert found.minimal_shape.volume == pytest.approx((40, 40))
    assert (found.rank, found.lattice.points) == (2, 9)


def test_a_direction_along_one_of_the_vectors(tmp_path):
    T = pa.VectorSet([[0, -1, 0], [0, 0, 1], [1, 1, 0]], normalize=True)
    for _ in ("fresh", "resumed"):
        found = pa.compare(T, closed_forms=False, resume=tmp_path / "state.npz").minimal
        assert found.certified and found.lower <= (5 + 8**0.5) ** 0.5 <= found.upper


def test_what_is_out_of_reach_is_named():
    found = pa.compare(pa.family("lower-bound:12,0.1"))
    assert found.minimal.certified and found.constructed_shape is None
    assert "max-flats" in found.omitted["support_ratios"] and "not computed" not in str(found)


def test_out_of_reach_the_table_has_the_bracket_and_no_empty_rows():
    path = np.eye(12, dtype=int)[:-1] - np.eye(12, dtype=int)[1:]
    found = pa.compare(pa.VectorSet(path))
    rows = {label.strip(): text for label, text in found.to_table()}
    assert found.minimal.lower <= 572**0.5 <= found.minimal.upper <= found.cylinders.radius
    assert rows["lower end"].startswith("proved") and rows["upper end"].startswith("proved")
    assert "not computed" not in str(found) and "support ratio" not in str(found)
    assert found.omitted["support_ratios"] == "M_T was not found"


def test_results_are_frozen_and_show_as_tables():
    found = pa.compare(pa.VectorSet([[1, 0], [1, 1]], name="<b>"))
    with pytest.raises(AttributeError):
        found.delta = 1
    assert "<table>" in found._repr_html_() and "<b>" not in found._repr_html_()
    assert "paper's bound" in repr(found)


@pytest.mark.parametrize(
    ("source", "normalize", "is_exact"),
    [
        ("binary:3", False, True),
        ("binary:3", True, False),
        ("root:A3", True, True),
        ("1,0,0;1,1,0;0,0,1", False, True),
        ("1,2,0,0;0,1,3,1;1,1,1,0;2,0,1,0;0,0,0,1", False, True),
    ],
)
def test_the_shape_of_an_exact_set_equals_that_of_its_hull(source, normalize, is_exact):
    found = pa.compare(source, normalize=normalize, tol=0)
    shape, vertices = found.minimal_shape, found.minimal.exact_set.vertices
    axes = np.linalg.svd(vertices, full_matrices=False)[2][: found.rank]
    hull = ConvexHull(vertices @ axes.T)
    assert shape.is_exact == is_exact and shape.n_vertices == len(vertices)
    assert shape.n_facets == len(np.unique((hull.equations / found.minimal.upper).round(9), axis=0))
    assert shape.volume[0] <= hull.volume <= shape.volume[1] < hull.volume * (1 + 1e-8)
    assert float(shape.exact_volume or hull.volume) == pytest.approx(hull.volume)
    assert found.minimal_max_norm == pytest.approx((np.abs(vertices).max(),) * 2)
    assert "inner polytope" not in str(found) and f"{len(vertices):,} vertices" in str(found)


@pytest.mark.parametrize("source", ["binary:3", "root:B4", "1,0,0;2,1,0;1,3,2;0,1,1"])
@pytest.mark.parametrize("guess", ["Qhull's", "none"])
def test_facets_and_volume_by_orbits_are_those_of_the_whole_hull(source, guess, monkeypatch):
    if guess == "none":
        monkeypatch.setattr(Cloud, "neighbours", lambda self: self.representatives)
    found = pa.compare(source)
    shape, whole = found.minimal_shape, found.minimal.exact_set.polytope
    assert (shape.n_facets, shape.exact_volume) == (whole.n_facets, whole.volume)


def test_ratios_of_equal_sets_hold_one():
    found = pa.compare([[1, 1], [1, -1]])
    for low, high in (found.least_support_ratio.ratio, found.greatest_support_ratio.ratio):
        assert low <= 1 <= high


@pytest.mark.parametrize(
    ("source", "radius"),
    [("1,0;1,1e-7", 2e7), ("1,0;1,1e-9", 2e9), ("lower-bound:1,0.000001", 2e6)],
)
def test_the_figures_of_a_thin_set(source, radius):
    found = pa.compare(source)
    assert found.minimal_max_norm == pytest.approx((radius, radius), rel=1e-9)
    for extreme in (found.least_support_ratio, found.greatest_support_ratio):
        assert extreme.ratio == pytest.approx((1, 1), abs=1e-4) and extreme.ratio[1] >= 1
    assert found.minimal_shape.volume == pytest.approx((8 * radius, 8 * radius), rel=1e-4)


@pytest.mark.parametrize(
    ("source", "equal"),
    [
        ("3,4;6,8", True),
        ("5,0;3,4", True),
        ("1,0;1,1e-7", False),
        ("5,0;3,4;-3,4", True),
        ("5,0;4,3;3,4", False),
        ("binary:2", False),
        ("1,0;0,2", False),
        ("2,0;0,2;1,0", True),
        ("1,0,0;0,1,0;0,0,1", False),
        ("root:A2", True),
        ("root:A3", False),
        ("2,0;sqrt(2),sqrt(2);0,2;-1,1", True),
        ("2,0;sqrt(2),sqrt(2);0,1;-1,1", False),
    ],
)
def test_equal_sets_are_said_to_be(source, equal):
    found = pa.compare(source)
    assert found.sets_equal == equal == ("K_T = M_T" in str(found))
    if "1e-7" not in source:  # Those two differ by less than floats show.
        assert (found.greatest_support_ratio.ratio[0] <= 1) == equal


def test_the_table_opens_with_the_answer():
    rows = pa.compare("1,1;1,-1").to_table()
    assert [label for label, _ in rows[:6]] == ["T", "G(T)", "M_T", "C_T", "K_T", "K_T / M_T"]
    assert rows[1][1] == "2  (proved)" and "lies in" not in str(rows)


def test_without_a_proof_the_figures_of_a_thin_set_still_hold():
    found = pa.compare("1,0;1,1e-7", certify=False)
    assert found.minimal.lower <= 2e7 <= found.minimal.upper <= found.paper_bound
    assert found.minimal_max_norm == pytest.approx((2e7, 2e7))
    assert found.least_support_ratio.ratio == pytest.approx((1, 1), abs=1e-4)


def test_a_set_too_large_to_list_is_asked_for_its_support():
    found = pa.compare("root:E7", time_limit=30)
    # The zonotope's support along an axis is the sum over one root of each opposite pair.
    widest = np.abs(found.vectors.array).sum(axis=0).max() / 2
    assert found.minimal_max_norm == pytest.approx((widest, widest), rel=1e-12)
