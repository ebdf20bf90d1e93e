"""Text that names options, and leaves their spelling to the front end that shows it."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

_PLURALS = {"entry": "entries", "inequality": "inequalities", "vertex": "vertices"}


class Option(NamedTuple):
    """An option by its Python keyword, with the value to give it if the text asks for one."""

    name: str
    value: object = None


Spelling = Callable[[Option], str | None]
"""How a front end writes an option; None if it has no such option."""


class _Clause(NamedTuple):
    template: str
    options: tuple[Option, ...]


class Message(str):
    """A string that remembers the options in it. As a string it has them as Python keywords.

    Join it to other text with ``+``: an f-string would forget the options.
    """

    _pieces: tuple[str | _Clause, ...]

    def __new__(cls, *pieces: str | _Clause) -> Self:
        flat = tuple(inner for piece in pieces for inner in getattr(piece, "_pieces", (piece,)))
        message = super().__new__(cls, _joined(flat, _keyword))
        message._pieces = flat
        return message

    def spelled(self, spelling: Spelling) -> str:
        """The text for one front end, without the clauses whose options it lacks.

        Parameters
        ----------
        spelling : callable
            Gives an option's text, or None.

        Returns
        -------
        str
        """
        return _joined(self._pieces, spelling)

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)  # Pickles hold plain data only.


def naming(template: str, *options: Option) -> Message:
    """A clause with an option in place of each ``{}``. Keep users' text out of the template.

    >>> message = "two sheets hold numbers" + naming("; choose with {}", Option("sheet"))
    >>> message
    'two sheets hold numbers; choose with sheet='
    >>> message.spelled(lambda option: "--" + option.name), message.spelled(lambda option: None)
    ('two sheets hold numbers; choose with --sheet', 'two sheets hold numbers')
    """
    return Message(_Clause(template, options))


def counted(count: int, noun: str) -> str:
    """A number with its noun.

    >>> counted(1, "row"), counted(1200, "row"), counted(0, "vertex")
    ('1 row', '1,200 rows', '0 vertices')
    """
    return f"{count:,} {noun if count == 1 else _PLURALS.get(noun, noun + 's')}"


def spelled(value: Any, spelling: Spelling) -> Any:
    """Text, or JSON data that holds text, with its options as one front end writes them."""
    if isinstance(value, dict):
        return {key: spelled(item, spelling) for key, item in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], str | dict):
        return [spelled(item, spelling) for item in value]
    return value.spelled(spelling) if isinstance(value, Message) else value


def _keyword(option: Option) -> str:
    return f"{option.name}={'' if option.value is None else repr(option.value)}"


def _joined(pieces: tuple[str | _Clause, ...], spelling: Spelling) -> str:
    texts = []
    for piece in pieces:
        if not isinstance(piece, _Clause):
            texts.append(str(piece))
        elif all(words := [spelling(option) for option in piece.options]):
            texts.append(piece.template.format(*words))
    return "".join(texts)
