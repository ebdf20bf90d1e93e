"""Damaged tables end in a result or an InputError; sound ones never lose or change a row."""

from contextlib import suppress
from fractions import Fraction

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from polyabsorb.errors import InputError
from polyabsorb.tables.grid import TableOptions
from polyabsorb.tables.jobs import read_jobs
from polyabsorb.tables.sequences import read_sequence_chunks
from polyabsorb.vectors.reading import read_vectors

pytestmark = pytest.mark.filterwarnings("ignore::polyabsorb.errors.DataWarning")

STARTS = ["", "T =\n 1.0e+03 *\n", "matrix(c(1, 0), ", "\\begin{pmatrix}", "[,1]\n[1,] ", "<<1|"]
STARTS += ["x,y\n1,0\n", "job;weight;A\np;1,5;x\n", "[[1, 0], ", '{"jobs": [{"weight": 1, ']
PIECES = [
    *',;\t \n"#[](){}<>|&=-/.019ex:²−\0',
    "e999",
    "sqrt(",
    "√",
    "^",
    "weight",
    "null",
    "\\ud800",
    "Total",
    "]]",
    "}]}",
]
OPTIONS = [{}, {}, {"transpose": True}, {"header": True}, {"header": False}, {"index": True}]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "table"


@settings(max_examples=200)
@given(st.sampled_from(STARTS), st.lists(st.sampled_from(PIECES)), st.sampled_from(OPTIONS))
def test_no_text_crashes_a_reader(path, start, pieces, options):
    path.write_text(start + "".join(pieces), encoding="utf-8")
    with suppress(InputError):
        assert read_vectors(path, **options).array.any()
    with suppress(InputError):
        assert all(chunk.size for chunk in read_sequence_chunks(path, TableOptions(**options)))
    with suppress(InputError):
        jobs = read_jobs(path, TableOptions(**options))
        assert jobs.scenarios.shape == (len(jobs.weights), len(jobs.scenario_names))


CELLS = st.sampled_from(["0", "1", "2", "3", "-1", "100", "0.5", "-12.25", "1e-3", "1/3"])
TABLES = st.integers(2, 4).flatmap(
    lambda width: st.lists(st.lists(CELLS, min_size=width, max_size=width), min_size=2, max_size=6)
)
DIALECTS = [(",", "."), (", ", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", ".")]


@settings(max_examples=300)
@given(TABLES, st.sampled_from([*DIALECTS, (" ", ",")]), st.booleans(), st.booleans())
def test_every_dialect_reads_back_or_asks_for_an_option(path, rows, dialect, header, labels):
    assume(any(cell != "0" for row in rows for cell in row))
    delimiter, mark = dialect
    lines = [[f"v{k}"] * labels + [x.replace(".", mark) for x in row] for k, row in enumerate(rows)]
    lines[:0] = [["name"] * labels + list("abcd"[: len(rows[0])])] * header
    path.write_text("\n".join(map(delimiter.join, lines)))
    try:
        found = read_vectors(path).fractions
    except InputError as error:
        assert "index=" in str(error) or "header=False" in str(error)
    else:
        assert found == tuple(tuple(map(Fraction, row)) for row in rows)
