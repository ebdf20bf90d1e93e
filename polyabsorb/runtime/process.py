"""What the process is for."""

from contextvars import ContextVar

one_command: ContextVar[bool] = ContextVar("one_command", default=False)
"""Whether it ends after one command, and so cannot win back the time spent on compiling."""
