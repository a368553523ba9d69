"""The rows of CSV and TSV text."""

import csv
import io
import re
from collections.abc import Iterator

from shunter.files import limits
from shunter.files.problems import Problems
from shunter.files.table.cells import Line, tidy, unguarded

_DECLARED = re.compile(r'\s*"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)


def separators(text: str) -> str:
    """Those worth trying: the one that a first line `sep=` declares, or else the usual ones."""
    declared = _DECLARED.match(text[:1000])
    return declared[1] if declared and declared[1] != '"' else ",;\t|"


def lines(text: str, separator: str, problems: Problems) -> Iterator[Line]:
    reader = csv.reader(_physical_lines(text, separator, problems), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # An unclosed quote would silently make one cell of all the rows after it.
            if reader.line_num > line and any(_holds_a_row(cell, separator, len(cells)) for cell in cells):
                problems.stop('a quote (") opens and does not close; close it, or remove it', line)
            yield line, [cell and unguarded(tidy(cell)) for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        problems.stop(f'a cell is over {csv.field_size_limit():,} characters long; is a quote (") left open?', line)


def _physical_lines(text: str, separator: str, problems: Problems) -> Iterator[str]:
    for number, line in enumerate(io.StringIO(text), 1):
        if line.count(separator) > 16_384:  # Excel's own width, up to which it may pad a row
            problems.stop(f"has too many columns; the limit is {limits.COLUMNS:,}", number)
        yield line


def _holds_a_row(cell: str, separator: str, width: int) -> bool:
    """A row may leave off its last cells, but has at least a timetable's first six."""
    return any(part.count(separator) >= max(min(width - 1, 5), 2) for part in cell.split("\n")[1:])
