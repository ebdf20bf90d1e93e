"""Every public function and method has a complete numpydoc docstring.

Public are the names in `polyabsorb.__all__`, and the classes that those hand back.
"""

import dataclasses
import inspect
import re
import sys
from functools import cached_property

import pytest

import polyabsorb as pa

OUR_MODULES = re.compile(r"polyabsorb(\.|$)")
SOLVERS_OWN = {"PartSolution", "ExactPart"}
"""What `parts` holds is for the package itself, as its docstring says."""


def is_ours(value):
    return OUR_MODULES.match(getattr(value, "__module__", None) or "")


def members(cls):
    """Each public method or property with its function, inherited ones included."""
    for name in dir(cls):
        member = inspect.getattr_static(cls, name)
        is_property = isinstance(member, property | cached_property)
        function = getattr(member, "fget", None) or getattr(member, "func", member)
        function = getattr(function, "__func__", function)
        if name[0] != "_" and inspect.isfunction(function) and is_ours(function):
            yield function, "property" if is_property else "method"


def classes_named(annotation, owner):
    known = vars(sys.modules[owner.__module__])
    found = (known.get(word) for word in set(re.findall(r"\w+", repr(annotation))) - SOLVERS_OWN)
    return [value for value in found if inspect.isclass(value) and is_ours(value)]


def public():
    found, waiting = {}, [(getattr(pa, name), "function") for name in pa.__all__]
    while waiting:
        value, kind = waiting.pop()
        if not callable(value) or value in found:
            continue
        found[value] = "class" if inspect.isclass(value) else kind
        if inspect.isclass(value):
            waiting += members(value)
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            handed_back = [field.type for field in fields if field.name[0] != "_"]
        else:
            handed_back = inspect.signature(value).return_annotation
        waiting += [(cls, "class") for cls in classes_named(handed_back, value)]
    return sorted(found.items(), key=lambda pair: (pair[0].__module__, pair[0].__qualname__))


def sections(text):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", text, flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def faults(value, kind):
    text = inspect.cleandoc(value.__doc__ or "")
    if not text:
        return ["no docstring"]
    built_by_users = kind == "class" and value.__name__ in pa.__all__ and "__init__" in vars(value)
    built_by_users &= not any(name.startswith("from_") for name in vars(value))
    if dataclasses.is_dataclass(value) or not (built_by_users or kind in ("function", "method")):
        return []
    parts, signature = sections(text), inspect.signature(value)
    headings = re.findall(r"^(\S.*?)(?: :.*)?$", parts.get("Parameters", ""), re.M)
    described = {name.strip(" *") for heading in headings for name in heading.split(",")}
    names = set(signature.parameters) - {"self", "cls"}
    found = [f"Parameters lacks {name}" for name in sorted(names - described)]
    if not any(p.kind == p.VAR_KEYWORD for p in signature.parameters.values()):
        found += [f"Parameters has no such {name}" for name in sorted(described - names)]
    returns = kind != "class" and signature.return_annotation not in (None, "None")
    if returns and not parts.keys() & {"Returns", "Yields"}:
        found.append("no Returns")
    if kind == "function" and ">>>" not in parts.get("Examples", ""):
        found.append("no Examples")
    return found


def test_every_public_docstring_is_complete():
    everything = public()
    assert pa.lattice_set in dict(everything) and pa.Polytope.support in dict(everything)
    found = [
        f"{value.__module__}.{value.__qualname__}: {', '.join(missing)}"
        for value, kind in everything
        if not (inspect.isclass(value) and issubclass(value, Exception) and value.__doc__)
        and (missing := faults(value, kind))
    ]
    if found:
        pytest.fail("\n".join(found), pytrace=False)


def test_the_check_sees_what_is_missing():
    def scale(x, factor) -> float:
        """Multiply.

        Parameters
        ----------
        x, y : float
        """

    assert faults(scale, "function") == [
        "Parameters lacks factor",
        "Parameters has no such y",
        "no Returns",
        "no Examples",
    ]


def test_the_citation_names_this_version(root):
    assert f"\nversion: {pa.__version__}\n" in (root / "CITATION.cff").read_text(encoding="utf-8")
