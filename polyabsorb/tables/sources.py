"""The one way into a table: find a source's format from its content."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import chain

from polyabsorb.errors import InputError
from polyabsorb.messages import Option, counted, naming
from polyabsorb.runtime.atomic import PathLike
from polyabsorb.tables import arrays, workbooks
from polyabsorb.tables.delimited import delimited_grid
from polyabsorb.tables.grid import Grid, TableOptions
from polyabsorb.tables.literals import literal_grid
from polyabsorb.tables.matrices import is_inline, is_literal
from polyabsorb.tables.printouts import is_printout, printout_grid
from polyabsorb.tables.remarks import refuse_other_format, require_harmless
from polyabsorb.tables.text import MAX_FILE_BYTES, byte_blocks, decode, limited, source_name, tell

_COMMENT_LINE = re.compile(r"^[ \t]*+(?:#|%|//|```).*", re.MULTILINE)


@contextmanager
def open_grid(source: PathLike, options: TableOptions, *, whole: bool) -> Iterator[Grid]:
    """The cells of a file or standard input. Unless `whole`, text and .npy may be of any length."""
    with closing(byte_blocks(source, MAX_FILE_BYTES if whole else None)) as blocks:
        yield grid_of(blocks, source, options)


def grid_of(blocks: Iterator[bytes], source: PathLike, options: TableOptions) -> Grid:
    """The cells of a source whose bytes are `blocks`."""
    name, first = source_name(source), next(blocks, b"")
    data = chain([first], blocks)
    if arrays.is_mat(first, name):
        return arrays.mat_grid(_held(data, name), name, options.sheet)
    if arrays.is_npz(first):
        return arrays.npz_grid(_held(data, name), name, options.sheet)
    if first.startswith(workbooks.MAGIC):
        return workbooks.workbook_grid(_held(data, name), name, options)
    if options.sheet is not None:
        raise InputError(f"{name} has no sheets" + naming("; leave out {}", Option("sheet")))
    if first.startswith(arrays.NPY_MAGIC):
        is_file = os.fspath(source) != "-" and os.path.isfile(source)
        return arrays.npy_grid(source if is_file else _held(data, name), name)
    # Bytes of an unnamed code page do no harm in text that is skipped. Other cells refuse them.
    errors = "strict" if options.encoding else "replace"
    return _text_grid(decode(data, name, options.encoding, errors), name, options)


def written_grid(text: str, name: str, options: TableOptions) -> Grid | None:
    """The cells of JSON, or of a matrix as a program writes or prints it; None for other text."""
    bare = _COMMENT_LINE.sub("", text)
    grid = printout_grid(bare, name) if not options.skip_rows and is_printout(text) else None
    if grid is None and (is_literal(text) or is_inline(text)):
        grid = literal_grid(bare, name)
    if grid and (comments := _COMMENT_LINE.findall(text)):
        for comment in comments:
            require_harmless(comment, name, is_oriented=options.transpose is not None)
        tell(name, f"skipped {counted(len(comments), 'comment line')}")
    return grid


def _held(data: Iterable[bytes], name: str) -> bytes:
    return b"".join(limited(data, name))


def _text_grid(texts: Iterator[str], name: str, options: TableOptions) -> Grid:
    start = next(texts, "")
    texts = chain([start], texts)
    if arrays.MARKET_BANNER.match(start) and not options.skip_rows:
        return arrays.market_grid("".join(limited(texts, name)), name)
    refuse_other_format(start.split("\n", options.skip_rows)[-1], name)
    may_be_written = options.delimiter is None and options.decimal != ","
    if may_be_written and (is_printout(start) or is_literal(start) or is_inline(start)):
        texts = iter([text := "".join(limited(texts, name))])
        if grid := written_grid(text, name, options):
            return grid
    return delimited_grid(texts, name, options)
