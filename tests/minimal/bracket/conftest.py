import pytest

import polyabsorb as pa
from polyabsorb.minimal.bracket.directions.snapping import snapping_floor
from polyabsorb.minimal.bracket.search import BracketSearch, Goal
from polyabsorb.minimal.bracket.start import first_mesh
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.symmetry import find_symmetries, rational_subgroup
from polyabsorb.vectors.vector_set import frame_of


@pytest.fixture(scope="session")
def start():
    """A search on a family, before its first round."""

    def make(name):
        T = pa.family(name)
        group, delta = rational_subgroup(find_symmetries(frame_of(T), 4000)), pa.delta(T).delta
        return BracketSearch(group, first_mesh(group, snapping_floor(delta), Budget()), delta)

    return make


@pytest.fixture(scope="module", params=["random:5,3,3", "binary:3", "interval:4", "binary:4"])
def search(request, start):
    """A search that has reached two digits, on sets with small and with large stabilisers."""
    search = start(request.param)
    assert search.run(Goal(1e-2), Budget(), lambda: None) is None
    search.mesh.reindex()
    return search


@pytest.fixture(scope="session")
def in_shadow():
    """Every image of one vector for each node, over the images of nodes that lie in t^⊥."""

    def images(mesh, values, t):
        geo = mesh.geo
        elements, nodes = (mesh.template.gains[:, geo.images[geo.inverses, t]] == 0).T.nonzero()
        return (geo.matrices[elements] @ values[nodes, :, None])[..., 0]

    return images
