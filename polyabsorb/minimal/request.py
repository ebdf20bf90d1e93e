"""What is asked of the minimal set."""

from dataclasses import dataclass, replace

from polyabsorb.errors import InputError
from polyabsorb.runtime.atomic import PathLike

LEAST_TOL = 1e-11


@dataclass(frozen=True)
class Request:
    """See `minimal_set`. `detail` spends a little more on the sets' shapes, to show them."""

    tol: float = 1e-6
    set_tol: float | None = None
    closed_forms: bool = True
    certify: bool = True
    resume: PathLike | None = None
    detail: bool = False

    def __post_init__(self) -> None:
        if not LEAST_TOL <= self.tol < float("inf"):
            raise InputError(
                f"the tolerance must be a number from {LEAST_TOL:g} up, not {self.tol}"
            )
        if self.set_tol is not None and not 0 < self.set_tol < float("inf"):
            raise InputError(f"the set tolerance must be a number above 0, not {self.set_tol}")

    def for_one_of(self, parts: int) -> "Request":
        """Distances of orthogonal parts add in squares."""
        return self if self.set_tol is None else replace(self, set_tol=self.set_tol / parts**0.5)
