"""Make data/atlas.csv, δ_T and G(T) for named sets, and their certificates."""

import re
from pathlib import Path

import polyabsorb as pa
from polyabsorb.formats.csv_out import write_csv
from polyabsorb.vectors.delta import paper_bound

DATA = Path(__file__).resolve().parents[1] / "data"
MOST_CERTIFICATE_BYTES = 9_000_000

CUBES = [f"{kind}:{d}" for kind in ("binary", "ternary", "interval") for d in (2, 3, 4)]
RANKS = {"A": "2345", "B": "34", "C": "34", "D": "45", "E": "678", "F": "4", "G": "2"}
ROOTS = [f"root:{letter}{rank}" for letter, ranks in RANKS.items() for rank in ranks]
OTHERS = [f"lower-bound:{k},0.1" for k in (1, 2, 20)] + ["random:5,3,0", "random:12,3,0"]
SETS = [(name, False) for name in CUBES + ROOTS + OTHERS]
SETS += [
    (name, True)
    for name in [*CUBES, "root:A3", "root:A4", "root:B3", "root:B4", "root:D4", "root:F4"]
]


def entry(name, normalize):
    T = pa.family(name, normalize=normalize)
    delta, found = pa.delta(T), pa.minimal_set(T, tol=1e-6, time_limit=300)
    file = re.sub("[:,]", "-", name) + "-normalized" * normalize + ".json"
    if found.certified:
        pa.write_certificate(found.certificate, DATA / "certificates" / file)
    print(name, "normalized" * normalize, found.lower, found.upper, flush=True)
    return {
        "set": name,
        "normalized": normalize,
        "rank": T.rank,
        "delta_squared": delta.delta_squared,
        "delta": delta.delta,
        "lower": found.lower,
        "upper": found.upper,
        "converged": found.converged,
        "certified": found.certified,
        "paper_bound": paper_bound(T, delta),
        "method": found.method,
        "certificate": file if found.certified else "",
        "version": pa.__version__,
    }


def main():
    (DATA / "certificates").mkdir(exist_ok=True)
    rows = [entry(*case) for case in SETS]
    files = sorted((DATA / "certificates").iterdir(), key=lambda path: path.stat().st_size)
    while sum(path.stat().st_size for path in files) > MOST_CERTIFICATE_BYTES:
        files.pop().unlink()
    for row in rows:
        row["certificate"] *= row["certificate"] in {path.name for path in files}
    write_csv(DATA / "atlas.csv", rows[0], (row.values() for row in rows))


if __name__ == "__main__":
    main()
