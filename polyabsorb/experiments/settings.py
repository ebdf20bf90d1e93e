"""The settings that a spec can give its cases: their values, defaults and names in messages."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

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
_PYTHON_NAME = re.compile(r" \([\w=]+ in Python\)")
_OPTION = re.compile(r"(?<![^\s(])--(no-)?([a-z]+(?:-[a-z]+)*)")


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


def in_spec_words(message: str) -> str:
    """A message with the command line's options turned into the keys of a spec.

    >>> in_spec_words("not UTF-8 (--encoding chooses another); keep it with --no-index")
    "not UTF-8 (the spec's `encoding` chooses another); keep it with the spec's `index = false`"
    """

    def key(option: re.Match[str]) -> str:
        name = option[2].replace("-", "_")
        name = f"chosen_{name}" if f"chosen_{name}" in SETTINGS else name
        if name not in SETTINGS:
            return f"the option `{option[0][2:]}` of the task's own command"
        value = " = false" if option[1] else " = true" * (SETTINGS[name].rule is _FLAG)
        return f"the spec's `{name}{value}`"

    return _OPTION.sub(key, _PYTHON_NAME.sub("", message))
