import io
import itertools
import json
import subprocess
import sys
import warnings
import zipfile
from fractions import Fraction as F

import numpy as np
import openpyxl
import pytest

from polyabsorb.errors import DataWarning, InputError, LimitError
from polyabsorb.vectors.reading import read_vectors

pytestmark = pytest.mark.filterwarnings("ignore::polyabsorb.errors.DataWarning")

ROWS = ((1, 0, F(1, 2)), (0, F(-5, 4), 2), (3, 1, 0))
CLEAN = "1,0,0.5\n0,-1.25,2\n3,1,0\n"
NAMED = "x,y,z\n" + CLEAN
LABELLED = "name,x,y,z\n{},1,0,0.5\nb,0,-1.25,2\nc,3,1,0\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

SILENT = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.encode("utf-16"),
    "utf16 unmarked": CLEAN.encode("utf-16-be"),
    "utf32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "blank lines": "\n" + CLEAN.replace("\n", "\n  \n"),
    "tabs": CLEAN.replace(",", "\t"),
    "blanks": " " + CLEAN.replace(",", "   "),
    "tabs and blanks": "1\t0  0.5\n0 -1.25\t2\n3\t1\t0",
    "padded": CLEAN.replace(",", " ,\t"),
    "bars": CLEAN.replace(",", " | "),
    "decimal commas": GERMAN,
    "decimal commas, tabs": GERMAN.replace(";", "\t"),
    "decimal commas, blanks": GERMAN.replace(";", " "),
    "decimal commas, quoted": '1,0,"0,5"\n0,"-1,25",2\n3,1,0',
    "sep line": "sep=;\n" + GERMAN,
    "spellings": "+1.,0e0,1/2\n-0,−125e-2,2.0D+00\n3,1 / 1,.0",
    "matlab rows": "1 0 0.5;\n0 -1.25 2;\n3 1 0;\n",
    "matlab": "T = [1 0 0.5; 0, -1.25, ...\n 2\n 3 1 0];",
    "python": "[(1, 0, Fraction(1, 2)),\n (0, -1.25, np.float64(2.0)),\n (3, 1, 0),]",
    "numpy repr": repr(np.array(ROWS, dtype=np.float32)),
    "numpy print": str(np.array(ROWS, dtype=float)),
    "sympy": "Matrix([\n[1, 0, 1/2],\n[0, -5/4, 2],\n[3, 1, 0]])",
    "mathematica": "T = {{1, 0, 1/2}, {0, -12.5`*^-1, 2}, {3, 1, 0}};",
    "json": '[[1, 0, "1/2"], [0, -1.25, 2], [3, 1, 0]]',
    "json lines": "[1, 0, 0.5]\n[0, -1.25, 2]\n[3, 1, 0]\n",
    "json key": '{"vectors": [[1, 0, 0.5], [0, -1.25, 2], [3, 1, 0]]}',
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "one line": "1,0,0.5;0,-1.25,2;3,1,0\n",
    "json columns": '{"x": [1, 0, 3], "y": [0, -1.25, 1], "z": [0.5, 2, 0]}',
    "json records": json.dumps([dict(zip("xyz", map(str, row), strict=True)) for row in ROWS]),
}
REPORTED = {
    "header": (NAMED, "header in line 1"),
    "title": ("Vectors, set 3\n\n" + NAMED, "title in line 1"),
    "title alone": ("Table 1\n" + CLEAN.replace(",", " "), "title in line 1"),
    "metadata": ("Run,17\n2024-01-05\n" + NAMED, "2 titles"),
    "comments": ("# a; b\n" + CLEAN + "% end\n", "2 comments"),
    "end comment": (CLEAN.replace("2\n", "2  # the second, longer\n"), "comment in line 2"),
    "commented json": (f"```json\n// set\n{SILENT['json key']}\n```", "3 comment line"),
    "code fence": (f"```csv\n{CLEAN}```", "2 comments"),
    "empty cells": (",,\n" + CLEAN + ",,\n", "2 empty rows"),
    "labels": ("a,1,0,0.5\nb,0,-1.25,2\nc,3,1,0", "column 0"),
    "labels last": ("1,0,0.5,a\n0,-1.25,2,b\n3,1,0,c", "column 3"),
    "pandas": (",0,1,2\n0,1,0,0.5\n1,0,-1.25,2\n2,3,1,0", "column 0"),
    "pandas filtered": (",0,1,2\n7,1,0,0.5\n2,0,-1.25,2\n4,3,1,0", "column 0"),
    "pandas print": ("   0  1  2\n0  1 0 0.5\n1  0 -1.25 2\n2  3 1 0", "column 0"),
    "R": ('"x" "y" "z"\n"1" 1 0 0.5\n"2" 0 -1.25 2\n"3" 3 1 0', "column 0"),
    "id": ("ID,x,y,z\n17,1,0,0.5\n4,0,-1.25,2\n9,3,1,0", "column 'ID'"),
    "hash column": ("#,x,y,z\n1,1,0,0.5\n2,0,-1.25,2\n3,3,1,0", "column 0"),
    "total": (LABELLED.format("a") + "Total,4,-0.25,2.5", "total in line 5"),
    "joined files": (NAMED.replace("3,1", "\ufeffx,y,z\n3,1"), "repeated header"),
    "cp1252": (LABELLED.format("Zoë").encode("cp1252"), "column 'name'"),
    "cp1251": (LABELLED.format("первый вектор").encode("cp1251"), "column 'name'"),
}


@pytest.mark.parametrize("kind", SILENT)
def test_other_spellings_give_the_clean_result_without_a_warning(saved, kind):
    with warnings.catch_warnings(action="error", category=DataWarning):
        assert read_vectors(saved(SILENT[kind])).fractions == ROWS


@pytest.mark.parametrize("kind", REPORTED)
def test_what_is_skipped_is_reported(saved, kind):
    content, report = REPORTED[kind]
    with pytest.warns(DataWarning, match=report):
        assert read_vectors(saved(content)).fractions == ROWS


@pytest.mark.parametrize(
    "content, cause",
    [
        ("", "empty"),
        ("# nothing\n\n", "empty"),
        ("[]", "empty"),
        ("x,y\n", "no row of numbers"),
        ("0,0\n0,0.0", "every vector is zero"),
        ("1,0\n1\n1", "line 2: ragged"),
        ("1,0\n1,2,3\n0,1", "line 2: ragged"),
        ("1\n1,0\n0,1", "line 2: ragged"),
        ("a,1\nb,1,0\nc,0,1", "line 2: ragged"),
        ("x,y,z\n1,0\n0,1", "line 2: ragged"),
        ("x,y,z\n1,0,\n0,1,", "line 2: ragged"),
        ("1,,0\n0,,1", "line 1, column 1: the cell is empty"),
        ("nan,nan\n1,0", "line 1.*NaN"),
        ("1,0\n#N/A,1", "line 2"),
        ("1,0\n0,inf", "line 2.*finite"),
        ("1,O\n0,1\n1,1", "line 1.*'O' is not a number"),
        ("l,0\n0,1\n1,1", "line 1.*'l' is not a number"),
        ("one,0\n0,1\n1,1", "line 1.*'one' is not a number"),
        ("1O\n2\n5", "line 1"),
        ("1,0\nx,y\n0,1", "line 2"),
        ("1,sqrt(2)\n0,sqrt(-3)", "sqrt"),
        ("1,0\n1/0,1", "line 2.*divides by zero"),
        ("1,0\n1_0,1", "line 2"),
        ('1,0\n"0,1\n1,1', "line 2: unbalanced quotes"),
        ("0,5;1.5\n1;1", "decimal"),
        ("1,234;1\n0;1", "decimal="),
        ("0,05\n1,5", "decimal="),
        ("0,1,0\n1,0,1\n2,1,1\n3,1,0\n4,0,0", "index="),
        ("0,1,2,3\n1,0,0,1\n0,1,1,0", "header="),
        ("0,1,2\n1.0,0.0,0.5\n0.0,1.0,1.0", "header="),
        ("[[1, 0], [0, 1]", "never closed"),
        ("[[1, 0], [0, 1)]", "closes nothing"),
        ("[[1,,0], [0,,1]]", "empty"),
        ("[[1, 0], [], [0, 1]]", "row 2"),
        ("[[1, 0], [null, null]]", "row 2"),
        ("[[1, 0], [NaN, 1]]", "row 2.*NaN"),
        ('[["a", "b"], ["c", "d"]]', "no row of numbers"),
        ("[[[1, 0]], [[0, 1]]]", "two levels"),
        ("[[1 0 ... 1]\n [0 1 ... 0]]", "not printed"),
        ("[[1 0]\n ...\n [0 1]]", "row 2"),
        ("[1 0; 1 1]'", "transpose="),
        ("{{1, Log[2, 3]}, {0, 1}}", "Log.*computed"),
        ('{"vectors": [[1, 0]], "vectors": [[0, 1]]}', "twice"),
        ('{"vectors": [[1, 0]', "not valid JSON"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "text"),
        ("1,–1\n0,–2".encode("cp1252"), "line 1.*not UTF-8.*encoding="),
        (b"PK\x03\x04junk", "workbook"),
    ],
)
def test_bad_input_names_its_cause_and_place(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_vectors(saved(content))


@pytest.mark.parametrize(
    "content, options, rows",
    [
        ("0,1\n1,0", {}, [[0, 1], [1, 0]]),
        ("1,0\n2,1", {}, [[1, 0], [2, 1]]),
        ("0\n1\n2\n3\n4\n5", {"dimension": 1}, [[k] for k in range(6)]),
        ("x,y\n0,1\n1,1\n2,1\n3,1\n4,1", {}, [[k, 1] for k in range(5)]),
        ("0,1\n1,1\n2,1\n3,1\n4,1", {"index": False}, [[k, 1] for k in range(5)]),
        ("0,7\n1,7\n2,7\n3,7\n4,7", {"index": True, "dimension": 1}, [[7]] * 5),
        ("0,1,2,3\n1,0,0,1", {"header": True}, [[1, 0, 0, 1]]),
        ("0,1,2,3\n1,0,0,1", {"header": False, "index": False}, [[0, 1, 2, 3], [1, 0, 0, 1]]),
        ("1,234;1\n0;1", {"decimal": "comma"}, [[F("1.234"), 1], [0, 1]]),
        ("1,234;1\n0;1", {"decimal": "point"}, [[1234, 1], [0, 1]]),
        ("1.234,5;1 000\n0;1.000", {}, [[1234.5, 1000], [0, 1000]]),
        ("0,05\n1,5", {"decimal": "comma", "dimension": 1}, [[F("0.05")], [1.5]]),
        ("0,05\n1,5", {"delimiter": "comma"}, [[0, 5], [1, 5]]),
        ("v,a,b,c\nx,1,0,1\ny,0,1,1", {"transpose": True}, [[1, 0], [0, 1], [1, 1]]),
        ("x,y,z\n1,2,3", {"columns": "Z,x"}, [[3, 1]]),
        ("# x y z\n1 2 3", {"columns": ["y", 0]}, [[2, 1]]),
        ("1,2,3", {"columns": "1-"}, [[2, 3]]),
        ("2 3\n1 0 0\n0 1 0", {"skip_rows": 1}, [[1, 0, 0], [0, 1, 0]]),
    ],
)
def test_options_settle_doubts_and_small_sets_need_none(saved, content, options, rows):
    assert read_vectors(saved(content), **options).fractions == tuple(map(tuple, rows))


@pytest.mark.parametrize(
    "options",
    [
        {"columns": "w"},
        {"columns": "0-999999999"},
        {"columns": "x,x"},
        {"delimiter": "::"},
        {"decimal": "?"},
        {"encoding": "zlib"},
        {"sheet": "a"},
        {"skip_rows": -1},
    ],
)
def test_bad_options(saved, options):
    with pytest.raises(InputError):
        read_vectors(saved(NAMED), **options)


@pytest.mark.parametrize("style", ["%.18e", "%.17g"])
def test_savetxt_keeps_every_bit_of_float_data(tmp_path, style):
    cube = np.array(list(itertools.product((0, 1), repeat=3))[1:])
    units = cube / np.linalg.norm(cube, axis=1, keepdims=True)
    np.savetxt(tmp_path / "t.txt", units, fmt=style, header="unit vectors")
    vectors = read_vectors(tmp_path / "t.txt")
    assert "recognised" in vectors.input.reading and vectors.name == "t.txt"
    assert np.array_equal(vectors.array, units)
    assert read_vectors(tmp_path / "t.txt", exact=True).is_exact


def test_inline_matrices_families_and_standard_input(monkeypatch):
    assert read_vectors("-1,0; 1/2 1").fractions == ((-1, 0), (F(1, 2), 1))
    assert read_vectors("0,1,2,3;1,0,0,0").fractions[0] == (0, 1, 2, 3)
    assert read_vectors("3,4", normalize=True).fractions == ((F(3, 5), F(4, 5)),)
    assert read_vectors("binary:2", rank_tol=1e-6).rank_tol == 1e-6
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert read_vectors("-").fractions == ROWS


@pytest.mark.parametrize(
    "source, cause",
    [
        ("2024-vectors.csv", "no such file"),
        ("binery:3", "binary:d"),
        ("1,0;1", "ragged"),
        ("a,b;1,0", "not a number"),
        ("1,x;0,y", "not a number"),
        ("nan,1", "NaN"),
        ("", "empty"),
        (".", "directory"),
    ],
)
def test_bad_sources(source, cause):
    with pytest.raises(InputError, match=cause):
        read_vectors(source)


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def claimed(shape, order=False):
    buffer = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": order, "shape": shape}
    np.lib.format.write_array_header_1_0(buffer, header)
    return buffer.getvalue() + bytes(48)


@pytest.mark.parametrize("dtype, order", [("<f8", "C"), (">f8", "F"), ("f4", "C"), ("U9", "C")])
def test_npy(saved, dtype, order):
    assert read_vectors(saved(npy(np.array(ROWS, dtype, order=order)))).fractions == ROWS


@pytest.mark.parametrize(
    "content, cause",
    [
        (npy(np.array(ROWS, dtype=object)), "pickled"),
        (npy(np.eye(2) * 1j), "not real"),
        (npy(np.ones((2, 2, 2))), "shape"),
        (npy(np.ones((0, 2))), "empty"),
        (npy(np.array([[1, 0], [np.nan, 1]])), "row 2.*NaN"),
        (npy(np.eye(3))[:-1], "cut short"),
        (npy(np.eye(3)) * 2, "more data"),
        (npy(np.eye(3))[:30], "damaged"),
        (claimed((10**12, 3)), "cut short"),
        (claimed((10**12, 3), order=True), "cut short"),
        (claimed((3, 10**12)), "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_npy(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_vectors(saved(content))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def with_sheet_changed(change):
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(T=[[1, 0], [0, 1]]))) as old,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return buffer.getvalue()


def test_workbooks(saved):
    table = [["My set"], [], [None, "x", "y", "z"], *([None, *map(float, row)] for row in ROWS)]
    with pytest.warns(DataWarning, match="skipped 'About'"):
        assert read_vectors(saved(workbook(About=[["Read me"]], T=table))).fractions == ROWS
    two = saved(workbook(A=[[1, 0]], B=[[1.125, "0,5"]]))
    with pytest.raises(InputError, match="sheet="):
        read_vectors(two)
    for sheet in ("B", 1):
        assert read_vectors(two, sheet=sheet).fractions == ((1.125, 0.5),)
    with pytest.raises(InputError, match="row 2.*formulas are not computed"):
        read_vectors(saved(workbook(T=[[1, 0], ["=A1", "=B1"]])))


@pytest.mark.parametrize(
    "change, cause",
    [
        (lambda xml: xml + b" " * 200_000_000, "max-file-bytes"),
        (lambda xml: xml + b"<a/>" * 7_000_000, "max-table-cells"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "entities"),
        (lambda xml: xml.replace(b'<row r="2"', b'<row r="999999999"'), "max-table-cells"),
        (lambda xml: xml[:-40], "not a readable"),
    ],
)
def test_workbook_bombs(saved, change, cause):
    with pytest.raises(InputError, match=cause):
        read_vectors(saved(with_sheet_changed(change)))


@pytest.mark.parametrize(
    "start, piece, count, limit",
    [
        ("1,1e", "9", 9, "max-exponent"),
        ("1,", "7", 5000, "max-digits"),
        ("1,1e", "200", 1, "max-magnitude"),
        ("", "1,1\n", 20_001, "max-vectors"),
        ("", "1,1\n", 300_000, "max-table-cells"),
        ("", "1,", 10_001, "max-dimension"),
        ("", "1,", 1_500_000, "max-line-length"),
        ("[[", "1,", 3_000_000, "max-table-cells"),
        ("[", "(1,1),", 400_000, "max-line-length"),
        ("", "1e3999,1e-3999\n", 26_000, "max-file-bytes"),
    ],
)
def test_limits_are_named(saved, start, piece, count, limit):
    with pytest.raises(LimitError, match=limit):
        read_vectors(saved(start + piece * count))


@pytest.mark.parametrize("opener", ["[", '{"a":'])
def test_deep_brackets_are_refused(saved, opener):
    with pytest.raises(InputError, match="nested"):
        read_vectors(saved(opener * 100_000))


def test_table_options_load_nothing_heavy():
    code = "import sys, polyabsorb.tables.grid; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0
