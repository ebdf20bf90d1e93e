"""The fixed-point iterates that the page's slider goes through, each with its line of text."""

from itertools import islice

import numpy as np

from polyabsorb.absorbing.iteration import iterate
from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import format_bound
from polyabsorb.plots.page.vertices import Routes
from polyabsorb.plots.scene.subject import OUT_OF_REACH, Subject
from polyabsorb.plots.scene.walks import ends_of_endings
from polyabsorb.runtime.budget import Budget

Iterates = dict[int, tuple[Floats, str]]
"""By number, points that span an iterate or a part of it, and what to say of it."""

_MOST_RANK, _MOST_STEPS, _MOST_VERTICES, _SECONDS = 6, 1000, 5000, 1.5
"""Of the iterates that are computed whole."""
_MOST_ROUTES, _LATER_ITERATES = 500, 12
_NEAR = 1 - 1e-3
"""An iterate whose radius is this share of G(T) looks like M_T."""
_GROWTH = 1.01
"""A part must be so many times as large as the one before it to look different."""


def whole_iterates(subject: Subject, budget: Budget) -> tuple[Iterates, str]:
    """The first few, then ever fewer, and the last; and why there are no more."""
    if subject.frame.rank > _MOST_RANK:
        return {}, f"Iterates are not computed past rank {_MOST_RANK}."
    budget.report("computing the iterates")
    kept: Iterates = {}
    last, why = kept, f"The page holds at most {_MOST_STEPS:,} whole iterates."
    seconds = max(min(_SECONDS, budget.remaining), 1e-9)
    try:
        for number, each in enumerate(iterate(subject.vectors, _MOST_STEPS, time_limit=seconds), 1):
            text = f"Iterate {number:,}: radius {each.radius:.5g}"
            last = {number: (each.vertices, text)}
            kept |= last if number >= 1.3 * max(kept, default=0) else {}
            if each.radius >= subject.found.lower * _NEAR:
                return kept | last, "They are shown until the radius is within 0.1% of the limit."
            if each.n_vertices > _MOST_VERTICES:
                return kept | last, "Later ones have too many vertices to be shown whole."
    except OUT_OF_REACH:
        why = f"{'Later ones' if kept else 'They'} take too long to compute whole."
    return kept | last, why


def later_iterates(first: Iterates, subject: Subject, routes: Routes, budget: Budget) -> Iterates:
    """Parts of the iterates that are too costly to compute whole, until they near M_T.

    Iterate k holds the end of every word of k letters. The last k letters of the worst word, and of
    those that lead to M_T's vertices, give points of it that tend to those vertices.
    """
    if not first:
        return {}
    points = first[last := max(first)][0]
    if (shown := np.linalg.norm(points, axis=1).max()) >= subject.found.lower * _NEAR:
        return {}
    basis, worst = subject.frame.basis, subject.walk.word
    longest = max(word.length() for word in (worst, *routes.words.values()))
    spread = np.geomspace(last + 1.0, float(max(longest, last + 1)), _LATER_ITERATES)
    numbers = sorted(set(map(round, spread.tolist())))
    ends = [ends_of_endings(worst, numbers) @ basis]
    for orbit, word in islice(routes.words.items(), _MOST_ROUTES):
        if not budget.expired:
            own, carriers = (
                ends_of_endings(word, numbers),
                routes.carried_by[routes.orbits == orbit],
            )
            ends += [own @ basis @ routes.symmetries[k].T for k in carriers if k >= 0]
    later: Iterates = {}
    for number, reached in zip(numbers, np.stack(ends, axis=1), strict=True):
        points = np.concatenate([points, reached, -reached])
        radius = np.linalg.norm(points, axis=1).max()
        if radius > _GROWTH * shown:
            shown = radius
        elif later:
            later.popitem()  # This part is no larger, but fuller, so it takes that one's place.
        else:
            continue
        least = format_bound(radius, up=False, digits=5)
        later[number] = points, f"Part of iterate {number:,}: radius at least {least}"
    return later
