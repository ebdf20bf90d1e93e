"""Lets ``pickle.loads`` find the classes that release 2.0 named by their modules.

A name that its module still defines is left alone. Otherwise a result is looked up by its public
name, and an internal object loads as an inert record, which `release_2.py` then reads.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from polyabsorb.stored.state import stored_class, too_old

_RELEASE_2 = {
    "absorbing.barany": "BaranyBound",
    "absorbing.check": "AbsorbingCheck Escape",
    "absorbing.closed": "ClosedCheck",
    "arithmetic.root_sums": "RootSum",
    "balancing.blocks": "Block",
    "balancing.greedy": "Partition Signing",
    "balancing.guarantee": "Guarantee",
    "balancing.lines": "Lines _Line",
    "balancing.online": "OnlineBalancer OnlinePartitioner TieBreaker",
    "certificates.checker": "Verdict",
    "certificates.exact.check": "Facts",
    "certificates.part": "Part",
    "certificates.proved_set": "ProvedSet",
    "comparison.compare": "Comparison",
    "comparison.shapes": "Shape SupportRatio",
    "constructed.chains": "ChainGraph LazyGraph",
    "constructed.constructed_set": "ConstructedSet",
    "constructed.discretization": "Discretization",
    "constructed.leaks": "LeakSearch",
    "constructed.least_radii": "LeastRadii",
    "constructed.volume": "Volume",
    "experiments.runner": "Experiment",
    "formats.splits": "_warn_of_splits",
    "lattice.coordinates": "Lattice",
    "lattice.lattice_set": "LatticeSet",
    "lattice.search": "BreadthFirstSearch Keys Record",
    "minimal.bracket.directions.growth": "Growth Targets",
    "minimal.bracket.geometry": "Geometry()",
    "minimal.bracket.history": "History",
    "minimal.bracket.index": "Index()",
    "minimal.bracket.mesh": "Mesh",
    "minimal.bracket.outer.cover": "Cover",
    "minimal.bracket.outer.enclosure": "Enclosure",
    "minimal.bracket.outer.offsets": "Terms()",
    "minimal.bracket.search": "BracketSearch Goal",
    "minimal.bracket.solution": "GeneralSolution",
    "minimal.bracket.template": "Rows() Solved() Template()",
    "minimal.closed_forms.exact_zonotope": "ExactZonotope",
    "minimal.closed_forms.planar": "PlanarSolution",
    "minimal.closed_forms.zonotope": "ZonotopeSolution",
    "minimal.closure.ancestry": "Ancestry",
    "minimal.closure.exact_vertices": "ExactVertices",
    "minimal.closure.solution": "ClosedSolution",
    "minimal.exact_set": "ExactSet",
    "minimal.fallback": "FallbackSolution",
    "minimal.minimal_set": "MinimalSet _Run",
    "minimal.outline": "Outline Shadow Sums",
    "minimal.request": "Request",
    "minimal.witness": "Witness",
    "minimal.words": "Word",
    "polytopes.descriptions": "Constraints() Generators() Hull()",
    "polytopes.polytope": "Inclusion Polytope",
    "polytopes.representation": "Representation",
    "runtime.budget": "Budget",
    "scheduling.solve": "Schedule",
    "vectors.delta": "Delta DeltaWitness",
    "vectors.description": "Input",
    "vectors.entries": "Entries",
    "vectors.flats": "FlatLattice",
    "vectors.frame": "ExactVectors Frame",
    "vectors.meaning": "Meaning",
    "vectors.rounding": "Rounded",
    "vectors.symmetry": "Symmetries",
    "vectors.vector_set": "VectorSet",
}
"""What its pickles can name, by module; () marks a named tuple."""

_ONLY_RELEASE_1 = {
    f"absorbing.{name}"
    for name in (
        "compare",
        "constructed",
        "discretization",
        "lattice",
        "minimal",
        "shapes",
        "witness",
    )
}
"""The modules of its results that had moved by 2.0."""

_MODULES = {
    f"polyabsorb.{'.'.join(path.split('.')[:depth])}"
    for path in (*_RELEASE_2, *_ONLY_RELEASE_1)
    for depth in range(1, path.count(".") + 2)
}


class Record:
    """An internal object of release 2.0: its attributes, and none of its methods."""

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state if isinstance(state, dict) else {"state": state})


class TupleRecord(tuple[Any, ...]):
    """A named tuple of release 2.0, without its names."""

    def __new__(cls, *values: Any) -> "TupleRecord":
        return super().__new__(cls, values)


def _old_name(module: str, name: str) -> type:
    path = module.removeprefix("polyabsorb.")
    if path in _ONLY_RELEASE_1 and not name.startswith("__"):
        raise too_old(name, "release 1.0 stored its inner workings, which have been replaced")
    names = _RELEASE_2.get(path, "").split()
    if f"{name}()" in names:
        return type(name, (TupleRecord,), {})
    if name in names:
        return stored_class(name) or type(name, (Record,), {})
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _OldPaths:
    """Gives those modules a fallback for missing names, and stands in for any that are gone."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _MODULES:
            return None
        spec: Any = PathFinder.find_spec(name, path, target)
        if spec is None or spec.loader is None:
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        spec.loader.create_module = self.create_module
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = ModuleType(spec.name)
        vars(module)["__getattr__"] = partial(_old_name, spec.name)
        return module

    def exec_module(self, module: ModuleType) -> None:
        """A module that is gone has no code."""


def open_old_paths() -> None:
    sys.meta_path.insert(0, _OldPaths())
