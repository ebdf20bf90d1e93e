"""What the checks take: a polytope, or a result from a higher layer that stands for one."""

from typing import Any, Protocol

from polyabsorb.errors import InputError
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.vectors.vector_set import VectorSet, exact_form, formula_form


class HasVertices(Protocol):
    """A `MinimalSet`, or its `exact_set`, which also has a `polytope`."""

    @property
    def vertices(self) -> Any: ...


Candidate = Polytope | HasVertices


def is_proved_minimal(T: VectorSet, candidate: Candidate) -> bool:
    """Whether it is the minimal set of this very T, and the checker has proved that it absorbs."""
    if getattr(candidate, "exact_set", None) is None:
        return False
    return _spelled(T) == _spelled(candidate.vectors)  # type: ignore[union-attr]


def _spelled(T: VectorSet) -> object:
    """Equal for two sets only if they are the same."""
    if (form := formula_form(T)) is None or not form.formulas:
        return exact_form(T) or id(T)
    return form.formulas, [f"{x.top} / {x.bottom}" for x in form.lengths_squared]


def polytope_of(T: VectorSet, candidate: Candidate) -> Polytope:
    """The polytope to check. It answers in fractions if it is computed exactly."""
    found = getattr(candidate, "exact_set", None) or candidate
    if not hasattr(type(found), "vertices"):  # On the class, so that no vertex is computed.
        hint = "; check the `inner` or `outer` of its discretisation" * _is_discretised(found)
        raise InputError(f"expected a Polytope or a MinimalSet, not a {type(found).__name__}{hint}")
    if not isinstance(found, Polytope):
        found = getattr(found, "polytope", None) or Polytope.from_vertices(found.vertices, False)
    if found.ambient_dim != T.ambient_dim:
        raise InputError(f"T lies in R^{T.ambient_dim}, but the polytope in R^{found.ambient_dim}")
    return Polytope(found.representation)


def _is_discretised(found: object) -> bool:
    return hasattr(found, "discretize") or hasattr(found, "resolution")
