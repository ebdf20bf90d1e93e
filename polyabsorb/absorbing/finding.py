"""A result that says which set T it is about."""

from dataclasses import dataclass
from typing import TypedDict

from polyabsorb.results import Result, warning_rows
from polyabsorb.vectors.delta import Delta
from polyabsorb.vectors.description import Input
from polyabsorb.vectors.vector_set import VectorSet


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


def about(source: VectorSet | Delta | Finding) -> About:
    """The description of T and the warnings that `source` carries."""
    return {"input": source.input, "warnings": source.warnings}
