"""The rows of an xlsx workbook's sheets."""

import io
import re
import warnings
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

from openpyxl import load_workbook
from openpyxl.styles.numbers import is_datetime

from shunter.formats.problems import BadFile, Problems
from shunter.formats.table.cells import UNCALCULATED, Line, StoredNumber, Verbatim, tidy
from shunter.formats.table.survey import Survey, survey
from shunter_models.yard.values import one_of, shown

warnings.filterwarnings("ignore", module="openpyxl")  # about styles and features that do not bear on values


def sheets(data: bytes, wanted: str | None, problems: Problems) -> dict[str, Iterator[Line]]:
    """The sheet that is `wanted`, by name or number, or else all that are visible."""
    try:
        surveys = survey(data, problems)
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    except BadFile:
        raise
    except Exception:  # a damaged archive can raise nearly anything
        problems.stop("is not a readable xlsx workbook; save it again as xlsx or CSV")
    every: list[Any] = list(book.worksheets)
    chosen = [sheet for sheet in every if sheet.sheet_state == "visible"]
    if wanted is not None:
        chosen = [sheet for sheet in every if sheet.title.strip().casefold() == wanted.strip().casefold()]
        chosen = chosen or [sheet for number, sheet in enumerate(every, 1) if str(number) == wanted]
        if not chosen:
            problems.stop(f"--sheet {shown(wanted)} is not a sheet; {one_of(wanted, book.sheetnames)}")
    return {sheet.title: _lines(sheet, surveys[sheet._worksheet_path], problems) for sheet in chosen}


def _lines(sheet: Any, found: Survey, problems: Problems) -> Iterator[Line]:
    sheet.reset_dimensions()  # some writers state too small a range, and rows would be lost
    rows = sheet.iter_rows(max_row=found.last_row) if found.last_row else iter(())
    above: list[str] = []
    for line in range(1, found.last_row + 1):
        try:
            cells = [_text(cell) for cell in next(rows, ())[: found.last_column]]
        except Exception:
            problems.stop(f"sheet {shown(sheet.title)} is damaged; save it again as xlsx or CSV", line)
        cells += [""] * (found.last_column - len(cells))
        for column in found.uncalculated.get(line, ()):
            cells[column] = UNCALCULATED
        for column in found.merged_down.get(line, ()):
            cells[column] = above[column]
        yield line, (above := cells)


def _text(cell: Any) -> str:
    """What the cell shows, in forms that no country's habits can change."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime) and value.year < 1905:  # a time of 24:00 or later is a day of the epoch's year
        epoch = datetime(1904, 1, 1) if value.year == 1904 else datetime(1899, 12, 31)
        value = value - epoch
    if isinstance(value, datetime):
        value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        is_day = value.time() == time() and is_datetime(cell.number_format.lower()) == "date"
        return (value.date() if is_day else value).isoformat()
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if type(value) in (int, float):
        if value != int(value):
            return StoredNumber(f"{value:.15g}")
        digits = len(cell.number_format) if re.fullmatch("0+", cell.number_format) else 0
        return StoredNumber(str(int(value)).zfill(digits))
    return Verbatim(tidy(str(value))) if cell.number_format == "@" and cell.data_type != "e" else tidy(str(value))
