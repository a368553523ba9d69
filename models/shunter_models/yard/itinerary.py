"""One train's part of a plan: when it moves, and where and how long it waits."""

import math
from dataclasses import dataclass, field, replace

from shunter_models.yard.grid import Span
from shunter_models.yard.layout import Yard
from shunter_models.yard.position import Position
from shunter_models.yard.train import Crews, Train


@dataclass(frozen=True, slots=True)
class Itinerary:
    route: int
    spans: tuple[Span, ...]
    tracks: tuple[str | None, ...]  # one for the area of each move
    handling: Span | None = None
    units: Crews = field(default_factory=dict, compare=False)


Itineraries = dict[str, Itinerary | None]
"""By train; None leaves it unserved."""


def in_force(yard: Yard, train: Train) -> Itinerary | None:
    if train.route is None:
        return None
    legs = train.routes(yard)[train.route]
    if any(leg.move not in train.spans for leg in legs):
        return None
    spans = tuple(train.spans[leg.move] for leg in legs)
    return Itinerary(train.route, spans, tuple(train.tracks.get(leg.area) for leg in legs), train.handling, train.units)


def standing_plan(at: Position) -> Itinerary | None:
    """As `in_force`; but no plan follows a train that is done, so that one has its moves as they are now known."""
    kept = in_force(at.state.yard, at.train)
    return replace(kept, spans=at.begun, handling=at.handling) if kept and not at.state.active(at.train) else kept


def stays(at: Position, spans: tuple[Span, ...]) -> list[Span]:
    """The slots in which it holds a track, for the area of each move: through the one in which it leaves."""
    time = math.floor(at.time)
    if at.train.export:
        return [(entry, start + 1) for entry, (start, _) in zip([time, *(e for _, e in spans)], spans, strict=False)]
    exits = [*(start for start, _ in spans[1:]), max(spans[-1][1], time)]
    return [(end, leaves + 1) for (_, end), leaves in zip(spans, exits, strict=True)]


def waits(at: Position, spans: tuple[Span, ...]) -> list[int]:
    """How many slots it waits in the area of each move."""
    lengths = [end - 1 - first for first, end in stays(at, spans)]
    if at.train.export:
        lengths[0] -= math.ceil(at.time) - math.floor(at.time)
    return lengths


def off_window(train: Train, spans: tuple[Span, ...]) -> int:
    """By how many slots it passes the terminal's gate late; negative if early."""
    gate = spans[-1][1] if train.export else spans[0][0]
    return max(0, gate - train.close) + min(0, gate - train.open)


def lateness(train: Train, spans: tuple[Span, ...]) -> int:
    return 0 if train.export else max(0, spans[-1][1] - train.due)
