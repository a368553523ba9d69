"""The rules that one train must keep, whatever the others do. Each breach begins with the rule's name."""

import math
from collections.abc import Iterator

from shunter_models.handling import handling_end, pauses
from shunter_models.itinerary import Itinerary
from shunter_models.position import Position


def breaches(at: Position, itinerary: Itinerary | None, of_export: Itinerary | None) -> Iterator[str]:
    train = at.train
    if itinerary is None:
        if at.must_serve:
            yield "served: it is in the yard or pinned, yet left out"
        return
    routes = at.open_routes()
    if itinerary.route not in routes or len(itinerary.spans) != len(train.routes(at.state.yard)[itinerary.route]):
        yield "route: it takes one that is not open to it"
        return
    if at.too_long_for(itinerary.route) and not (at.must_serve and all(map(at.too_long_for, routes))):
        yield "length: it is sent where no track is long enough"
    yield from _times(at, itinerary)
    if at.export:
        yield from _turnaround(at, itinerary, of_export)


def _times(at: Position, itinerary: Itinerary) -> Iterator[str]:
    train, state, spans, begun = at.train, at.state, itinerary.spans, len(at.begun)
    legs = train.routes(state.yard)[itinerary.route]
    if spans[:begun] != at.begun:
        yield "begun: a move that has begun was shifted"
    for k in range(begun, len(legs)):
        move, (start, end) = legs[k].move, spans[k]
        if end - start != train.length(state.yard, legs[k]):
            yield f"duration: {move} has the wrong length"
        if start < state.now:
            yield f"now: {move} starts in the past"
        if start < (spans[k - 1][1] if k else math.ceil(at.time) if train.export else start):
            yield f"order: {move} starts before the train is there"
        if start != train.start_pins.get(move, start):
            yield f"pin: {move} is not at its pinned start"
    gate, passed = (spans[-1][1], begun == len(legs)) if train.export else (spans[0][0], begun > 0)
    if not passed and gate < train.open - state.yard.early_minutes // state.yard.slot_minutes:
        yield "gate: it passes the gate too long before its window"


def _turnaround(at: Position, itinerary: Itinerary, of_export: Itinerary | None) -> Iterator[str]:
    if of_export is None or itinerary.handling is None:
        yield "turnaround: it leaves without its wagons"
        return
    start, end = itinerary.handling
    if at.handling not in (None, itinerary.handling):
        yield "begun: handling that has begun was shifted"
    if at.handling is None and pauses(at.state, at.train) and start < at.state.now:
        yield "now: handling starts in the past"
    if end != handling_end(at.state, at.train, start):
        yield "duration: handling has the wrong length"
    if start < of_export.spans[-1][1] or itinerary.spans[0][0] < end:
        yield "turnaround: handling is not between the export's last move and the import's first"
