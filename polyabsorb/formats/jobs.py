"""Reading a table of jobs."""

import csv
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from polyabsorb.arrays import Bools
from polyabsorb.atomic import PathLike
from polyabsorb.formats.tables import TableOptions
from polyabsorb.formats.text import read_text
from polyabsorb.numbers import parse_fraction


@dataclass(frozen=True, eq=False)
class Jobs:
    """A job table, in file order."""

    names: tuple[str, ...]
    weights: tuple[Fraction, ...]
    scenarios: Bools
    scenario_names: tuple[str, ...]


def read_jobs(source: PathLike, options: TableOptions | None = None) -> Jobs:
    """The jobs in a table with a weight column, a name column and one column a scenario."""
    rows = list(csv.DictReader(read_text(source).splitlines()))
    scenarios = tuple(key for key in rows[0] if key not in ("job", "name", "weight"))
    return Jobs(
        tuple(row.get("job", row.get("name", str(k))) for k, row in enumerate(rows)),
        tuple(parse_fraction(row["weight"], f"row {k + 2}") for k, row in enumerate(rows)),
        np.array([[row[key] == "1" for key in scenarios] for row in rows]),
        scenarios,
    )
