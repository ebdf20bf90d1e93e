"""A table read whole, as the rows of a vector set or the vertices of a polytope."""

from polyabsorb.tables.grid import TableOptions
from polyabsorb.tables.layout import NumberTable


def whole_rows(table: NumberTable, options: TableOptions) -> list[list[str]]:
    """One vector a row, each cell spelled as `numbers.to_number` reads it."""
    rows = [row.cells for row in table.numbers(table.head)]
    table.skipped.report()
    if not rows:
        raise table.empty()
    if options.transpose:
        return [list(column) for column in zip(*rows, strict=True)]
    cells = [cell for row in rows for cell in row] if min(len(rows), len(rows[0])) == 1 else []
    if (dimension := options.dimension) is not None:
        table.require_dimension(dimension, len(cells) or None)
        return [cells[k : k + dimension] for k in range(0, len(cells), dimension)] or rows
    if len(cells) > 1 and table.is_flat and not options.states_shape:
        raise table.list_doubt(next((d for d in (3, 2) if len(cells) % d == 0), len(cells)))
    return rows
