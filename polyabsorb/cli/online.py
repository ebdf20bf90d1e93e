"""The commands reach and balance."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from polyabsorb.cli.options import JsonFlag, TimeLimit, with_table_options, with_vectors
from polyabsorb.cli.output import Status, finish, note, terminal_progress
from polyabsorb.errors import InputError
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
        raise InputError(f"--to needs {vectors.ambient_dim} coordinates, not {len(target)}")
    for output in filter(None, (path, out)):
        require_writable(output)
    with terminal_progress() as progress:
        result = lattice_set(
            vectors, time_limit=time_limit, memory_limit=memory_limit * 1e6, progress=progress
        )
    status = Status.DONE if result.complete else Status.INCOMPLETE
    if path is not None and (target is None or result.contains(target)):
        write_csv(path, None, result.path_to(target or result.farthest))
    elif path is not None:
        note(f"{to} was not reached, so {path} is not written")
        status = Status.CHECK_FAILED if result.complete else status
    if out is not None:
        try:
            write_csv(out, None, result.to_array(exact=True))
        except InputError as error:  # The figures are worth printing all the same.
            note(f"error: {error}")
            status = Status.BAD_INPUT
    finish(result, as_json, status)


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
    as_json: JsonFlag = False,
) -> None:
    """Give each vector of a sequence a sign, or a part, as it arrives."""
    from polyabsorb.balancing.greedy import as_signing, partition_chunks
    from polyabsorb.formats.csv_out import write_csv
    from polyabsorb.tables.sequences import read_sequence_chunks

    if out is not None:
        require_writable(out)
    settings: tuple[Any, ...] = (tie, seed, rule, guarantee, time_limit)
    chunks = read_sequence_chunks(source, options)
    split = partition_chunks(chunks, 2 if parts is None else parts, *settings)
    signing = as_signing(split) if parts is None else None
    if out is not None:
        label, choices = ("sign", signing.signs) if signing else ("part", split.parts)
        write_csv(out, [label], zip(choices))
    settled = split.guarantee is None or split.guarantee.converged
    finish(signing or split, as_json, Status.DONE if settled else Status.INCOMPLETE)


COMMANDS: dict[str, Any] = {"reach": reach, "balance": balance}
