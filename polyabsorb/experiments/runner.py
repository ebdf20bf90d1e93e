"""Running the cases of a spec that have no record yet."""

import os
from collections import Counter
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from queue import Empty
from typing import Any

from polyabsorb.errors import InputError
from polyabsorb.experiments import pools
from polyabsorb.experiments.journal import (
    Journal,
    open_journal,
    require_own_table,
    tidy_rows,
    write_table,
)
from polyabsorb.experiments.spec import read_spec
from polyabsorb.experiments.tasks import Case
from polyabsorb.formats.text import tell
from polyabsorb.results import NOT_IN_JSON, Result
from polyabsorb.runtime.atomic import PathLike, require_writable
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.runtime.limits import usable_cores
from polyabsorb.version import __version__

_SHOWN_PROBLEMS = 5


@dataclass(frozen=True, repr=False, eq=False)
class Experiment(Result):
    """How the cases of a spec stand, and where their results are.

    Attributes
    ----------
    cases : int
        The sum of `done`, `incomplete` (unconverged or not proved), `failed` and `pending`
        (not run, after a time-out or Ctrl-C).
    resumed : int
        Cases whose record an earlier run left.
    csv, jsonl : str
        The paths of the table and of the journal.
    rows : tuple of dict
        The table, one row for each case that has ended.
    """

    cases: int
    done: int
    incomplete: int
    failed: int
    pending: int
    resumed: int
    csv: str
    jsonl: str
    rows: tuple[dict[str, Any], ...] = field(metadata=NOT_IN_JSON)

    def _rows(self) -> list[tuple[str, str]]:
        lines = [
            ("cases", f"{self.cases:,} ({self.resumed:,} from an earlier run)"),
            ("done", f"{self.done:,}"),
        ]
        for status in ("incomplete", "failed"):
            if rows := [row for row in self.rows if row["status"] == status]:
                lines.append((status, f"{len(rows):,}"))
                shown = rows[:_SHOWN_PROBLEMS]
                lines += [("", f"{row['task']} {row['vectors']}: {row['reason']}") for row in shown]
        if self.pending:
            lines.append(("pending", f"{self.pending:,} (run the same command to resume)"))
        return [*lines, ("table", self.csv), ("journal", self.jsonl)]


def run_experiment(
    spec: PathLike,
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Experiment:
    """Run the grid of cases in a TOML file, or resume it.

    Parameters
    ----------
    out : path, optional
        The CSV table, ``NAME.results.csv`` beside ``NAME.toml`` unless given. The journal has
        the same name with ``.jsonl``; cases that it holds are not run again.
    workers : int, optional
        Local processes; one a core unless given.
    scheduler : str, optional
        The address of a Dask scheduler to use instead.
    retry : bool
        Run failed and incomplete cases again.
    time_limit : float, optional
        Seconds for the whole run. After that, or Ctrl-C, the cases left are `pending`.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     spec = Path(folder, "sweep.toml")
    ...     _ = spec.write_text('version = 1\\ntask = "delta"\\nvectors = ["binary:2", "1,0;0,1"]')
    ...     [row["delta_squared"] for row in run_experiment(spec, workers=1).rows]
    ['1/2', '1']
    """
    budget = Budget(time_limit, progress)
    _check_pool(workers, scheduler)
    cases = read_spec(spec)
    table, journal_path = _paths(spec, out)
    with open_journal(journal_path) as journal:
        records = journal.records
        _report_old_records(journal, cases, journal_path)
        todo = [
            case
            for case in cases
            if case.key not in records or retry and records[case.key]["status"] != "done"
        ]
        try:
            if todo:
                with suppress(KeyboardInterrupt):
                    _collect(_pool(todo, workers, scheduler), journal, len(todo), budget)
        finally:
            rows = tidy_rows([records[case.key] for case in cases if case.key in records])
            write_table(table, rows)
    count = Counter(row["status"] for row in rows)
    return Experiment(
        cases=len(cases),
        done=count["done"],
        incomplete=count["incomplete"],
        failed=count["failed"],
        pending=len(cases) - len(rows),
        resumed=len(cases) - len(todo),
        csv=str(table),
        jsonl=str(journal_path),
        rows=tuple(rows),
    )


def _check_pool(workers: int | None, scheduler: str | None) -> None:
    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler needs an address such as tcp://127.0.0.1:8786")
    if workers is not None:
        if scheduler is not None:
            raise InputError("a cluster has its own workers: give --workers or --scheduler")
        if workers < 1:
            raise InputError(f"--workers must be at least 1, not {workers}")
        pools.MAX_WORKERS.check(workers, "workers")


def _paths(spec: PathLike, out: PathLike | None) -> tuple[Path, Path]:
    if out is None and os.fspath(spec) == "-":
        raise InputError("a spec on standard input needs --out")
    table = Path(spec).with_suffix(".results.csv") if out is None else Path(out)
    if table.suffix.lower() != ".csv":
        raise InputError(f"--out must end in .csv, not {str(table)!r}")
    journal = table.with_suffix(".jsonl")
    require_writable(table)
    require_writable(journal)
    require_own_table(table)
    return table, journal


def _report_old_records(journal: Journal, cases: list[Case], path: Path) -> None:
    kept = [journal.records[case.key] for case in cases if case.key in journal.records]
    if stale := len(journal.records) - len(kept):
        tell(str(path), f"{stale:,} record(s) are of other cases or settings; the table omits them")
    if versions := {record["package_version"] for record in kept} - {__version__}:
        tell(str(path), f"kept records made by polyabsorb {', '.join(sorted(versions))}")


def _pool(
    cases: list[Case], workers: int | None, scheduler: str | None
) -> AbstractContextManager[pools.Finished]:
    if scheduler is not None:
        return pools.cluster_pool(cases, scheduler)
    return pools.local_pool(cases, workers or usable_cores())


def _collect(
    pool: AbstractContextManager[pools.Finished], journal: Journal, total: int, budget: Budget
) -> None:
    count: Counter[str] = Counter()
    budget.report(f"0 of {total:,} cases")
    with pool as finished:
        while count.total() < total and not budget.expired:
            try:
                case, fetch = finished.get(timeout=min(0.5, budget.remaining))
            except Empty:
                continue
            outcome = fetch()
            journal.add(case, outcome)
            count[outcome.status] += 1
            budget.report(
                f"{count.total():,} of {total:,} cases, {count['incomplete']:,} incomplete, "
                f"{count['failed']:,} failed"
            )
