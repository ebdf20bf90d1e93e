"""What the manual shows is listed in public_surface.txt, and must go on being offered.

`python tests/test_public_surface.py` prints the list for the present manual and package.
"""

import dataclasses
import inspect
import re
import sys
from pathlib import Path

import pytest
import typer.main
from numpy.typing import DTypeLike

import polyabsorb as pa
from polyabsorb import errors
from polyabsorb.absorbing.iteration import IterationLog
from polyabsorb.cli.main import app
from polyabsorb.constructed.report import ConstructionReport
from polyabsorb.polytopes.summary import PolytopeSummary
from polyabsorb.results import Result

ROOT = Path(__file__).parent.parent
RELEASED = Path(__file__).with_name("public_surface.txt").read_text(encoding="utf-8").splitlines()

# These have no underscore only because other modules of the package use them.
INTERNAL = {
    "ConstructedSet.within",
    "ExactSet.parts",
    "MinimalSet.parts",
    "MinimalSet.stop_text",
    "Polytope.representation",
    "Witness.words",
    *(f"{name}.message" for name in vars(errors)),
}
# What the commands print that no public function returns. Only the JSON keys are public.
REPORTS = {"construct": ConstructionReport, "iterate": IterationLog, "polytope": PolytopeSummary}
CONSTRUCTED_BY_USERS = ("VectorSet", "OnlineBalancer", "OnlinePartitioner")


def members(cls):
    """The public attributes and methods, with those inherited within the package."""
    own = [base for base in reversed(cls.__mro__) if base.__module__.startswith("polyabsorb")]
    found = {name: value for base in own for name, value in vars(base).items()}
    if issubclass(cls, tuple):  # Handed back as plain data.
        found = {name: found[name] for name in cls._fields}
    return {
        name: value
        for name, value in found.items()
        if name[0] != "_" and f"{cls.__name__}.{name}" not in INTERNAL
    }


def annotations(name, value):
    """The place, the text and whether it is handed back, for each type in a public signature."""
    if inspect.isfunction(value):
        for argument, kind in value.__annotations__.items():
            yield f"{name}: {argument}", str(kind), argument == "return"
    elif inspect.isclass(value):
        for base in value.__mro__:
            for field, kind in inspect.get_annotations(base).items():
                if field[0] != "_" and f"{name}.{field}" not in INTERNAL:
                    yield f"{name}.{field}", str(kind), True
        special = {key: item for key, item in vars(value).items() if key.endswith("__")}
        if name not in CONSTRUCTED_BY_USERS:
            special.pop("__init__", None)
        for member, item in (members(value) | special).items():
            for wrapped in ("fget", "func", "__func__"):  # Properties and class methods.
                item = getattr(item, wrapped, item)
            if inspect.isfunction(item):
                yield from annotations(f"{name}.{member}", item)


def public_names():
    """`__all__`, and every class of the package that those hand back, however indirectly."""
    found = [(name, getattr(pa, name)) for name in pa.__all__]
    classes = {
        (name, value)
        for module in [m for key, m in sys.modules.items() if key.startswith("polyabsorb.")]
        for name, value in vars(module).items()
        if inspect.isclass(value) and value.__module__ == module.__name__
    }
    for name, value in found:  # The list grows as it is walked.
        home = getattr(value, "__module__", "")
        for _, text, returned in annotations(name, value):
            for word in re.findall(r"[\w.]+", text) if returned else []:
                module, _, short = word.rpartition(".")
                named = [pair for pair in classes if pair[0] == short]
                if len(named) > 1:
                    wanted = vars(sys.modules[module or home]).get(short)
                    named = [pair for pair in named if pair[1] is wanted]
                found += [pair for pair in named if pair not in found]
    return dict(found)


def json_keys(name, result):
    for field in dataclasses.fields(result):
        if field.name[0] != "_" and field.metadata.get("json", True):
            yield f"{name} in JSON: {field.name}"


def parameters(name, function):
    yield name
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name == "self" or parameter.kind == parameter.VAR_KEYWORD:
            continue
        position = "" if parameter.kind == parameter.KEYWORD_ONLY else f" at {place}"
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"{name}: {parameter.name}{position}{default}"


def surface():
    for name, value in public_names().items():
        if dataclasses.is_dataclass(value):
            fields = (f"{name}.{f.name}" for f in dataclasses.fields(value) if f.name[0] != "_")
            yield from (field for field in fields if field not in INTERNAL)
        elif name in CONSTRUCTED_BY_USERS or inspect.isfunction(value):
            yield from parameters(name, value)
        if inspect.isclass(value):
            yield name
            for member in members(value):
                method = getattr(value, member)
                yield from (
                    parameters(f"{name}.{member}", method)
                    if callable(method)
                    else [f"{name}.{member}"]
                )
            if issubclass(value, Result):
                yield from json_keys(name, value)
    for name, report in REPORTS.items():
        yield from json_keys(f"polyabsorb {name}", report)
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            yield from (
                f"polyabsorb {name} {flag}"
                for flag in option.opts + option.secondary_opts
                if flag[0] == "-"
            )


def has_bare_any(text):
    """`Any` is accepted as an array's shape or kind, and as the values of JSON data."""
    accepted = r"(tuple|dtype|integer|NDArray|type)\[(typing\.)?Any|dict\[str, (typing\.)?Any"
    text = text.replace(str(DTypeLike | None), "")  # NumPy's own alias.
    return bool(re.search(r"\bAny\b", re.sub(accepted, "", text)))


def shown(lines, manual):
    """The lines whose names the manual has in its code. A flag also shows its Python keyword."""
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", manual, re.S))
    words = {*re.findall(r"--[\w-]+|\w+", code), "polyabsorb", "in", "JSON"}
    words |= {word[2:].removeprefix("no-").replace("-", "_") for word in words if "--" in word}
    for line in lines:
        names = re.findall(r"[\w-]+", re.split(" at | = ", line)[0])
        is_required = " at " in line and " = " not in line
        if words.issuperset(names[:-1] if is_required else names):
            yield line


def test_everything_released_is_still_there():
    assert RELEASED and sorted(set(RELEASED) - set(surface())) == []


def test_only_what_the_manual_shows_is_promised():
    promised = ["f", "f: x at 0", "f: time_limit = 60.0", "polyabsorb f --time-limit"]
    others = ["f: seed = 0", "g", "g: x at 0", "polyabsorb f --seed"]
    assert list(shown(promised + others, "`f`, and not g or seed, has `--time-limit`")) == promised


def test_compare_and_minimal_take_the_same_options():
    commands = typer.main.get_command(app).commands
    compare, minimal = ({p.name for p in commands[name].params} for name in ("compare", "minimal"))
    assert compare - minimal == {"html"} and minimal - compare <= {"norm", "direction"}
    assert inspect.signature(pa.compare).parameters == inspect.signature(pa.minimal_set).parameters


def test_the_surface_reaches_returned_types_but_not_the_solver():
    names = set(public_names())
    assert {"Escape", "Shape", "SupportRatio", "DeltaWitness", "Guarantee"} <= names
    assert {"Volume", "LeakSearch", "ProvedSet", "Generators"} <= names
    assert not {"PartSolution", "ExactPart", "Representation", "Word", "Frame"} & names


def test_the_listed_json_keys_are_those_written():
    found = pa.flats("binary:2")
    assert list(json_keys("", found)) == [f" in JSON: {key}" for key in found.to_dict()]
    results = [c for c in public_names().values() if inspect.isclass(c) and issubclass(c, Result)]
    assert all(result.to_dict is Result.to_dict for result in [*results, *REPORTS.values()])


@pytest.mark.parametrize("text", ["typing.Any", "Floats | Any", "Iterable[Iterable[Any]]"])
def test_a_bare_any_is_found(text):
    assert has_bare_any(text) and not has_bare_any("dict[str, typing.Any] | NDArray[Any]")


def test_no_public_signature_has_a_bare_any():
    types = [each for pair in public_names().items() for each in annotations(*pair)]
    assert len(types) > 500 and [place for place, text, _ in types if has_bare_any(text)] == []


if __name__ == "__main__":
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    print("\n".join(shown(sorted(set(surface())), text)))
