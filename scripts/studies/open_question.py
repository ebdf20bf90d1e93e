"""How large can G(T)·δ_T be for unit sets in rank 3 and 4, and how does G grow with 1/δ_T?"""

import math
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations, permutations, product

import matplotlib.pyplot as plt
import numpy as np
from study import COLOURS, ROOT, save

import polyabsorb as pa

MOST_EXHAUSTIVE = {3: 13, 4: 4}
STARTS = {3: 3, 4: 1}
MOVES = {3: 250, 4: 25}
FURTHER_MOVES = {3: 100, 4: 75}
MOST_VECTORS = {3: 16, 4: 7}
LEAST_DELTA = {3: 0.004, 4: 0.04}
"""The last two keep each step of a climb quick."""


def lines(rank, size):
    rows = product(range(-size, size + 1), repeat=rank)
    return [row for row in rows if row > (0,) * rank and math.gcd(*row) == 1]


def classes(rank):
    """One set of {−1, 0, 1} directions from each class under signed permutations of the axes."""
    pool = lines(rank, 1)
    number = {row: k for k, row in enumerate(pool)} | {
        tuple(-x for x in row): k for k, row in enumerate(pool)
    }
    maps = np.array(
        [
            [
                number[tuple(sign * row[axis] for sign, axis in zip(signs, order, strict=True))]
                for row in pool
            ]
            for order in permutations(range(rank))
            for signs in product((1, -1), repeat=rank)
        ]
    )
    for size in range(rank, MOST_EXHAUSTIVE[rank] + 1):
        for subset in combinations(range(len(pool)), size):
            if (masks := (1 << maps[:, subset]).sum(axis=1))[0] == masks.min():
                yield [pool[k] for k in subset]


def screen(rows):
    """G·δ by the inner bound; 0 for a set that is out of scope."""
    T, rank = pa.VectorSet(rows, normalize=True), len(rows[0])
    if T.rank < rank or (delta := pa.delta(T).delta) < LEAST_DELTA[rank]:
        return 0.0
    return pa.minimal_set(T, tol=0.1 * rank - 0.28, certify=False, time_limit=10).lower * delta


def neighbour(rows, random):
    rows, rank = list(rows), len(rows[0])
    a, b = (np.array(rows[k]) for k in random.choice(len(rows), 2, replace=False))
    move = random.choice(["drop", "nudge", "nudge", "add", "add", "add"])
    if move != "add":
        rows.remove(tuple(a))
    if move != "drop":
        change = b if move == "add" else np.eye(rank, dtype=int)[random.integers(rank)]
        rows.append(tuple((a + random.choice([1, -1]) * change).tolist()))
    primitive = (tuple(x // math.gcd(*row) for x in row) for row in rows if any(row))
    return sorted({max(row, tuple(-x for x in row)) for row in primitive})


def search(rank):
    scored = sorted((screen(rows), rows) for rows in [*classes(rank), lines(rank, 1)])
    print(f"rank {rank}: {len(scored)} classes screened, best G·δ {scored[-1][0]:.3f}", flush=True)
    # Most classes are peaks that no single move leaves, so several climbs start; the best goes on.
    random, spacing = np.random.default_rng(0), len(scored) // 40
    starts = [[start] for start in scored[::-spacing][: STARTS[rank]]]
    path = max((climb(start, MOVES[rank], random) for start in starts), key=lambda path: path[-1])
    path = climb(path, FURTHER_MOVES[rank], random)
    places = np.unique(np.linspace(0, len(path) - 2, 7).astype(int)) if rank == 3 else []
    stages = [("climb", path[place][1]) for place in places]
    return [("best class", scored[-1][1]), *stages, ("record", path[-1][1])]


def climb(path, moves, random):
    """Extend a list of (score, set) by the moves that gain clearly, or drop a vector at no loss."""
    rank = len(path[0][1][0])
    for _ in range(moves):
        score, rows = path[-1]
        trial = neighbour(rows, random)
        allowed = rank <= len(trial) <= MOST_VECTORS[rank] and trial != rows
        needed = score * (0.9999 if len(trial) < len(rows) else 1.005)
        if allowed and (found := screen(trial)) > needed:
            path.append((found, trial))
    print(f"rank {rank}: climbed from {path[0][0]:.3f} to {path[-1][0]:.3f}", flush=True)
    return path


def families():
    for size in (1, 2, 3):
        yield "box", lines(3, size)
    for size in (1, 2, 3, 4):
        yield "positive box", [row for row in lines(3, size) if min(row) >= 0]
    for size in (1, 2, 4, 8, 16, 32):
        yield "narrow cone", [(x, y, size) for x in (-1, 0, 1) for y in (-1, 0, 1)]
    for size in (1, 2, 4, 8, 16, 32):
        yield "flattened cube", [(x * size, y * size, z) for x, y, z in lines(3, 1)]


def prove(case):
    kind, rows = case
    T = pa.VectorSet(rows, normalize=True, name=kind)
    delta, found = pa.delta(T), pa.minimal_set(T, tol=1e-3, time_limit=60)
    if kind.startswith("record"):
        pa.write_certificate(
            found.certificate, ROOT / "data" / "results" / f"record-rank-{T.rank}.json"
        )
    return {
        "kind": kind,
        "rank": T.rank,
        "directions": len(pa.flats(T).indices),
        "delta_squared": delta.delta_squared,
        "delta": delta.delta,
        "lower": found.lower,
        "upper": found.upper,
        "converged": found.converged,
        "certified": found.certified,
        "g_times_delta": found.lower * delta.delta,
        "vectors": str([list(row) for row in rows]).replace(" ", "") if len(rows) <= 50 else "",
    }


def main():
    with ProcessPoolExecutor(2) as pool:
        cases = [case for found in pool.map(search, MOVES) for case in found]
        rows = list(pool.map(prove, [*cases, *families()]))
    figure, axis = plt.subplots(figsize=(7, 4.8), layout="constrained")
    for kind, colour, marker in zip(dict(families()), COLOURS, "osD^", strict=False):
        x, y = np.array(
            [[1 / row["delta"], row["g_times_delta"]] for row in rows if row["kind"] == kind]
        ).T
        exponent = 1 + np.polyfit(np.log(x[-3:]), np.log(y[-3:]), 1)[0]
        axis.loglog(
            x,
            y,
            marker + "-",
            color=colour,
            ms=4,
            label=f"{kind}, rank 3: G ~ $δ^{{-{exponent:.2f}}}$",
        )
    for kind, rank, marker in (("climb", 3, "."), ("record", 3, "*"), ("record", 4, "P")):
        own = [row for row in rows if (row["kind"], row["rank"]) == (kind, rank)]
        x, y = np.array([[1 / row["delta"], row["g_times_delta"]] for row in own]).T
        label = f"local search, rank {rank}: {kind}"
        if kind == "climb":
            label += f", G ~ $δ^{{-{1 + np.polyfit(np.log(x), np.log(y), 1)[0]:.2f}}}$"
        axis.loglog(x, y, marker, color="black", ms=9, label=label)
    axis.axhline(
        1.5**0.5, color="grey", ls=":", label="the paper's lower bound $\\sqrt{d/2}$, d = 3"
    )
    axis.set(xlabel="$1/δ_T$", ylabel="G(T) · $δ_T$, proved from below", title="Unit sets")
    axis.legend(fontsize=8)
    save("open_question", rows, figure)


if __name__ == "__main__":
    main()
