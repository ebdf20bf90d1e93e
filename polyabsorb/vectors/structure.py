"""The hypotheses behind the closed forms: orthogonal parts and closure under reflections."""

import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.field_vectors import NEAR, FieldVectors
from polyabsorb.arithmetic.number_fields import Undecidable
from polyabsorb.vectors.frame import ExactVectors, Frame
from polyabsorb.vectors.reflections import Reflections, reflections_within, straightened
from polyabsorb.vectors.vector_set import VectorSet, frame_of


def orthogonal_parts(vectors: VectorSet) -> list[Frame]:
    """The finest split of T into mutually orthogonal parts, each in its own frame."""
    frame = frame_of(vectors)
    unplaced = np.ones(len(frame), dtype=bool)
    parts = []
    while unplaced.any():
        part = [int(unplaced.argmax())]
        unplaced[part] = False
        for member in part:
            if not unplaced.any():
                break
            joined = _slanted_to(frame, member, np.flatnonzero(unplaced))
            unplaced[joined] = False
            part.extend(joined.tolist())
        parts.append(np.sort(part))
    if len(parts) == 1:
        return [straightened(frame)]
    return [straightened(frame_of(vectors, frame.indices[part])) for part in parts]


def _slanted_to(frame: Frame, member: int, among: Ints) -> Ints:
    slanted = np.abs(frame.units[among] @ frame.units[member]) > (frame.rank_tol or 1e-9)
    if frame.exact:
        slanted[~slanted] = frame.exact.matrix[among[~slanted]] @ frame.exact.covectors[member] != 0
    elif frame.in_field:
        rows = frame.in_field.directions[among[~slanted]]
        slanted[~slanted] = (rows @ frame.in_field.covectors[member]).astype(bool)
    return among[slanted]


def simple_roots(frame: Frame) -> tuple[Ints, Floats] | None:
    """If every reflection in a vector maps ±T to itself: a chamber's walls and positive signs."""
    if (found := reflections_within(frame, NEAR)) is None:
        return None
    if (vectors := frame.exact or frame.in_field) and not _generate(vectors, found):
        return None
    return found.walls, found.positive


def _generate(vectors: ExactVectors | FieldVectors, found: Reflections) -> bool:
    """Whether the walls reflect the vectors exactly as in the table, and generate them all."""
    try:
        for wall, images in zip(found.walls.tolist(), found.images, strict=True):
            if not all(_reflects(vectors, wall, t, image) for t, image in enumerate(images)):
                return False
    except Undecidable:
        return False
    orbit = found.walls
    while len(larger := np.union1d(orbit, found.images[:, orbit])) > len(orbit):
        orbit = larger
    return len(orbit) == len(found.positive)


def _reflects(vectors: ExactVectors | FieldVectors, mirror: int, t: int, image: int) -> bool:
    if isinstance(vectors, FieldVectors):
        return vectors.reflected(mirror, t) == image
    if not (along := vectors.matrix[t] @ vectors.covectors[mirror]):
        return t == image
    reflected = integers.primitive(
        vectors.squares[mirror] * vectors.matrix[t] - 2 * along * vectors.matrix[mirror]
    )
    is_parallel = vectors.directions[image] in (reflected, tuple(-x for x in reflected))
    return is_parallel and vectors.lengths_squared[image] == vectors.lengths_squared[t]
