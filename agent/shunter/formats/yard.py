"""Reads a yard's layout."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from shunter.formats.options import DEFAULTS, ReadOptions
from shunter.formats.problems import BadFile, Problem
from shunter.formats.source import Readable, Source
from shunter.formats.toml import read_toml
from shunter_models.yard.layout import Yard
from shunter_models.yard.values import shown

_STAND_INS = {"id": "yard", "timezone": "UTC", "capacity": 1, "minutes": 1, "from": "00:00", "until": "24:00"}


def read_yard(file: Readable, options: ReadOptions = DEFAULTS) -> Yard:
    """The yard in a TOML file. Raises `BadInput`, naming every fault."""
    tables: list[str] = []

    def set_aside(data: dict[str, Any]) -> None:
        if isinstance(data.get("past_moves"), str):
            tables.append(data.pop("past_moves"))

    yard = read_toml(file, Yard, options, _STAND_INS, set_aside)
    return _with_past_moves(yard, file, tables[0], options) if tables else yard


def _with_past_moves(yard: Yard, file: Readable, name: str, options: ReadOptions) -> Yard:
    from shunter.formats.past_moves import read_past_moves

    if isinstance(file, Source):  # whoever uploads a yard must not get the agent to read its own files
        problem = f"past_moves: {shown(name)} is a file, which an upload cannot name; use `shunter load`"
        raise BadFile(Problem(file.name, None, None, problem))
    own = replace(options, columns={}, sheet=None)  # those flags are about the timetable
    return yard.but(past_moves=read_past_moves(Path(file).absolute().parent / name.replace("\0", ""), yard, own))
