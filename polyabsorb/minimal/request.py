"""What is asked of the minimal set."""

from dataclasses import dataclass

from polyabsorb.errors import InputError
from polyabsorb.messages import Option, naming
from polyabsorb.runtime.atomic import PathLike

DEFAULT_TOL = 1e-6
LEAST_TOL = 1e-11
_LOOSE_TOL = 0.01
_WIDEST_WORD_TOL, _WORD_SHARE = 1e-2, 0.01
"""A shorter witness may fall short by this share of the tolerance."""


@dataclass(frozen=True)
class Request:
    """See `minimal_set`."""

    tol: float = DEFAULT_TOL
    set_tol: float | None = None
    closed_forms: bool = True
    certify: bool = True
    resume: PathLike | None = None

    def __post_init__(self) -> None:
        if not (self.tol == 0 or LEAST_TOL <= self.tol < float("inf")):
            raise InputError(
                f"the tolerance must be 0 (the exact set) or from {LEAST_TOL:g} up, not {self.tol}"
            )
        if self.tol == 0 and not self.certify:
            raise InputError(
                "a tolerance of 0 asks for a proved set"
                + naming(
                    ", so {} and {} exclude each other", Option("tol", 0), Option("certify", False)
                )
            )
        if self.set_tol is not None and not 0 < self.set_tol < float("inf"):
            raise InputError(f"the set tolerance must be a number above 0, not {self.set_tol}")

    @property
    def is_loose(self) -> bool:
        """Whether a bracket is likely to meet it sooner than the search."""
        return self.tol >= _LOOSE_TOL and self.set_tol is None

    @property
    def word_loss(self) -> float:
        return min(self.tol or DEFAULT_TOL, _WIDEST_WORD_TOL) * _WORD_SHARE
