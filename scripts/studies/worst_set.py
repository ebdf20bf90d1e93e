"""The largest G(T) that annealing finds among unit sets with δ_T ≥ δ, in ranks 3 and 4.

The best sets have exact dependencies, which any rounding would break. So a set is the product of
two integer matrices: a small `pattern` holds the dependencies, and a `basis` sets the angles.
The script needs only the public API; copy it and change the constants.
"""

import csv
import math
import random
from fractions import Fraction
from pathlib import Path

import numpy as np

import polyabsorb as pa

OUT = Path(__file__).resolve().parents[2] / "data" / "results" / "worst_set"
DELTAS = {3: ("0.3", "0.1", "0.03", "0.005"), 4: ("0.3", "0.1")}
TRIALS = 900
"""Of each walk. One starts from the best known set, and one from the record for the δ before."""
MOST_VECTORS = {3: 8, 4: 7}
GRAIN = 1000
"""The largest entry of a basis, and so the resolution of the angles."""
HOT, COLD = 0.05, 0.001
"""The relative loss that a move may typically bring, at the start and at the end."""
FAN = [[1, 0, -1], [5, -3, -1], [14, -9, -2], [15, -10, -2], [23, -15, -3], [32, -21, -4]]
"""A good start for small δ in rank 3: five vectors in a plane, at shrinking angles."""


def directions(pattern, basis):
    rows = pattern @ basis
    return (rows // np.gcd.reduce(rows, axis=1, keepdims=True)).tolist()


def measure(pattern, basis, delta):
    """A score, and whether δ_T ≥ δ. A set a little below δ may be passed through, at a price."""
    rank = len(basis)
    if not (pattern @ basis).any(axis=1).all() or len(pattern) > MOST_VECTORS[rank]:
        return 0, False
    T = pa.VectorSet(directions(pattern, basis), normalize=True)
    share = pa.delta(T, time_limit=None).delta_squared / delta**2
    if T.rank < rank or share < 0.4:
        return 0, False
    G = pa.minimal_set(T, tol=1e-3, certify=False).lower
    return G * min(share, 1) ** (rank / 2), share >= 1


def neighbour(pattern, basis, rng):
    """Bend the basis a little; or add, replace or drop a vector."""
    rank, rows = len(basis), list(pattern)
    if rng.random() < 0.6:
        bend = np.eye(rank)
        for _ in range(rng.randint(1, rank)):
            bend[rng.randrange(rank), rng.randrange(rank)] += rng.gauss(0, 10 ** rng.uniform(-2, 0))
        bent = bend @ basis if rng.random() < 0.5 else basis @ bend
        return pattern, np.rint(bent * GRAIN / np.abs(bent).max()).astype(int)
    parts = rng.sample(rows, rng.choice((2, 2, 3)))
    combined = sum(rng.choice((-2, -1, -1, 1, 1, 2)) * row for row in parts)
    move = rng.choice(("add", "replace", "replace", "drop"))
    if move != "add" and len(rows) > rank - (move == "replace"):
        del rows[rng.randrange(len(rows))]
    return np.array(rows + [combined] * (move != "drop")), basis


def best_of(states, delta):
    """The state with the greatest G among those with δ_T ≥ δ."""
    return max(states, key=lambda state: math.prod(measure(*state, delta)))


def walk(state, delta, trials, rng):
    """The best pattern and basis with δ_T ≥ δ that a walk from such a state meets."""
    best = state
    score = record = measure(*state, delta)[0]
    for heat in np.geomspace(HOT, COLD, trials):
        moved = neighbour(*state, rng)
        new, allowed = measure(*moved, delta)
        if allowed and new > record:
            record, best = new, moved
        if new > score * math.exp(-heat * rng.expovariate(1)):
            score, state = new, moved
    return best


def keep(rows, delta):
    """Prove the record, and write its certificate."""
    T = pa.VectorSet(rows, normalize=True, name=";".join(",".join(map(str, row)) for row in rows))
    found, gap = pa.minimal_set(T, time_limit=None), pa.delta(T, time_limit=None)
    certificate = found.certificate
    lower = pa.verify(certificate, against=T).lower
    name = f"rank-{T.rank}-delta-{delta}.json"
    pa.write_certificate(certificate, OUT / name)
    return {
        "rank": T.rank,
        "delta_at_least": delta,
        "vectors": len(T),
        "delta_squared": gap.delta_squared,
        "lower": lower,
        "lower_times_delta_to_rank_minus_1": f"{lower * gap.delta ** (T.rank - 1):.6g}",
        "certificate": name,
        "set": T.name,
    }


def write_table(records):
    with open(OUT.with_suffix(".csv"), "w", newline="", encoding="utf-8") as file:
        table = csv.DictWriter(file, records[0], lineterminator="\n")
        table.writeheader()
        table.writerows(records)


def main():
    OUT.mkdir(exist_ok=True)
    records = []
    for rank, deltas in DELTAS.items():
        known = [pa.ladder_certificate(rank, height)["directions"] for height in range(3)]
        starts = [(np.array(rows), np.eye(rank, dtype=int)) for rows in known + [FAN] * (rank == 3)]
        found = []
        for text in deltas:
            delta, rng = Fraction(text), random.Random(0)
            origins = [best_of(starts, delta), *found[-1:]]
            found.append(best_of([walk(x, delta, TRIALS, rng) for x in origins], delta))
            records.append(keep(directions(*found[-1]), text))
            print(*records[-1].values(), flush=True)
            write_table(records)


if __name__ == "__main__":
    main()
