"""What every command adds to Typer's: headings in its help, and checks of its arguments."""

import difflib
import os
from pathlib import Path
from typing import Any, get_type_hints

from typer.core import TyperCommand

from polyabsorb.cli.options import READING_FILES, READING_T, WRITING_FILES
from polyabsorb.cli.output import Subject, subject
from polyabsorb.errors import InputError
from polyabsorb.runtime.overlaps import File, input_file, require_apart
from polyabsorb.vectors.catalogue import FAMILIES

_ARGUMENTS, _MAIN = "Arguments", "Options"
_WRITING_VERBS = ("Write ", "Draw ")
"""An option whose help starts so is listed with those that write files, unless it has a heading."""
_STANDARD_OUTPUT = File("standard output", 1)


class Command(TyperCommand):
    """Its `ctx` and `formatter` are Click's, whose home differs between releases of Typer."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuse unknown options here: Click must let them pass, so that ``-1,0;0,1`` can."""
        takes_value = {
            flag: not getattr(option, "is_flag", False)
            for option in self.get_params(ctx)
            if option.param_type_name == "option"
            for flag in option.opts + option.secondary_opts
        }
        subject.get(Subject()).options = frozenset(takes_value)
        words, is_value = list(args), False
        for k, word in enumerate(args):
            if not is_value and word == "--":
                break
            if not is_value and word.startswith("-") and word != "-":
                flag = word.partition("=")[0]
                if _is_matrix(word):
                    words[k] = " " + word  # Click would find -h in -math.sqrt(2),1.
                elif flag not in takes_value and not os.path.lexists(word):
                    raise InputError(f"no such option: {flag}{_nearest(flag, list(takes_value))}")
            is_value = not is_value and takes_value.get(word, False)
        return super().parse_args(ctx, words)

    def invoke(self, ctx: Any) -> Any:
        """Before any work, refuse an output that would replace an input or another output.

        An option of the type Path is an output. The arguments, and an option that takes a set T,
        are the inputs.
        """
        types = get_type_hints(self.callback)
        inputs, outputs = [], []
        for parameter in self.get_params(ctx):
            if (value := ctx.params.get(parameter.name)) is None:
                continue
            if parameter.param_type_name == "argument" or parameter.metavar == "T":
                inputs.append(input_file(value))
            elif types.get(parameter.name) == Path | None:
                outputs.append(File(f"{parameter.opts[0]} {value}", value))
        require_apart(outputs, inputs)
        require_apart([_STANDARD_OUTPUT], inputs)
        return super().invoke(ctx)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """The main options first, then those for files, then the families if it takes T."""
        headings = (_ARGUMENTS, _MAIN, READING_T, WRITING_FILES, READING_FILES)
        sections: dict[str, list[tuple[str, str]]] = {heading: [] for heading in headings}
        for parameter in self.get_params(ctx):
            if (record := parameter.get_help_record(ctx)) is not None:
                sections.setdefault(_heading(parameter), []).append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)
        if sections[READING_T]:
            with formatter.section("Families"):
                formatter.write_dl(family_rows())


def family_rows() -> list[tuple[str, str]]:
    """How each family is written, and what it is."""
    return [(f"{kind}:{usage}", about) for kind, (usage, about) in FAMILIES.items()]


def _heading(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return _ARGUMENTS
    is_file = (parameter.help or "").startswith(_WRITING_VERBS)
    return getattr(parameter, "rich_help_panel", None) or (WRITING_FILES if is_file else _MAIN)


def _is_matrix(word: str) -> bool:
    looks_like = not word[1].isalpha() or any(mark in word for mark in ",;([")
    return looks_like and not word.startswith("--") and not os.path.lexists(word)


def _nearest(flag: str, known: list[str]) -> str:
    """Name the closest of the options that are spelled like the flag, begin it, or extend it."""
    flag = "--" + flag.lstrip("-").lower().replace("_", "-")
    related = [option for option in known if flag.startswith(option) or option.startswith(flag)]
    related += difflib.get_close_matches(flag, known, cutoff=0.7)
    close = difflib.get_close_matches(flag, related, n=1, cutoff=0)
    return f"; did you mean {close[0]}?" if close else "; --help lists the options"
