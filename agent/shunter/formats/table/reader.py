"""From a file to records of named cells, and from those to pydantic models."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import chain, islice
from typing import Any, Literal, NamedTuple, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from shunter.formats import limits
from shunter.formats.encoding import decode
from shunter.formats.options import DEFAULTS, ReadOptions
from shunter.formats.problems import BadFile, Problems
from shunter.formats.source import Readable, load
from shunter.formats.table import delimited
from shunter.formats.table.cells import UNCALCULATED, Line, Verbatim, name_in
from shunter.formats.table.header import Columns
from shunter.formats.table.numbers import Numbers
from shunter_models.messages import Message
from shunter_models.yard import values
from shunter_models.yard.errors import Refused
from shunter_models.yard.timetable import column_at

M = TypeVar("M", bound=BaseModel)

_TITLE_ROWS = 100  # under which the header is looked for
_NO_VALUE = {"-", "--", "\u2013", "\u2014", "n/a", "na", "#n/a", "null", "none", "nan", "nat", "\\n"}
_TOTAL = re.compile(r"(?:total[et]?|sum|summ[ae]|gesamt)\b", re.IGNORECASE)
_SPOILED = re.compile(r"#(?:N/[ADV]|[A-Z/0]+[!?]|#+)|\d[.,]\d+E\+\d+")


class Record(NamedTuple):
    """A row's line, and its cells that are not empty, by column."""

    line: int
    cells: dict[str, str]


class Unread(NamedTuple):
    """A column that the reader did not ask for."""

    position: int
    header: str
    cells: dict[int, str]  # by line, those that have a value


@dataclass(frozen=True)
class Table:
    records: list[Record]
    headers: dict[str, str]  # of the columns that the file has, as it writes them
    separator: str | None
    options: ReadOptions
    problems: Problems
    unread: list[Unread]

    def fault(self, line: int, column: str, text: str) -> None:
        self.problems.add(text, line, self.headers.get(column, column))

    def numbers(self, columns: Collection[str]) -> Numbers:
        cells = (cell for record in self.records for name, cell in record.cells.items() if name in columns)
        return Numbers(cells, self.options.decimal, self.separator)

    def validate(self, model: type[M], line: int, fields: dict[str, Any], reported: Collection[str] = ()) -> M | None:
        """Notes the faults of a row, but for those in columns that are `reported` already."""
        try:
            return model.model_validate(fields)
        except ValidationError as error:
            for where, problem in values.problems(error):
                if (column := column_at(where)) not in reported:
                    self.fault(line, column, str(Message("cell_empty") if problem.code == "missing" else problem))
        return None


def read_models(
    file: Readable,
    model: type[M],
    options: ReadOptions = DEFAULTS,
    *,
    unique: str | None = None,
    flaws: Callable[[M], Iterable[Refused]] = lambda _: (),
) -> list[M]:
    """One model for each row, with a column for each field; no two rows may agree in the field `unique`."""
    required, optional = columns_of(model)
    table = read_table(file, required, optional, options)
    numeric = fields_holding(model, int, float)
    numbers = table.numbers(numeric)
    found: list[M] = []
    first_lines: dict[object, int] = {}
    for line, cells in table.records:
        fields: dict[str, Any] = {}
        for column, cell in cells.items():
            try:
                fields[column] = numbers.read(cell, column) if column in numeric else name_in(cell)
            except ValueError as error:
                table.fault(line, column, str(error))
        if (row := table.validate(model, line, fields, cells.keys() - fields.keys())) is None:
            continue
        for flaw in flaws(row):
            table.fault(line, flaw.field, str(flaw.problem))
        if unique and (first := first_lines.setdefault(key := getattr(row, unique), line)) != line:
            table.fault(line, unique, f"{values.shown(key)} is on line {first} too; list each once")
        found.append(row)
    table.problems.raise_any()
    return found


def columns_of(model: type[BaseModel]) -> tuple[list[str], list[str]]:
    """The required and the optional ones."""
    needed = {field.alias or name: field.is_required() for name, field in model.model_fields.items()}
    return [name for name in needed if needed[name]], [name for name in needed if not needed[name]]


def fields_holding(model: type[BaseModel], *kinds: type[int | float | datetime]) -> list[str]:
    def holds(annotation: Any) -> bool:
        return annotation in kinds or (get_origin(annotation) is not Literal and any(map(holds, get_args(annotation))))

    return [field.alias or name for name, field in model.model_fields.items() if holds(field.annotation)]


def read_table(
    file: Readable,
    required: Sequence[str],
    optional: Sequence[str] = (),
    options: ReadOptions = DEFAULTS,
    expected: Collection[str] = (),
    is_known: Callable[[str], bool] = lambda header: False,
) -> Table:
    """The rows under the header. `expected` are names that the cells may hold.

    The caller makes its own use of the `unread` columns whose header `is_known`.

    Raises `BadFile` if the header is wrong; faults in rows wait in `problems`, for the caller to add to and raise.
    """
    source = load(file)
    problems = Problems(source.name, options.warn)
    columns = Columns(required, optional, options.columns, problems)
    separator = None
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        problems.stop("is an old (xls) or password-protected workbook; save it as xlsx or CSV")
    if source.data.startswith(b"PK\x03\x04"):
        header, lines = _sheet(source.data, columns, options, problems)
    else:
        text = decode(source.data, problems, options.encoding, [*expected, *options.columns.values()])
        separator = max(delimited.separators(text), key=lambda mark: _fit(text[: limits.MB], mark, columns))
        header, lines = _split(delimited.lines(text, separator, problems), columns)
    if not any(header[1]):
        problems.stop(f"is empty; must have a header with the columns {', '.join(required)}")
    positions = columns.positions(header, is_known)
    headers = {name: header[1][position] for name, position in positions.items()}
    unread = [Unread(k, cell, {}) for k, cell in enumerate(header[1]) if cell and k not in positions.values()]
    table = Table([], headers, separator, options, problems, unread)
    for line, cells in _body(lines, header[1], separator, problems):
        named = {name: cells[k] for name, k in positions.items() if k < len(cells) and cells[k]}
        for name, cell in list(named.items()):
            if cell.casefold() in _NO_VALUE and name not in required and cell not in expected:
                del named[name]
            elif name in ("train", "wagon", "after") and _SPOILED.fullmatch(cell) and not isinstance(cell, Verbatim):
                table.fault(line, name, f"{values.shown(cell)} is what a spreadsheet left of a name; type it as text")
            elif cell == UNCALCULATED:
                problems.stop(
                    "holds a formula that was never calculated; open the workbook and save it", line, headers[name]
                )
        if _is_remark(cells, sum(name in named for name in required), len(required)):
            problems.warn(Message("remark_skipped", value=values.shown(next(filter(None, cells)))), line)
        elif named:
            table.records.append(Record(line, named))
            for k, _, kept in unread:
                if k < len(cells) and cells[k] and cells[k].casefold() not in _NO_VALUE:
                    kept[line] = cells[k]
    return table


def _is_remark(cells: list[str], filled: int, required: int) -> bool:
    """A row of totals, or a sentence by itself, as under a printed table."""
    first, *others = filter(None, cells)
    is_sentence = not others and first.count(" ") >= 2 and not re.search(r"[,;\t|].*[,;\t|]", first[:1000])
    return required > 1 and (is_sentence or (filled < required and bool(_TOTAL.match(first))))


def _fit(text: str, separator: str, columns: Columns) -> tuple[int, int]:
    best = (0, 0)
    try:
        for line in islice(delimited.lines(text, separator, Problems("", print)), _TITLE_ROWS):
            best = max(best, columns.fit(line))
    except BadFile:
        pass  # told when the file is read, if this is its separator
    return best


def _split(lines: Iterator[Line], columns: Columns) -> tuple[Line, Iterator[Line]]:
    """The first row that has every required column, or else the nearest to it; and the rows after it."""
    top = []
    for line in islice(lines, _TITLE_ROWS):
        if columns.are_all_in(line):
            return line, lines
        top.append(line)
    return max(top, key=columns.fit, default=(1, [])), chain()


def _sheet(data: bytes, columns: Columns, options: ReadOptions, problems: Problems) -> tuple[Line, Iterator[Line]]:
    from shunter.formats.table.workbook import sheets

    found = {name: _split(lines, columns) for name, lines in sheets(data, options.sheet, problems).items()}
    fitting = [name for name, (header, _) in found.items() if columns.are_all_in(header)]
    if len(fitting) > 1:
        problems.stop(f"sheets {', '.join(map(values.shown, fitting))} all have the columns; choose one with --sheet")
    if not found:
        problems.stop("has no visible sheet; choose one with --sheet")
    name = fitting[0] if fitting else max(found, key=lambda name: columns.fit(found[name][0]))
    if len(found) > 1:
        problems.file += f", sheet {values.shown(name)}"
    return found[name]


def _body(lines: Iterator[Line], header: list[str], separator: str | None, problems: Problems) -> Iterator[Line]:
    """Without empty rows, comments, and the header where a printed page repeats it."""
    count = 0
    for line, cells in lines:
        count += len(cells)
        if line > limits.ROWS or count > limits.CELLS:
            sizes = f"{limits.ROWS:,} rows and {limits.CELLS:,} cells"
            problems.stop(f"is too large; the limit is {sizes}", line)
        if not any(cells) or cells == header or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        if any(cells[len(header) :]):
            advice = f"put quotes round a value that holds {values.shown(separator)}"
            problems.add(f"has {len(cells)} cells, but the header has {len(header)}; {advice}", line)
        else:
            yield line, cells
