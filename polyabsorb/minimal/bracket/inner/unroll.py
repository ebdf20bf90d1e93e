"""From the history of a point, which mixes steps with symmetries, to a plain word."""

import numpy as np

from polyabsorb.minimal.bracket.geometry import projected
from polyabsorb.minimal.bracket.history import MOVE, ORIGIN, REPEAT
from polyabsorb.minimal.bracket.mesh import Mesh
from polyabsorb.minimal.words import Rule, Word
from polyabsorb.vectors.symmetry import Symmetries


def farthest_step(mesh: Mesh) -> tuple[float, int, int]:
    """The largest ‖π_t x + t‖ over the nodes' points x, with the node and t."""
    template, geo = mesh.template, mesh.geo
    nodes, along = np.nonzero(template.gains == 0)
    squares = (
        np.square(projected(geo, template.points[nodes], along)).sum(axis=1)
        + geo.lengths[along] ** 2
    )
    best = squares.argmax()
    return float(np.sqrt(squares[best])), int(nodes[best]), int(along[best])


def farthest_word(mesh: Mesh, group: Symmetries) -> Word:
    _, node, t = farthest_step(mesh)
    unroller = _Unroller(mesh, group)
    items, _ = unroller.items(int(mesh.template.last_entries[node]), 0)
    return Word(group.frame.coordinates, (*unroller.rules, ((*items, 2 * t), 1)))


class _Unroller:
    """A symmetry that is applied after a step can be applied before it, to the step's image."""

    def __init__(self, mesh: Mesh, group: Symmetries) -> None:
        self.entries, self.products, self.group = mesh.history.entries, mesh.geo.products, group
        self.rules: dict[Rule, int] = {}
        self._bodies: dict[tuple[int, int], tuple[list[int], int]] = {}

    def items(self, entry: int, element: int) -> tuple[list[int], int]:
        """The chain that ends at `entry`, under `element`; and the element left at its start."""
        backwards = []
        while entry != ORIGIN:
            letter, argument, entry = self.entries[entry].tolist()
            if letter <= REPEAT:
                repeated, element = self._repeat(argument, 2 ** (REPEAT - letter), element)
                backwards += repeated
                continue
            if letter != MOVE:
                t, backward = divmod(letter, 2)
                flipped = self.group.signs[element, t] < 0
                backwards.append(int(2 * self.group.images[element, t] + (backward ^ flipped)))
            element = int(self.products[element, argument])
        return backwards[::-1], element

    def _repeat(self, body: int, count: int, element: int) -> tuple[list[int], int]:
        """Last item first. Each turn is the body under another element, until they repeat."""
        turns: list[list[int]] = []
        elements = [element]
        while len(turns) < count and (not turns or elements[-1] != element):
            if (body, elements[-1]) not in self._bodies:
                self._bodies[body, elements[-1]] = self.items(body, elements[-1])
            items, before = self._bodies[body, elements[-1]]
            turns.append(items)
            elements.append(before)
        periods, rest = divmod(count, len(turns))
        backwards = [self._rule(turns, periods)] + ([self._rule(turns[:rest], 1)] if rest else [])
        return backwards, elements[rest if rest else -1]

    def _rule(self, turns: list[list[int]], repeat: int) -> int:
        rule = tuple(item for items in reversed(turns) for item in items), repeat
        return self.rules.setdefault(rule, 2 * len(self.group.frame) + len(self.rules))
