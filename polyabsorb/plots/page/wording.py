"""A comparison in plain words."""

import math

from polyabsorb.arithmetic.numbers import format_bound
from polyabsorb.comparison.compare import Comparison
from polyabsorb.plots.scene.subject import Subject, exact_radius, proof_text
from polyabsorb.results import figure_text

_ROUNDING = 1e-12
"""A path that ends within this share of G(T) reaches it."""
_MEANINGS = {
    "T": "The vectors, each taken with its negative.",
    "δ_T": "The least distance from a unit vector of T to a span of others that misses it. "
    "The smaller it is, the farther greedy can stray.",
    "paper's bound": "The paper's theorem: greedy never gets farther from the origin than this.",
    "Bárány's bound": "The radius of the sum of all segments [−t, t].",
    "K_T": "The set that the paper builds. Greedy never leaves it.",
    "C_T": "An intersection of cylinders, one about each flat. Greedy never leaves it either.",
    "G(T)": "The true worst case, which is the radius of M_T.",
    "lower end": "A greedy sequence gets this far, so the worst case is no less.",
    "upper end": "Greedy never leaves a set of this radius, so the worst case is no greater.",
    "M_T": "The smallest closed convex set that greedy never leaves.",
    "determinant bound": "G(T) is at most d·L/Δ_T, where L is the greatest length in T.",
    "lattice set": "The points that greedy reaches with whole steps ±t.",
    "K_T / M_T": "How much the paper's construction gives away.",
    "volume of M_T": "Volumes are taken inside the span of T.",
    "M_T, largest coordinate": "The worst case for a single coordinate of the sum.",
    "support ratio, least": "How many times farther K_T reaches than M_T, in the direction "
    "found where they are closest…",
    "support ratio, greatest": "…and where they are farthest apart.",
}


def table(found: Comparison) -> list[tuple[str, str, str]]:
    """Label, value and meaning of each row of the printed table."""
    rows = [(label.strip(), value) for label, value in found.to_table()]
    return [(*row, _MEANINGS.get(row[0], "")) for row in rows if row[0] not in ("", "warning")]


def summary(found: Comparison) -> str:
    minimal, K = found.minimal, found.constructed
    text = (
        "Greedy signs each vector so that the running sum stays short. On these vectors, scaled by "
        "at most 1, "
    )
    if minimal.exact_set is not None:
        text += (
            f"the sum can be driven as near as you like to length {minimal.upper:.10g}, and never "
            f"past it. Proved exactly: M_T has {minimal.exact_set.n_vertices:,} vertices, and "
            f"{exact_radius(minimal)}."
        )
    else:
        lower = format_bound(minimal.lower, up=False, digits=7)
        upper = format_bound(minimal.upper, up=True, digits=7)
        text += f"some sequence drives the sum to length {lower}"
        text += f", and none drives it past {upper}." if math.isfinite(minimal.upper) else "."
    if found.sets_equal:
        return f"{text} The paper's set is no larger: K_T = M_T."
    if K.converged and math.isfinite(K.radius):
        ratio = figure_text(*found.radius_ratio, 6)
        text += f" The paper's set K_T has radius {K.radius:.10g}, {ratio} times the worst case."
    return text


def walk_note(subject: Subject) -> str:
    """Where the worst path ends. That it stops short does not show that every path does."""
    if subject.walk.norms[-1] >= subject.found.upper * (1 - _ROUNDING):
        return "This path reaches the worst case."
    if subject.closed:
        return "This path stops short of the worst case; a longer one gets closer."
    return "This path leads towards the lower bound on G(T). The worst case may lie farther out."


def cautions(found: Comparison) -> list[str]:
    """Everything that a reader must know before citing a figure."""
    minimal, lines = found.minimal, []
    if not minimal.certified:
        proof = proof_text(minimal)
        lines.append(f"{proof[0].upper()}{proof[1:]}: {minimal.not_certified_because}.")
    if not minimal.converged:
        lines.append(f"NOT CONVERGED: stopped by {minimal.stop_text}.")
    if not found.delta_converged:
        lines.append("δ_T is NOT CONVERGED: the paper's bound and K_T use a lower bound on it.")
    if found.inner_in_constructed is False:
        lines.append("A check failed: the inner set does not lie in K_T.")
    return lines
