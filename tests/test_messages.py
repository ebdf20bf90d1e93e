"""The library names an option, and each front end spells it."""

import ast
import pickle
import re

import typer.main

import polyabsorb as pa
from polyabsorb.cli.main import app
from polyabsorb.cli.output import with_flags
from polyabsorb.experiments.settings import in_spec_words
from polyabsorb.messages import Option, naming


def library_nodes(root):
    """The syntax of all code outside the command line, less its docstrings."""
    for file in root.glob("polyabsorb/**/*.py"):
        if file.parent.name != "cli":
            nodes = list(ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            yield from ((file.name, node) for node in nodes if node not in docstrings)


def test_no_flag_stands_in_the_library(root):
    texts = [
        (name, node.value)
        for name, node in library_nodes(root)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    assert texts and [pair for pair in texts if re.search(r"(?<![\w-])--[a-z]", pair[1])] == []


def test_every_option_that_a_message_names_is_a_flag_of_some_command(root):
    """A misspelt one would lose its clause without a sign."""
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for option in command.params for flag in option.opts}
    named = {
        with_flags(naming("{}", Option(node.args[0].value)))
        for _, node in library_nodes(root)
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", None) == "Option"
        and isinstance(node.args[0], ast.Constant)
    }
    assert "--sheet" in named and named - flags == set()


def test_an_error_is_spelled_by_each_front_end():
    error = pa.InputError("no --x {here}" + naming("; give {}", Option("header", False)))
    assert (
        str(error) == str(pickle.loads(pickle.dumps(error))) == "no --x {here}; give header=False"
    )
    assert with_flags(str(error)) == "no --x {here}; give --no-header"
    assert in_spec_words(str(error)) == "no --x {here}; give the spec's `header = false`"
