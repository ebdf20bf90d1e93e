"""Greedy, Bárány's rule and random signs, on random input and on greedy's worst case."""

import matplotlib.pyplot as plt
import numpy as np
from study import save

from polyabsorb.absorbing.barany import barany_bound
from polyabsorb.balancing.adversaries import worst_case_input
from polyabsorb.balancing.greedy import balance
from polyabsorb.minimal.minimal_set import minimal_set
from polyabsorb.vectors.families import family

SETS = ("binary:2", "binary:3", "ternary:3", "root:A3")
DRAWN = ("binary:3", "ternary:3")
INPUTS = ("random", "greedy's worst case")
RULES = {
    "greedy": ("greedy", "#0072B2"),
    "barany": ("Bárány", "#009E73"),
    "random": ("random signs", "#E69F00"),
}
LENGTH, SEEDS = 20_000, range(9)


def running_value(rows, rule, seed):
    steps = balance(rows, rule=rule, seed=seed).signs[:, None] * rows.astype(float)
    return np.maximum.accumulate(np.linalg.norm(steps.cumsum(axis=0), axis=1))


def curves(vectors, minimal):
    """For each input and rule, (seeds, length) values so far."""
    worst = worst_case_input(minimal)
    draws = [np.random.default_rng([1, seed]).integers(len(vectors), size=LENGTH) for seed in SEEDS]
    inputs = ([vectors.array[picks] for picks in draws], [worst] * len(SEEDS))
    return {
        (kind, rule): np.array(
            [running_value(rows, rule, seed) for seed, rows in zip(SEEDS, sequences, strict=True)]
        )
        for kind, sequences in zip(INPUTS, inputs, strict=True)
        for rule in RULES
    }


def draw(axis, values, kind, greedy_bound, zonotope_radius):
    for rule, (label, colour) in RULES.items():
        runs = values[kind, rule]
        steps = np.arange(1, runs.shape[1] + 1)
        axis.loglog(steps, np.median(runs, axis=0), color=colour, label=label)
        axis.fill_between(steps, runs.min(axis=0), runs.max(axis=0), color=colour, alpha=0.15, lw=0)
    axis.axhline(greedy_bound, color=RULES["greedy"][1], ls="--", label="G(T)")
    axis.axhline(zonotope_radius, color=RULES["barany"][1], ls=":", label="Bárány's bound")
    axis.set_ylim(0.9, 500)


def main():
    figure, axes = plt.subplots(2, 2, figsize=(9, 6.2), sharey=True, layout="constrained")
    rows = []
    for name in SETS:
        vectors = family(name)
        minimal, zonotope = minimal_set(vectors), barany_bound(vectors).upper
        values = curves(vectors, minimal)
        for (kind, rule), runs in values.items():
            final = runs[:, -1]
            figures = np.round([np.median(final), final.min(), final.max(), zonotope], 6)
            bracket = (minimal.lower, minimal.upper, minimal.certified)
            rows.append([name, kind, rule, runs.shape[1], len(runs), *figures, *bracket])
        if name in DRAWN:
            for axis, kind in zip(axes[DRAWN.index(name)], INPUTS, strict=True):
                draw(axis, values, kind, minimal.upper, zonotope)
                axis.set_title(f"{name}, input: {kind}")
    header = "set input rule length runs median least largest barany_bound lower upper certified"
    for axis in axes[:, 0]:
        axis.set_ylabel("largest norm so far")
    for axis in axes[-1]:
        axis.set_xlabel("vectors")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    save("rules", [dict(zip(header.split(), row, strict=True)) for row in rows], figure)


if __name__ == "__main__":
    main()
