"""G against the rank, for four families: both ends of its bracket, and the paper's bound."""

import numpy as np
from matplotlib.figure import Figure
from study import COLOURS, save

import polyabsorb as pa
from polyabsorb.vectors.delta import paper_bound

TIME_LIMIT = 10
FAMILIES = {
    "binary:d": (lambda d: pa.family(f"binary:{d}"), range(2, 8)),
    "interval:d": (lambda d: pa.family(f"interval:{d}"), range(2, 10)),
    "ladder:d,2": (lambda d: pa.family(f"ladder:{d},2"), range(2, 9)),
    "simplex": (lambda d: pa.VectorSet((d + 1) * np.eye(d + 1, dtype=int) - 1), range(2, 12)),
}


def measure(family, T):
    found, delta = pa.minimal_set(T, time_limit=TIME_LIMIT), pa.delta(T)
    row = {
        "family": family,
        "rank": T.rank,
        "delta_squared": delta.delta_squared,
        "lower": found.lower,
        "upper": min(found.upper, pa.cylinder_set(T).radius),  # That has more time.
        "converged": found.converged,
        "certified": found.certified,
        "paper_bound": paper_bound(T, delta),
    }
    print(*row.values(), flush=True)
    return row


def draw(rows):
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    for axis, family in zip(figure.subplots(1, len(FAMILIES)), FAMILIES, strict=True):
        own = [row for row in rows if row["family"] == family]
        ranks, lower, upper, paper = (
            [row[key] for row in own] for key in ("rank", "lower", "upper", "paper_bound")
        )
        axis.semilogy(ranks, paper, "s--", color=COLOURS[1], label="the paper's bound")
        axis.fill_between(ranks, lower, upper, color=COLOURS[4], alpha=0.4, linewidth=0)
        axis.plot(ranks, upper, "v", color=COLOURS[0], label="G at most")
        axis.plot(ranks, lower, "^", color=COLOURS[2], label="G at least")
        axis.set(title=family, xlabel="rank d", xticks=ranks)
    figure.legend(*axis.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def main():
    rows = [measure(name, make(d)) for name, (make, ranks) in FAMILIES.items() for d in ranks]
    save("rank", rows, draw(rows))


if __name__ == "__main__":
    main()
