from functools import cache

import pytest

from polyabsorb.vectors.reading import read_vectors


@pytest.fixture(scope="session")
def solved():
    """A named or inline vector set with its minimal set, computed once."""

    @cache
    def solve(name):
        from polyabsorb.minimal.minimal_set import minimal_set

        vectors = read_vectors(name)
        return vectors, minimal_set(vectors, tol=1e-4, time_limit=20)

    return solve
