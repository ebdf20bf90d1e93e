"""The only use of pycddlib, always in fraction mode: its float mode can be silently wrong."""

from collections.abc import Sequence
from fractions import Fraction

import cdd


def cone_facets(rows: Sequence[Sequence[int]]) -> list[tuple[list[Fraction], frozenset[int]]]:
    """Inward normal and incident rows of each facet of the cone on rows of full column rank."""
    matrix = cdd.Matrix([[0, *row] for row in rows], number_type="fraction")
    matrix.rep_type = cdd.RepType.INEQUALITY
    dual = cdd.Polyhedron(matrix)
    return [
        ([Fraction(x) for x in ray[1:]], frozenset(i for i in touching if i < len(rows)))
        for ray, touching in zip(dual.get_generators(), dual.get_incidence(), strict=True)
        if any(ray[1:])
    ]
