"""Brings a pickled state from its version to today's, one version at a time.

When what a class saves changes, raise its `_STATE_VERSION` and add a step to `_STEPS`.
"""

from collections.abc import Callable

from polyabsorb.stored.release_2 import first_version
from polyabsorb.stored.state import UNVERSIONED, State

_SECONDS = 2.0
"""That opening a pickle may spend on a figure which it lacks."""


def upgraded(cls: type, state: State, version: int, wanted: int) -> State:
    """`cls` may be a user's subclass."""
    name = next(c.__name__ for c in cls.__mro__ if c.__module__.startswith("polyabsorb."))
    for step in range(version, wanted):
        state = (
            first_version(cls, name, state) if step == UNVERSIONED else _STEPS[name, step](state)
        )
    return state


def _with_old_parts(state: State) -> State:
    from polyabsorb.stored.old_parts import old_part  # It loads the search.

    T, no_bracket = state["vectors"], {"bound": None, "method": "vertex search"}
    parts = [old_part(T, part) or no_bracket | part for part in state["_parts"]]
    return state | {"_parts": parts, "lower_certified": T.is_exact}


def _with_its_hull_used(state: State) -> State:
    """A polytope used any hull that it knew, and computed floats as floats."""
    return state | {"reduced": state["hull"] is not None, "as_floats": False}


def _with_cylinders(state: State) -> State:
    """A comparison had no C_T. If the flats take long, only a bound on its radius is given."""
    from polyabsorb.cylinders.cylinder_set import find_cylinders
    from polyabsorb.runtime.budget import Budget
    from polyabsorb.vectors.orbits import SharedOrbits

    found = find_cylinders(state["vectors"], state["_delta"], SharedOrbits(), Budget(_SECONDS))
    return state | {"cylinders": found, "minimal_max_norm_exact": None}


_STEPS: dict[tuple[str, int], Callable[[State], State]] = {
    ("Comparison", 1): _with_cylinders,
    ("MinimalSet", 1): _with_old_parts,
    ("Polytope", 1): _with_its_hull_used,
}
"""By class and the version that the step reads. Release 3.0 wrote version 1 of every class."""
