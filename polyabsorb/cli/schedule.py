"""The command schedule."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from polyabsorb.cli.options import JsonFlag, TimeLimit, with_table_options
from polyabsorb.cli.output import Status, finish, terminal_progress
from polyabsorb.errors import InputError
from polyabsorb.runtime.atomic import require_writable
from polyabsorb.runtime.budget import Budget

if TYPE_CHECKING:
    from polyabsorb.tables.grid import TableOptions


@with_table_options
def schedule(
    source: Annotated[
        str,
        typer.Argument(
            metavar="JOBS",
            help="A table with a weight column, an optional job or name column, and one yes/no "
            "column a scenario; - for standard input.",
        ),
    ],
    machines: Annotated[int, typer.Option(metavar="M", help="The number of machines.")],
    options: "TableOptions",
    greedy: Annotated[
        bool, typer.Option("--greedy", help="Give the greedy schedule, without a search.")
    ] = False,
    least_imbalance: Annotated[
        bool,
        typer.Option("--least-imbalance", help="Of the optimal schedules, give the most even."),
    ] = False,
    guarantee: Annotated[
        bool,
        typer.Option("--guarantee", help="Also bound the imbalance of any greedy schedule."),
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="Write job, weight and machine.")
    ] = None,
    time_limit: TimeLimit = 60.0,
    as_json: JsonFlag = False,
) -> None:
    """Assign jobs to machines for the least weighted completion time over all scenarios."""
    from polyabsorb.formats.schedules import write_schedule
    from polyabsorb.scheduling import solve
    from polyabsorb.scheduling.report import ScheduleReport
    from polyabsorb.tables.jobs import read_jobs

    if greedy and least_imbalance:
        raise InputError("give --greedy or --least-imbalance, not both")
    if out is not None:
        require_writable(out)
    jobs = read_jobs(source, options)
    problem = (jobs.weights, jobs.scenarios, machines)
    budget, bound = Budget(time_limit), None
    seconds = time_limit / 2 if guarantee else time_limit
    with terminal_progress() as progress:
        if greedy:
            result = solve.greedy_schedule(*problem)
        elif least_imbalance:
            result = solve.least_imbalance(*problem, time_limit=seconds)
        else:
            result = solve.schedule(*problem, time_limit=seconds, progress=progress)
        if guarantee:
            from polyabsorb.scheduling.guarantee import imbalance_guarantee

            budget.progress = progress
            bound = imbalance_guarantee(jobs.scenarios, budget)
    is_done = (result.optimal or greedy) and (not bound or (bound.converged and bound.certified))
    report = ScheduleReport(replace(result, _job_names=jobs.names), jobs.scenario_names, bound)
    status = Status.DONE if is_done else Status.INCOMPLETE
    finish(report, as_json, status, {out: lambda path: write_schedule(path, jobs, result)})


COMMANDS: dict[str, Any] = {"schedule": schedule}
