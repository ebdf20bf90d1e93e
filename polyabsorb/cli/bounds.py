"""The commands compare, minimal, verify and delta."""

import inspect
import math
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from polyabsorb.cli.options import (
    WRITING_FILES,
    Command,
    JsonFlag,
    TimeLimit,
    _replace_parameter,
    cells,
    with_against,
    with_vectors,
)
from polyabsorb.cli.output import Status, Writers, finish, terminal_progress
from polyabsorb.cli.pictures import Plane, Plot, Slice, checked_pictures
from polyabsorb.errors import InputError
from polyabsorb.runtime.atomic import require_writable
from polyabsorb.runtime.budget import Budget

if TYPE_CHECKING:
    from polyabsorb.minimal.minimal_set import MinimalSet
    from polyabsorb.minimal.worst import Worst
    from polyabsorb.results import Result
    from polyabsorb.vectors.vector_set import VectorSet


def _path(flag: str, text: str, metavar: str = "F") -> Any:
    return typer.Option(
        flag, help=text, metavar=metavar, show_default=False, rich_help_panel=WRITING_FILES
    )


Tol = Annotated[
    float,
    typer.Option(help="The goal for (upper − lower)/lower on G(T); 0 asks for M_T exactly."),
]
SetTol = Annotated[
    float | None,
    typer.Option(metavar="DISTANCE", help="Also ask that inner and outer be this close."),
]
ClosedForms = Annotated[bool, typer.Option(help="Use formulas where their hypotheses hold.")]
Certify = Annotated[
    bool,
    typer.Option(help="Prove the result; without a proof the status is 3 unless --no-certify."),
]
Direction = Annotated[
    str | None,
    typer.Option(metavar="U", help="Also give the greatest ⟨u, x⟩, for a u such as 1,-1,0."),
]
Norm = Annotated[
    str | None, typer.Option(metavar="max", help="Also give the largest coordinate reached.")
]
Resume = Annotated[
    Path | None, _path("--resume", "Go on from this state file if it exists, and save to it.")
]
Certificate = Annotated[Path | None, _path("--certificate", "Write the proof, as JSON.")]
Outer = Annotated[Path | None, _path("--outer", "Write the absorbing outer polytope.", "F.ine")]
Inner = Annotated[Path | None, _path("--inner", "Write the inner polytope.", "F.ext")]
Vertices = Annotated[
    Path | None,
    _path("--vertices", "Prove M_T exactly, and write all its vertices.", "F.ext"),
]
WitnessFile = Annotated[
    Path | None, _path("--witness", "Write the greedy steps to the worst case.", "F.csv")
]
WitnessLoss = Annotated[
    float,
    typer.Option(
        metavar="X",
        help="Shorten --witness and --worst-input: with 0.01 they may end 1% short.",
        rich_help_panel=WRITING_FILES,
    ),
]
WorstInput = Annotated[
    Path | None,
    _path("--worst-input", "Write an input on which balance reaches the worst case.", "F.csv"),
]


@dataclass(frozen=True)
class Solving:
    """The options that `compare` and `minimal` share."""

    tol: Tol = 1e-6
    time_limit: TimeLimit = 60.0
    direction: Direction = None
    norm: Norm = None
    certificate: Certificate = None
    outer: Outer = None
    inner: Inner = None
    witness: WitnessFile = None
    worst_input: WorstInput = None
    vertices: Vertices = None
    plot: Plot = None
    plane: Plane = None
    cut: Slice = False
    set_tol: SetTol = None
    closed_forms: ClosedForms = True
    certify: Certify = True
    resume: Resume = None
    witness_loss: WitnessLoss = 0.0

    def check(self, vectors: "VectorSet", html: Path | None = None) -> None:
        """Every reason to refuse an output that is known before the work."""
        from polyabsorb.formats.cdd import require_cdd_path
        from polyabsorb.minimal.witness import checked_loss
        from polyabsorb.minimal.worst import checked_question
        from polyabsorb.vectors.vector_set import how_to_prove

        if self._sense:
            checked_question(vectors, **self._sense)
        walks, polytopes = [self.witness, self.worst_input], [self.outer, self.inner]
        outputs = [self.certificate, self.vertices, *polytopes, *walks, self.plot, html]
        for path in filter(None, outputs):  # A state that cannot be saved does not cost the run.
            require_writable(path)
        for path in filter(None, polytopes):
            require_cdd_path(path)
        if self.vertices and self.vertices.suffix.lower() != ".ext":
            raise InputError(f"{self.vertices}: --vertices writes a .ext file")
        if self.vertices and not self.certify:
            raise InputError("--vertices and --no-certify exclude each other")
        if self.vertices and not vectors.is_exact:
            raise InputError(
                "--vertices needs exact data, and T is "
                + how_to_prove(vectors)
                + "; --inner writes the points that were found"
            )
        if checked_loss(self.witness_loss) and not any(walks):
            raise InputError("--witness-loss needs --witness F or --worst-input F")
        if self.certificate and not self.certify:
            raise InputError("--certificate and --no-certify exclude each other")
        if self.certificate and not vectors.is_exact:
            raise InputError("a certificate needs exact data, and T is " + how_to_prove(vectors))

    @property
    def keywords(self) -> dict[str, Any]:
        """For `minimal_set` and `compare`. Only the exact set has vertices to write."""
        return {
            "tol": 0.0 if self.vertices and self.tol > 0 else self.tol,
            "time_limit": self.time_limit,
            "set_tol": self.set_tol,
            "closed_forms": self.closed_forms,
            "certify": self.certify,
            "resume": self.resume,
        }

    @property
    def _sense(self) -> dict[str, Any]:
        """The arguments of `MinimalSet.worst`; empty if it is not asked for."""
        if self.direction is None:
            return {} if self.norm is None else {"direction": None, "norm": self.norm}
        return {"direction": cells(self.direction), "norm": self.norm}

    def conclude(
        self, shown: "Result", found: "MinimalSet", status: Status, pictures: Writers, as_json: bool
    ) -> NoReturn:
        """Print and write all. `status` is that of whatever `shown` holds besides `found`."""
        from polyabsorb.minimal.worst import WithWorst

        worst = found.worst(**self._sense) if self._sense else None
        answers: list[MinimalSet | Worst] = [found] if worst is None else [found, worst]
        settled = all(x.converged and (x.certified or not self.certify) for x in answers)
        finish(
            shown if worst is None else WithWorst(shown, worst),
            as_json,
            Status.INCOMPLETE if status == Status.DONE and not settled else status,
            self._writers(found, worst) | pictures,
        )

    def _writers(self, found: "MinimalSet", worst: "Worst | None") -> Writers:
        from polyabsorb.formats import minimal_files as files

        seconds, loss, T = self.time_limit, self.witness_loss, found.vectors
        walk = found.witness if worst is None else worst.witness
        reach = found.lower if worst is None else math.hypot(*worst.point)
        return {
            self.certificate: lambda path: files.write_proof(found, path),
            self.vertices: lambda path: files.write_vertices(found, path, Budget(seconds)),
            self.outer: lambda path: files.write_outer(found, path, Budget(seconds)),
            self.inner: lambda path: files.write_inner(found, path, Budget(seconds)),
            self.witness: lambda path: files.write_witness(T, walk, reach, path, loss),
            self.worst_input: lambda path: files.write_worst_input(T, walk, path, loss),
        }


def _with_solving(command: Command) -> Command:
    """Turn the parameter `asked` into the options of `Solving`."""
    fields = inspect.signature(Solving).parameters.values()
    options = [field.replace(kind=field.KEYWORD_ONLY) for field in fields]

    def build(arguments: dict[str, Any]) -> Solving:
        return Solving(**{option.name: arguments.pop(option.name) for option in options})

    return _replace_parameter(command, "asked", options, [], build)


@with_vectors
@_with_solving
def compare(
    vectors: "VectorSet",
    asked: Solving,
    html: Annotated[
        Path | None, _path("--html", "Write an interactive page that works offline.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Set the paper's K_T beside the minimal absorbing set."""
    from polyabsorb.comparison.compare import compare as run

    asked.check(vectors, html)
    view = checked_pictures(vectors.ambient_dim, asked.plane, asked.cut, asked.plot, html)
    with terminal_progress() as progress:
        found = run(vectors, **asked.keywords, progress=progress)
    pictures = {
        asked.plot: lambda path: view.draw(found, path),
        html: lambda path: view.write_page(found, path),
    }
    status = Status.DONE if found.delta_converged else Status.INCOMPLETE
    status = Status.CHECK_FAILED if found.inner_in_constructed is False else status
    asked.conclude(found, found.minimal, status, pictures, as_json)


@with_vectors
@_with_solving
def minimal(vectors: "VectorSet", asked: Solving, as_json: JsonFlag = False) -> None:
    """Find the minimal absorbing set and its radius G(T), with proof."""
    from polyabsorb.minimal.minimal_set import minimal_set

    asked.check(vectors)
    view = checked_pictures(vectors.ambient_dim, asked.plane, asked.cut, asked.plot)
    with terminal_progress() as progress:
        found = minimal_set(vectors, **asked.keywords, progress=progress)
    picture = {asked.plot: lambda path: view.draw(found, path)}
    asked.conclude(found, found, Status.DONE, picture, as_json)


@with_against
def verify(
    certificate: Annotated[
        str, typer.Argument(metavar="CERTIFICATE", help="A file, or - for standard input.")
    ],
    against: "VectorSet | None",
    time_limit: TimeLimit = 600.0,
    as_json: JsonFlag = False,
) -> None:
    """Check a certificate in exact arithmetic, and show the set that it is about."""
    from polyabsorb.formats.certificates import read_certificate
    from polyabsorb.minimal.verify import verify as run

    with terminal_progress() as progress:
        verdict = run(
            read_certificate(certificate), against=against, time_limit=time_limit, progress=progress
        )
    finish(verdict, as_json, Status.DONE if verdict.valid else Status.CHECK_FAILED)


class Method(StrEnum):
    search = "search"
    cvxpy = "cvxpy"


@with_vectors
def delta(
    vectors: "VectorSet",
    method: Annotated[
        Method, typer.Option(help="An exact search, or the definition in cvxpy.")
    ] = Method.search,
    time_limit: TimeLimit = 60.0,
    as_json: JsonFlag = False,
) -> None:
    """Find δ_T, with the vector and the subspace that attain it."""
    from polyabsorb.vectors.delta import delta as run

    with terminal_progress() as progress:
        found = run(vectors, method=method.value, time_limit=time_limit, progress=progress)
    finish(found, as_json, Status.DONE if found.converged else Status.INCOMPLETE)


COMMANDS: dict[str, Any] = {
    "compare": compare,
    "minimal": minimal,
    "verify": verify,
    "delta": delta,
}
