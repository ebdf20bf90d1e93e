"""A table with one sensible reading is read so. One with two is refused, and options settle it."""

import io
import re
import shutil
import subprocess
import warnings
import zipfile
from fractions import Fraction as F
from itertools import product

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from polyabsorb import DataWarning, InputError, VectorSet, balance, read_polytope, read_vectors
from polyabsorb.formats.cdd_text import parse_cdd
from polyabsorb.tables import rows as row_kinds
from polyabsorb.tables import text
from polyabsorb.tables.grid import TableOptions
from polyabsorb.tables.jobs import read_jobs
from polyabsorb.tables.sequences import read_sequence_chunks

pytestmark = pytest.mark.filterwarnings("ignore::polyabsorb.errors.DataWarning")

TWO = [[1, 0], [0, 2]]
THREE = [*TWO, [1, 2]]
JOBS = "job,weight,day,night\na,12,yes,no\nb,3.5,yes,yes\nc,2,yes,no\nd,1,no,no\n"


def vectors(source, **options):
    return [list(row) for row in read_vectors(source, **options).fractions]


def sequence(source, **options):
    return np.vstack(list(read_sequence_chunks(source, TableOptions(**options)))).tolist()


def switch(option, on, off):
    return [({option: True}, on), ({option: False}, off)]


@pytest.mark.parametrize("read", [vectors, sequence])
@pytest.mark.parametrize(
    "content, readings",
    [
        (
            "0.6\n0.8\n1\n0\n",
            [
                ({"dimension": 1}, [[F(3, 5)], [F(4, 5)], [1], [0]]),
                ({"dimension": 2}, [[F(3, 5), F(4, 5)], [1, 0]]),
            ],
        ),
        ("[7, 2]", [({"dimension": 1}, [[7], [2]]), ({"dimension": 2}, [[7, 2]])]),
        ("0,1,2\n5,0,1\n", switch("header", [[5, 0, 1]], [[0, 1, 2], [5, 0, 1]])),
        ("0,5,0\n1,0,2\n", switch("index", [[5, 0], [0, 2]], [[0, 5, 0], [1, 0, 2]])),
        ("1,1,0\n2,0,2\n3,1,2", switch("index", THREE, [[1, 1, 0], [2, 0, 2], [3, 1, 2]])),
        (
            "x;y\n1.000;2\n3;1.500",
            [
                ({"decimal": "point"}, [[1, 2], [3, 1.5]]),
                ({"decimal": "comma"}, [[1000, 2], [3, 1500]]),
            ],
        ),
        ("  a b\n7 1 0\n3 0 2", switch("index", TWO, [[7, 1, 0], [3, 0, 2]])),
        ("name,20,21\na,1,0\nb,0,2", switch("header", TWO, [[20, 21], *TWO])),
        (",20,21\n0,1,0\n1,0,2", [({"header": True}, TWO)]),
        ("x,1,0,1\ny,0,2,2", switch("transpose", THREE, [[1, 0, 1], [0, 2, 2]])),
        ("2 3\n1 0\n0 2\n1 2", switch("header", THREE, [[2, 3], *THREE])),
        ("3,2\n1,0\n0,2\n1,2", switch("header", THREE, [[3, 2], *THREE])),
        ("a,1,0\nb,0,2\nsum,1,2", switch("all_rows", THREE, TWO)),
        ("a,1,0\nb,0,2\nTotal,7,2", switch("all_rows", [*TWO, [7, 2]], TWO)),
        ("a,1,0\nb,0,2\nMean,0.5,1", switch("all_rows", [*TWO, [0.5, 1]], TWO)),
        ("a,1,0\nb,0,2\ntotal,1,2\nc,1,2", switch("all_rows", [*THREE, [1, 2]], THREE)),
        ("mem,1,0\nio,0,2\n%cpu,1,2", switch("all_rows", THREE, TWO)),
        ("id x y\n4 1 0\n7 0 2\n#9 1 2", switch("all_rows", THREE, TWO)),
        ('{"a": [1, 0, 1], "b": [0, 2, 2]}', switch("transpose", [[1, 0, 1], [0, 2, 2]], THREE)),
        ("cbind(c(1, 0), c(0, 2), c(1, 2))", switch("transpose", THREE, [[1, 0, 1], [0, 2, 2]])),
    ],
)
def test_a_refusal_names_the_option_for_each_reading(saved, read, content, readings):
    with pytest.raises(InputError) as refusal:
        read(path := saved(content))
    for options, rows in readings:
        assert all(f"{key}={value!r}" in str(refusal.value) for key, value in options.items())
        assert read(path, **options) == rows


@pytest.mark.parametrize("read", [vectors, sequence])
@pytest.mark.parametrize(
    "content, rows",
    [
        ("sum,1,0\nb,0,2\nc,1,2", THREE),
        ("a,1,0\nb,0,2\nTotal,1,2", TWO),
        ("a,0.33,0\nb,0.33,2\nTotal,0.67,2", [[F(33, 100), 0], [F(33, 100), 2]]),
        ("a,1,0\nb,0,2\nTotal,,2", TWO),
        ("a,1,0\n#1,0,2\nc,1,2", THREE),
        ("name,x,y\n#1,1,0\n#2,0,2\n#3,1,2", THREE),
        ("a,1,0\n# b,5,5\nc,0,2", TWO),
        ("1,0\n#5,5\n0,2", TWO),
        ("x,y,id\n1,0,7\n0,2,9", TWO),
        (",Unnamed: 0,x,y\n0,0,1,0\n1,1,0,2", TWO),
        ("3 2\n5 0 0\n0 2 0", [[5, 0, 0], [0, 2, 0]]),
        ("[[1], [2]]", [[1], [2]]),
        ("alpha,1,0\nbeta,0,2", TWO),
        ('{"x": {"u": 1, "v": 0}, "y": {"u": 0, "v": 2}}', TWO),
        ('{"u": {"x": 1, "y": 0}, "v": {"x": 0, "y": 2}}', TWO),
    ],
)
def test_one_sensible_reading_is_taken(saved, read, content, rows):
    assert read(saved(content)) == rows


@pytest.mark.parametrize(
    "content, cause",
    [
        ("1,0,phi\n0,1,phi\n1,1,-phi", "'phi' is not a number"),
        ("x,y,z\n1,0,a\n0,1,a", "column 'z'.*columns="),
        ("1,a,0\n0,b,1", "column 1.*columns="),
        ("1,0,a\n0,1,-a", "not a number"),
        ("1,0,a\n0,1,a", "column 2.*columns="),
        ("1,0,theta\n0,1,theta", "column 2.*columns="),
        ("day,hours,cost\nyes,3,5\nno,4,1", "job table"),
        ("[[1, 0, null], [0, 1, null]]", "row 1, column 2: the cell is empty"),
        ("1,0,a\n0,1,a/2", "column 2.*columns="),
        ("r,theta\n1,0\n1,30", "angles"),
        ("1.000\t2\n3\t1.500", "decimal="),
        ("#1,1,0\n#2,0,1", "all_rows=True"),
        ("total,1,0\nb,0,1", "all_rows=True"),
        (JOBS.replace("weight", "hours"), "job table"),
        ("phi,phi\n1,0\n0,1", "not a number"),
        ("x,y,mass\n1,0,5\n0,1,7", "'mass'.*columns="),
        (JOBS, "job table.*scenarios=True"),
        (JOBS.replace("yes", "1").replace("no", "0"), "job table.*scenarios=True"),
        (JOBS.partition("\n")[2], "job table.*scenarios=True"),
        ('"a,1,0\nb,0,1\nc",1,1\nd,2,1', "quotes join"),
        ('{"A": [[1, 0], [0, 1]], "b": [1, 1]}', "'b' may change"),
        ("%%MatrixMarket matrix array real symmetric\n3 3\n1\n2\n3\n4\n", "6 entries"),
        ("%%MatrixMarket matrix array real symmetric\n3 2\n1\n2\n3\n4\n5\n", "3 rows and 2"),
        ("%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n", "twice"),
    ],
)
def test_what_is_no_plain_table_of_vectors_is_refused(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_vectors(saved(content))


def test_a_first_row_of_two_column_numbers_is_kept_aloud(saved):
    with pytest.warns(DataWarning, match="kept as a vector.*header=True"):
        assert vectors(saved("0,1\n1,0")) == [[0, 1], [1, 0]]


SAVERS = [
    *(lambda d, i=i, h=h: d.to_csv(index=i, header=h) for i in (0, 1) for h in (False, True)),
    *(
        lambda d, orient=orient: d.to_json(orient=orient)
        for orient in ("index", "columns", "records", "split", "table", "values")
    ),
    lambda d: d.to_string(),
]


@pytest.mark.parametrize("save", SAVERS)
@pytest.mark.parametrize("names", [None, ["x", "y", "z"], ["a", "b", "c"]])
@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_what_pandas_saves_is_read_rightly_or_refused(saved, save, names, count):
    rows = np.random.default_rng(count).integers(2, 9, (count, 3)).tolist()
    try:
        assert vectors(saved(save(pd.DataFrame(rows, columns=names)))) == rows
    except InputError as error:
        assert re.search("(header|index|transpose)=True.*=False", str(error))


@given(st.integers(2, 4), st.integers(1, 9), st.sampled_from([5, 16, 999]), st.booleans())
def test_a_list_of_coordinates_is_cut_into_vectors(tmp_path, dimension, count, block, as_npy):
    rows = np.random.default_rng(count).integers(1, 9, (count, dimension))
    path = tmp_path / ("t.npy" if as_npy else "t.txt")
    (np.save if as_npy else np.savetxt)(path, rows.ravel())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "BLOCK_BYTES", 999 if as_npy else block)
        patch.setattr(row_kinds, "HEAD_ROWS", 3)
        for read in (vectors, sequence):
            assert read(path, dimension=dimension) == rows.tolist()
            with pytest.raises(InputError, match="lists .* numbers"):
                read(path, dimension=rows.size + 1)


def test_a_stream_of_coordinates_is_cut_into_vectors_too(saved, cli):
    run = cli("balance", saved("1\n0\n0\n2\n1\n2\n"), "--stream", "--dimension", "2")
    assert (run.status, run.out.split()) == (0, ["1", "1", "-1"])
    assert cli("balance", saved("1\n0\n0\n"), "--stream", "--dimension", "2").status == 2


def test_vertices_saved_in_single_precision_keep_their_facets(tmp_path):
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    np.save(tmp_path / "cube.npy", (list(product((-1, 1), repeat=3)) @ turn).astype(np.float32))
    assert read_polytope(tmp_path / "cube.npy").n_facets == 6


def test_a_polytope_table_has_the_same_doubts(saved):
    with pytest.raises(InputError, match="dimension="):
        read_polytope(flat := saved("0\n0\n2\n0\n0\n2"))
    assert read_polytope(flat, dimension=2).volume == 2
    with pytest.raises(InputError, match="all 1.*index=True.*index=False"):
        read_polytope(marked := saved("1 0 0\n1 2 0\n1 0 2"))
    assert [read_polytope(marked, index=x).ambient_dim for x in (True, False)] == [2, 3]


def test_the_scenarios_of_a_job_table(saved, cli):
    assert vectors(path := saved(JOBS), scenarios=True) == [[1, 0], [1, 1]]
    assert cli("delta", path, "--scenarios").status == 0
    refused = cli("delta", path)
    assert refused.status == 2 and "--scenarios" in refused.err


def test_no_job_is_lost_for_its_name(saved):
    for name in ("%cpu", "sum"):
        path = saved(f"job,weight,A\np,2,1\n{name},2,0")
        with pytest.raises(InputError, match="all_rows=True"):
            read_jobs(path)
        assert read_jobs(path, TableOptions(all_rows=True)).names == ("p", name)


def test_the_hint_to_transpose_comes_once_and_only_where_it_may_help(cli):
    run = cli("delta", "1,0,1;0,1,1")
    assert (run.out + run.err).count("--transpose") == 1
    for arguments in (["1,0,1;0,1,1", "--no-transpose"], ["1,-1,0,0;0,1,-1,0;0,-2,0,2"]):
        run = cli("delta", *arguments)
        assert run.status == 0 and "transpose" not in run.out + run.err
    with warnings.catch_warnings(action="error"):
        assert len(read_vectors("1,0,1;0,1,1", transpose=False)) == 2


def xlsx(*rows):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return file.getvalue()


def test_formulas_that_no_spreadsheet_has_computed(saved):
    found = read_vectors(saved(xlsx([1, 0], ["=1/2", "=SQRT(3)/2"], ["=COS(PI()/3)", 1])))
    assert found.array.tolist() == [[1, 0], [0.5, 3**0.5 / 2], [0.5, 1]]
    for formula in ("=A1", "=-2^2", "{=SUM(A1:B1)}"):
        with pytest.raises(InputError, match="formulas are not computed"):
            read_vectors(saved(xlsx([1, 0], [formula, 1])))


def test_a_formula_that_gives_no_text_is_an_empty_cell(saved):
    with (
        zipfile.ZipFile(io.BytesIO(xlsx([1, 0], [0, 2], ['=""', '=""']))) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():  # As a spreadsheet program saves it
            part = old.read(name).replace(b'><f>""</f><v>0</v>', b' t="str"><f>""</f><v></v>')
            new.writestr(name, part.replace(b' fullCalcOnLoad="1"', b""))
    assert vectors(saved(file.getvalue())) == TWO


def test_a_mat_file_may_also_hold_an_object(saved):
    def element(kind, content):
        return np.array([kind, len(content)], "<u4").tobytes() + content + bytes(-len(content) % 8)

    scipy.io.savemat(file := io.BytesIO(), {"T": np.array(TWO)})
    matrix = file.getvalue()[128:]
    # MATLAB's string: the opaque class 17, three names, and a matrix that refers to the text
    flags = element(6, np.array([17, 0], "<u4").tobytes())
    names = b"".join(element(1, name) for name in (b"note", b"MCOS", b"string"))
    assert vectors(saved(file.getvalue() + element(14, flags + names + matrix))) == TWO


def test_a_symmetric_market_file_is_completed(saved):
    content = "%%MatrixMarket matrix array integer {}symmetric\n2 2\n{}"
    assert vectors(saved(content.format("", "1\n2\n3\n"))) == [[1, 2], [2, 3]]
    assert vectors(saved(content.format("skew-", "2\n"))) == [[0, -2], [2, 0]]


def test_options_of_cdd_are_found_wherever_they_stand():
    body = "\nbegin\n3 3 integer\n1 0 0\n1 2 0\n1 0 2\nend\n"
    for source in (body + "hull", "hull * of points" + body, "corner V-representation" + body):
        assert parse_cdd(source, "f", False).volume == 2
    assert not parse_cdd("hull of nothing" + body, "f", False).is_bounded
    line = "\nbegin\n1 3 integer\n1 -1 -1\nend\n"
    assert parse_cdd("H-representation linearity 1 1" + line, "f", False).affine_dim == 1
    assert parse_cdd("nonnegative * x, y" + line, "f", False).volume == F(1, 2)
    both = parse_cdd("H-representation nonnegative linearity 1 1" + line, "f", False)
    assert (both.affine_dim, both.n_vertices) == (1, 2)
    with pytest.raises(InputError, match="both"):
        parse_cdd("H-representation" + body + "hull", "f", False)


CUBE = "begin\n6 4 integer\n1 1 0 0\n1 0 1 0\n1 0 0 1\n1 -1 0 0\n1 0 -1 0\n1 0 0 -1\nend\n"


def test_a_cut_answer_of_lrs_is_refused():
    output = "*lrs:lrslib\n*{}\nV-representation\nbegin\n***** 2 rational\n1 0\n1 1\nend\n"
    for option in ("maxdepth  1", "maxoutput  2", "countonly"):
        with pytest.raises(InputError, match="only a part"):
            parse_cdd(output.format(option), "f", False)
    assert parse_cdd(output.format("maxoutput  3"), "f", False).volume == 1
    assert parse_cdd(CUBE + "maxdepth 1\n*maxoutput 2", "f", False).volume == 8


@pytest.mark.skipif(shutil.which("lrs") is None, reason="lrs is not installed")
@pytest.mark.parametrize(
    "option",
    ["", "maxdepth 9", "maxdepth 1", "maxoutput 3", "countonly", "truncate", "mindepth 1"],
)
def test_lrs_itself(saved, option):
    source = saved(f"cube\nH-representation\n{CUBE}{option}\n", "cube.ine")
    path = saved(subprocess.run(["lrs", source], capture_output=True).stdout, "cube.ext")
    if option in ("", "maxdepth 9"):
        assert read_polytope(path).volume == 8
    else:
        with pytest.raises(InputError, match="only a part"):
            read_polytope(path)


@pytest.mark.parametrize("content", ["a,b,Total\n1,0,1\n0,2,2", "1,0,2-Jan\n0,2,3-Jan"])
def test_a_column_of_totals_or_of_fractions_turned_into_dates_must_be_chosen(saved, content):
    with pytest.raises(InputError, match="columns="):
        vectors(path := saved(content))
    assert vectors(path, columns="0,1") == TWO


@pytest.mark.parametrize("take", [VectorSet, balance])
@pytest.mark.parametrize("name", ["Unnamed: 0", "id", "weight"])
def test_a_frames_labels_are_not_taken_as_coordinates(take, name):
    frame = pd.DataFrame({name: [0, 1], "a": [1, 0], "b": [0, 2]})
    with pytest.raises(InputError, match=f"'{name}' may be a coordinate or not"):
        take(frame)
    assert str(take(frame[["a", "b"]])) == str(take(TWO))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize(
    "title",
    ["Faktor 1000", "Maßstab: 0.5", "Scale 1:100", "# factor = 1e-3", "Facteur d'échelle : 0,5"],
)
def test_a_title_with_a_scale_is_refused(title, encoding, tmp_path):
    (path := tmp_path / "t.txt").write_text(f"{title}\n5 0 2\n0 2 7\n1 3 0\n", encoding)
    with pytest.raises(InputError, match="to be scaled"):
        read_vectors(path)
    assert len(read_vectors(path, skip_rows=1)) == 3


@pytest.mark.parametrize(
    "title",
    ["Table 1", "Data 2024", "Version 0.5", "Factory 10", "Scale: 1", "# Factor 1, Factor 2"],
)
def test_a_title_with_another_number_is_skipped(title, tmp_path):
    (path := tmp_path / "t.txt").write_text(f"{title}\n5 0 2\n0 2 7\n1 3 0\n")
    with pytest.warns(DataWarning, match="skipped"):
        assert len(read_vectors(path)) == 3
