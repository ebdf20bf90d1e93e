"""Text that must not be skipped, since it changes what the numbers beside it mean."""

import re
from collections.abc import Collection

from polyabsorb.errors import InputError
from polyabsorb.messages import Option, naming
from polyabsorb.tables.text import quoted, tell

ELLIPSES = frozenset(["...", "..", "…", "⋮", "⋯", "⋱"])

_TRANSPOSE = Option("transpose", True)
_OR_DELETE = ". If it is only a remark, delete it"
_ITEM = r"(?:vector|point|vert(?:ex|ice))s?"
_BY_COLUMN = re.compile(
    rf"{_ITEM} (?:per|a|in each|(?:are|as|in|are in)(?: the)?) columns?\b|\bcolumn[- ]major"
    rf"|\bcolumns? (?:are|is) (?:the |a |one )?{_ITEM}",
    re.IGNORECASE,
)
_SCALE = (
    r"fact(?:or|eur)|\w*faktor|fat(?:or|tore)|multipli(?:er|[ck]at(?:or|eur))|scal(?:e|ing|a)"
    r"|e?s[ck]ala|skalierung|schaal|.?chelle|ma.{1,2}stab|масштаб|множитель"
)
"""A dot stands for a letter that a code page may hide."""
_MEANINGS = {
    "that the rows are the positions and values of a sparse matrix; save the full matrix": (
        r"sparse (?:\w+ )?(?:matrix|array)|column sparse|\bnnz\b|matrixmarket"
        r"|^\W*(?:row|i)\W+(?:col(?:umn)?|j)\W+(?:val(?:ue)?|v|x|entry)\W*$"
    ),
    "that the rows are not the matrix itself; save it with csvwrite or as a binary .mat": (
        r"^# type: (?!(?:float |bool )?matrix$)[\w ]*(?:matrix|range|cell|struct)$|^# ndims:"
    ),
    "that the numbers are to be scaled or reduced; apply that to them": (
        r"[\d)] ?\.?[*×]\s*$|scal(?:e|ing) factor|common denominator|[*×] ?(?:10\^|1e)[-+{(]*\d"
        r"|\b(?:multiply|divide|be multiplied|be divided)\b.{0,30} by \W?(?:\d|sqrt)"
        r"|(?<![\d ]) ?(?:\bx|×|\btimes) ?1(?:000|/\d)|\bin (?:thousands|millions)\b"
        r"|\bin (?:units|multiples) of \d|\bmod(?:ulo)? \d|\bGF\(\d|finite field"
        rf"|^\D*\b(?:{_SCALE})\W+(?!1\W*$)\d[-+\d.,:/^e ]*\W*$"
    ),
    "that the rows are not plain coordinates; write them as a cdd file (.ine or .ext)": (
        r"\bhomogeneous coord|^\W*(?:inequalities|halfspaces|facets)\W*$"
        r"|\bA ?\*? ?x ?(?:[<>]=|[≤≥])"
    ),
    "that the rows hold angles; convert them to Cartesian coordinates": (
        r"^\W*(?:(?:r|rho|radius)\W+(?:theta|angle|θ)|lat(?:itude)?\W+lon\w*|azimuth\W+elev\w*)\b"
    ),
    "that the printout is cut short; save the whole matrix": (
        r"^[\s.]*(?:\.\.\.|[…⋮])[\s.…⋮]*$|\d more (?:row|variable|column)|max\.print"
        r"|\d (?:rows?|columns?) omitted|output truncated"
    ),
}
_MEANING = {meaning: re.compile(pattern, re.IGNORECASE) for meaning, pattern in _MEANINGS.items()}
_MEANINGFUL_KEY = re.compile(r"b(?:_ub)?|rhs|rays|lines|scal(?:e|ing)|factor|denominator", re.I)
_OPERATOR = re.compile(r"[-−+±*×·/^=<>≤≥%]{1,2}|[ij]|im|[eE][-+]?|\*?10\^|\d\d?-[a-z]{3}")
"""Or a date such as 3-jan, which is what a spreadsheet makes of 1/3."""
_KINDS_OF_ROW = (
    {"vertex", "point", "ray", "line"},
    {"v", "vn", "vt", "f"},
    {"plus", "minus", "pos", "neg", "positive", "negative"},
    {"mm", "cm", "m", "km", "in", "ft"},
    {"le", "ge", "eq", "leq", "geq"},
)
_LONGEST_REMARK = 300
"""Characters of a line that are looked at."""

_FORMATS = {
    "an Octave file with a second variable; save only the matrix": (
        r"^# type: .*\n(?:[^#\n].*\n|\n|# (?!name:).*\n)*+# name: "
    ),
    "a cdd or lrs file; read it as a polytope, or keep only the rows that are wanted": (
        r"^(?:[HV]-representation|begin)\s*$"
    ),
    "a Normaliz file; write each inequality (a, b), for a·x + b ≥ 0, as the row (b, a) of an .ine "
    "file, or save the vertices, divided by their last entry, as a table": (
        r"^amb_space\b|^(?:inhom_\w+|cone|polytope|vertices|inequalities) \d+\s*$"
        r"|^\d+ (?:vertices of polyhedron|extreme rays|support hyperplanes)"
        r"|\A\d+\n\d+\n[-\d\s]++(?:inhom_\w+|inequalities|polytope|cone|integral_closure)"
    ),
    "a polymake file; copy the rows of POINTS or VERTICES into an .ext file, or those of "
    "INEQUALITIES or FACETS into an .ine file, which have the same layout": (
        r'^(?:POINTS|VERTICES|INEQUALITIES|FACETS|(?:INPUT_)?RAYS)\s*$|^_application\b|"_ns"\s*:'
        r'|xmlns="[^"]*polymake|"(?:POINTS|VERTICES|INEQUALITIES|FACETS)"\s*:|\bnew Polytope\b'
        r"|^polytope > "
    ),
    "a PORTA file; save the rows of its CONV_SECTION, without their numbers in brackets, as a "
    "table (PORTA's traf turns an .ieq file into a .poi file)": (
        r"^(?:CONV|CONE|INEQUALITIES)_SECTION\b"
    ),
    "a PANDA file; save the rows under 'Vertices:' as a table, or write each inequality a·x ≤ b "
    "as the row (b, −a) of an .ine file": (
        r"^(?:Names|Maps|Rays|Equations|Inequalities|Reduced \w+):?\s*$"
    ),
    "an OBJ mesh; if it is convex, save its 'v' lines, without the v, as a table": (
        r"^v(?: +[-+.\deE]+){3,7} *\n(?:(?:v[nt]|[gsol]|usemtl) .*\n|#.*\n|\n)*+f +\d"
        r"|^(?:mtllib |v[nt] +[-.\d]+ +[-.\d]+ *[-.\d]* *\nv[nt] )"
    ),
    "an OFF or PLY mesh; if it is convex, save its lines of vertices as a table": (
        r"\A(?:#.*\n|\n)*+(?:(?:ST)?C?N?4?n?OFF[ \d]*|ply)\s*$"
    ),
}
_FORMAT = {kind: re.compile(mark, re.MULTILINE) for kind, mark in _FORMATS.items()}


def cut_short(where: str) -> InputError:
    return InputError(
        f"{where}: '...' stands for entries that were not printed, so the matrix is cut short; "
        "save it to a file"
    )


def require_harmless(remark: str, where: str, *, is_oriented: bool = True) -> None:
    """Refuse a title, header or comment that says that the numbers are not what they seem."""
    remark = remark.strip()[:_LONGEST_REMARK]
    meanings = [meaning for meaning, pattern in _MEANING.items() if pattern.search(remark)]
    if not is_oriented and _BY_COLUMN.search(remark):
        meanings.append("that the vectors are the columns" + naming("; use {}", _TRANSPOSE))
    for meaning in meanings:
        raise InputError(f"{where}: {quoted(remark)} may say " + meaning + _OR_DELETE)


def skip_others(read: str, keys: Collection[str], name: str, advice: str) -> None:
    """Report what a file stores beside its matrix, and refuse it if it may change the meaning."""
    others = [key for key in keys if key != read]
    for key in filter(_MEANINGFUL_KEY.fullmatch, others):
        raise InputError(f"{name}: {quoted(key)} may change what {quoted(read)} means" + advice)
    if others:
        tell(name, f"read {quoted(read)}; skipped {quoted(', '.join(others))}")


def chosen_part(fitness: dict[str, int], choice: str | int | None, name: str) -> str:
    """The sheet or array that was asked for, or else the one fittest. 0 marks an empty one."""
    advice = naming("; choose one with {}", Option("sheet"))
    best = max(fitness.values(), default=0)
    found = [key for key, value in fitness.items() if value == best]
    if choice is not None:
        by_place = [key for place, key in enumerate(fitness) if str(place) == str(choice)]
        found = [key for key in fitness if key == choice] or by_place
    elif not best:
        raise InputError(f"{name} is empty: it holds no numbers")
    if len(found) != 1:
        raise InputError(f"{name} holds {', '.join(map(quoted, list(fitness)[:10]))}" + advice)
    if choice is None:
        skip_others(found[0], list(filter(fitness.get, fitness)), name, advice)
    return found[0]


def changes_numbers(column: Collection[str]) -> bool:
    """Whether the distinct texts of a column are signs, relations, units or kinds of row."""
    if len(column) > 1 and any(set(column) <= kinds for kinds in _KINDS_OF_ROW):
        return True
    return bool(column) and set(column) != {"i", "j"} and all(map(_OPERATOR.fullmatch, column))


def refuse_other_format(start: str, name: str) -> None:
    """Some programs' files look like tables with titles, but their rows are not the points."""
    start = re.sub(r"(?m)^[ \t]++", "", start)
    for kind, mark in _FORMAT.items():
        if found := mark.search(start):
            raise InputError(
                f"{name} looks like {kind}. If {quoted(found[0].strip().splitlines()[0])} is only "
                "a title, delete it" + naming(" or use {}", Option("skip_rows"))
            )
