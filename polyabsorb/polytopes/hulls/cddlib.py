"""The only use of pycddlib, always in fraction mode: its float mode can be silently wrong."""

from collections.abc import Sequence
from fractions import Fraction

import cdd

from polyabsorb.arithmetic.integers import IntVector, primitive


def cone_facets(rows: Sequence[Sequence[int]]) -> list[tuple[IntVector, frozenset[int]]]:
    """Inward normal and incident rows of each facet of the cone on rows of full column rank."""
    homogeneous = [[0, *row] for row in rows]
    if hasattr(cdd, "matrix_from_array"):  # Version 3, which other packages may have installed.
        from cdd import gmp

        matrix = gmp.matrix_from_array(homogeneous, rep_type=cdd.RepType.INEQUALITY)
        dual = gmp.polyhedron_from_matrix(matrix)
        rays, incidence = gmp.copy_generators(dual).array, gmp.copy_incidence(dual)
    else:
        matrix = cdd.Matrix(homogeneous, number_type="fraction")
        matrix.rep_type = cdd.RepType.INEQUALITY
        dual = cdd.Polyhedron(matrix)
        rays, incidence = dual.get_generators(), dual.get_incidence()
    return [
        (primitive(map(Fraction, ray[1:])), frozenset(i for i in touching if i < len(rows)))
        for ray, touching in zip(rays, incidence, strict=True)
        if any(ray[1:])
    ]
