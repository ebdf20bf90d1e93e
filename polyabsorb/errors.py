"""The errors and the warning that polyabsorb raises on purpose."""

from polyabsorb.messages import Message


class PolyabsorbError(Exception):
    """Base of every deliberate error."""

    @property
    def message(self) -> Message:
        """The text with the options that it names, which ``str(error)`` spells as Python does."""
        return Message(*self.args[:1])

    def __str__(self) -> str:
        return self.message  # So a result that keeps `str(error)` keeps the options too.


class InputError(PolyabsorbError, ValueError):
    """The input is unusable. The message names the cause and the place."""


class LimitError(InputError):
    """The input is past a stated limit. The message names the limit."""

    def __init__(self, message: str, limit: str = "") -> None:
        super().__init__(message)
        self.limit = limit


class OutOfTime(PolyabsorbError):
    """The time limit passed before there was any valid result to return."""


class NumericalError(PolyabsorbError):
    """Floating-point work failed and no trustworthy result exists."""


class DataWarning(UserWarning):
    """The input was usable, but something in it was skipped or looks unintended."""

    @property
    def message(self) -> Message:
        """As for `PolyabsorbError`."""
        return Message(*self.args[:1])
