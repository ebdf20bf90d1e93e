"""The paper's lower-bound family: its bound √k/δ, the true G, and the upper bound."""

import matplotlib.pyplot as plt
from study import COLOURS, save

import polyabsorb as pa
from polyabsorb.vectors.delta import paper_bound

COPIES = (1, 2, 4)
DELTAS = ("0.9", "0.7", "0.5", "0.3", "0.2", "0.1", "0.05", "0.02", "0.01")


def measure(copies, delta):
    T = pa.family(f"lower-bound:{copies},{delta}")
    found, claimed = pa.minimal_set(T), copies**0.5 / float(delta)
    return {
        "k": copies,
        "delta": float(delta),
        "paper_lower": claimed,
        "lower": found.lower,
        "upper": found.upper,
        "certified": found.certified,
        "paper_bound": paper_bound(T, pa.delta(T)),
        "g_over_paper_lower": found.lower / claimed,
    }


def main():
    rows = [measure(copies, delta) for copies in COPIES for delta in DELTAS]
    figure, axes = plt.subplots(1, len(COPIES), figsize=(10, 3.8), layout="constrained")
    curves = {
        "paper_bound": ("$(2/δ)^{2k-1}$", "--"),
        "lower": ("G(T)", "o"),
        "paper_lower": ("$\\sqrt{k}/δ$", ":"),
    }
    for axis, copies in zip(axes, COPIES, strict=True):
        own = [row for row in rows if row["k"] == copies]
        for (key, (label, style)), colour in zip(curves.items(), COLOURS, strict=False):
            axis.loglog(
                [1 / row["delta"] for row in own],
                [row[key] for row in own],
                style,
                color=colour,
                ms=4,
                label=label,
            )
        axis.set(title=f"k = {copies}, rank {2 * copies}", xlabel="1/δ")
    axes[0].set(ylabel="norm")
    axes[0].legend()
    save("lower_bound", rows, figure)


if __name__ == "__main__":
    main()
