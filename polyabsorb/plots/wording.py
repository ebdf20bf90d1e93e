"""A comparison in plain words."""

import math

from polyabsorb.arithmetic.numbers import format_bound
from polyabsorb.comparison.compare import Comparison

_MEANINGS = {
    "T": "The vectors, each taken with its negative.",
    "δ_T": "The least distance from a unit vector of T to a span of others that misses it. "
    "The smaller it is, the farther greedy can stray.",
    "paper's bound": "The paper's theorem: greedy never gets farther from the origin than this.",
    "radius of K_T": "K_T is the set that the paper builds to prove it. Greedy never leaves it.",
    "G(T), radius of M_T": "The true worst case. M_T is the smallest closed convex set that "
    "greedy never leaves.",
    "relative width": "(upper − lower) / lower.",
    "lattice set": "The points that greedy reaches with whole steps ±t.",
    "radius, K_T / M_T": "How much the paper's construction gives away.",
    "volume of K_T": "Volumes are taken inside the span of T.",
    "support ratio, least": "How many times farther K_T reaches than M_T, in the direction "
    "found where they are closest…",
    "support ratio, greatest": "…and where they are farthest apart.",
    "inner set lies in K_T": "The paper's theorem says that it must.",
}


def table(found: Comparison) -> list[tuple[str, str, str]]:
    """Label, value and meaning of each row of the printed table."""
    rows = [(label.strip(), value) for label, value in found._rows() if label]
    return [(label, value, _MEANINGS.get(label, "")) for label, value in rows]


def summary(found: Comparison) -> str:
    minimal, K = found.minimal, found.constructed
    lower = format_bound(minimal.lower, up=False, digits=7)
    upper = format_bound(minimal.upper, up=True, digits=7)
    text = (
        "Greedy signs each vector so that the running sum stays short. On these vectors, scaled by "
        f"at most 1, some sequence drives the sum to length {lower}"
    )
    text += f", and none drives it past {upper}." if math.isfinite(minimal.upper) else "."
    if K.converged and math.isfinite(K.radius):
        low, high = found.radius_ratio
        times = f"about {float(f'{low:.3g}'):,g}"
        if high > 1.005 * low:
            times = f"at most {float(format_bound(high, up=True, digits=3)):,g}"
        text += f" The paper's set K_T has radius {K.radius:.6g}, {times} times the worst case."
    return text


def cautions(found: Comparison) -> list[str]:
    """Everything that a reader must know before citing a figure."""
    minimal, lines = found.minimal, []
    if not minimal.certified:
        lines.append(f"NOT PROVED: {minimal.not_certified_because}.")
    if not minimal.converged:
        lines.append(f"NOT CONVERGED: stopped by the {minimal.stopped_by}.")
    if not found.delta_converged:
        lines.append("δ_T is NOT CONVERGED: the paper's bound and K_T use a lower bound on it.")
    if found.inner_in_constructed is False:
        lines.append("A check failed: the inner set does not lie in K_T.")
    return lines
