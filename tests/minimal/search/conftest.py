import pytest

import polyabsorb as pa
from polyabsorb.minimal.search.levels import list_levels
from polyabsorb.minimal.search.rounds import Search
from polyabsorb.minimal.search.wide import Precision
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.symmetry import find_symmetries, rational_subgroup
from polyabsorb.vectors.vector_set import frame_of


@pytest.fixture(scope="session")
def closed():
    """A closed search on a family or on rows."""

    def run(source, *, compiled=True, symmetries=4000):
        T = pa.read_vectors(source) if isinstance(source, str) else pa.VectorSet(source)
        group = rational_subgroup(find_symmetries(frame_of(T), symmetries))
        search = Search(list_levels(group, Budget()), Precision(compiled=compiled))
        while not search.is_closed:
            search.step(Budget())
        return search

    return run
