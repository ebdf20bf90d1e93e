"""Certificate files: JSON, read with limits."""

import json
from typing import Any

from polyabsorb.errors import InputError
from polyabsorb.runtime.atomic import PathLike, atomic_open
from polyabsorb.runtime.limits import Limit
from polyabsorb.tables.text import byte_blocks, decode, source_name

MAX_CERTIFICATE_BYTES = Limit("max-certificate-bytes", 500_000_000)


def write_certificate(certificate: dict[str, Any], path: PathLike) -> None:
    """Write a certificate atomically, with one top-level field a line.

    Parameters
    ----------
    certificate : dict
        As from ``minimal_set(T).certificate``.
    path : str or path

    Examples
    --------
    >>> import tempfile
    >>> from polyabsorb import minimal_set
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_certificate(minimal_set("binary:2").certificate, f"{folder}/proof.json")
    ...     read_certificate(f"{folder}/proof.json")["name"]
    'binary:2'
    """
    lines = (
        f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}"
        for key, value in certificate.items()
    )
    with atomic_open(path) as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")


def read_certificate(path: PathLike) -> dict[str, Any]:
    """The data in a certificate file, for `verify`. Nothing is checked but that it is JSON.

    Parameters
    ----------
    path : str or path
        A file, or ``-`` for standard input.

    Returns
    -------
    dict

    Examples
    --------
    >>> read_certificate("no-such-proof.json")
    Traceback (most recent call last):
    polyabsorb.errors.InputError: cannot read no-such-proof.json: No such file or directory
    """
    name = source_name(path)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        # Readers disagree on which of two values counts, so a person could be shown the other.
        if len(record := dict(pairs)) < len(pairs):
            raise InputError(f"{name}: a key is given twice in one object")
        return record

    text = "".join(decode(byte_blocks(path, MAX_CERTIFICATE_BYTES), name))
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}, column {error.colno}: not JSON: {error.msg}"
        ) from None
    except InputError:
        raise
    except RecursionError:
        raise InputError(f"{name}: the JSON is nested far deeper than any certificate") from None
    except ValueError:
        raise InputError(f"{name}: an integer is past the limit max-integer-bits") from None
