"""Finds a table's header, under any title rows, and which of its cells is which column."""

import re
from collections.abc import Callable, Mapping, Sequence
from difflib import SequenceMatcher, get_close_matches

from shunter.formats.problems import Problems
from shunter.formats.table.cells import Line, folded
from shunter_models.messages import Message
from shunter_models.yard.values import one_of, shown


class Columns:
    """The columns that a reader wants, and the headers by which a file may call them."""

    def __init__(
        self, required: Sequence[str], optional: Sequence[str], renamed: Mapping[str, str], problems: Problems
    ) -> None:
        self.required, self.optional, self._problems = required, optional, problems
        self._names = [*required, *optional]
        by_fold = {folded(name): name for name in self._names}
        self._renamed = {}
        for name, header in renamed.items():
            if folded(name) not in by_fold:
                problems.add(f"--column {name}={header}: {shown(name)} is not a column; {one_of(name, self._names)}")
            else:
                self._renamed[name if name in self._names else by_fold[folded(name)]] = header
        problems.raise_any()
        # One header may serve several columns. An optional column gives its own up to any other that asks for it.
        headers = {name: name for name in self._names if name in required or name not in self._renamed.values()}
        self._exact: dict[str, list[str]] = {}
        for name, header in (headers | self._renamed).items():
            self._exact.setdefault(header, []).append(name)
        self._folded: dict[str, list[str]] = {}
        for name, header in (headers | self._renamed).items():
            if folded(header):
                self._folded.setdefault(folded(header), []).append(name)

    def named(self, header: str) -> list[str]:
        return self._exact.get(header) or self._folded.get(folded(header[:300]), [])

    def fit(self, line: Line) -> tuple[int, int]:
        """How much a row looks like the header: the columns that it names, then the cells that it fills."""
        named = self._named_in(line)
        return len(named.intersection(self.required)) * 10 + len(named), sum(map(bool, line[1]))

    def are_all_in(self, line: Line) -> bool:
        return self._named_in(line).issuperset(self.required)

    def _named_in(self, line: Line) -> set[str]:
        return {name for cell in line[1] if cell for name in self.named(cell)}

    def positions(self, header: Line, is_known: Callable[[str], bool]) -> dict[str, int]:
        """Where each column is. Raises `BadFile` if one is missing or doubled. Warns of no header that `is_known`."""
        line, cells = header
        found: dict[str, int] = {}
        for position, cell in enumerate(cells):
            for name in self.named(cell):
                if found.setdefault(name, position) != position:
                    twins = f"{found[name] + 1} and {position + 1}"
                    self._problems.add(f"columns {twins} are both {shown(cell)}; remove or rename one", line)
        others = [cell for cell in cells if cell and not self.named(cell)]
        for name in dict.fromkeys([*self.required, *self._renamed]):
            if name not in found:
                self._problems.add(self._missing(name, others), line)
        for cell in others:
            # An exported plan has these, for people.
            if not (cell.endswith(("_end", "_units", "_preceded_by")) or is_known(cell)):
                self._warn_if_near(cell, [name for name in self.optional if name not in found], line)
        self._problems.raise_any()
        return found

    def _missing(self, name: str, others: list[str]) -> str:
        wanted = self._renamed.get(name, name)
        close = get_close_matches(wanted, others, n=1)
        advice = f"--column {shown(f'{name}={close[0]}')}" if close else f"--column {name}=HEADER"
        spare = f" (the other headers are {', '.join(map(shown, others[:12]))})" if others and not close else ""
        return f"column {shown(wanted)} is missing; add it, or name the header that holds it with {advice}{spare}"

    def _warn_if_near(self, header: str, absent: list[str], line: int) -> None:
        key = folded(header[:100])
        likeness = {name: SequenceMatcher(None, key, folded(name)).ratio() for name in absent}
        name = max(likeness, key=likeness.__getitem__, default=None)
        suffixes = {other.rpartition("_")[2] for other in self.optional} & {"minutes", "start", "track"}
        is_patterned = re.split(r"[\W_]+", header.casefold())[-1] in suffixes
        is_part = name is not None and len(key) >= 4 and (folded(name).startswith(key) or key.startswith(folded(name)))
        if name and (likeness[name] >= 0.75 or is_part or is_patterned):
            warning = Message("column_ignored", header=header, column=name, flag=f"{name}={header}")
            self._problems.warn(warning, line)
