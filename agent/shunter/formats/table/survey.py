"""A pass over a workbook in constant memory, before it is loaded.

It refuses what is too large, and notes two things that openpyxl's streaming reader shows as empty cells:
merged cells, and formulas that were never calculated.
"""

import io
import zipfile
from collections import defaultdict
from typing import IO
from xml.parsers import expat

from openpyxl.utils.cell import coordinate_to_tuple

from shunter.formats import limits
from shunter.formats.problems import Problems

_HELD_AT_ONCE = 200_000  # elements that openpyxl keeps in memory: all but a sheet's rows and the shared strings


class Survey:
    """Of one part of the archive. Rows count from 1, and the columns in the two maps from 0."""

    def __init__(self, problems: Problems, elements: int) -> None:
        self.last_row = self.last_column = 0  # that hold a value
        self.uncalculated: dict[int, list[int]] = defaultdict(list)
        self.merged_down: dict[int, list[int]] = defaultdict(list)  # cells that show the one above them
        self.elements = elements
        self._problems = problems
        self._depth = self._row = self._column = self._merged = self._held = self._in_item = 0
        self._is_text = self._awaits_value = self._after_formula = False
        self._ended = 0  # elements

    def read(self, stream: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = lambda *_: self._problems.stop("declares XML entities, which no workbook needs")
        try:
            while chunk := stream.read(limits.MB):
                before = self._ended
                parser.Parse(chunk)
                if self._ended == before and len(chunk) == limits.MB:
                    self._problems.stop("has too large a cell or tag; copy the table to a new workbook")
        except expat.ExpatError:
            pass  # a picture, say; openpyxl will object if it needs the part

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        self.elements += 1
        self._depth += 1
        if name in ("row", "si"):
            self._in_item = self.elements
        if not self._in_item:
            self._held += 1
        held = self._held + (self.elements - self._in_item if self._in_item else 0)
        if self.elements > limits.WORKBOOK_ELEMENTS or held > _HELD_AT_ONCE or self._depth > limits.NESTING:
            self._problems.stop("is too large or too deeply nested a workbook; copy the table to a new one")
        if name == "row":
            self._row, self._column = int(float(attributes.get("r", self._row + 1))), 0
        elif name == "c" and self._in_item:
            self._column = coordinate_to_tuple(attributes["r"])[1] if "r" in attributes else self._column + 1
            self._is_text = attributes.get("t") == "str"
        elif name in ("v", "is", "f") and self._in_item:
            self._awaits_value = name == "f" or (self._awaits_value and not self._is_text)
            self._note_value()
        elif name == "mergeCell":
            self._merge(attributes["ref"])

    def _text(self, _: str) -> None:
        if self._depth == 5 and self._awaits_value and self._after_formula:
            self._awaits_value = False

    def _end(self, tag: str) -> None:
        name = tag.rpartition(":")[2]
        self._depth -= 1
        self._ended += 1
        self._after_formula = name == "f"
        if name == "c" and self._awaits_value:
            self.uncalculated[self._row].append(self._column - 1)
            self._awaits_value = False
        elif name in ("row", "si"):
            self._in_item = 0

    def _note_value(self) -> None:
        if self._row > limits.ROWS or self._column > limits.COLUMNS:
            self._problems.stop(f"is too large; the limit is {limits.ROWS:,} rows and {limits.COLUMNS:,} columns")
        self.last_row, self.last_column = max(self.last_row, self._row), max(self.last_column, self._column)

    def _merge(self, cells: str) -> None:
        first, _, last = cells.partition(":")
        (top, column), (bottom, _column) = coordinate_to_tuple(first), coordinate_to_tuple(last or first)
        if column <= self.last_column:
            for row in range(top + 1, min(bottom, self.last_row) + 1):
                self.merged_down[row].append(column - 1)
                self._merged += 1
        if self._merged > limits.CELLS:
            self._problems.stop(f"has too many merged cells; the limit is {limits.CELLS:,}")


def survey(data: bytes, problems: Problems) -> dict[str, Survey]:
    """By the name of the part."""
    found, elements = {}, 0
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        # zipfile reads no more of a part than the size that it states.
        if sum(part.file_size for part in parts) > limits.UNPACKED_BYTES or len(parts) > 10_000:
            problems.stop(f"is too large once unpacked; the limit is {limits.UNPACKED_BYTES // limits.MB} MB")
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile(part.filename)
            found[part.filename] = notes = Survey(problems, elements)
            with archive.open(part) as stream:
                notes.read(stream)
            elements = notes.elements
    return found
