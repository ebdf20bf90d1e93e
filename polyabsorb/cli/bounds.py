"""The commands compare, minimal, verify and delta."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from polyabsorb.cli.options import WRITING_FILES, JsonFlag, TimeLimit, with_against, with_vectors
from polyabsorb.cli.output import Status, Writers, finish, terminal_progress
from polyabsorb.cli.pictures import Plane, Plot, Slice, checked_pictures
from polyabsorb.errors import InputError
from polyabsorb.runtime.atomic import require_writable
from polyabsorb.runtime.budget import Budget

if TYPE_CHECKING:
    from polyabsorb.minimal.minimal_set import MinimalSet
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
Resume = Annotated[
    Path | None, _path("--resume", "Go on from this state file if it exists, and save to it.")
]
Certificate = Annotated[Path | None, _path("--certificate", "Write the proof, as JSON.")]
CertificateVersion = Annotated[
    int | None,
    typer.Option(
        min=1,
        max=3,
        metavar="N",
        help="1: witness and outer polytope. 2: listed vertices. 3: by chambers, the shortest.",
        show_default="1, or 2 with --tol 0, or 3 where those cannot hold the proof",
        rich_help_panel=WRITING_FILES,
    ),
]
Outer = Annotated[Path | None, _path("--outer", "Write the absorbing outer polytope.", "F.ine")]
Inner = Annotated[Path | None, _path("--inner", "Write the inner polytope.", "F.ext")]
Vertices = Annotated[
    Path | None,
    _path("--vertices", "Prove M_T exactly, and write all its vertices.", "F.ext"),
]
WitnessFile = Annotated[
    Path | None, _path("--witness", "Write the greedy steps that reach the lower bound.", "F.csv")
]
WitnessLoss = Annotated[
    float,
    typer.Option(
        metavar="X",
        help="Write a shorter walk to those two, which may end this share short of the bound.",
        rich_help_panel=WRITING_FILES,
    ),
]
WorstInput = Annotated[
    Path | None,
    _path("--worst-input", "Write an input on which balance reaches the lower bound.", "F.csv"),
]


def _check_outputs(
    vectors: "VectorSet", certify: bool, version: int | None, loss: float, **paths: Path | None
) -> None:
    """Every reason to refuse an output that is known before the work."""
    from polyabsorb.formats.cdd import require_cdd_path
    from polyabsorb.minimal.witness import checked_loss
    from polyabsorb.vectors.vector_set import how_to_prove

    given = {name: path for name, path in paths.items() if path is not None}
    if len({path.resolve() for path in given.values()}) < len(given):
        raise InputError("two outputs have the same path")
    for name, path in given.items():
        if name != "resume":  # A state that cannot be saved is no reason to lose the run.
            require_writable(path)
        if name in ("outer", "inner"):
            require_cdd_path(path)
    if "vertices" in given and given["vertices"].suffix.lower() != ".ext":
        raise InputError(f"{given['vertices']}: --vertices writes a .ext file")
    if "vertices" in given and not certify:
        raise InputError("--vertices and --no-certify exclude each other")
    if "vertices" in given and not vectors.is_exact:
        raise InputError(
            f"--vertices needs exact data, and T is {how_to_prove(vectors)}; "
            "--inner writes the points that were found"
        )
    if version is not None and "certificate" not in given:
        raise InputError("--certificate-version needs --certificate F")
    if checked_loss(loss) and not {"witness", "worst_input"} & given.keys():
        raise InputError("--witness-loss needs --witness F or --worst-input F")
    if "certificate" in given and not certify:
        raise InputError("--certificate and --no-certify exclude each other")
    if "certificate" in given and not vectors.is_exact:
        raise InputError(f"a certificate needs exact data, and T is {how_to_prove(vectors)}")


def _set_files(
    found: "MinimalSet",
    time_limit: float,
    version: int | None,
    loss: float,
    certificate: Path | None,
    outer: Path | None,
    inner: Path | None,
    witness: Path | None,
    worst_input: Path | None,
    vertices: Path | None,
) -> Writers:
    from polyabsorb.formats import minimal_files
    from polyabsorb.formats.certificates import write_certificate

    def write_proof(path: Path) -> None:
        with terminal_progress() as progress:
            proof = found.certificate_of(version, progress=progress)
        write_certificate(proof, path)

    return {
        certificate: write_proof,
        vertices: lambda path: minimal_files.write_vertices(found, path, Budget(time_limit)),
        outer: lambda path: minimal_files.write_outer(found, path, Budget(time_limit)),
        inner: lambda path: minimal_files.write_inner(found, path, Budget(time_limit)),
        witness: lambda path: minimal_files.write_witness(found, path, loss),
        worst_input: lambda path: minimal_files.write_worst_input(found, path, loss),
    }


def _goal(tol: float, vertices: Path | None, certificate: Path | None) -> float:
    """--vertices needs the exact set. But only the user's own --tol 0 may change a certificate."""
    return 0.0 if vertices is not None and certificate is None and tol > 0 else tol


def _status(found: "MinimalSet", certify: bool, complete: bool = True) -> Status:
    settled = found.converged and (found.certified or not certify) and complete
    return Status.DONE if settled else Status.INCOMPLETE


@with_vectors
def compare(
    vectors: "VectorSet",
    tol: Tol = 1e-6,
    time_limit: TimeLimit = 60.0,
    html: Annotated[
        Path | None, _path("--html", "Write an interactive page that works offline.")
    ] = None,
    plot: Plot = None,
    plane: Plane = None,
    cut: Slice = False,
    set_tol: SetTol = None,
    closed_forms: ClosedForms = True,
    certify: Certify = True,
    resume: Resume = None,
    certificate: Certificate = None,
    outer: Outer = None,
    inner: Inner = None,
    witness: WitnessFile = None,
    worst_input: WorstInput = None,
    vertices: Vertices = None,
    certificate_version: CertificateVersion = None,
    witness_loss: WitnessLoss = 0.0,
    as_json: JsonFlag = False,
) -> None:
    """Set the paper's K_T beside the minimal absorbing set."""
    from polyabsorb.comparison.compare import compare as run

    files = {
        "certificate": certificate,
        "outer": outer,
        "inner": inner,
        "witness": witness,
        "worst_input": worst_input,
        "vertices": vertices,
    }
    _check_outputs(
        vectors,
        certify,
        certificate_version,
        witness_loss,
        resume=resume,
        html=html,
        plot=plot,
        **files,
    )
    tol = _goal(tol, vertices, certificate)
    view = checked_pictures(vectors.ambient_dim, plane, cut, plot, html)
    with terminal_progress() as progress:
        found = run(
            vectors,
            tol=tol,
            time_limit=time_limit,
            set_tol=set_tol,
            closed_forms=closed_forms,
            certify=certify,
            resume=resume,
            progress=progress,
        )
    pictures = {
        plot: lambda path: view.draw(found, path),
        html: lambda path: view.write_page(found, path),
    }
    status = _status(found.minimal, certify, found.delta_converged)
    status = Status.CHECK_FAILED if found.inner_in_constructed is False else status
    writers = _set_files(found.minimal, time_limit, certificate_version, witness_loss, **files)
    finish(found, as_json, status, writers | pictures)


@with_vectors
def minimal(
    vectors: "VectorSet",
    tol: Tol = 1e-6,
    time_limit: TimeLimit = 60.0,
    certificate: Certificate = None,
    outer: Outer = None,
    inner: Inner = None,
    witness: WitnessFile = None,
    worst_input: WorstInput = None,
    vertices: Vertices = None,
    plot: Plot = None,
    plane: Plane = None,
    cut: Slice = False,
    set_tol: SetTol = None,
    closed_forms: ClosedForms = True,
    certify: Certify = True,
    resume: Resume = None,
    certificate_version: CertificateVersion = None,
    witness_loss: WitnessLoss = 0.0,
    as_json: JsonFlag = False,
) -> None:
    """Find the minimal absorbing set and its radius G(T), with proof."""
    from polyabsorb.minimal.minimal_set import minimal_set

    files = {
        "certificate": certificate,
        "outer": outer,
        "inner": inner,
        "witness": witness,
        "worst_input": worst_input,
        "vertices": vertices,
    }
    _check_outputs(
        vectors, certify, certificate_version, witness_loss, resume=resume, plot=plot, **files
    )
    tol = _goal(tol, vertices, certificate)
    view = checked_pictures(vectors.ambient_dim, plane, cut, plot)
    with terminal_progress() as progress:
        found = minimal_set(
            vectors,
            tol=tol,
            time_limit=time_limit,
            set_tol=set_tol,
            closed_forms=closed_forms,
            certify=certify,
            resume=resume,
            progress=progress,
        )
    writers = _set_files(found, time_limit, certificate_version, witness_loss, **files)
    picture = {plot: lambda path: view.draw(found, path)}
    finish(found, as_json, _status(found, certify), writers | picture)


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
