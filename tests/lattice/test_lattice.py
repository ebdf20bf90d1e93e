from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from polyabsorb.balancing.greedy import balance
from polyabsorb.errors import InputError
from polyabsorb.lattice.lattice_set import lattice_set
from polyabsorb.vectors.families import family


def plain_search(rows, most=4000):
    """The distance of every reachable point, or None if there are too many."""
    steps = {tuple(sign * x for x in row) for row in rows for sign in (1, -1)}
    queue = [(0,) * len(rows[0])]
    distances = {queue[0]: 0}
    for point in queue:
        for step in steps:
            after = tuple(x + t for x, t in zip(point, step, strict=True))
            if after not in distances and sum(x * t for x, t in zip(point, step, strict=True)) <= 0:
                distances[after] = distances[point] + 1
                queue.append(after)
        if len(queue) > most:
            return None
    return distances


def assert_matches(rows, distances):
    found = lattice_set(rows)
    assert found.complete and found.points == len(distances)
    assert sorted(map(tuple, found.to_array(exact=True))) == sorted(distances)
    assert found.to_array() == pytest.approx(found.to_array(exact=True).astype(float))
    assert found.max_norm_squared == max(sum(x * x for x in point) for point in distances)
    assert found.max_norm_squared == sum(x * x for x in found.farthest)
    assert found.max_coordinate == max(map(max, distances)) == max(found.widest)
    assert found.depth == max(distances.values())
    for point in (found.farthest, found.widest, *list(distances)[1 :: len(distances) // 3]):
        path = found.path_to(point)
        assert len(path) == distances[point] and tuple(path.sum(axis=0)) == point
        assert (balance(path).signs == 1).all()
        assert all(list(step) in rows or list(-step) in rows for step in path)
        for other in (tuple(2 * x for x in point), (point[0] + Fraction(1, 2), *point[1:])):
            assert found.contains(other) == (other in distances)


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("binary:2", (21, 5, 2)),
        ("binary:3", (705, 30, 5)),
        ("ternary:3", (739, 30, 5)),
        ("binary:4", (584749, 373, 17)),
    ],
)
def test_reference_figures(name, figures):
    found = lattice_set(family(name))
    assert (found.points, found.max_norm_squared, found.max_coordinate) == figures
    assert balance(found.path_to(found.farthest)).value_squared == figures[1]


@settings(max_examples=50)
@given(
    st.integers(1, 3).flatmap(
        lambda d: st.lists(
            st.lists(st.integers(-2, 2), min_size=d, max_size=d), min_size=1, max_size=4
        )
    )
)
def test_random_sets_equal_a_plain_search(rows):
    distances = plain_search(rows)
    assume(distances and len(distances) > 1)
    assert_matches(rows, distances)


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param([[2, 0], [0, 2], [1, 0]], id="a shorter vector breaks a symmetry"),
        pytest.param([[3, 4], [5, 0]], id="a symmetry moves the axes"),
        pytest.param([[1, -1, 0, 0], [0, 1, -1, 0], [0, 0, 0, 0]], id="not full rank"),
        pytest.param([[Fraction(1, 2), 0], [Fraction(1, 3), 1], [1, 1]], id="fractions"),
        pytest.param([[10**30, 1], [0, 10**30], [10**30, 10**30 + 1]], id="large entries"),
        pytest.param(
            [[10**12, 0, 0], [0, 10**12, 0], [0, 0, 1]], id="lengths of very different sizes"
        ),
        pytest.param([list(row) for row in family("root:D4").fractions], id="a large group"),
    ],
)
def test_awkward_sets_equal_a_plain_search(rows):
    assert_matches(rows, plain_search(rows))


def test_the_compiled_loop_finds_the_same_set(monkeypatch):
    monkeypatch.setattr("polyabsorb.lattice.search._COMPILE_FROM", 0)
    rows = [list(row) for row in family("binary:3").fractions]
    assert_matches(rows, plain_search(rows))


def test_coordinates_too_wide_for_64_bit_keys():
    rows = [[10**30, 0], [10**30 + 1, 0], [0, 1]]
    found = lattice_set(rows, max_points=500)
    assert found.stopped_by == "point limit"
    assert found._search.keys.dtype == object
    assert len(set(map(tuple, found.to_array(exact=True)))) == found.points > 500
    assert balance(found.path_to(found.farthest)).value_squared == found.max_norm_squared


def test_every_stop_gives_labelled_lower_bounds():
    def interrupt(line):
        raise KeyboardInterrupt

    whole = lattice_set(family("binary:4"))
    for reason, options in {
        "time limit": {"time_limit": 1e-9},
        "memory limit": {"memory_limit": 20_000},
        "point limit": {"max_points": 1000},
        "interrupt": {"progress": interrupt},
    }.items():
        part = lattice_set(family("binary:4"), **options)
        assert (part.complete, part.stopped_by) == (False, reason)
        assert "at least" in str(part) and reason in str(part)
        assert len(part.to_array()) == part.points < whole.points
        assert len(part.path_to(part.farthest)) == len(whole.path_to(part.farthest))
        with pytest.raises(InputError, match="before the search stopped"):
            part.path_to(whole.farthest)


def test_bad_input():
    found = lattice_set([[1, 0], [0, 1]])
    for call, message in [
        (lambda: lattice_set(family("binary:2", normalize=True)), "irrational"),
        (lambda: lattice_set(family("polygon:5")), "irrational"),
        (lambda: lattice_set(family("polygon:1009")), "float data"),
        (lambda: lattice_set(np.eye(41)), "max-lattice-rank"),
        (lambda: lattice_set([[1]], memory_limit=0), "memory limit"),
        (lambda: found.path_to([10**30, 0]), "does not reach"),
        (lambda: found.contains([1]), "2 coordinates"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
