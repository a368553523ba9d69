"""Why a time for an extra train costs what it does, and what stands in the way of the times that would cost less."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from shunter_models.advice.extra_train import Blocked
from shunter_models.checking.checker import Checker
from shunter_models.explain.obstacles import in_the_way, of_fleets
from shunter_models.messages import Message
from shunter_models.yard.capacity import capacity
from shunter_models.yard.grid import NEVER
from shunter_models.yard.itinerary import Itinerary, in_force, waits
from shunter_models.yard.plan import Plan, Reasoned
from shunter_models.yard.position import Position, locate
from shunter_models.yard.state import State

MOST_MOVES = 4  # of other trains, that one time's reasons tell of
OFF_DAYS = 14  # how far ahead a resource's return is looked for


def hindrance(checker: Checker, at: Position) -> Message | None:
    """A new train's wagons, if they make it late; or else what the checked plan has in the way of its best times."""
    if not (routes := at.usable_routes()):
        return Message("slot_too_long", areas=at.too_long_for(0))
    if (alone := _alone(at, routes[0])).spans[0][0] >= NEVER:
        return Message("slot_handling_endless")
    train, ready, usage, yard, grid = at.train, at.soonest_ready(), checker.usage, at.state.yard, at.state.yard.grid
    if at.exports and alone.spans[0][0] == ready and (alone.spans[-1][1] > train.due or ready > train.close):
        exports, same_day = [export.train.id for export in at.exports], grid.day(ready) == grid.day(train.time)
        return Message("slot_wagons", trains=exports, time=grid.stamp(ready), same_day=same_day)
    holds = usage.of_train(at, alone, None)  # each is tried alone, so that the train is not in its own way
    if not (found := [each for hold in holds for each in in_the_way(usage, checker.entries, train.id, [hold])]):
        return _no_unit(checker, at, alone)
    first = min(found, key=lambda o: (o.capacity > 0, o.place.sort != "resource", o.slot, usage.places.index(o.place)))
    (sort, name, _), slot = first.place, first.slot
    if first.capacity:
        return Message("slot_taken" if sort == "resource" else "slot_full", sort=sort, place=name, trains=first.trains)
    if sort != "resource":
        return Message("slot_no_track", sort=sort, place=name)
    ahead = capacity(yard, usage.state.overrides, name, slot, slot + grid.length(OFF_DAYS * 1440)) > 0
    if not ahead.any():
        return Message("slot_never", resource=name, days=OFF_DAYS)
    back, is_off = grid.stamp(slot + int(ahead.argmax())), first.kind == "off_shift"
    same_day = back.date() == grid.day(slot)
    return Message("slot_off_shift" if is_off else "slot_outage", resource=name, time=back, same_day=same_day)


def _no_unit(checker: Checker, at: Position, itinerary: Itinerary) -> Message | None:
    fleets = at.state.yard.fleets
    for leg, span in zip(at.legs(itinerary.route), itinerary.spans, strict=True):
        if found := of_fleets(checker, at.train.id, leg, span):
            unit, train = found.place.name, next(iter(found.trains), None)
            name = next(name for name in leg.uses if name in fleets and unit in fleets[name].units)
            return Message("slot_no_unit", resource=name, unit=unit, kind=found.kind, origin=found.origin, train=train)
    return None


def _alone(at: Position, route: int) -> Itinerary:
    """An export goes as soon as it can, and an import as late as its window and its departure allow."""
    train, spans = at.train, at.earliest(route, at.soonest_ready())
    later = 0 if train.export else max(0, min(train.due - spans[-1][1], train.close - spans[0][0]))
    return Itinerary(route, tuple((start + later, end + later) for start, end in spans), (None,) * len(spans))


def of_offer(before: State, state: State, plan: Plan, id: str, obstacle: Message | None) -> list[Reasoned]:
    """For the train `id`, in a state that has this plan in force."""
    at, grid = locate(state, state.trains[id]), state.yard.grid
    itinerary, train = in_force(state.yard, at.train), at.train
    assert itinerary
    found, today, waited = [obstacle] if obstacle else [], grid.day(train.time), waits(at, itinerary.spans)
    for leg, slots in zip(at.legs(itinerary.route), waited, strict=True):
        found += [Message("slot_waits", minutes=slots * grid.minutes, area=leg.area)] * (slots > 0)
    if train.export and at.earliest(itinerary.route)[-1][1] <= train.open and any(waited):
        found.append(Message("window_opens", time=grid.stamp(train.open), today=today))
    if not train.export and train.close <= itinerary.spans[0][0] and any(waited):
        found.append(Message("window_closes", time=grid.stamp(train.close), today=today))
    found += [Message("slot_route", route=itinerary.route + 1)] * (itinerary.route > 0)
    if light := _light_minutes(state, state.now) - _light_minutes(before, state.now):
        found.append(Message("slot_light_running", minutes=abs(light), saves=light < 0))
    others = [change for change in plan.changes if change.train != id and change.kind not in ("track", "unit")]
    concerned = {id, *(change.train for change in others)}
    alerts = [alert for alert in plan.alerts if alert.train in concerned]
    told = [*(message.fields() for message in found), *map(dict, (*others[:MOST_MOVES], *alerts[:MOST_MOVES]))]
    return [Reasoned(**fields) for fields in told or [Message("slot_free").fields()]]


def _light_minutes(state: State, now: int) -> int:
    return state.yard.slot_minutes * sum(r.end - r.start for r in state.unit_plan.light_runs.values() if r.end > now)


def blocked(state: State, obstacles: Iterable[tuple[int, Message]]) -> Iterator[Blocked]:
    """These times, in runs of consecutive slots that have one obstacle."""
    for (_, why), run in groupby(enumerate(sorted(obstacles)), lambda item: (item[1][0] - item[0], item[1][1])):
        times = [state.yard.grid.stamp(slot) for _, (slot, _) in run]
        yield Blocked(earliest=times[0], latest=times[-1], **why.fields())
