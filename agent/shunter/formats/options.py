"""What a user can say about a file where the file itself leaves it open."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
ClockChange = Literal["earlier", "later"]


def to_standard_error(warning: str) -> None:
    print(warning, file=sys.stderr)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a file. Each field but `warn` is a flag of the command line."""

    columns: Mapping[str, str] = field(default_factory=dict)  # our name -> the file's header
    first_day: date | None = None
    last_day: date | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    clock_change: ClockChange | None = None
    encoding: str | None = None
    sheet: str | None = None
    warn: Callable[[str], None] = to_standard_error


DEFAULTS = ReadOptions()
