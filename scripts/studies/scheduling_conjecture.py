"""How uneven must an optimal schedule be? The least imbalance on seeded random instances.

Bosman et al. conjecture a bound that depends on the number of scenarios alone. Every instance
here is solved exactly; the maxima are observed, and bound the conjectured g(d) from below only.
"""

from itertools import product

import matplotlib.pyplot as plt
import numpy as np
from study import save

from polyabsorb.scheduling.solve import greedy_schedule, least_imbalance

SCENARIOS, MACHINES, JOBS, SEEDS = (2, 3, 4, 5, 6), (2, 3), (10, 20, 40), range(30)
WEIGHTS = {
    "equal": lambda rng, n, d: [1] * n,
    "uniform 1 to 1000": lambda rng, n, d: rng.integers(1, 1001, n).tolist(),
    "falling by 2d": lambda rng, n, d: [(2 * d) ** (n - j) for j in range(n)],
}
COLOURS = ("#56B4E9", "#0072B2", "#D55E00")


def measure(kind, scenarios, machines, jobs):
    least, greedy_is_optimal = [], 0
    for seed in SEEDS:
        rng = np.random.default_rng([seed, scenarios, machines, jobs])
        table = rng.integers(0, 2, (jobs, scenarios))
        problem = WEIGHTS[kind](rng, jobs, scenarios), table, machines
        best = least_imbalance(*problem)
        least.append(best.imbalance)
        greedy_is_optimal += greedy_schedule(*problem).objective == best.objective
    return {
        "weights": kind,
        "scenarios": scenarios,
        "machines": machines,
        "jobs": jobs,
        "instances": len(least),
        "mean_least_imbalance": round(float(np.mean(least)), 3),
        "max_least_imbalance": max(least),
        "seed_of_max": SEEDS[int(np.argmax(least))],
        "greedy_optimal": greedy_is_optimal,
    }


def draw(rows):
    figure, axes = plt.subplots(1, 3, figsize=(10, 3.8), sharey=True, layout="constrained")
    for axis, kind in zip(axes, WEIGHTS, strict=True):
        for place, (jobs, colour) in enumerate(zip(JOBS, COLOURS, strict=True)):
            cells = [
                [r for r in rows if (r["weights"], r["jobs"], r["scenarios"]) == (kind, jobs, d)]
                for d in SCENARIOS
            ]
            x = np.array(SCENARIOS) + 0.14 * (place - 1)
            means = [np.mean([r["mean_least_imbalance"] for r in cell]) for cell in cells]
            maxima = [max(r["max_least_imbalance"] for r in cell) for cell in cells]
            axis.plot(x, means, "o-", color=colour, markersize=4, label=f"{jobs} jobs, mean")
            axis.plot(x, maxima, "v", color=colour, label=f"{jobs} jobs, largest")
        axis.set(title=f"weights: {kind}", xlabel="scenarios d", xticks=SCENARIOS)
        axis.yaxis.get_major_locator().set_params(integer=True)
        axis.grid(axis="y", alpha=0.3)
    axes[0].set(ylabel="least imbalance of an optimum", ylim=(0, None))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def main():
    rows = [measure(*case) for case in product(WEIGHTS, SCENARIOS, MACHINES, JOBS)]
    save("scheduling_conjecture", rows, draw(rows))


if __name__ == "__main__":
    main()
