"""Collects all that is wrong with a file, so that one run names it all."""

from collections.abc import Callable
from typing import NamedTuple, NoReturn

from shunter.formats import limits
from shunter_models.messages import Message
from shunter_models.yard.errors import BadInput


class Problem(NamedTuple):
    file: str
    line: int | None
    column: str | int | None
    text: str

    def __str__(self) -> str:
        place = [self.file, self.line and f"line {self.line}", self.column and f"column {self.column}"]
        message = f"{', '.join(str(part) for part in place if part)}: {self.text}"
        # A file's own words must not be able to steer a terminal.
        return "".join(c if c.isprintable() else repr(c)[1:-1] for c in message[:2000])


class Note(str):
    """A warning as the text that `ReadOptions.warn` is given, with its place and its message too."""

    fields: dict[str, object]


class BadFile(BadInput):
    """A file that cannot be used. The message has a line for each of `problems`."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__("\n".join(map(str, problems)))
        self.problems = problems


class Problems:
    """The faults and warnings of one file. Lines count from 1."""

    def __init__(self, file: str, warn: Callable[[str], None]) -> None:
        self.file = file
        self._warn = warn
        self._found: dict[Problem, None] = {}
        self._warned: set[Problem] = set()

    def __bool__(self) -> bool:
        return bool(self._found)

    def add(self, text: str, line: int | None = None, column: str | int | None = None) -> None:
        if len(self._found) == limits.PROBLEMS:
            raise BadFile(
                *self._in_order(), Problem(self.file, None, None, f"and more; these are the first {limits.PROBLEMS}")
            )
        self._found[Problem(self.file, line, column, text)] = None

    def stop(self, text: str, line: int | None = None, column: str | int | None = None) -> NoReturn:
        """Add a fault past which nothing can be read."""
        self.add(text, line, column)
        raise self.error() from None

    def warn(self, text: Message | str, line: int | None = None, column: str | int | None = None) -> None:
        warning = Problem(self.file, line, column, f"warning: {text}")
        if warning not in self._warned and len(self._warned) < limits.PROBLEMS:
            self._warned.add(warning)
            note = Note(warning)
            note.fields = {"file": self.file, "line": line, "column": column} | Message.of(text).fields()
            self._warn(note)

    def raise_any(self) -> None:
        if self._found:
            raise self.error()

    def error(self) -> BadFile:
        return BadFile(*self._in_order())

    def _in_order(self) -> list[Problem]:
        return sorted(self._found, key=lambda problem: problem.line or 0)
