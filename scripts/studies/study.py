"""Where a study keeps its table and its figure."""

from pathlib import Path

from polyabsorb.formats.csv_out import write_csv
from polyabsorb.runtime.atomic import atomic_open

ROOT = Path(__file__).resolve().parents[2]
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
BOUNDS = ("lower", "upper", "paper_bound", "word_lower")


def save(name, rows, figure=None):
    """Bounds keep every digit, as rounding could move them inward; other floats keep six."""

    def cell(key, value):
        return float(f"{value:.6g}") if isinstance(value, float) and key not in BOUNDS else value

    cells = ([cell(*item) for item in row.items()] for row in rows)
    write_csv(ROOT / "data" / "results" / f"{name}.csv", rows[0], cells)
    if figure is None:
        return
    with atomic_open(ROOT / "docs" / "figures" / f"{name}.png", binary=True) as file:
        figure.savefig(file, format="png", dpi=130)
