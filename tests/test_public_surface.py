"""What a release offered is listed in public_surface.txt, and must go on being offered.

`python tests/test_public_surface.py` prints the present surface, for adding lines at a release.
"""

import dataclasses
import inspect
from pathlib import Path

import typer.main

import polyabsorb as pa
from polyabsorb.cli.main import app


def parameters(name, function):
    yield name
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        position = "" if parameter.kind == parameter.KEYWORD_ONLY else f" at {place}"
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"{name}: {parameter.name}{position}{default}"


def surface():
    for name in pa.__all__:
        value = getattr(pa, name)
        if dataclasses.is_dataclass(value):
            yield from (f"{name}.{f.name}" for f in dataclasses.fields(value) if f.name[0] != "_")
        elif name in ("VectorSet", "OnlineBalancer", "OnlinePartitioner") or inspect.isfunction(
            value
        ):
            yield from parameters(name, value)
        if inspect.isclass(value):
            yield name
            for member in (member for member in vars(value) if member[0] != "_"):
                method = getattr(value, member)
                yield from (
                    parameters(f"{name}.{member}", method)
                    if callable(method)
                    else [f"{name}.{member}"]
                )
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            yield from (
                f"polyabsorb {name} {flag}"
                for flag in option.opts + option.secondary_opts
                if flag[0] == "-"
            )


def test_everything_released_is_still_there():
    released = (
        Path(__file__).with_name("public_surface.txt").read_text(encoding="utf-8").splitlines()
    )
    assert released and set(released) <= set(surface())


if __name__ == "__main__":
    print("\n".join(sorted(set(surface()))))
