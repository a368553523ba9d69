"""Writes tables as a workbook, in which text stays text."""

import io
from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from itertools import zip_longest
from typing import Any


def workbook(sheets: Mapping[str, Sequence[Sequence[Any]]]) -> bytes:
    """Each table begins with its header. Times are in the zone in which they are to be shown."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: Any) -> Any:
        if isinstance(value, datetime):  # Excel's dates have no offset, which the hour that repeats needs
            offsets: set[timedelta | None] = {value.replace(fold=fold).utcoffset() for fold in (0, 1)}
            value = iso(value) if len(offsets) > 1 else value.replace(tzinfo=None)
        if not isinstance(value, str | date):
            return value
        made = WriteOnlyCell(sheet, value)  # type: ignore[arg-type]  # it takes a date too
        if isinstance(value, str):
            made.data_type, made.number_format = "s", "@"  # never a formula, even once someone edits it
        else:
            made.number_format = "yyyy-mm-dd hh:mm" if isinstance(value, datetime) else "yyyy-mm-dd"
        return made

    book = Workbook(write_only=True)
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        for k, column in enumerate(zip_longest(*table), 1):
            longest = max(len(value) for value in column if isinstance(value, str))
            sheet.column_dimensions[get_column_letter(k)].width = max(18, min(longest + 2, 60))
        for row in table:
            sheet.append([cell(sheet, value) for value in row])
    book.save(out := io.BytesIO())
    return out.getvalue()


def iso(moment: datetime) -> str:
    return moment.isoformat(timespec="seconds" if moment.second else "minutes")
