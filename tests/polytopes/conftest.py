import pytest

from polyabsorb.absorbing import check
from polyabsorb.polytopes.representation import Representation


@pytest.fixture
def no_short_cuts(monkeypatch):
    """Small sets take the way of large ones, unless they are reduced."""
    monkeypatch.setattr(Representation, "prefers_hull", lambda self, _: self.is_reduced)
    monkeypatch.setattr(check, "_FEW_DIMENSIONS", 0)
