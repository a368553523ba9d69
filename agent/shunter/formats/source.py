"""A file's bytes, from a path, standard input or an upload."""

import os
import sys
from typing import NamedTuple

from shunter.formats import limits
from shunter.formats.problems import BadFile, Problem


class Source(NamedTuple):
    """Bytes, and the name by which messages call them. The content decides how they are read, never the name."""

    name: str
    data: bytes


Readable = str | os.PathLike[str] | Source


def load(file: Readable, limit: int = limits.FILE_BYTES) -> Source:
    """The path `-` is standard input."""
    source = file if isinstance(file, Source) else _read(os.fspath(file), limit + 1)
    if len(source.data) > limit:
        raise BadFile(Problem(source.name, None, None, f"is too large; the limit is {limit // limits.MB} MB"))
    return source


def _read(path: str, at_most: int) -> Source:
    if path == "-":
        return Source("standard input", sys.stdin.buffer.read(at_most))
    try:
        with open(path, "rb") as stream:
            return Source(path, stream.read(at_most))
    except OSError as error:
        raise BadFile(Problem(path, None, None, f"cannot be read: {error.strerror}")) from None
