"""Make data/atlas.csv, δ_T and the exact minimal set of named sets, and their certificates.

    python scripts/atlas.py [WORD ...]

With words, only the sets whose names hold one of them are computed again.
"""

import csv
import re
import sys
from pathlib import Path

import numpy as np

import polyabsorb as pa
from polyabsorb.formats.csv_out import write_csv
from polyabsorb.vectors.delta import paper_bound

DATA = Path(__file__).resolve().parents[1] / "data"
MOST_CERTIFICATE_BYTES = 8_000_000

CUBES = [f"{kind}:{d}" for kind in ("binary", "ternary", "interval") for d in (2, 3, 4)]
RANKS = {"A": "2345", "B": "34", "C": "34", "D": "45", "E": "678", "F": "4", "G": "2"}
ROOTS = [f"root:{letter}{rank}" for letter, ranks in RANKS.items() for rank in ranks]
OTHERS = [f"lower-bound:{k},0.1" for k in (1, 2, 20)] + ["random:5,3,0", "random:12,3,0"]
SLOW = ["binary:5", "interval:5"]
POLYGONS = [f"polygon:{n}" for n in (*range(3, 13), 30)] + ["root:H3", "root:H4"]
PHI, INVERSE = "(1+sqrt(5))/2", "(sqrt(5)-1)/2"
DIAGONALS = "1,1,1;1,1,-1;1,-1,1;-1,1,1"


def shifts(a, b):
    """The cyclic shifts of (0, ±a, b)."""
    rows = [["0", sign + a, b] for sign in ("", "-")]
    return ";".join(",".join(row[k:] + row[:k]) for row in rows for k in range(3))


SOLIDS = {
    "1,0,0;0,1,0;0,0,1": "octahedron",
    DIAGONALS: "cube",
    shifts("1", PHI): "icosahedron",
    f"{DIAGONALS};{shifts(INVERSE, PHI)}": "dodecahedron",
}
"""The axes through each solid's vertices. The tetrahedron's are the cube's."""
SETS = [(name, False) for name in CUBES + SLOW + ROOTS + OTHERS + POLYGONS]
SETS += [(name, True) for name in SOLIDS]
SETS += [
    (name, True)
    for name in [*CUBES, "root:A3", "root:A4", "root:B3", "root:B4", "root:D4", "root:F4"]
]


def entry(name, normalize):
    T = pa.read_vectors(name, normalize=normalize)
    delta, found = pa.delta(T), pa.minimal_set(T, tol=0, time_limit=1200)
    stem = SOLIDS.get(name) or re.sub("[:,]", "-", name)
    file = DATA / "certificates" / (stem + "-normalized" * normalize + ".json")
    pa.write_certificate(found.certificate, file)
    if file.stat().st_size > MOST_CERTIFICATE_BYTES:
        file.unlink()
    print(name, "normalized" * normalize, found.lower, f"{found.seconds:.1f} s", flush=True)
    return {
        "set": name,
        "normalized": normalize,
        "rank": T.rank,
        "delta_squared": delta.delta_squared,
        "delta": delta.delta,
        "lower": found.lower,
        "upper": found.upper,
        "radius_squared": found.exact_set and found.exact_set.radius_squared,
        "n_vertices": found.exact_set and found.exact_set.n_vertices,
        "largest_coordinate": f"{found.support(np.eye(T.ambient_dim)).max():.10g}",
        "converged": found.converged,
        "certified": found.certified,
        "paper_bound": paper_bound(T, delta),
        "method": found.method,
        "certificate": file.name * file.exists(),
        "version": pa.__version__,
        "axes_of": SOLIDS.get(name),
    }


def main(words):
    (DATA / "certificates").mkdir(exist_ok=True)
    rows = {}
    if words:
        with open(DATA / "atlas.csv", encoding="utf-8") as file:
            rows = {(row["set"], row["normalized"] == "true"): row for row in csv.DictReader(file)}
    for name, normalize in SETS:
        if not words or any(word in SOLIDS.get(name, name) for word in words):
            rows[name, normalize] = entry(name, normalize)
    table = [rows[key] for key in SETS if key in rows]
    write_csv(DATA / "atlas.csv", table[0], (row.values() for row in table))


if __name__ == "__main__":
    main(sys.argv[1:])
