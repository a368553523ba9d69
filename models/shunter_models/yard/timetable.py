"""A timetable's rows."""

import re
import unicodedata
from collections.abc import Container, Iterator
from functools import lru_cache
from typing import Any, Literal

from pydantic import Field, model_validator

from shunter_models.messages import Message
from shunter_models.yard.errors import Refused
from shunter_models.yard.layout import Yard
from shunter_models.yard.values import Duration, Metres, Minutes, Model, Moment, Name, Priority, unknown

Direction = Literal["export", "import"]

# Columns named after a move or an area, by suffix, and the field of `Row` that gathers them.
GATHERED = {"_minutes": "durations", "_start": "starts", "_track": "tracks"}


@lru_cache(maxsize=2**15)
def plain(number: str) -> str:
    """A train number without what systems differ in: `041 011` is `41011`."""
    return re.sub(r"^0+(?=\d)", "", "".join(unicodedata.normalize("NFKC", number).split()))


class Row(Model):
    """One run of a train. Takes the flat columns `<move>_minutes`, `<move>_start` and `<area>_track` too."""

    train: Name
    direction: Direction
    terminal: Name
    time: Moment
    window_open: Moment
    window_close: Moment
    priority: Priority = 1
    length_m: Metres | None = None
    after: Name | None = Field(default=None, description="The exports whose wagons an import takes, such as 11+13.")
    handling_minutes: Minutes = 0
    route: int | None = None  # of a plan in force, counted from 1; needed only where routes have the same moves
    durations: dict[Name, Duration] = {}
    starts: dict[Name, Moment] = {}
    tracks: dict[Name, Name] = {}

    @model_validator(mode="before")
    @classmethod
    def _gather(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        gathered: dict[str, Any] = {}
        for key, value in data.items():
            name, _, suffix = str(key).rpartition("_")
            field = GATHERED.get("_" + suffix) if name and key not in cls.model_fields else None
            if value is None or value == "":
                continue
            if field is None:
                gathered[key] = value
            elif isinstance(known := gathered.get(field, {}), dict):
                gathered[field] = known | {name: value}
        return gathered

    def exports(self, known: Container[str]) -> list[str]:
        """The names in `after`. One that is `known`, as it is written or plain, may have a plus of its own."""
        parts, names = (self.after or "").split("+"), []
        while parts:
            joined = {count: "+".join(parts[:count]).strip() for count in range(len(parts), 0, -1)}
            count = next((k for k, name in joined.items() if name in known or plain(name) in known), 1)
            names.append(joined[count])
            del parts[:count]
        return list(dict.fromkeys(names)) if self.after else []

    def flaws(self, yard: Yard) -> Iterator[Refused]:
        """Where the row disagrees with the yard or with itself. Each fault's `field` is a column."""
        if yard.grid.position(self.window_close) < yard.grid.position(self.window_open):
            yield Refused(
                "window_close", Message("must_not_be_before", time=self.window_close, earliest=self.window_open)
            )
        if self.after and self.direction == "export":
            yield Refused("after", Message("after_on_export", after_train=self.after))
        if self.terminal not in yard.terminals:
            yield unknown("terminal", self.terminal, yard.terminals)
        elif self.route is not None and not 1 <= self.route <= (routes := len(yard.legs[self.terminal, True])):
            yield Refused("route", Message("no_such_route", route=self.route, routes=routes, terminal=self.terminal))
        for suffix, moves in (("minutes", self.durations), ("start", self.starts)):
            for move in moves:
                if move not in yard.moves:
                    yield unknown(f"{move}_{suffix}", move, yard.moves, Message("not_a_move"))
        for area, track in self.tracks.items():
            if area not in yard.areas:
                yield unknown(f"{area}_track", area, yard.areas, Message("not_an_area"))
            elif yard.area_of.get(track) != area:
                yield unknown(f"{area}_track", track, yard.tracks_for(area, None), Message("not_its_track", area=area))


def column_at(where: tuple[str | int, ...]) -> str:
    """The flat column behind the place at which pydantic found a fault in a row."""
    for suffix, field in GATHERED.items():
        if len(where) > 1 and where[0] == field:
            return f"{where[1]}{suffix}"
    return ".".join(map(str, where))
