"""The base of everything that users may pickle.

A pickle names one function, ``polyabsorb._unpickle``, and gives it a class's name, a version and
a dict of plain data: numbers, text, fractions, arrays, containers and other `Stored` objects. So it
does not depend on where the code lives, nor on how it works.
"""

import dataclasses
import importlib
from typing import Any, ClassVar, Self, cast

from polyabsorb.errors import InputError

State = dict[str, Any]

UNVERSIONED = 0
"""The version of the pickles of releases 1.0 and 2.0, whose state is the object's ``__dict__``."""

_FOUND_WITH = {
    "DeltaWitness": "Delta",
    "Escape": "AbsorbingCheck",
    "Guarantee": "Signing",
    "LeakSearch": "ConstructedSet",
    "ProvedSet": "Verdict",
    "Shape": "Comparison",
    "SupportRatio": "Comparison",
    "Volume": "ConstructedSet",
}
"""Results that are not exported, each with a public class whose import defines it."""
_OLD_PARTS = ("StoredEnclosure", "StoredOrbits", "StoredVertices")

_classes: dict[str, type["Stored"]] = {}


class Stored:
    """A dataclass with plain fields needs nothing more; any other overrides the two hooks."""

    _STATE_VERSION: ClassVar[int] = 1
    """Raise it when `_plain_state` changes, and add a step to `stored/upgrades.py`."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.__module__.startswith("polyabsorb."):
            _classes[cls.__name__] = cls

    def _plain_state(self) -> State:
        """All that defines the object, and none of its caches."""
        return {
            field.name: getattr(self, field.name) for field in dataclasses.fields(cast(Any, self))
        }

    def _restore(self, state: State) -> None:
        """Fill an empty object from `_plain_state`."""
        type(self).__init__(self, **state)

    def __reduce__(self) -> tuple[Any, ...]:
        cls = type(self)
        named = cls.__name__ if _classes.get(cls.__name__) is cls else cls  # A user's subclass.
        return _unpickle, (named, self._STATE_VERSION, self._plain_state())

    def __setstate__(self, state: State) -> None:
        self._load(state, UNVERSIONED)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def _load(self, state: State, version: int) -> None:
        name = type(self).__name__
        if version > self._STATE_VERSION:
            raise _from_a_later_release(name)
        try:
            if version < self._STATE_VERSION:
                from polyabsorb.stored.upgrades import upgraded  # It knows the classes above.

                state = upgraded(type(self), state, version, self._STATE_VERSION)
            self._restore(state)
        except (AttributeError, LookupError, TypeError) as error:
            raise too_old(name, f"it lacks data that is now needed ({error})") from error


def too_old(name: str, why: str) -> InputError:
    return InputError(
        f"this pickled {name} cannot be carried over: {why}. Those of release 2.0 and later "
        "open; one of 1.0 must be computed again, or opened with that release"
    )


def _from_a_later_release(name: str) -> InputError:
    return InputError(f"this {name} was pickled by a later release; upgrade polyabsorb to open it")


def stored_class(name: str) -> type[Stored] | None:
    """The class that pickles under this name, wherever it lives now."""
    if name in _OLD_PARTS:
        importlib.import_module("polyabsorb.stored.old_parts")
    getattr(importlib.import_module("polyabsorb"), _FOUND_WITH.get(name, name), None)
    return _classes.get(name)


def _unpickle(named: str | type[Stored], version: int, state: State) -> Stored:
    cls = stored_class(named) if isinstance(named, str) else named
    if cls is None:
        raise _from_a_later_release(str(named))
    loaded = object.__new__(cls)
    loaded._load(state, version)  # noqa: SLF001
    return loaded


_unpickle.__module__ = "polyabsorb"
