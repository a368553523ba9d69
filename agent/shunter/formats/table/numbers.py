"""Numbers with a decimal point or comma, and any mark between thousands."""

import re
from collections.abc import Iterable

from shunter.formats.options import DecimalMark
from shunter.formats.table.cells import StoredNumber
from shunter_models.yard.values import shown

_FORM = r"[+-]?(?:\d*|[1-9]\d{0,2}(?:[%s '\u2019]\d{3})+)(?:[%s]\d*)?(?:[eE][+-]?\d{1,2})?"
_FORMS: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(_FORM % (",", "."), re.ASCII),
    "comma": re.compile(_FORM % (".", ","), re.ASCII),
}
_UNITS = {"minutes": r" ?(?:min\.?|mins|minut[a-z]*|')$", "m": " ?m$", "km": " ?km$"}


class Numbers:
    """Reads the numbers of one file, whose cells together say which mark is the decimal one."""

    def __init__(self, cells: Iterable[str], mark: DecimalMark | None, separator: str | None) -> None:
        fitting = {tuple(_readings(cell)) for cell in set(cells) if not isinstance(cell, StoredNumber)}
        proven = {marks[0] for marks in fitting if len(marks) == 1}
        self._given = mark
        self._mark = mark or (proven.pop() if len(proven) == 1 else None)
        self._separator = separator

    def read(self, cell: str, column: str) -> int | float:
        """Raises `ValueError`. The last word of the `column` is its unit, which the cell may repeat."""
        unit = column.rpartition("_")[2]
        if isinstance(cell, StoredNumber):
            return _plain(float(cell))
        if unit == "minutes" and (clock := re.fullmatch(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?", cell)):
            return _plain(int(clock[1]) * 60 + int(clock[2]) + int(clock[3] or 0) / 60)
        readings = _readings(re.sub(_UNITS.get(unit, "$"), "", cell, flags=re.IGNORECASE))
        if not readings or (self._given and self._given not in readings):
            raise ValueError(
                f"{shown(cell)} must be a number, such as 40 or 12{',' if self._mark == 'comma' else '.'}5"
            )
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        # Whoever separates cells by commas does not write decimals with them.
        mark = self._mark or ("point" if self._separator == "," and "," in cell else None)
        if mark is None:
            raise ValueError(
                f"{shown(cell)} may be {readings['point']} or {readings['comma']}; give --decimal point or comma"
            )
        return readings[mark]


def _readings(cell: str) -> dict[DecimalMark, int | float]:
    cell = cell.replace("\u2212", "-")
    if len(cell) > 40 or not re.match(r"[+-]?[.,]?\d", cell):
        return {}
    return {
        mark: _plain(float(re.sub(f"[{',' if mark == 'point' else '.'} '\u2019]", "", cell).replace(",", ".")))
        for mark, form in _FORMS.items()
        if form.fullmatch(cell)
    }


def _plain(number: float) -> int | float:
    return int(number) if number.is_integer() else number
