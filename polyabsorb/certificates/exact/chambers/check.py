"""The chamber criterion.

Give each chamber σ points of M_T with σ_t·⟨v, t⟩ ≥ ‖t‖² for all t, and on σ let H(u) be their
largest ⟨u, v⟩. If neighbours agree on their common facets, H is continuous and rises by at least
|⟨u, t⟩| from π_t u to u. So it is the support function of M_T, and the points span M_T.
"""

from typing import Any

from polyabsorb.certificates.exact.chambers.arrangement import (
    check_neighbours,
    check_walls,
    stabilisers,
)
from polyabsorb.certificates.exact.chambers.facets import check_facets
from polyabsorb.certificates.exact.chambers.listing import Holders, Listing
from polyabsorb.certificates.exact.chambers.traces import Traces
from polyabsorb.certificates.exact.chambers.vertices import (
    chamber_sides,
    check_normals,
    fixing_symmetries,
)
from polyabsorb.certificates.exact.hull import Hull, read_normals


def check_chambers(hull: Hull, proof: Any) -> dict[int, list[int]]:
    """The symmetries besides 1 that fix each vertex. What fails goes to the hull's `doubts`."""
    hull.budget.report("checking the chambers")
    listing, traces = Listing(proof, hull.moves, len(hull.vertices)), Traces(hull)
    sides = chamber_sides(hull, listing, traces)
    if hull.doubts.reason is not None:
        return {}
    check_neighbours(hull, listing, sides)
    check_walls(hull, listing, sides)
    keeping = stabilisers(hull, listing, sides)
    check_facets(hull, Holders(proof, listing, keeping), sides, traces)
    check_normals(hull, listing, sides, keeping, read_normals(hull, proof))
    return fixing_symmetries(hull, listing, keeping)
