"""The discretised K_T: error, size and absorbing verdict against resolution."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.lines import Line2D
from study import save

from polyabsorb.constructed.constructed_set import constructed_set
from polyabsorb.vectors.families import family

RESOLUTIONS = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512)
SETS = {
    "root:A3": ("#009E73", RESOLUTIONS),
    "binary:3": ("#0072B2", RESOLUTIONS),
    "ternary:3": ("#56B4E9", RESOLUTIONS),
    "random:5,3,1": ("#D55E00", RESOLUTIONS),
    "root:A4": ("#CC79A7", RESOLUTIONS[:5]),
}
PANELS = {
    "relative_error": "sampled error / radius",
    "vertices": "vertices",
    "relative_leak": "leak / radius, where it leaks",
}


def measure(name, resolutions):
    K = constructed_set(family(name, normalize=True))
    directions = np.random.default_rng(0).normal(size=(20_000, family(name).ambient_dim))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    support = K.support(directions)
    for resolution in resolutions:
        found = K.discretize(resolution)
        sampled = float((support - found.inner.support(directions)).max())
        yield {
            "set": name,
            "rank": K.rank,
            "delta": K.delta,
            "radius": K.radius,
            "resolution": resolution,
            "error_bound": found.error,
            "sampled_error": sampled,
            "relative_error": sampled / K.radius,
            "vertices": found.inner.n_vertices,
            "facets": found.inner.n_facets,
            "absorbing": found.absorbing,
            "leak": found.inner_check.leak,
            "relative_leak": found.inner_check.leak / K.radius,
            "outer_absorbing": found.outer_check.absorbing,
        }


def draw(rows):
    figure, axes = plt.subplots(1, 3, figsize=(11, 4), layout="constrained")
    for axis, (key, title) in zip(axes, PANELS.items(), strict=True):
        for name, (colour, _) in SETS.items():
            own = [row for row in rows if row["set"] == name]
            x = np.array([row["resolution"] for row in own])
            y = np.array([row[key] if row[key] > 1e-12 else np.nan for row in own])
            faces = [colour if row["absorbing"] else "white" for row in own]
            axis.loglog(x, y, color=colour, lw=1.2)
            axis.scatter(x, y, s=22, facecolors=faces, edgecolors=colour, zorder=3)
        axis.set(title=title, xlabel="points a circle", xlim=(3.4, 600))
        axis.set_xticks(RESOLUTIONS[::2], map(str, RESOLUTIONS[::2]))
        axis.set_xticks([], minor=True)
    bound = 1 / np.cos(np.pi / np.array(RESOLUTIONS)) - 1
    handles = axes[0].plot(RESOLUTIONS, bound, "k--", lw=0.8, label="bound in rank 3")
    handles += [Line2D([], [], color=colour, label=name) for name, (colour, _) in SETS.items()]
    handles += [
        Line2D([], [], ls="", marker="o", color="black", markerfacecolor=face, label=label)
        for face, label in (("black", "absorbs"), ("white", "leaks"))
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=8)
    figure.suptitle("The inner polytope of $K_T$, for normalised sets")
    return figure


def main():
    rows = [row for name, (_, resolutions) in SETS.items() for row in measure(name, resolutions)]
    save("discretization", rows, draw(rows))


if __name__ == "__main__":
    main()
