import math
from fractions import Fraction
from itertools import combinations

import flint
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import polyabsorb as pa
from polyabsorb.vectors.symmetry import find_symmetries
from polyabsorb.vectors.vector_set import frame_of

small_sets = (
    st.integers(1, 4)
    .flatmap(lambda d: st.lists(st.tuples(*[st.integers(-2, 2)] * d), min_size=1, max_size=7))
    .filter(lambda rows: any(map(any, rows)))
)


def gram_determinant(rows):
    matrix = flint.fmpz_mat([list(row) for row in rows])
    return int((matrix * matrix.transpose()).det()) if rows else 1


def squared_distance(row, spanning):
    return Fraction(
        gram_determinant([*spanning, row]), gram_determinant(spanning) * gram_determinant([row])
    )


def delta_squared_by_definition(rows):
    rows = [row for row in rows if any(row)]
    subsets = (U for size in range(len(rows[0])) for U in combinations(rows, size))
    values = (squared_distance(t, U) for U in subsets if gram_determinant(U) for t in rows)
    return min(value for value in values if value)


def rotated(T, seed=0):
    turn = np.linalg.qr(np.random.default_rng(seed).standard_normal((T.ambient_dim,) * 2))[0]
    return T.array @ turn


@pytest.mark.parametrize(
    ("name", "squared"),
    [
        ("binary:2", "1/2"),
        ("binary:3", "1/9"),
        ("binary:4", "1/28"),
        ("binary:5", "1/95"),
        ("ternary:3", "1/12"),
        ("root:A3", "1/2"),
        ("root:B3", "1/4"),
        ("root:A4", "5/12"),
        ("root:D4", "1/4"),
        ("lower-bound:20,0.1", "1/100"),
    ],
)
def test_reference_deltas(name, squared):
    assert pa.delta(pa.family(name)).delta_squared == Fraction(squared)


@given(small_sets)
def test_the_search_equals_the_definition_and_its_witness_attains_it(rows):
    found = pa.delta(rows)
    assert found.delta_squared == delta_squared_by_definition(rows)
    spanning = [rows[index] for index in found.witness.subspace]
    assert squared_distance(rows[found.witness.vector], spanning) == found.delta_squared
    assert Fraction(found.lower) ** 2 <= found.delta_squared <= Fraction(found.upper) ** 2


@given(small_sets)
def test_floats_agree_with_exact_data_after_a_rotation(rows):
    T = pa.VectorSet(rows)
    turned = pa.VectorSet(rotated(T), rank_tol=1e-9)
    assert pa.delta(turned).delta == pytest.approx(pa.delta(T).delta, rel=1e-9)
    assert pa.flats(turned).counts == pa.flats(T).counts


@pytest.mark.filterwarnings("ignore::polyabsorb.DataWarning")
@pytest.mark.parametrize("size", [10**5, 10**9, 10**19, 10**60])
def test_entries_that_overflow_64_bits(size):
    small = np.random.default_rng(0).integers(-3, 4, size=(2, 7, 4)).astype(object)
    rows = (small[0] * size + small[1]).tolist()
    rows.append([a + b for a, b in zip(rows[0], rows[1], strict=True)])
    assert pa.delta(rows).delta_squared == delta_squared_by_definition(rows)


def test_few_vectors_in_a_high_rank():
    rows = np.random.default_rng(1).integers(-1, 2, size=(9, 8)).tolist()
    assert pa.delta(rows).delta_squared == delta_squared_by_definition(rows)


def test_the_reflection_short_cut_equals_the_definition():
    rows = [row for row in pa.family("root:B4").array.astype(int).tolist() if row > [0] * 4]
    assert pa.delta(rows).delta_squared == delta_squared_by_definition(rows)


@pytest.mark.parametrize("name", ["binary:1", "binary:3", "root:A3", "random:5,3,1", "polygon:5"])
def test_cvxpy_agrees_with_the_search(name):
    T = pa.family(name)
    found = pa.delta(T, method="cvxpy")
    assert found.delta_squared is None
    assert found.delta == pytest.approx(pa.delta(T).delta, rel=1e-6)


def test_a_search_cut_short_is_a_labelled_bracket(cli):
    run = cli("delta", "binary:6", "--time-limit", 1e-4, "--json")
    assert (run.status, run.json["converged"], run.json["delta_squared"]) == (3, False, None)
    assert 0 < run.json["lower"] <= pa.delta(pa.family("binary:6")).delta <= run.json["upper"]


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("binary:3", (7, 9, 1)),
        ("binary:4", (15, 55, 45, 1)),
        ("ternary:3", (13, 25, 1)),
        ("root:A3", (6, 7, 1)),
        ("root:B3", (9, 13, 1)),
        ("root:D4", (12, 34, 24, 1)),
        ("root:B4", (16, 58, 40, 1)),  # OEIS A039755
        ("root:D5", (20, 110, 190, 81, 1)),  # OEIS A039760
    ],
)
def test_reference_flats(name, counts):
    assert pa.flats(pa.family(name)).counts == counts


def test_a_flats_basis_spans_its_members_and_no_others():
    T = pa.family("root:A3", normalize=True)
    lattice = pa.flats(T)
    inside = np.linalg.norm(lattice.bases(2) @ T.array[lattice.indices].T, axis=1) > 1 - 1e-12
    assert (inside == lattice.members[2]).all()


@pytest.mark.parametrize(("d", "chambers"), [(1, 2), (2, 6), (3, 32), (4, 370), (5, 11292)])
def test_zaslavskys_count_of_chambers(d, chambers):  # OEIS A034997
    members = np.concatenate(pa.flats(pa.family(f"binary:{d}")).members).astype(int)
    below = members @ (1 - members).T == 0
    moebius = np.zeros(len(members), dtype=int)
    for flat in range(len(members)):
        moebius[flat] = (flat == 0) - moebius[below[:, flat]].sum()
    assert np.abs(moebius).sum() == chambers


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("binary:4", 48),
        ("binary:7", 10080),
        ("ternary:3", 48),
        ("root:F4", 1152),
        ("polygon:5", 20),
        ("random:6,3,0", 2),
    ],
)
def test_symmetry_groups(name, order):
    frame = frame_of(pa.family(name))
    group = find_symmetries(frame, 10**5)
    assert len(group) == order
    moved = frame.coordinates @ group.matrices.transpose(0, 2, 1)
    assert np.allclose(moved, frame.coordinates[group.images] * group.signs[:, :, None])


def test_symmetry_is_found_from_rotated_shuffled_floats():
    rows = np.random.default_rng(0).permutation(rotated(pa.family("binary:4")))
    group = find_symmetries(frame_of(pa.VectorSet(rows)), 10**5)
    assert len(group) == 48
    assert np.allclose(group.matrices[group.products], group.matrices[:, None] @ group.matrices)


def test_a_near_symmetry_is_no_symmetry():
    rows = [[10**15, 1], [1, 10**15 + 1], [1, 1]]
    assert len(find_symmetries(frame_of(pa.VectorSet(rows)), 100)) == 2


def test_seventeen_digits_keep_the_dependencies(cli, tmp_path):
    np.savetxt(tmp_path / "T.txt", pa.family("binary:3", normalize=True).array, fmt="%.17g")
    run = cli("delta", tmp_path / "T.txt", "--json")
    assert (run.json["delta"], run.json["delta_squared"], run.err) == (
        pytest.approx(1 / 3),
        "1/9",
        "",
    )


@pytest.mark.parametrize("name", ["root:A3", "root:B3", "root:D4", "root:F4"])
def test_six_digits_give_the_delta_that_was_meant(name, cli, tmp_path):
    T = pa.family(name)
    np.savetxt(tmp_path / "T.txt", rotated(T), fmt="%.6f")
    run = cli("delta", tmp_path / "T.txt", "--json")
    assert math.isclose(run.json["delta"], pa.delta(T).delta, rel_tol=1e-4) and not run.err
    assert "restored" in run.json["input"]["reading"]
    assert "almost lies in the span of vectors" in cli("delta", tmp_path / "T.txt", "--exact").err
