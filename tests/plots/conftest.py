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
