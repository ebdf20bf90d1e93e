"""On the first run, a second process compiles some of the kernels while this one does the rest."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from polyabsorb.minimal.bracket.directions.snapping import snapping_floor
from polyabsorb.minimal.bracket.geometry import make_geometry
from polyabsorb.minimal.bracket.history import History
from polyabsorb.minimal.bracket.inner import arrows, cycles
from polyabsorb.minimal.bracket.mesh import Mesh
from polyabsorb.minimal.bracket.outer import backups, offsets
from polyabsorb.minimal.bracket.template import Rows, Template
from polyabsorb.runtime.budget import Budget, compiling
from polyabsorb.runtime.compiled import thread_count, will_be_cached
from polyabsorb.vectors.symmetry import find_symmetries
from polyabsorb.vectors.vector_set import VectorSet, frame_of


def compile_on_two_cores() -> None:
    """Does nothing once the kernels are cached, or where they cannot be."""
    if will_be_cached(backups.back_up) and thread_count() > 1 and sys.executable:
        with compiling("the solver"), _other_process():
            mesh = _tiny_mesh()
            mesh.back_up(Rows.unsolved(mesh.size, 1), 0.0)
            mesh.solve(mesh.geo.units, np.array([1, 0]))


@contextmanager
def _other_process() -> Iterator[None]:
    command = [sys.executable, "-m", __name__]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        command, cwd=Path(__file__).parents[3], stdin=quiet, stdout=quiet, stderr=quiet
    ) as other:
        try:
            yield
        except BaseException:
            other.kill()
            raise


def _tiny_mesh() -> Mesh:
    geo = make_geometry(find_symmetries(frame_of(VectorSet([[1, 0], [1, 1]])), 2))
    mesh = Mesh(geo, Template.blank(0, 2, 2), History())
    mesh.place(geo.projections[:, 0, 0], snapping_floor(1.0))
    return mesh


def _compile_the_other_half() -> None:
    mesh = _tiny_mesh()
    geo, template = mesh.geo, mesh.template
    template.rows.nodes[:] = 0
    offsets.solve_offsets(template, offsets.Terms(0.0, 0.0, 0.0, 0.0), Budget())
    cycles.follow(geo, template, mesh.history, arrows.outer_arrows(template, None))
    arrows.inner_arrows(geo, template, mesh.index_points())


if __name__ == "__main__":
    _compile_the_other_half()
