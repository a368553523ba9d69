"""A small yard, and short ways to read and build its files."""

import io

import pytest
from openpyxl import Workbook

from shunter.formats import ReadOptions, Source, read_timetable, read_yard
from shunter_models.yard.errors import BadInput

YARD_TOML = """\
id = "port"
timezone = "Europe/Rome"
locations = ["IT12345"]

[areas.station]
tracks = ["s1", "s2"]

[areas.park]
tracks = ["p1"]

[resources]
teams = { capacity = 1 }

[terminals.1]
route = [{ area = "station" }, { move = "direct", minutes = 30, uses = ["teams"] }]

[terminals."Älvsborg"]
route = [
  { area = "station" },
  { move = "primary", minutes = 20, uses = ["teams"] },
  { area = "park" },
  { move = "secondary", minutes = 40, uses = ["teams"] },
]
"""
YARD = read_yard(Source("yard.toml", YARD_TOML.encode()))
HEADER = "train,direction,terminal,time,window_open,window_close"
ROW = "7,export,1,2026-03-02T08:20,2026-03-02T10:00,2026-03-02T14:00"
TIMETABLE = f"{HEADER}\n{ROW}\n8,import,Älvsborg,2026-03-02T18:00,2026-03-02T12:00,2026-03-02T16:00\n"


def read(*lines, warnings=None, **options):
    """Lines of text, or one `bytes`. Warnings go to `warnings`, and without it fail the test."""
    data = lines[0] if isinstance(lines[0], bytes) else "\n".join(lines).encode()
    warn = pytest.fail if warnings is None else warnings.append
    return read_timetable(Source("t.csv", data), YARD, ReadOptions(warn=warn, **options))


def refusal(*lines, **options):
    with pytest.raises(BadInput) as caught:
        read(*lines, warnings=[], **options)
    return str(caught.value)


def times(row):
    return [f"{moment:%d %H:%M}" for moment in (row.time, row.window_open, row.window_close)]


def workbook(rows, change=lambda book: None):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(out := io.BytesIO())
    return out.getvalue()


def write_port(folder, timetable=TIMETABLE):
    (folder / "yard.toml").write_text(YARD_TOML, "utf-8")
    (folder / "timetable.csv").write_text(timetable, "utf-8")
    return folder / "yard.toml", folder / "timetable.csv"
