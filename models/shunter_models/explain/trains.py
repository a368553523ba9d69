"""A train as a plan lists it."""

from shunter_models.checking.checker import Entry
from shunter_models.learning.outlook import late_probability
from shunter_models.yard.plan import Handling, MoveStep, PlannedTrain, Relief, WaitStep
from shunter_models.yard.position import Position


def planned_train(at: Position, entry: Entry) -> PlannedTrain:
    train, row, itinerary = at.train, at.train.row, entry.itinerary
    grid = at.state.yard.grid
    moment, told = grid.stamp, train.as_reported()
    steps: list[WaitStep | MoveStep] = []
    handling = itinerary and itinerary.handling
    exports = tuple(id for id in train.sources if id in train.sharers)
    if itinerary:
        for leg, (start, end), stay in zip(
            train.routes(at.state.yard)[itinerary.route], itinerary.spans, entry.stays, strict=True
        ):
            crew = itinerary.units.get(leg.move, {})
            move = MoveStep(
                move=leg.move,
                start=moment(start),
                end=moment(end),
                uses=leg.uses,
                pinned=leg.move in train.start_pins,
                reported="finished" if leg.move in told.finished else "started" if leg.move in told.started else None,
                assumed="finished"
                if f"finished {leg.move}" in train.assumed
                else "started"
                if f"started {leg.move}" in train.assumed
                else None,
                units={name: unit for name, ((unit, _), *_) in crew.items() if unit},
                reliefs=tuple(
                    Relief(resource=name, unit=unit, start=moment(start + after))
                    for name, turns in crew.items()
                    for unit, after in turns[1:]
                    if unit
                ),
                pinned_units=tuple(train.unit_pins.get(leg.move, ())),
            )
            pinned = leg.area in train.track_pins
            wait = WaitStep(
                area=leg.area, track=stay.track, start=moment(stay.first), end=moment(stay.end - 1), pinned=pinned
            )
            steps += [wait, move] if train.export else [move, wait]
    return PlannedTrain(
        id=train.id,
        direction=row.direction,
        terminal=row.terminal,
        served=itinerary is not None,
        steps=tuple(steps),
        number=train.number,
        time=moment(train.time),
        timetabled=moment(grid.position(row.time)),
        reported=told.time_reported,
        window_open=moment(train.open),
        window_close=moment(train.close),
        route=itinerary.route + 1 if itinerary else None,
        priority=row.priority,
        length_m=row.length_m,
        after="+".join(exports) or None,
        exports=exports,
        track_of=None if train.export else train.partner,
        cancelled=train.stabled is not None,
        handling_minutes=row.handling_minutes,
        late_probability=late_probability(train, itinerary),
        handling=Handling(start=moment(handling[0]), end=moment(handling[1])) if handling else None,
    )
