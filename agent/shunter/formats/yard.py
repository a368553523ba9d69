"""Reads a yard's layout."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from shunter.formats.options import DEFAULTS, ReadOptions
from shunter.formats.problems import BadFile, Problem
from shunter.formats.source import Readable, Source
from shunter.formats.table.cells import spelt_as
from shunter.formats.toml import read_toml
from shunter_models.yard.layout import HANDLING, Yard
from shunter_models.yard.values import shown

_STAND_INS = {"id": "yard", "timezone": "UTC", "capacity": 1, "minutes": 1, "from": "00:00", "until": "24:00"}


def read_yard(file: Readable, options: ReadOptions = DEFAULTS) -> Yard:
    """The yard in a TOML file. Raises `BadInput`, naming every fault."""
    tables: list[str] = []

    def set_aside(data: dict[str, Any]) -> None:
        if isinstance(data.get("past_moves"), str):
            tables.append(data.pop("past_moves"))
        elif isinstance(data.get("past_moves"), dict) and isinstance(data.get("terminals"), dict):
            data["past_moves"] = _respelt(data["past_moves"], data["terminals"])

    yard = read_toml(file, Yard, options, _STAND_INS, set_aside)
    return _with_past_moves(yard, file, tables[0], options) if tables else yard


def _respelt(past: dict[str, Any], terminals: dict[str, Any]) -> dict[str, Any]:
    """Past moves in the yard's own file, under its own spelling of each name. Nothing here is checked yet."""

    def moves_in(value: object) -> set[str]:
        if isinstance(value, dict):
            return {str(value["move"])} if "move" in value else moves_in(list(value.values()))
        return set().union(*map(moves_in, value)) if isinstance(value, list) else set()

    def renamed(table: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
        found = {spelt_as(name, names) or name: value for name, value in table.items()}
        return found if len(found) == len(table) else table  # so that two spellings of one name are refused

    return {
        name: renamed(moves, {HANDLING, *moves_in(terminals.get(name))}) if isinstance(moves, dict) else moves
        for name, moves in renamed(past, terminals).items()
    }


def _with_past_moves(yard: Yard, file: Readable, name: str, options: ReadOptions) -> Yard:
    from shunter.formats.past_moves import read_past_moves

    if isinstance(file, Source):  # whoever uploads a yard must not get the agent to read its own files
        problem = f"past_moves: {shown(name)} is a file, which an upload cannot name; use `shunter load`"
        raise BadFile(Problem(file.name, None, None, problem))
    own = replace(options, columns={}, sheet=None)  # those flags are about the timetable
    return yard.but(past_moves=read_past_moves(Path(file).absolute().parent / name.replace("\0", ""), yard, own))
