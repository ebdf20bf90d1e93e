"""An experiment's results: a JSON Lines journal that survives a kill."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

from polyabsorb.errors import InputError
from polyabsorb.experiments.tasks import Case, Outcome
from polyabsorb.messages import Option, naming
from polyabsorb.tables.text import tell

FORMAT, FORMAT_VERSION = "polyabsorb-experiment", 1
STATUSES = ("done", "incomplete", "failed")

Record = dict[str, Any]

_LINE_START = json.dumps({"format": FORMAT})[:-1].encode()
_SHAPE = {
    "case": str, "task": str, "vectors": str, "seed": int | None, "parameters": dict,
    "settings": dict, "status": str, "reason": str, "seconds": float | int | None,
    "warnings": list, "result": dict | None, "package_version": str,
}  # fmt: skip


class Journal:
    """The records so far, by case. Lines are only ever added; a case's last line counts."""

    def __init__(self, file: IO[bytes], path: Path) -> None:
        self._file, self._path = file, path
        self.records: dict[str, Record] = {}
        self.history: list[Record] = []
        """Every line that was there at the start."""
        file.seek(0)
        end = 0
        for number, line in enumerate(file, 1):
            record = self._parse(line, number)
            if record is None:
                file.truncate(end)
                tell(str(path), f"dropped line {number}, which was cut short; its case runs again")
                break
            self.records[record["case"]] = record
            self.history.append(record)
            end += len(line)
            if not line.endswith(b"\n"):
                file.write(b"\n")

    def _parse(self, line: bytes, number: int) -> Record | None:
        where = f"{self._path}, line {number}"
        try:
            record = json.loads(line)
        except (ValueError, RecursionError):
            written = line.rstrip(b"\0")  # A power cut can leave zeros where data were due.
            if not line.endswith(b"\n") and _LINE_START.startswith(written[: len(_LINE_START)]):
                return None
            record = None
        if isinstance(record, dict) and record.get("format") == FORMAT:
            if (version := record.get("format_version")) != FORMAT_VERSION:
                raise InputError(f"{where} has format version {version}; upgrade polyabsorb")
            fits = all(k in record and isinstance(record[k], kind) for k, kind in _SHAPE.items())
            if fits and record["status"] in STATUSES:
                return record
        raise InputError(
            f"{where} is not an experiment's record; remove it"
            + naming(" or choose another {}", Option("out"))
        )

    def add(self, case: Case, outcome: Outcome) -> None:
        record = {"format": FORMAT, "format_version": FORMAT_VERSION, "case": case.key}
        line = json.dumps(record | case.describe() | asdict(outcome), allow_nan=False)
        try:
            self._file.write(line.encode() + b"\n")
            self._file.flush()
            os.fsync(self._file.fileno())
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror}") from None
        self.records[case.key] = json.loads(line)


@contextmanager
def open_journal(path: Path) -> Iterator[Journal]:
    """The journal at `path`, new or continued, locked against a second run."""
    with open(path, "a+b") as file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"another run is writing {path}") from None
            except OSError:
                tell(str(path), "this file system has no locks; start only one run at a time")
        yield Journal(file, path)
