"""The fundamental domain of a group's reflections, against the group's known structure."""

import numpy as np
import pytest

import polyabsorb as pa
from polyabsorb.minimal.reflections import FundamentalDomain
from polyabsorb.vectors.symmetry import find_symmetries
from polyabsorb.vectors.vector_set import frame_of


@pytest.mark.parametrize(
    ("source", "mirrors", "cosets"),
    [
        ("random:5,3,0", 0, 2),
        ("binary:3", 3, 2),  # The permutations of the coordinates, and −1.
        ("binary:5", 10, 2),
        ("ternary:4", 16, 1),
        ("3,1;-1,3;1,0;0,1", 0, 4),  # A quarter turn has a reflection's trace.
        ("root:D4", 24, 1),  # Its group is that of F4.
    ],
)
def test_the_domain_holds_the_images_that_brute_force_finds(source, mirrors, cosets):
    matrices = find_symmetries(frame_of(pa.read_vectors(source)), 4000).matrices
    domain = FundamentalDomain(matrices)
    assert (len(domain.word), len(domain.keepers)) == (mirrors, cosets)
    for point in np.random.default_rng(1).standard_normal((5, matrices.shape[1])):
        images = matrices @ point
        wanted = images[(images @ domain.word.T >= 0).all(axis=1)]
        found = domain.images_of(point[None])
        assert np.sort(found, axis=0) == pytest.approx(np.sort(wanted, axis=0))
