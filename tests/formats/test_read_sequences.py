import io
import sys
from fractions import Fraction as F

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polyabsorb.arithmetic.numbers import to_number
from polyabsorb.errors import DataWarning, InputError
from polyabsorb.tables import rows as row_kinds
from polyabsorb.tables import text
from polyabsorb.tables.grid import TableOptions
from polyabsorb.tables.sequences import read_sequence_chunks

pytestmark = pytest.mark.filterwarnings("ignore::polyabsorb.errors.DataWarning")


def read(source, **options):
    """Each row, with whether it is float."""
    chunks = list(read_sequence_chunks(source, TableOptions(**options)))
    assert all(chunk.ndim == 2 and chunk.size for chunk in chunks)
    return [(chunk.dtype == float, row) for chunk in chunks for row in chunk.tolist()]


def exact(*rows):
    return [(False, list(row)) for row in rows]


def test_small_sequences(saved):
    assert read(saved("0,0\n0,0")) == exact([0, 0], [0, 0])
    assert read(saved("0\n1\n2\n3\n4\n5")) == exact(*([k] for k in range(6)))
    assert read(saved(f"x;y\n0,1;{10**30}")) == exact([F(1, 10), 10**30])
    assert read(saved("1,2,3\n4,5,6"), transpose=True) == exact([1, 4], [2, 5], [3, 6])
    assert read(saved(f"1\n{1 / 3}")) == [(True, [1.0]), (True, [1 / 3])]


CELLS = st.one_of(
    st.integers(-3, 3).map(str),
    st.decimals(-99, 99, places=3).map(str),
    st.integers(-9, 9).map(lambda k: f"{k / 10:.18e}"),
    st.sampled_from(
        [str(2**63), str(-(2**63)), str(2**53 + 1), "1/3", "1e-30", "1e15", "0." + "0" * 30 + "1"]
    ),
)


@given(
    rows=st.lists(st.lists(CELLS, min_size=2, max_size=2), max_size=30),
    long_at=st.integers(0, 40),
    block=st.sampled_from([16, 37, 200, 5000]),
    delimiter=st.sampled_from(",; \t"),
)
def test_values_and_exactness_do_not_depend_on_chunks(
    tmp_path_factory, rows, long_at, block, delimiter
):
    if long_at < len(rows):
        rows[long_at][1] = repr(2 / 3)
    rows = [["7", "0.5"]] * 3 + rows
    path = tmp_path_factory.mktemp("chunks") / "s.csv"
    path.write_text("".join(delimiter.join(row) + "\r\n" for row in rows), newline="")
    expected = []
    for index, row in enumerate(rows):
        values = [to_number(cell, "") for cell in row]
        is_float = long_at < len(rows) - 3 and index >= long_at + 3
        expected.append((is_float, [float(x) for x in values] if is_float else values))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "BLOCK_BYTES", block)
        patch.setattr(row_kinds, "HEAD_ROWS", 3)
        assert read(path) == expected


def test_a_long_file_with_an_index_and_decimal_commas(saved):
    values = np.random.default_rng(0).integers(-40, 40, (40_000, 2)) / 4
    body = "".join(f"{k};{a};{b}\n" for k, (a, b) in enumerate(values.tolist()))
    with pytest.warns(DataWarning, match="column 0"):
        chunks = list(read_sequence_chunks(saved(";x;y\n" + body.replace(".", ","))))
    assert len(chunks) > 2 and all(chunk.dtype == object for chunk in chunks)
    assert np.array_equal(np.concatenate(chunks), values)


@pytest.mark.parametrize(
    "late, cause",
    [("1,nan", "NaN"), ("1", "ragged"), ("1,2,3", "ragged"), ("1,1e99999", "max-exponent")],
)
def test_a_fault_far_down_names_its_line(saved, late, cause):
    with pytest.raises(InputError, match=f"line 70001.*{cause}"):
        read(saved("10,-10\n" * 70_000 + late + "\n1,1\n"))


def test_surprises_far_down_are_read_and_reported(saved):
    content = ("10;-10\n" * 70_000 + "# größer\n0,5;1e-400\n").encode()
    with pytest.warns(DataWarning, match="comment in line 70001: '# größer'"):
        assert read(saved(content))[-1] == (False, [F(1, 2), F(1, 10**400)])


def test_an_endless_stream_is_read_as_it_comes(monkeypatch):
    class Endless(io.RawIOBase):
        served = 0

        def read(self, size):
            self.served += size
            return b"1,0\n" * (size // 4)

    stream = Endless()
    monkeypatch.setattr(sys, "stdin", type("Input", (), {"buffer": stream}))
    rows = 0
    for chunk in read_sequence_chunks("-"):
        rows += len(chunk)
        assert chunk.dtype == np.int64 and stream.served <= 4 * rows + 2 * text.BLOCK_BYTES
        if rows > 1_000_000:
            break


@pytest.mark.parametrize("dtype", ["f8", "f4", "i2", "u8", "?"])
def test_wide_rows_from_npy_and_text(tmp_path, dtype):
    values = (np.random.default_rng(1).random((14, 10_000)) * 3).astype(dtype)
    np.save(tmp_path / "s.npy", values)
    chunks = list(read_sequence_chunks(tmp_path / "s.npy"))
    assert {chunk.dtype.name for chunk in chunks} == {
        values.dtype.name if "f" in dtype else "int64"
    }
    assert np.array_equal(np.concatenate(chunks), values)
    if dtype == "f8":
        np.savetxt(tmp_path / "s.txt", values)
        assert read(tmp_path / "s.txt") == read(tmp_path / "s.npy")
