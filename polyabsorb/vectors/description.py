"""Which set a result is about."""

from dataclasses import dataclass, field

from polyabsorb.messages import counted
from polyabsorb.results import NOT_IN_JSON, Result

SNAPPED = "snapped to integer directions"
RECOGNISED = "floats recognised as integer directions"
RESTORED = "rounded numbers, restored to integer directions"
DEPENDENCIES = "rounded numbers, with their dependencies restored"
TOO_MANY = "rounded numbers, too many to try each dependency"
ANGLES = "rounded numbers, with angles that are equal to within their digits"
AT_FACE_VALUE = "floats in general position, taken at face value"
AS_DOUBLES = "long decimals rounded to doubles, and those taken at face value"
ROUNDED = "NOT THE SET NAMED: its formulas are rounded to doubles"

_IN_A_TITLE = {
    SNAPPED: "snapped",
    RESTORED: "restored",
    DEPENDENCIES: "restored",
    ROUNDED: "rounded to doubles",
}


@dataclass(frozen=True, repr=False, eq=False)
class Input(Result):
    """The set T that was solved; ``str()`` gives it in one line.

    Attributes
    ----------
    name : str
        The family, file or inline matrix that T came from; empty for an array.
    n_vectors, ambient_dim, rank : int
    normalized : bool
        Whether the rows that were given have been scaled to length 1.
    exact : bool
        Whether dependencies are decided exactly, so that results can be proved.
    reading : str or None
        How the entries were read, where they were snapped, recognised, restored, taken at face
        value or rounded.
    rank_tol : float or None
        The tolerance that decides dependencies in float data.
    """

    name: str
    n_vectors: int
    ambient_dim: int
    rank: int
    normalized: bool
    exact: bool
    reading: str | None
    rank_tol: float | None = field(metadata=NOT_IN_JSON)

    @property
    def title(self) -> str:
        """The name with what was done to the set, short enough for a figure."""
        changed = _IN_A_TITLE.get(self.reading or "")
        words = [self.name, changed, "normalised" * self.normalized]
        return ", ".join(filter(None, words))

    def __str__(self) -> str:
        count = counted(self.n_vectors, "vector")
        facts = [
            f"{count} in R^{self.ambient_dim}, rank {self.rank}",
            self.reading,
            "normalised to length 1" * self.normalized,
            self.rank_tol and f"float data at the tolerance {self.rank_tol:g}",
        ]
        return f"{self.name}: " * bool(self.name) + ", ".join(str(fact) for fact in facts if fact)

    def _rows(self) -> list[tuple[str, str]]:
        return [("T", str(self))]
