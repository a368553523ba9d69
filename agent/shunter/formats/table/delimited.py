"""The rows of CSV and TSV text."""

import csv
import re
from collections.abc import Iterator

from shunter.formats import limits
from shunter.formats.problems import Problems
from shunter.formats.table.cells import Line, tidy, unguarded

_PADDED_WIDTH = 16_384  # Excel's own, up to which it may fill a row with empty cells
_TOO_WIDE = f"has too many columns; the limit is {limits.COLUMNS:,}"
_DECLARED = re.compile(r'\s*"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)


def separators(text: str) -> str:
    """Those worth trying: the one that a first line `sep=` declares, or else the usual ones."""
    declared = _DECLARED.match(text[:1000])
    return declared[1] if declared and declared[1] != '"' else ",;\t|"


def lines(text: str, separator: str, problems: Problems) -> Iterator[Line]:
    line, width = 1, 0  # of the row in hand, which may run over several lines

    def physical_lines() -> Iterator[str]:
        nonlocal width
        for match in re.finditer(r".*\n|.+", text):
            if (width := width + match[0].count(separator)) > _PADDED_WIDTH:
                problems.stop(_TOO_WIDE, line)
            yield match[0]

    reader = csv.reader(physical_lines(), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cells[limits.COLUMNS :]):
                problems.stop(_TOO_WIDE, line)
            # An unclosed quote would silently make one cell of all the rows after it.
            if reader.line_num > line and any(_holds_a_row(cell, separator, len(cells)) for cell in cells):
                problems.stop('a quote (") opens and does not close; close it, or remove it', line)
            yield line, [cell and unguarded(tidy(cell)) for cell in cells]
            line, width = reader.line_num + 1, 0
    except csv.Error:
        problems.stop(f'a cell is over {csv.field_size_limit():,} characters long; is a quote (") left open?', line)


def _holds_a_row(cell: str, separator: str, width: int) -> bool:
    """A row may leave off its last cells, but has at least a timetable's first six."""
    return any(part.count(separator) >= max(min(width - 1, 5), 2) for part in cell.split("\n")[1:])
