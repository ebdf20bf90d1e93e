from decimal import localcontext

import pytest

import polyabsorb as pa
from polyabsorb.minimal.closure.search import VertexSearch
from polyabsorb.minimal.closure.setting import list_flats
from polyabsorb.minimal.closure.wide import Precision
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.symmetry import find_symmetries, rational_subgroup
from polyabsorb.vectors.vector_set import frame_of


@pytest.fixture(scope="session")
def new_search():
    def make(source, symmetries=4000, **precision):
        group = rational_subgroup(find_symmetries(frame_of(pa.read_vectors(source)), symmetries))
        return VertexSearch(group, list_flats(group, Budget()), Precision(**precision))

    return make


@pytest.fixture(scope="module", params=["binary:3", "random:7,3,1", "interval:4", "ternary:4"])
def closed(request, new_search):
    search = new_search(request.param)
    search.advance(Budget(), lambda level: None)
    return search


@pytest.fixture(autouse=True)
def digits():
    with localcontext(Precision(60).context):
        yield
