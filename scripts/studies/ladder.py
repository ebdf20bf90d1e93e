"""Ladders: a family on which G(T) grows faster than 1/δ_T.

The ladder of rank d and height k holds e₁, the rungs 2^j·e₁ + e_i for j = 0 … k and 1 < i < d, and
2^k·e₁ + e_d, all normalised.
"""

import matplotlib.pyplot as plt
import numpy as np
from study import COLOURS, ROOT, save

import polyabsorb as pa

HEIGHTS = {3: range(1, 9), 4: range(1, 4)}


def ladder(rank, height):
    axes = np.eye(rank, dtype=int)
    rungs = [2**j * axes[0] + axis for axis in axes[1:-1] for j in range(height + 1)]
    rows = [axes[0], *rungs, 2**height * axes[0] + axes[-1]]
    return pa.VectorSet(rows, normalize=True, name=f"ladder of rank {rank} and height {height}")


def measure(rank, height):
    T = ladder(rank, height)
    delta, found = pa.delta(T), pa.minimal_set(T, tol=1e-2, time_limit=60)
    if height == HEIGHTS[rank][-1]:
        pa.write_certificate(found.certificate, ROOT / f"data/results/ladder-rank-{rank}.json")
    row = {
        "rank": rank,
        "height": height,
        "vectors": len(T),
        "delta_squared": delta.delta_squared,
        "delta": delta.delta,
        "lower": found.lower,
        "upper": found.upper,
        "converged": found.converged,
        "certified": found.certified,
        "g_times_delta": found.lower * delta.delta,
        "g_times_delta_to_rank_minus_1": found.lower * delta.delta ** (rank - 1),
    }
    print(*row.values(), flush=True)
    return row


def main():
    rows = [measure(rank, height) for rank, heights in HEIGHTS.items() for height in heights]
    figure, axis = plt.subplots(figsize=(6.5, 4.5), layout="constrained")
    for rank, colour in zip(HEIGHTS, COLOURS, strict=False):
        x, y = np.array([[1 / row["delta"], row["lower"]] for row in rows if row["rank"] == rank]).T
        slope = np.polyfit(np.log(x[-3:]), np.log(y[-3:]), 1)[0]
        axis.loglog(x, y, "o-", color=colour, label=f"rank {rank}: G, last slope {slope:.2f}")
        axis.loglog(x, (2 * x) ** (rank - 1), "--", color=colour, label=f"$(2/δ)^{rank - 1}$")
    x = 1 / np.array([row["delta"] for row in rows if row["rank"] == 3])
    axis.loglog(x, 2**0.5 * x, ":", color="grey", label="the paper's lower bound in rank 4")
    axis.set(xlabel="$1/δ_T$", ylabel="norm", title="Ladders, with G proved from below")
    figure.legend(loc="outside lower center", ncols=3, fontsize=8)
    save("ladder", rows, figure)


if __name__ == "__main__":
    main()
