import csv
import os
from fractions import Fraction

import numpy as np
import pytest

from polyabsorb.errors import InputError, LimitError
from polyabsorb.formats.csv_out import write_csv
from polyabsorb.tables import text


def read_text(path, encoding=None):
    return "".join(text.decode(text.byte_blocks(path, text.MAX_FILE_BYTES), "f", encoding))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_characters_and_line_ends_may_straddle_blocks(saved, monkeypatch, encoding):
    monkeypatch.setattr(text, "BLOCK_BYTES", 7)
    content = "begin −1\r\nδ\rend\n" * 9
    assert read_text(saved(content.encode(encoding))) == "begin −1\nδ\nend\n" * 9


def test_a_code_page_must_be_named(saved):
    path = saved("Łódź".encode("cp1250"))
    with pytest.raises(InputError, match="encoding="):
        read_text(path)
    assert read_text(path, encoding="cp1250") == "Łódź"
    with pytest.raises(InputError, match="not ascii"):
        read_text(path, encoding="ascii")


def test_missing_and_oversized_files(saved, tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_text(tmp_path / "absent")
    os.truncate(path := saved(""), text.MAX_FILE_BYTES.most + 1)
    with pytest.raises(LimitError, match="max-file-bytes"):
        sum(map(len, text.byte_blocks(path, text.MAX_FILE_BYTES)))


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    formulas = ["=1+1", "+A1", "-2+3", "@x", " =1", "\tx"]
    others = [-1, np.float64(-0.1), Fraction(-1, 3), "-2.5e-3", None, True, 'a,"b"\rc']
    write_csv(tmp_path / "o.csv", formulas, [others])
    with open(tmp_path / "o.csv", newline="") as file:
        assert list(csv.reader(file)) == [
            ["'" + formula for formula in formulas],
            ["-1", "-0.1", "-1/3", "-2.5e-3", "", "true", 'a,"b"\nc'],
        ]


def test_a_failed_write_keeps_the_old_file(saved):
    path = saved("old")
    with pytest.raises(ZeroDivisionError):
        write_csv(path, None, ([1 / k] for k in (1, 0)))
    assert path.read_text() == "old" and len(list(path.parent.iterdir())) == 1
