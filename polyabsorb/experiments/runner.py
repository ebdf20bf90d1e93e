"""Running the cases of a spec that have no record yet."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from queue import Empty
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from polyabsorb.errors import InputError
from polyabsorb.experiments import pools
from polyabsorb.experiments.journal import Journal, open_journal
from polyabsorb.experiments.series import Series
from polyabsorb.experiments.spec import Spec, read_spec
from polyabsorb.experiments.table import tidy_rows
from polyabsorb.experiments.table_file import read_table, write_table
from polyabsorb.experiments.tasks import Case, is_about
from polyabsorb.experiments.worker import POLL_SECONDS
from polyabsorb.messages import Option, counted, naming
from polyabsorb.results import NOT_IN_JSON, Result
from polyabsorb.runtime.atomic import PathLike, require_writable
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.runtime.limits import usable_cores
from polyabsorb.runtime.overlaps import File, input_file, require_apart
from polyabsorb.tables.text import tell
from polyabsorb.version import __version__

if TYPE_CHECKING:
    import pandas

_JOURNAL_SUFFIX = ".jsonl"
_SHOWN_PROBLEMS = 5
"""Of each kind, in the printed summary; the table has them all."""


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
    csv, jsonl : str or None
        The paths of the table and of the journal; None for a dict that was run without `out`.
    rows : tuple of dict
        The table, one row for each case that has ended.
    fits : tuple of dict
        The lines that `fitted` found, one for each group.
    """

    cases: int
    done: int
    incomplete: int
    failed: int
    pending: int
    resumed: int
    csv: str | None
    jsonl: str | None
    rows: tuple[dict[str, Any], ...] = field(metadata=NOT_IN_JSON)
    fits: tuple[dict[str, Any], ...] = ()

    def fitted(
        self,
        x: str,
        y: str | None = None,
        *,
        group: str | Sequence[str] | None = None,
        log_x: bool = False,
        log_y: bool = False,
    ) -> "Experiment":
        """Fit a line to each group of rows by least squares. Unconverged rows are left out.

        Parameters
        ----------
        x, y, group, log_x, log_y
            As for `plot_experiment`. With both logarithms, the slope is a power law's exponent.

        Returns
        -------
        Experiment
            This one with `fits`: each has the keys group, slope, intercept, x, y, points, unproved
            and left_out. The slope is None where the group has fewer than two values of x.
        """
        return replace(self, fits=tuple(Series(self.rows, x, y, group, log_x, log_y).fits()))

    def to_dataframe(self) -> "pandas.DataFrame":
        """The table as a pandas data frame.

        Returns
        -------
        pandas.DataFrame
            The columns that the run writes. Exact rationals stay text, and empty cells are missing.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        try:
            import pandas
        except ImportError:
            raise ImportError("to_dataframe needs pandas: pip install pandas") from None
        frame = pandas.DataFrame(list(self.rows))
        return frame.astype(dict.fromkeys(frame.columns[frame.isna().all()], float))

    def _rows(self) -> list[tuple[str, str]]:
        lines = [
            ("cases", f"{self.cases:,} ({self.resumed:,} from an earlier run)"),
            ("done", f"{self.done:,}"),
        ]
        for label, column, rows in (
            ("incomplete", "reason", [row for row in self.rows if row["status"] == "incomplete"]),
            ("failed", "reason", [row for row in self.rows if row["status"] == "failed"]),
            ("with warnings", "warnings", [row for row in self.rows if row["warnings"]]),
        ):
            if rows:
                lines.append((label, f"{len(rows):,}"))
                lines += [("", f"{_name(row)}: {row[column]}") for row in rows[:_SHOWN_PROBLEMS]]
        if self.pending:
            advice = " (run the same command to resume)" if self.jsonl else ""
            lines.append(("pending", f"{self.pending:,}{advice}"))
        lines += [("slope", _fit_text(fit)) for fit in self.fits]
        if self.csv and self.jsonl:
            lines += [("table", self.csv), ("journal", self.jsonl)]
        return lines


def _fit_text(fit: dict[str, Any]) -> str:
    slope = "none" if fit["slope"] is None else f"{fit['slope']:.4g}"
    counts = {"not proved": fit["unproved"], "left out": fit["left_out"]}
    doubts = "".join(f", {count:,} {what}" for what, count in counts.items() if count)
    group = fit["group"] and f" for {fit['group']}"
    return (
        f"{slope}{group} ({fit['y']} against {fit['x']}; {counted(fit['points'], 'row')}{doubts})"
    )


def _name(row: dict[str, Any]) -> str:
    return f"{row['task']} {row['vectors']}" + " (normalised)" * bool(row.get("normalize"))


def run_experiment(
    spec: Spec,
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Experiment:
    """Run a grid of cases, or resume it.

    Parameters
    ----------
    spec : path or dict
        A TOML file, or a dict with the same keys. A dict needs no ``version``, takes ranges and
        arrays as lists, and names files relative to the working folder. Its ``vectors`` may also
        be arrays and VectorSets: one, a list, or a dict that names them.
    out : path, optional
        The CSV table, ``NAME.results.csv`` beside ``NAME.toml`` unless given. The journal has
        the same name with ``.jsonl``; cases that it holds are not run again. A dict without `out`
        leaves no files.
    workers : int, optional
        Local processes; one a core unless given.
    scheduler : str, optional
        The address of a Dask scheduler to use instead.
    retry : bool
        Run failed and incomplete cases again.
    time_limit : float, optional
        Seconds for the whole run. After that, or Ctrl-C, the cases left are `pending`.
    progress : callable, optional
        Called with a line of text as each case ends.

    Returns
    -------
    Experiment
        The counts, the paths and the table's rows.

    Raises
    ------
    InputError
        For a bad spec or option, before any case runs.

    Examples
    --------
    >>> spec = {"task": "delta", "vectors": "binary:{d}", "parameters": {"d": range(2, 5)}}
    >>> [row["delta_squared"] for row in run_experiment(spec, workers=1).rows]
    ['1/2', '1/9', '1/28']
    """
    return run_spec(spec, out, workers, scheduler, retry, Budget(time_limit, progress))


def run_spec(
    spec: Spec,
    out: PathLike | None,
    workers: int | None,
    scheduler: str | None,
    retry: bool,
    budget: Budget,
    later_outputs: Sequence[File] = (),
) -> Experiment:
    """`run_experiment`, for a caller that will write more files. None of them may be an input."""
    _check_pool(workers, scheduler)
    cases = read_spec(spec)
    run = partial(_run, cases, workers=workers, scheduler=scheduler, retry=retry, budget=budget)
    inputs = {input_file(case.file) for case in cases if case.file}
    if not isinstance(spec, Mapping):
        if out is None and os.fspath(spec) == "-":
            raise InputError(naming("a spec on standard input needs {}", Option("out")))
        inputs.add(input_file(spec))
        out = Path(spec).with_suffix(".results.csv") if out is None else out
    if out is None:
        with TemporaryDirectory() as folder:
            return replace(run(Path(folder, "results.csv")), csv=None, jsonl=None)
    table = Path(out)
    if table.suffix.lower() != ".csv":
        raise InputError(f"the table's name must end in .csv, not {str(table)!r}")
    journal = table.with_suffix(_JOURNAL_SUFFIX)
    outputs = [File(f"the table {table}", table), File(f"the journal {journal}", journal)]
    require_apart([*outputs, *later_outputs], inputs)
    require_writable(table)
    require_writable(journal)
    read_table(table)  # Refuses a file that no experiment wrote.
    return run(table)


def _run(
    cases: list[Case],
    table: Path,
    workers: int | None,
    scheduler: str | None,
    retry: bool,
    budget: Budget,
) -> Experiment:
    journal_path = table.with_suffix(_JOURNAL_SUFFIX)
    with open_journal(journal_path) as journal:
        records = journal.records
        _forget_other_readings(journal, cases, journal_path)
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
            ended = [case for case in cases if case.key in records]
            rows = tidy_rows([records[case.key] | {"sweep": case.sweep} for case in ended])
            write_table(table, rows, journal.history)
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
        raise InputError("a scheduler needs an address such as tcp://127.0.0.1:8786")
    if workers is not None:
        if scheduler is not None:
            raise InputError(
                "a cluster has its own workers"
                + naming(": give {} or {}", Option("workers"), Option("scheduler"))
            )
        if workers < 1:
            raise InputError(f"the number of workers must be at least 1, not {workers}")
        pools.MAX_WORKERS.check(workers, "workers")


def _forget_other_readings(journal: Journal, cases: list[Case], path: Path) -> None:
    recorded = (case for case in cases if case.key in journal.records)
    misread = [case for case in recorded if not is_about(case, journal.records[case.key]["result"])]
    for case in misread:
        del journal.records[case.key]
    if misread:
        name = misread[0].vectors
        tell(
            str(path),
            f"{counted(len(misread), 'case')} will run again, as {name} is now read as another set",
        )


def _report_old_records(journal: Journal, cases: list[Case], path: Path) -> None:
    kept = [journal.records[case.key] for case in cases if case.key in journal.records]
    if stale := len(journal.records) - len(kept):
        tell(str(path), f"the table omits {counted(stale, 'record')} of other cases or settings")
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
                case, fetch = finished.get(timeout=min(POLL_SECONDS, budget.remaining))
            except Empty:
                continue
            outcome = fetch()
            journal.add(case, outcome)
            count[outcome.status] += 1
            budget.report(
                f"{count.total():,} of {total:,} cases, {count['incomplete']:,} incomplete, "
                f"{count['failed']:,} failed"
            )
