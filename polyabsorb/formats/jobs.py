"""Job tables are read in `tables`, since vector sets need them too."""

from polyabsorb.tables.jobs import Jobs, read_jobs

__all__ = ["Jobs", "read_jobs"]
