import pytest

from polyabsorb.absorbing import check
from polyabsorb.polytopes.representation import Representation


@pytest.fixture
def no_short_cuts(monkeypatch):
    """Small sets take the way of large ones, unless their hull is known."""
    monkeypatch.setattr(Representation, "prefers_hull", lambda self, _: bool(self.known_hull))
    monkeypatch.setattr(check, "_FEW_DIMENSIONS", 0)
