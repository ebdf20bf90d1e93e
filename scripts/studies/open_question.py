"""The ladders reach the exponent of the paper's upper bound, in ranks 2 to 6."""

import math

import matplotlib.pyplot as plt
import numpy as np
from study import COLOURS, save

import polyabsorb as pa
from polyabsorb.vectors.delta import paper_bound

RANKS, HEIGHTS = range(2, 7), (0, 1, 2, 4, 6, 8, 10)


def measure(rank, height):
    T = pa.family(f"ladder:{rank},{height}")
    delta = pa.delta(T, time_limit=None)
    verdict = pa.verify(pa.ladder_certificate(rank, height), against=T)
    return {
        "rank": rank,
        "height": height,
        "vectors": len(T),
        "delta_squared": delta.delta_squared,
        "delta": delta.delta,
        "lower": verdict.lower,
        "certified": verdict.valid,
        "paper_bound": paper_bound(T, delta),
        "lower_times_delta_to_rank_minus_1": verdict.lower * delta.delta ** (rank - 1),
    }


def main():
    rows = [measure(rank, height) for rank in RANKS for height in HEIGHTS]
    figure, axis = plt.subplots(figsize=(7, 5), layout="constrained")
    for rank, colour, marker in zip(RANKS, COLOURS, "osD^v", strict=False):
        own = [row for row in rows if row["rank"] == rank]
        x, y, bound = np.array([[1 / r["delta"], r["lower"], r["paper_bound"]] for r in own]).T
        slope = math.log(y[-1] / y[-2]) / math.log(x[-1] / x[-2])
        label = f"rank {rank}: last slope {slope:.2f}"
        axis.loglog(x, y, marker + "-", color=colour, ms=4, label=label)
        axis.loglog(x, bound, "--", color=colour, lw=1)
        print(label)
    axis.plot([], [], "--", color="grey", lw=1, label="the paper's upper bound $(2/δ_T)^{d-1}$")
    axis.loglog(x, 3**0.5 * x, ":", color="black", label="the paper's lower bound, rank 6")
    title = "Ladders of heights 0 to 10"
    axis.set(xlabel="$1/δ_T$", ylabel="G(T), proved from below", title=title)
    axis.legend()
    save("open_question", rows, figure)


if __name__ == "__main__":
    main()
