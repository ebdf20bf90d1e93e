"""A result that says which set T it is about."""

from dataclasses import dataclass
from typing import Protocol, TypedDict

from polyabsorb.results import Result, warning_rows
from polyabsorb.vectors.description import Input


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Finding(Result):
    """Its table starts with T and ends with the warnings; subclasses give the lines between.

    Attributes
    ----------
    input : Input
        Which set T is.
    warnings : tuple of str
        What was doubtful in T's data.
    """

    input: Input
    warnings: tuple[str, ...]

    def _rows(self) -> list[tuple[str, str]]:
        return [("T", str(self.input)), *self._findings(), *warning_rows(self.warnings)]

    def _findings(self) -> list[tuple[str, str]]:
        raise NotImplementedError


class About(TypedDict):
    """The arguments that every `Finding` takes."""

    input: Input
    warnings: tuple[str, ...]


class _Described(Protocol):
    """A vector set, or an earlier result about it."""

    @property
    def input(self) -> Input: ...

    @property
    def warnings(self) -> tuple[str, ...]: ...


def about(source: _Described) -> About:
    """The description of T and the warnings that `source` carries."""
    return {"input": source.input, "warnings": source.warnings}
