"""Writes plans and timetables as CSV or xlsx, in the form in which they are read."""

import csv
import io
import os
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from shunter.files import save
from shunter.formats.between_moves import preceding
from shunter.formats.table.cells import guarded
from shunter.formats.work_lists import work_lists
from shunter.formats.xlsx import iso, workbook
from shunter_models.yard.errors import BadInput
from shunter_models.yard.layout import Yard
from shunter_models.yard.plan import MoveStep, Plan, PlannedTrain
from shunter_models.yard.timetable import GATHERED, Row

Cells = dict[str, Any]

MEDIA_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}

_ALWAYS = ["train", "direction", "terminal", "time", "window_open", "window_close"]
_DEFAULTS = {"priority": 1, "handling_minutes": 0}


def write_plan(path: str | os.PathLike[str], yard: Yard, plan: Plan) -> None:
    """Save a plan as a timetable that has it in force. The suffix, `.csv` or `.xlsx`, says how."""
    save(path, plan_bytes(yard, plan, require_writable(path)))


def write_timetable(path: str | os.PathLike[str], yard: Yard, rows: Iterable[Row]) -> None:
    save(path, timetable_bytes(yard, rows, require_writable(path)))


def timetable_bytes(yard: Yard, rows: Iterable[Row], kind: str = "csv") -> bytes:
    return _encoded(yard, [_row_cells(row) for row in rows], kind, "timetable")


def plan_bytes(yard: Yard, plan: Plan, kind: str) -> bytes:
    numbers = {train.id: train.number for train in plan.trains}
    rows = {train.id: _plan_cells(yard, train, numbers) for train in plan.trains}
    for (id, move), words in preceding(plan).items():
        rows[id][f"{move}_preceded_by"] = words
    return _encoded(yard, list(rows.values()), kind, "plan", work_lists(yard, plan) if kind == "xlsx" else None)


def require_writable(path: str | os.PathLike[str]) -> str:
    """The kind of file that the path asks for. Call it before long work, to fail at once."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in MEDIA_TYPES:
        raise BadInput(f"{path}: must end in .csv or .xlsx")
    if not Path(path).parent.is_dir():
        raise BadInput(f"{path}: cannot be written: there is no folder {Path(path).parent}")
    return kind


def _row_cells(row: Row) -> Cells:
    cells = dict(row)
    return {
        name + suffix: value for suffix, field in GATHERED.items() for name, value in cells.pop(field).items()
    } | cells


def _plan_cells(yard: Yard, train: PlannedTrain, numbers: dict[str, str]) -> Cells:
    """Times are as now expected, since those are what the moves fit."""
    cells = {name: getattr(train, name) for name in (*_ALWAYS[1:], *_DEFAULTS, "length_m")}
    cells |= {"train": train.number, "run": train.id if train.id != train.number else None}
    # An export that is done is in no plan, and holds up nothing.
    cells["after"] = "+".join(numbers[id] for id in train.exports or [train.after or ""] if id in numbers) or None
    routes = yard.legs.get((train.terminal, True), ())
    cells["route"] = train.route if len(routes) > 1 else None
    usual = {leg.move: leg.minutes for legs in routes[(train.route or 1) - 1 :][:1] for leg in legs}
    for step in train.steps:
        if isinstance(step, MoveStep):
            slots = round(yard.grid.position(step.end) - yard.grid.position(step.start))
            cells[f"{step.move}_start"], cells[f"{step.move}_end"] = step.start, step.end
            cells[f"{step.move}_units"] = ", ".join(step.units.values()) or None
            if slots and slots != yard.grid.length(usual.get(step.move, 0)):
                cells[f"{step.move}_minutes"] = slots * yard.slot_minutes
        else:
            cells[f"{step.area}_track"] = step.track
    return cells


def _encoded(
    yard: Yard, rows: Sequence[Cells], kind: str, title: str, more: dict[str, list[list[Any]]] | None = None
) -> bytes:
    used = dict.fromkeys(
        name for row in rows for name, value in row.items() if value not in (None, _DEFAULTS.get(name))
    )
    order = [*_ALWAYS, *(f"{area}_track" for area in yard.areas)]
    order += [
        f"{move}_{suffix}" for move in yard.moves for suffix in ("start", "end", "minutes", "units", "preceded_by")
    ]
    header = list(dict.fromkeys([*_ALWAYS, *(name for name in order if name in used), *used]))
    table = [header, *([_local(yard, row.get(name)) for name in header] for row in rows)]
    sheets = {name: [[_local(yard, cell) for cell in row] for row in sheet] for name, sheet in (more or {}).items()}
    return _csv(table) if kind == "csv" else workbook({title: table} | sheets)


def _local(yard: Yard, value: Any) -> Any:
    if isinstance(value, datetime):
        return yard.grid.moment(yard.grid.position(value))
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _csv(table: list[list[Any]]) -> bytes:
    def text(value: Any) -> Any:
        if isinstance(value, float) and round(value, 2) != value == round(value, 3):
            return f"{value:.4f}"  # with three decimals it could be read as thousands
        return iso(value) if isinstance(value, datetime) else guarded(value) if isinstance(value, str) else value

    out = io.StringIO()
    # Excel splits at semicolons in much of Europe, which would let a formula begin in the middle of a name.
    risky = any(isinstance(value, str) and ";" in value for row in table for value in row)
    csv.writer(out, quoting=csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL).writerows(map(text, row) for row in table)
    return out.getvalue().encode("utf-8" if out.getvalue().isascii() else "utf-8-sig")  # or Excel takes a code page
