"""The commands reach and balance."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from polyabsorb.cli.options import JsonFlag, TimeLimit, with_table_options, with_vectors
from polyabsorb.cli.output import (
    Status,
    Writers,
    finish,
    note,
    terminal_progress,
    with_flags,
    write_all,
)
from polyabsorb.errors import InputError
from polyabsorb.messages import counted
from polyabsorb.runtime.atomic import require_writable

if TYPE_CHECKING:
    from polyabsorb.tables.grid import TableOptions
    from polyabsorb.vectors.vector_set import VectorSet


@with_vectors
def reach(
    vectors: "VectorSet",
    path: Annotated[
        Path | None,
        typer.Option(metavar="F.csv", help="Write a shortest input to the farthest point."),
    ] = None,
    to: Annotated[
        str | None, typer.Option(metavar="X", help="The point for --path instead, as 2,-1,0.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="F.csv", help="Write all points.")] = None,
    memory_limit: Annotated[
        float, typer.Option(metavar="MB", help="Stop when the points take this much memory.")
    ] = 1000.0,
    time_limit: TimeLimit = 60.0,
    as_json: JsonFlag = False,
) -> None:
    """Find every point that greedy reaches with the unscaled vectors of a rational T."""
    from polyabsorb.arithmetic.numbers import parse_fraction
    from polyabsorb.formats.csv_out import write_csv
    from polyabsorb.lattice.lattice_set import lattice_set

    target = None if to is None else [parse_fraction(cell, "--to") for cell in to.split(",")]
    if target is not None and path is None:
        raise InputError("--to names the end of the sequence that --path writes; give both")
    if target is not None and len(target) != vectors.ambient_dim:
        raise InputError(
            f"--to needs {counted(vectors.ambient_dim, 'coordinate')}, not {len(target)}"
        )
    for output in filter(None, (path, out)):
        require_writable(output)
    with terminal_progress() as progress:
        result = lattice_set(
            vectors, time_limit=time_limit, memory_limit=memory_limit * 1e6, progress=progress
        )
    status = Status.DONE if result.complete else Status.INCOMPLETE
    if target is not None and not result.contains(target):
        note(f"{to} was not reached, so {path} is not written")
        status, path = Status.CHECK_FAILED if result.complete else status, None
    files: Writers = {
        path: lambda path: write_csv(path, None, result.path_to(target or result.farthest)),
        out: lambda path: write_csv(path, None, result.to_array(exact=True)),
    }
    finish(result, as_json, status, files)


@with_table_options
def balance(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SEQUENCE", help="A file with one vector a row, or - for standard input."
        ),
    ],
    options: "TableOptions",
    parts: Annotated[
        int | None, typer.Option(metavar="P", help="Split into P parts instead of giving signs.")
    ] = None,
    tie: Annotated[
        str, typer.Option(metavar="RULE", help="On a tie: first (+1), last (-1) or random.")
    ] = "first",
    seed: Annotated[int, typer.Option(metavar="N", help="The seed for random choices.")] = 0,
    rule: Annotated[
        str, typer.Option(metavar="NAME", help="greedy, or a baseline: barany or random.")
    ] = "greedy",
    guarantee: Annotated[
        bool, typer.Option("--guarantee", help="Also bound G(T) for the sequence's own vectors.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="Write the sign or part of each row.")
    ] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="The time allowed for --guarantee.")
    ] = 60.0,
    rank_tol: Annotated[
        float | None, typer.Option(metavar="TOL", help="For --guarantee: T's rank tolerance.")
    ] = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="For --guarantee: take decimals at face value.")
    ] = False,
    snap: Annotated[
        bool, typer.Option("--snap", help="For --guarantee: read small integer directions.")
    ] = False,
    stream: Annotated[
        bool, typer.Option("--stream", help="Answer each line as it arrives, one choice a line.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Give each vector of a sequence a sign, or a part, as it arrives."""
    from polyabsorb.balancing.greedy import as_signing, partition_chunks
    from polyabsorb.balancing.guarantee import Reading
    from polyabsorb.cli.stream import arriving_rows
    from polyabsorb.formats.csv_out import write_csv
    from polyabsorb.results import format_table
    from polyabsorb.tables.sequences import read_sequence_chunks

    def answer(part: int) -> None:
        print(1 - 2 * part if parts is None else part, flush=True)

    if stream and as_json:
        raise InputError("--stream prints one choice a line, so it and --json exclude each other")
    if out is not None:
        require_writable(out)
    reading = Reading(rank_tol, exact, snap)
    settings: Any = (2 if parts is None else parts, tie, seed, rule, guarantee, time_limit, reading)
    if stream:
        singly = ([row] for row in arriving_rows(source, options))
        split = partition_chunks(singly, *settings, answer=answer, waiting=terminal_progress)
    else:
        chunks = read_sequence_chunks(source, options)
        split = partition_chunks(chunks, *settings, waiting=terminal_progress)
    signing = as_signing(split) if parts is None else None
    label, choices = ("sign", signing.signs) if signing else ("part", split.parts)
    files: Writers = {out: lambda path: write_csv(path, [label], zip(choices))}
    bound = split.guarantee
    settled = bound is None or (bound.converged and bound.certified)
    if not stream:
        finish(signing or split, as_json, Status.DONE if settled else Status.INCOMPLETE, files)
    if bound is not None:
        rows = [(label, with_flags(text)) for label, text in (signing or split).to_table()]
        print(format_table(rows), file=sys.stderr, flush=True)
    raise typer.Exit(Status.DONE if write_all(files) and settled else Status.INCOMPLETE)


COMMANDS: dict[str, Any] = {"reach": reach, "balance": balance}
