"""Every function of T reads it the same way, and its result says which set that was."""

import inspect

import pytest

import polyabsorb as pa

SQUARE = pa.Polytope.box([-1, -1], [1, 1])
AXES = [[2, 0], [0, 2]]
ROUNDED = [[1.0, 0.0], [0.7071068, 0.7071067]]


def test_functions_of_t_take_the_same_options():
    functions = [getattr(pa, name) for name in pa.__all__]
    taken = {
        function.__name__: set(inspect.signature(function).parameters)
        for function in filter(inspect.isfunction, functions)
    }
    of_t = [name for name in taken if "vectors" in taken[name]]
    assert len(of_t) > 10
    lacking = [name for name in of_t if not {"normalize", "exact", "snap"} <= taken[name]]
    assert lacking == []


@pytest.mark.parametrize(
    "compute", [pa.flats, pa.lattice_set, lambda T, **how: pa.check_absorbing(T, SQUARE, **how)]
)
def test_results_name_their_set(compute):
    found = compute("2,0;0,2", normalize=True)
    for text in (str(found), repr(found)):
        assert "2,0;0,2: 2 vectors in R^2, rank 2, normalised to length 1" in text
    assert found.to_dict()["input"]["normalized"]


def test_the_check_reads_t_as_asked():
    assert not pa.check_absorbing(AXES, SQUARE)
    assert pa.check_absorbing(AXES, SQUARE, normalize=True)


def test_the_iteration_reads_t_as_asked():
    *_, square = pa.iterate(AXES, 2, normalize=True, exact=True)
    assert square.equals(SQUARE)
    (first,) = pa.iterate([[0.1 + 0.2, 0.0]], 1, exact=True)
    assert first.is_exact and float(first.support([1, 0])) == 0.1 + 0.2
    (snapped,) = pa.iterate(ROUNDED, 1, snap=True)
    assert snapped.support([0, 1]) == pytest.approx(0.5**0.5, abs=1e-6)
    assert abs(snapped.vertices[:, 0] - snapped.vertices[:, 1]).min() < 1e-12
