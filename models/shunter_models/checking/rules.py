"""The rules that one train must keep, whatever the others do: a function for each, named as in the manual.

Each breach begins with what is broken. Those on times have twins of their names in `scheduling/rules.py`.
"""

import math
from collections.abc import Iterable, Iterator

from shunter_models.yard.handling import handling_end, pauses
from shunter_models.yard.itinerary import Itineraries, Itinerary, standing_plan
from shunter_models.yard.position import Position, locate
from shunter_models.yard.state import State
from shunter_models.yard.train import Train


def breaches(at: Position, itinerary: Itinerary | None, of_export: Itinerary | None) -> Iterator[str]:
    if itinerary is None:
        yield from unserved(at)
    elif closed := list(routes(at, itinerary)):  # the other rules take the route as given
        yield from closed
    else:
        for rule in RULES:
            yield from rule(at, itinerary)
        if at.exports:
            yield from turnaround(at, itinerary, of_export)


def unserved(at: Position) -> Iterator[str]:
    """A train may be left out, unless it is in the yard or pinned."""
    if at.must_serve:
        yield "served: it is in the yard or pinned, yet left out"


def routes(at: Position, itinerary: Itinerary) -> Iterator[str]:
    """A route agrees with where the train has been."""
    if itinerary.route not in at.open_routes() or len(itinerary.spans) != len(at.legs(itinerary.route)):
        yield "route: it takes one that is not open to it"


def lengths(at: Position, itinerary: Itinerary) -> Iterator[str]:
    """A train is sent only where it fits, unless it must be served and fits nowhere."""
    if at.too_long_for(itinerary.route) and not (at.must_serve and all(map(at.too_long_for, at.open_routes()))):
        yield "length: it is sent where no track is long enough"


def begun(at: Position, itinerary: Itinerary) -> Iterator[str]:
    """A move that has begun keeps its times. No other starts before now."""
    if itinerary.spans[: len(at.begun)] != at.begun:
        yield "begun: a move that has begun was shifted"
    for k in range(len(at.begun), len(itinerary.spans)):
        if itinerary.spans[k][0] < at.state.now:
            yield f"now: {at.legs(itinerary.route)[k].move} starts in the past"


def duration(at: Position, itinerary: Itinerary) -> Iterator[str]:
    """A move is planned for as long as it is expected to take."""
    legs = at.legs(itinerary.route)
    for k in range(len(at.begun), len(legs)):
        start, end = itinerary.spans[k]
        if end - start != at.train.length(at.state.yard, legs[k]):
            yield f"duration: {legs[k].move} has the wrong length"


def order(at: Position, itinerary: Itinerary) -> Iterator[str]:
    """A train makes its moves in order, and an export's first starts no sooner than it arrives."""
    spans = itinerary.spans
    for k in range(len(at.begun), len(spans)):
        if spans[k][0] < (spans[k - 1][1] if k else math.ceil(at.time) if at.train.export else spans[k][0]):
            yield f"order: {at.legs(itinerary.route)[k].move} starts before the train is there"


def pins(at: Position, itinerary: Itinerary) -> Iterator[str]:
    """A pinned move starts when the dispatcher says."""
    legs = at.legs(itinerary.route) if at.train.start_pins else ()
    for leg, (start, _) in list(zip(legs, itinerary.spans, strict=False))[len(at.begun) :]:
        if start != at.train.start_pins.get(leg.move, start):
            yield f"pin: {leg.move} is not at its pinned start"


def gate(at: Position, itinerary: Itinerary) -> Iterator[str]:
    """A train passes its terminal's gate no more than `early_minutes` before its window."""
    train, yard, spans = at.train, at.state.yard, itinerary.spans
    slot, passed = (spans[-1][1], len(at.begun) == len(spans)) if train.export else (spans[0][0], bool(at.begun))
    if not passed and slot < train.open - yard.early_minutes // yard.slot_minutes:
        yield "gate: it passes the gate too long before its window"


def turnaround(at: Position, itinerary: Itinerary, of_export: Itinerary | None) -> Iterator[str]:
    """An import leaves once its export's wagons have come and are handled."""
    if (at.export and of_export is None) or itinerary.handling is None:
        yield "turnaround: it leaves without its wagons"
        return
    start, end = itinerary.handling
    if at.handling not in (None, itinerary.handling):
        yield "begun: handling that has begun was shifted"
    if at.handling is None and pauses(at.state, at.train) and start < at.state.now:
        yield "now: handling starts in the past"
    if at.handling is None and end != handling_end(at.state, at.train, start):
        yield "duration: handling has the wrong length"
    if (at.export and of_export and start < of_export.spans[-1][1]) or itinerary.spans[0][0] < end:
        yield "turnaround: handling is not between the export's last move and the import's first"


def broken_links(state: State, itineraries: Itineraries, ids: Iterable[str]) -> Iterator[tuple[str, str]]:
    """An import's handling starts once each export that it is linked to has ended its last move.

    Yields the export and the import where it does not, among the links of these trains.
    """

    def planned(train: Train) -> Itinerary | None:
        return itineraries[train.id] if train.id in itineraries else standing_plan(locate(state, train))

    for train in map(state.trains.__getitem__, ids):
        for other in map(state.trains.__getitem__, train.links):
            export, formed = (train, other) if train.export else (other, train)
            if not formed.has_moved and (leaves := planned(formed)):
                comes = planned(export)
                if not (comes and leaves.handling) or leaves.handling[0] < comes.spans[-1][1]:
                    yield export.id, formed.id


RULES = (lengths, begun, duration, order, pins, gate)
