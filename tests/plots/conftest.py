import dataclasses
import functools

import pytest

import polyabsorb as pa
from polyabsorb.minimal.minimal_set import find_minimal
from polyabsorb.minimal.request import Request
from polyabsorb.runtime.budget import Budget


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
def bracketed():
    """A comparison whose minimal set is known only from inside and outside."""
    found = _compared("1,0,0;1,1,0;1,1,1")
    request = Request(1e-2, None, True, True, None, vertex_search=False)
    minimal = find_minimal(found.vectors, pa.delta(found.vectors), request, Budget())
    return dataclasses.replace(found, minimal=minimal)
