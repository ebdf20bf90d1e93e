"""Vectors that were saved with too few digits to keep their dependencies."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import polyabsorb as pa

UNITS = pa.read_vectors("1,2,0;0,1,3;1,3,3;1,0,0", normalize=True).array
GOLDEN = (1 + 5**0.5) / 2
AXES = np.array([np.roll([0, sign, GOLDEN], k) for k in range(3) for sign in (1, -1)])


def printed(form):
    return lambda rows: [[form % x for x in row] for row in rows]


SAVES = {form: printed(form) for form in ("%.4f", "%.6f", "%.12f", "%.5g", "%.9g", "%.17g")} | {
    "round": lambda rows: rows.round(5),
    "round, savetxt": lambda rows: printed("%.18e")(rows.round(4)),
    "float32": np.float32,
    "float32, pandas": lambda rows: [list(map(str, row)) for row in np.float32(rows)],
    "float32, savetxt": lambda rows: printed("%.18e")(np.float32(rows)),
    "float32, %.10f": lambda rows: printed("%.10f")(np.float32(rows)),
    "round, float32, tolist": lambda rows: np.float32(rows.round(4)).tolist(),
}
saves, seeds = st.sampled_from(list(SAVES)), st.integers(0, 1000)


def turned(rows, seed):
    square = np.random.default_rng(seed).standard_normal((rows.shape[1],) * 2)
    return rows @ np.linalg.qr(square)[0]


@pytest.mark.parametrize("save", SAVES)
def test_small_integer_directions_are_restored_and_proved(save):
    found = pa.minimal_set(SAVES[save](UNITS))
    assert found.certified and found.lower == pytest.approx(5.0274, abs=1e-4)
    assert "integer directions" in str(found.input)


@given(
    st.sampled_from(["binary:3", "interval:4", "root:A3", "root:H3", "1,2;3,6;1,0"]),
    saves,
    st.sampled_from([0.0731, 1, 371.3]),
    seeds,
)
def test_no_save_is_read_with_other_flats(name, save, scale, seed):
    T = pa.read_vectors(name)
    try:
        saved = pa.VectorSet(SAVES[save](scale * turned(T.array, seed)))
    except pa.InputError as refusal:
        assert "look rounded" in str(refusal) and (scale < 1 or "4" in save or "round" in save)
    else:
        assert pa.flats(saved).counts == pa.flats(T).counts


def test_three_digits_of_equal_lengths_are_not_taken_at_face_value():
    rows = printed("%.3g")(turned(pa.family("root:A3").array, 0))
    assert pa.flats(rows).counts == (6, 7, 1)


@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("shape", [(5, 2), (6, 3), (3, 4)])
def test_generic_sets_are_proved_at_face_value(save, shape):
    rows = np.random.default_rng(0).standard_normal(shape)
    T = pa.VectorSet(SAVES[save](rows))
    assert T.is_exact and not T.warnings and T.array == pytest.approx(rows, abs=1e-4)


@pytest.mark.parametrize("snap", [False, True])
def test_h3_with_six_digits_is_restored_but_not_proved(snap):
    found = pa.minimal_set(pa.family("root:H3").array.round(6), snap=snap)
    assert not found.certified and found.lower == pytest.approx(7.6048, abs=1e-4)
    assert "dependencies restored" in str(found.input)


@pytest.mark.parametrize("save", ["%.6f", "%.17g", "float32"])
def test_equal_angles_that_rounding_broke_give_no_count_of_vertices(save):
    assert pa.minimal_set(SAVES[save](turned(AXES, 0))).exact_set is None


def test_digits_that_cannot_tell_are_refused_with_each_way_out():
    rows = np.random.default_rng(0).standard_normal((60, 3)).round(4)
    with pytest.raises(pa.InputError, match=r"vectors \d+, \d+, \d+ .*exact=.*snap=.*rank_tol="):
        pa.VectorSet(rows)
    assert pa.VectorSet(rows, exact=True).is_exact and pa.VectorSet(rows, rank_tol=1e-4).rank == 3


def test_face_value_can_be_had_after_a_restoration():
    T = pa.VectorSet(pa.VectorSet(UNITS.round(6)), exact=True)
    assert pa.flats(T).counts == (4, 6, 1)


@pytest.mark.parametrize(
    "text",
    [
        "1,0;1,1e-7",
        "1,0;0.1,0.2;0.2,0.5",
        "1,1;1,1.0000001",
        "1,1.25;1,1.2500001",
        "1,0.1234;1,0.1235",
        "1,0;0.9999,0.0001",
        "0.125,0.375;0.25,0.875",
        "0,0,0,-12.25;0,0,1e-3,1;0,1e-3,1,0",
        "0,0,0,2.5e-4;0,0,1e-4,1;0,1e-4,1,0",
    ],
)
def test_chosen_digits_are_meant_as_typed(text):
    T, written = (pa.read_vectors(text, transpose=False, exact=x) for x in (False, True))
    assert T.fractions == written.fractions is not None and T.input.reading is None


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["polygon:3", "polygon:40", "root:G2", "root:H3", "root:F4"])
def test_turned_singles_of_a_root_system_have_its_radius(name, seed):
    T = pa.family(name)
    found = pa.minimal_set(np.float32(turned(T.array, seed)))
    assert found.converged and found.lower == pytest.approx(pa.minimal_set(T).lower, rel=1e-6)


@pytest.mark.parametrize("count", [2, 3, 4, 12])
def test_angles_computed_in_single_precision(count):
    angles = np.arange(2 * count, dtype=np.float32) * np.float32(math.pi / count)
    found = pa.minimal_set(np.column_stack([np.cos(angles), np.sin(angles)]))
    assert found.lower == pytest.approx(1 / math.sin(math.pi / 2 / count), rel=1e-6)
