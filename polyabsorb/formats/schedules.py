"""Writing a schedule."""

from polyabsorb.arithmetic.numbers import exact_text
from polyabsorb.formats.csv_out import write_csv
from polyabsorb.runtime.atomic import PathLike
from polyabsorb.scheduling.solve import Schedule
from polyabsorb.tables.jobs import Jobs


def write_schedule(path: PathLike, jobs: Jobs, schedule: Schedule) -> None:
    """Write a CSV with the columns job, weight and machine, in the order of the job table."""
    rows = zip(jobs.names, map(exact_text, jobs.weights), schedule.assignment.tolist(), strict=True)
    write_csv(path, ["job", "weight", "machine"], rows)
