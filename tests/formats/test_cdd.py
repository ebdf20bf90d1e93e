import json
import shutil
import subprocess
import warnings
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polyabsorb.errors import DataWarning, InputError, LimitError
from polyabsorb.formats.cdd import read_polytope, write_inequalities, write_points, write_polytope
from polyabsorb.formats.cdd_text import parse_cdd
from polyabsorb.polytopes import summary
from polyabsorb.polytopes.polytope import Polytope

TRIANGLE = "* a triangle\nH-representation\nbegin\n3 3 rational\n0 1 0\n0 0 1\n1/2 -1 -1\nend\n"


def test_public_examples(cli, cdd_examples, tmp_path):
    for name, expected in json.loads((cdd_examples / "expected.json").read_text())["files"].items():
        other = tmp_path / ("other.ext" if name.endswith(".ine") else "other.ine")
        found = cli("polytope", cdd_examples / name, "--json", "--out", other).json
        shared = found.keys() & expected.keys()
        assert len(shared) == 9
        assert {key: found[key] for key in shared} == {key: expected[key] for key in shared}, name
        if found["ambient_dim"] < 8:
            again = cli("polytope", other, "--json").json
            assert [again[key] for key in [*shared, "volume"]] == [
                found[key] for key in [*shared, "volume"]
            ], name


@pytest.mark.parametrize(
    "data",
    [
        TRIANGLE.encode("utf-16"),
        TRIANGLE.encode("utf-8-sig"),
        TRIANGLE.replace("\n", "\r").encode(),
        TRIANGLE.upper().replace(" ", "\t").encode(),
        TRIANGLE.replace("3 3", "***** 3").encode(),
        TRIANGLE.replace("1/2 -1", "* a remark\n\n5e-1\n−1").encode(),
        TRIANGLE.replace("0 0 1", "0 0 1 # y is not negative").encode(),
        b"V-representation\nbegin\n3 3 integer\n1 0 0\n2 1 0\n2 0 1\nend",
        b"x,y\n0,0\n0.5,0\n0,1/2\n",
    ],
)
@pytest.mark.filterwarnings("ignore::polyabsorb.errors.DataWarning")
def test_spellings_of_one_triangle(data, tmp_path):
    (path := tmp_path / "shape.txt").write_bytes(data)
    assert read_polytope(path).volume == Fraction(1, 8)


def test_written_files_are_frozen(tmp_path):
    path = tmp_path / "out"
    write_inequalities(path, [[10**30, 0]], [Fraction(1, 3)], ([[0, 1]], [2]), "two\nend")
    assert path.read_text() == (
        "* two\n* end\nH-representation\nlinearity 1 2\nbegin\n2 3 rational\n"
        f"1/3 -{10**30} 0\n2 0 -1\nend\n"
    )
    write_points(path, np.array([[1 / 3, -0.0]]))
    assert path.read_text() == "V-representation\nbegin\n1 3 real\n1 0.3333333333333333 0.0\nend\n"
    assert not read_polytope(path).is_exact and read_polytope(path, exact=True).is_exact


@pytest.mark.parametrize("suffix", [".ine", ".ext"])
def test_flat_float_polytope_survives_a_file(suffix, tmp_path):
    random = np.random.default_rng(0)
    flat = Polytope.from_vertices(random.normal(size=(30, 2)) @ random.normal(size=(2, 4)))
    write_polytope(flat, tmp_path / f"flat{suffix}")
    back = read_polytope(tmp_path / f"flat{suffix}")
    assert (back.affine_dim, back.n_vertices) == (2, flat.n_vertices)
    assert back.hausdorff_distance(flat) < 1e-12


def test_what_lrs_writes():
    start = "V-representation\nlinearity 1  1\nbegin\n***** 3 rational\n"
    assert parse_cdd(start + "end\n\nNo feasible solution\n", "f", False).is_empty
    rows = " 0 0 1\nV#1 R#0 B#1 h=0 facets  2* I#1 det= 1\nslack ineq: 1\n 1 -2 0\n 1 1 0\nend"
    for text in start + rows, start + " 1 -2 0\n*lrs:lrslib (128bit)\nname\n" + start + rows:
        assert parse_cdd(text, "f", False).equals(Polytope.box([-2, -np.inf], [1, np.inf]))
    with pytest.raises(InputError, match="no dimension"):
        parse_cdd("*No feasible solution\n", "f", False)
    with pytest.raises(InputError, match="second 'begin'"):
        parse_cdd(start + start + rows, "f", False)


@pytest.mark.skipif(shutil.which("lrs") is None, reason="lrs is not installed")
@pytest.mark.parametrize("suffix", [".ine", ".ext"])
def test_a_float_polytope_goes_through_lrs(suffix, cli, tmp_path):
    np.savetxt(table := tmp_path / "points.txt", np.random.default_rng(0).normal(size=(12, 3)))
    before = cli(
        "polytope", table, "--json", "--rational", "--out", path := tmp_path / f"p{suffix}"
    )
    path.write_text(path.read_text() + "incidence\n")
    (back := tmp_path / "back").write_bytes(
        subprocess.run(["lrs", path], capture_output=True).stdout
    )
    assert float(read_polytope(back).volume) == pytest.approx(before.json["volume"])


@pytest.mark.parametrize(("kind", "what"), [("H", "vertices"), ("V", "facets")])
@pytest.mark.parametrize("digits", [4, 6, 9])
def test_rounded_decimals_that_split(kind, what, digits):
    random = np.random.default_rng(1)

    def read(rows):
        body = "\n".join("1 " + " ".join(f"{x:.{digits}f}" for x in row) for row in rows)
        text = f"{kind}-representation\nbegin\n{len(rows)} 4 real\n{body}\nend"
        return parse_cdd(text, "f", False).reduced()

    turn = np.linalg.qr(random.normal(size=(3, 3)))[0]
    with pytest.warns(DataWarning, match=f"of the 1[012] {what} .* split"):
        read(np.array(list(product((-1, 1), repeat=3))) @ turn + [0.1, 0.2, 0.3])
    with warnings.catch_warnings(action="error"):
        read(random.normal(size=(30, 3)))


def test_a_slow_volume_does_not_hold_back_the_counts(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(summary, "_QUICK_VOLUME", 1e-9)
    monkeypatch.setattr(summary.Budget, "elapsed", property(lambda budget: 1e-9))
    (path := tmp_path / "shape.ine").write_text(TRIANGLE)
    runs = [cli("polytope", path, "--json", *flag) for flag in ([], ["--volume"], ["--no-volume"])]
    found = [(run.status, run.json["n_vertices"], run.json["volume"]) for run in runs]
    assert found == [(3, 3, None), (0, 3, "1/8"), (0, 3, None)]
    assert "--volume" in runs[0].json["stopped"]


def test_options_that_change_the_set():
    with pytest.warns(DataWarning, match="nonnegative"):
        corner = parse_cdd("nonnegative\nbegin\n1 3 integer\n1 -1 -1\nend", "f", False)
    assert corner.volume == Fraction(1, 2)
    line = parse_cdd(
        "V-representation\nlinearity 2 1 2\nbegin\n2 3 integer\n1 0 1\n1 1 1\nend", "f", False
    )
    assert line.contains([[-7, 1], [0, 0]]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("begin\n", "", "no line 'begin'"),
        ("end\n", "", "cut short"),
        ("3 3", "4 3", "announces 4 rows, but holds 3"),
        ("3 3", "2 3", "announces 2 rows, but holds 3; correct the number .* or delete the rest"),
        ("3 3", "1 3", "announces 1 row, but"),
        ("3 3", "3 1", "line 4"),
        ("0 1 0\n0 0 1", "0 1\n0 0 0 1", "line 5: 2 entries"),
        ("1/2", "0,5", "line 7: '0,5' is not a number"),
        ("1/2", "nan", "finite"),
        ("1/2", "1/0", "divides by zero"),
        ("1/2", "1e999999999", "max-exponent"),
        ("3 3", "999999999999 3", "max-table-cells"),
        ("3 3", "3 99999", "max-polytope-dimension"),
        ("begin", "linearity 1 4\nbegin", "row 4"),
        ("begin", "linearity 2 1\nbegin", "a count"),
        ("end", "end\nV-representation", "both"),
        ("end", "end\n" + TRIANGLE, "more than one"),
    ],
)
def test_bad_files(old, new, cause):
    with pytest.raises(LimitError if "max-" in cause else InputError, match=cause):
        parse_cdd(TRIANGLE.replace(old, new), "f.ine", False)


WORDS = [
    "", "\n", "0", "-1", "*****", "1e400", "1e-400", "0.12345678901234567", "1.2345678901234e300",
    "1.2345678901234e-300", "end", "\nlinearity 1 1\n", "\nV-representation\n", "٣", "9" * 400,
]  # fmt: skip


@settings(max_examples=150)
@given(
    kind=st.sampled_from("HV"),
    edits=st.lists(st.tuples(st.integers(0, 18), st.sampled_from(WORDS)), max_size=3),
)
def test_damaged_files_never_crash(kind, edits, cli, tmp_path):
    words = TRIANGLE.replace("H-", f"{kind}-").replace("\n", "\n ").split(" ")
    for place, word in edits:
        words[place] = word + "\n" * words[place].endswith("\n")
    (path := tmp_path / "damaged.ine").write_text(" ".join(words), encoding="utf-8")
    run = cli("polytope", path, "--json")
    assert run.json["ambient_dim"] == 2 if run.status == 0 else "error:" in run.err


def test_rows_past_the_announced_ones_are_read_if_they_change_nothing(tmp_path):
    """As in one of lrs's own examples, which spells out what `nonnegative` says."""
    path = tmp_path / "triangle.ine"
    path.write_text("H-representation\nnonnegative\nbegin\n1 3 integer\n1 -1 -1\n0 1 0\nend\n")
    assert read_polytope(path).volume == Fraction(1, 2)
