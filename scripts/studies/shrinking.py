"""Where the construction loses: how far its radii can shrink while it absorbs, beside G(T)."""

import matplotlib.pyplot as plt
import numpy as np
from study import COLOURS, save

import polyabsorb as pa

SETS = ["root:A3", "root:B3", "binary:3", "interval:3", "ternary:3", "ladder:3,1", "ladder:3,3"]
SETS += [f"random:{count},3,{seed}" for count in (4, 6) for seed in range(2)]
SETS += ["root:A4", "interval:4"]
TOLERANCES = {3: 0.01, 4: 0.05}
DIRECTIONS = 300_000


def sampled_excess(T, radii):
    """A second method: the most that h(π_t u) + |⟨u, t⟩| passes h(u), as a share, for random u."""
    K, random, worst = pa.constructed_set(T, radii=radii), np.random.default_rng(1), 0.0
    for t in T.array:
        u = random.normal(size=(DIRECTIONS // len(T), T.ambient_dim))
        u -= np.outer(u @ t, t)
        tilts = 10 ** random.uniform(-4, 0, len(u))
        worst = max(worst, ((K.support(u) + tilts) / K.support(u + np.outer(tilts, t))).max() - 1)
    return float(worst)


def measure(name):
    T = pa.family(name, normalize=True)
    K, minimal = pa.constructed_set(T), pa.minimal_set(T, tol=1e-3, time_limit=600)
    options = {"tol": TOLERANCES[T.rank], "time_limit": 600}
    last, least = pa.least_radii(T, fixed=K.radii[:-1], **options), pa.least_radii(T, **options)
    row = {
        "set": name,
        "rank": T.rank,
        "delta": K.delta,
        "constructed_radius": K.radius,
        "last_shrunk_from": last.lower,
        "last_shrunk_to": last.upper,
        "all_shrunk_from": least.lower,
        "all_shrunk_to": least.upper,
        "radii": " ".join(map(repr, least.radii)),
        "sampled_excess": max(sampled_excess(T, found.radii) for found in (last, least)),
        "lower": minimal.lower,
        "upper": minimal.upper,
        "converged": last.converged and least.converged and minimal.converged,
    }
    print(*row.values(), flush=True)
    return row


def draw(rows):
    rows = sorted(rows, key=lambda row: (row["rank"], row["constructed_radius"] / row["upper"]))
    figure, axis = plt.subplots(figsize=(7, 5), layout="constrained")
    names = [row["set"] for row in rows]
    axis.hlines(names, 1, [row["constructed_radius"] / row["upper"] for row in rows], "0.8")
    for key, label, marker, size, colour in (
        ("constructed_radius", "the paper's radii", "s", 7, COLOURS[1]),
        ("last_shrunk_to", "only $r_d$ shrunk", "D", 7, COLOURS[2]),
        ("all_shrunk_to", "all radii shrunk", "o", 5, COLOURS[0]),
    ):
        ratios = [row[key] / row["upper"] for row in rows]
        axis.semilogx(ratios, names, marker, ms=size, color=colour, label=label)
    axis.axvline(1, color="black", lw=1, label="$M_T$")
    axis.invert_yaxis()
    axis.set(xlabel="radius / G(T)", title="How far the construction can shrink, for unit sets")
    axis.legend()
    return figure


def main():
    rows = [measure(name) for name in SETS]
    save("shrinking", rows, draw(rows))


if __name__ == "__main__":
    main()
