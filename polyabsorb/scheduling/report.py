"""A schedule in the terms of the job table that it was made for."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from polyabsorb.results import Result
from polyabsorb.scheduling.solve import Schedule, listed_names

if TYPE_CHECKING:
    from polyabsorb.scheduling.guarantee import ImbalanceGuarantee


@dataclass(frozen=True, repr=False, eq=False)
class ScheduleReport(Result):
    """The schedule, the columns that were taken as scenarios, and a guarantee if one was asked."""

    schedule: Schedule
    scenarios: tuple[str, ...]
    guarantee: "ImbalanceGuarantee | None"

    def to_dict(self) -> dict[str, Any]:
        data = super().to_dict()
        return {**data.pop("schedule"), **data}

    def _rows(self) -> list[tuple[str, str]]:
        return [
            ("scenarios", listed_names(self.scenarios)),
            *self.schedule.to_table(),
            *(self.guarantee.to_table() if self.guarantee else []),
        ]
