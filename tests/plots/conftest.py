import dataclasses
import functools

import pytest

import polyabsorb as pa


@functools.cache
def _compared(source):
    return pa.compare(pa.read_vectors(source))


@pytest.fixture(scope="session")
def compared():
    """The comparison of a family or an inline matrix, computed once."""
    return _compared


@pytest.fixture(scope="session")
def rank_four():
    """Two orthogonal planes, so that closed forms give its minimal set."""
    return _compared("1,0,0,0;0,1,0,0;1,1,0,0;0,0,1,0;0,0,1,2")


@pytest.fixture(scope="session")
def unfinished():
    """A comparison with only a part of M_T, as after a time-out."""
    found = _compared("1,0,0;1,1,0;1,1,1")
    minimal = dataclasses.replace(
        found.minimal, exact_set=None, distance=None, converged=False, stopped_by="time limit"
    )
    vars(minimal).update(inner_points=0.9 * found.minimal.inner_points, outer=None)
    return dataclasses.replace(found, minimal=minimal)
