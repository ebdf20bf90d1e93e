import json
from fractions import Fraction as F

import pytest

from polyabsorb.errors import DataWarning, InputError
from polyabsorb.tables.grid import TableOptions
from polyabsorb.tables.jobs import read_jobs

pytestmark = pytest.mark.filterwarnings("ignore::polyabsorb.errors.DataWarning")

CLEAN = "job,weight,A,B\np,12.5,1,0\nq,3,1,1\nr,0,0,0\n"
RECORDS = [
    {"job": name, "weight": weight, "A": a, "B": b}
    for name, weight, a, b in [("p", 12.5, True, False), ("q", 3, 1, 1), ("r", 0, "no", 0)]
]


@pytest.mark.parametrize(
    "content, options",
    [
        (CLEAN, {}),
        (CLEAN.encode("utf-16"), {}),
        (CLEAN.replace(",", " "), {}),
        (CLEAN.replace(",", ";").replace(".", ","), {}),
        ("Name,WEIGHT (kg),A,B\np,25/2,Yes,NO\nq,3,TRUE,y\nr,0,false,0.0", {}),
        ("job\tweight\tA\tB\np\t12.5\tx\t\nq\t3\tX\tx\nr\t0\t\t", {}),
        ("A,weight,B,job,notes\n1,12.5,0,p,late\n1,3,1,q,\n0,0,0,r,", {}),
        ("Jobs, weights\n\n# draft\n" + CLEAN + ",,,\nTotal,15.5,2,1", {}),
        (",job,weight,A,B\n0,p,12.5,1,0\n1,q,3,1,1\n2,r,0,0,0", {}),
        ("# " + CLEAN, {}),
        (json.dumps(RECORDS), {}),
        (json.dumps({"jobs": RECORDS}), {}),
        ("job,p,q,r\nweight,12.5,3,0\nA,1,1,0\nB,0,1,0", {"transpose": True}),
        ("job,weight,due,A,B\np,12.5,7,1,0\nq,3,8,1,1\nr,0,9,0,0", {"columns": "A,B"}),
    ],
)
def test_forms_of_one_table(saved, content, options):
    jobs = read_jobs(saved(content), TableOptions(**options))
    assert (jobs.names, jobs.scenario_names) == (("p", "q", "r"), ("A", "B"))
    assert jobs.weights == (F(25, 2), 3, 0)
    assert jobs.scenarios.tolist() == [[True, False], [True, True], [False, False]]


def test_weights_of_any_size_keep_their_face_value(saved):
    weights = [6**k for k in range(1000)] + ["0.12345678901234567890"]
    jobs = read_jobs(saved("weight,A\n" + "".join(f"{w},1\n" for w in weights)))
    assert jobs.weights == tuple(map(F, weights)) and jobs.names[:2] == ("0", "1")


def test_awkward_names_are_kept(saved):
    lines = ["#12", "007", '"a, ""b""\nc"', "Order # 5", "=1+1", "NA", "Total", "Zoë"]
    content = "job,weight,A\n" + "".join(f"{line},2,1\n" for line in lines)
    with pytest.raises(InputError, match="not UTF-8.*encoding="):
        read_jobs(path := saved(content.encode("cp1252")))
    names = read_jobs(path, TableOptions(encoding="cp1252")).names
    assert names == ("#12", "007", 'a, "b"\nc', *lines[3:])


def test_without_a_header_and_with_blanks_for_no(saved):
    with pytest.warns(DataWarning, match="empty scenario cells"):
        jobs = read_jobs(saved("p,2,1,\nq,3,,1"), TableOptions(header=False))
    assert jobs.weights == (2, 3) and jobs.scenarios.tolist() == [[True, False], [False, True]]


@pytest.mark.parametrize(
    "content, cause",
    [
        ("", "empty"),
        ("job,weight,A\n", "no jobs"),
        (CLEAN.replace(",3,", ",−3,"), "line 3.*negative"),
        (CLEAN.replace(",3,", ",NaN,"), "line 3.*NaN"),
        (CLEAN.replace(",3,", ",,"), "line 3.*empty"),
        (CLEAN.replace(",3,", ",1e999999999,"), "line 3.*max-exponent"),
        (CLEAN.replace("3,1,1", "3,1,maybe"), "line 3.*'B': 'maybe' is neither yes nor no"),
        (CLEAN.replace("3,1,1", "3,2,1"), "line 3.*'2' is neither"),
        (CLEAN.replace("3,1,1", "3,1"), "line 3.*empty cell is neither"),
        (CLEAN.replace("3,1,1", "3,5,1,1"), "line 3: ragged"),
        (CLEAN.replace("weight", "size"), "'weight' column"),
        (CLEAN.replace("B", "A"), "name of its own"),
        (CLEAN.replace("B", "weight"), "2 weight columns"),
        ("job,weight\np,1", "no scenario column"),
    ],
)
def test_bad_tables_name_the_row(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_jobs(saved(content))
