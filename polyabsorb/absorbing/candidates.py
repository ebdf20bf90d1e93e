"""What the checks take: a polytope, or one of the package's own absorbing sets."""

from collections.abc import Hashable
from typing import NamedTuple

from polyabsorb.absorbing.queries import AbsorbingSet
from polyabsorb.errors import InputError
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.vectors.vector_set import VectorSet, exact_form, formula_form

Candidate = Polytope | AbsorbingSet


class Theorem(NamedTuple):
    """Why a set absorbs T. It is `certified` unless a tolerance decided the flats of float data."""

    name: str
    certified: bool


def theorem_for(T: VectorSet, candidate: Candidate) -> Theorem | None:
    """What is known already, if the candidate was built for T or for a set that holds T."""
    if not isinstance(candidate, AbsorbingSet) or not _rows(T) <= _rows(candidate.vectors):
        return None
    name = candidate._why_it_absorbs()  # noqa: SLF001
    return None if name is None else Theorem(name, candidate.vectors.is_exact)


def _rows(T: VectorSet) -> set[Hashable]:
    """Keys that two sets share only for vectors that they share."""
    if (field := formula_form(T)) is not None:  # Each field has its own names, so it is one key.
        lengths = tuple(f"{x.top} / {x.bottom}" for x in field.lengths_squared)
        return {(field.formulas, lengths) if field.formulas else id(T)}
    if (form := exact_form(T)) is not None:
        pairs = zip(form.directions, form.lengths_squared, strict=True)
        return {(direction, square, form.weights) for direction, square in pairs}
    return {(row.tobytes(), T.rank_tol) for row in T.array}


def polytope_of(T: VectorSet, candidate: Candidate) -> Polytope:
    """The polytope to check. It answers in fractions if it is computed exactly."""
    if isinstance(candidate, AbsorbingSet):
        _require_dimension(T, candidate.vectors.ambient_dim)
        return candidate._as_polytope()  # noqa: SLF001
    found = getattr(candidate, "polytope", candidate)  # That of an ExactSet.
    if not isinstance(found, Polytope):
        kinds = "a Polytope, MinimalSet, CylinderSet or ConstructedSet"
        raise InputError(f"expected {kinds}, not a {type(found).__name__}")
    _require_dimension(T, found.ambient_dim)
    return Polytope(found.representation)


def _require_dimension(T: VectorSet, dimension: int) -> None:
    if dimension != T.ambient_dim:
        raise InputError(f"T lies in R^{T.ambient_dim}, but the polytope in R^{dimension}")
