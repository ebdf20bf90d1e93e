"""The settings that a spec can give its cases: their values, defaults and names in messages."""

import json
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from polyabsorb.messages import Option, spelled

_LONGEST_TIME = 1e9
"""Thirty years: any longer limit is a slip."""


class Rule(NamedTuple):
    """What a key accepts, as a test and in words."""

    accepts: Callable[[Any], bool]
    expected: str


class Setting(NamedTuple):
    rule: Rule
    default: Any = None
    is_real: bool = False  # Then 60 and 60.0 are the same value.


def _is_real(value: Any) -> bool:
    return (
        type(value) is int and abs(value) < 1e300 or type(value) is float and math.isfinite(value)
    )


def one_of(*choices: str) -> Rule:
    return Rule(lambda x: type(x) is str and x in choices, f"one of {', '.join(choices)}")


NUMBER_OR_TEXT = Rule(lambda x: _is_real(x) or type(x) is str, "numbers or text")
WHOLE = Rule(lambda x: type(x) is int and x >= 0, "whole numbers from 0")
_COUNT = Rule(lambda x: type(x) is int and x > 0, "a whole number above 0")
_FLAG = Rule(lambda x: type(x) is bool, "true or false")
_TEXT = Rule(lambda x: type(x) is str, "text in quotes")
_POSITIVE = Rule(lambda x: _is_real(x) and x > 0, "a number above 0")
_SECONDS = Rule(
    lambda x: _is_real(x) and 0 < x <= _LONGEST_TIME, "seconds, above 0 and at most 1e9"
)

VECTOR_SETTINGS = {
    "normalize": Setting(_FLAG, False),
    "exact": Setting(_FLAG, False),
    "snap": Setting(_FLAG, False),
    "rank_tol": Setting(_POSITIVE, is_real=True),
}
TABLE_SETTINGS = {
    "transpose": Setting(_FLAG, False),
    "columns": Setting(_TEXT),
    "header": Setting(_FLAG),
    "index": Setting(_FLAG),
    "delimiter": Setting(_TEXT),
    "decimal": Setting(_TEXT),
    "encoding": Setting(_TEXT),
    "sheet": Setting(Rule(lambda x: type(x) in (str, int), "a name or a position")),
    "skip_rows": Setting(WHOLE, 0),
    "all_rows": Setting(_FLAG),
    "dimension": Setting(_COUNT),
    "scenarios": Setting(_FLAG, False),
}
"""For files and inline matrices; a family takes none of them."""
READING = VECTOR_SETTINGS | TABLE_SETTINGS
SETTINGS = READING | {
    "time_limit": Setting(_SECONDS, 60.0, is_real=True),
    "tol": Setting(Rule(lambda x: _is_real(x) and x >= 0, "a number from 0"), 1e-6, is_real=True),
    "set_tol": Setting(_POSITIVE, is_real=True),
    "certify": Setting(_FLAG, True),
    "closed_forms": Setting(_FLAG, True),
    "method": Setting(one_of("search", "cvxpy"), "search"),
    "resolution": Setting(_COUNT),
    "support": Setting(_TEXT),
    "chosen_delta": Setting(NUMBER_OR_TEXT),
    "chosen_radii": Setting(_TEXT),
    "memory_limit": Setting(_POSITIVE, 1000.0, is_real=True),
    "max_points": Setting(_COUNT),
}

_ALWAYS_RECORDED = ("normalize", "time_limit", "tol", "resolution")


def recorded(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings that identify a case.

    Most count only where they differ from their defaults, so that a new setting leaves the cases of
    existing journals as they are.
    """
    return {
        name: float(value) if SETTINGS[name].is_real and value is not None else value
        for name, value in settings.items()
        if name in _ALWAYS_RECORDED or value != SETTINGS[name].default
    }


def in_spec_words(value: Any) -> Any:
    """Text, or JSON data that holds text, with its options spelled as the keys of a spec.

    >>> from polyabsorb.messages import naming
    >>> in_spec_words("a column of labels" + naming("; keep it with {}", Option("index", False)))
    "a column of labels; keep it with the spec's `index = false`"
    """
    return spelled(value, _key)


def _key(option: Option) -> str | None:
    name = next((key for key in (f"chosen_{option.name}", option.name) if key in SETTINGS), None)
    if name is None:
        return None
    value = True if option.value is None and SETTINGS[name].rule is _FLAG else option.value
    return f"the spec's `{name}" + ("`" if value is None else f" = {json.dumps(value)}`")
