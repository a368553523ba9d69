"""Why a time for an extra train costs what it does, and what stands in the way of the times that would cost less."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from shunter_models.advice.extra_train import Blocked
from shunter_models.checking.checker import Checker
from shunter_models.explain.reasons import Reasons, listing, verbs_for
from shunter_models.yard.capacity import capacity
from shunter_models.yard.grid import NEVER
from shunter_models.yard.itinerary import Itinerary, in_force, waits
from shunter_models.yard.plan import Plan
from shunter_models.yard.position import Position, locate
from shunter_models.yard.state import State

MOST_MOVES = 4  # of other trains, that one time's reasons tell of
OFF_DAYS = 14  # how far ahead a resource's return is looked for


class Obstacles:
    """What the plan in force has in the way of a new train."""

    def __init__(self, state: State) -> None:
        self.state, self.checker = state, Checker(state)
        self.checker.check({})

    def of(self, at: Position) -> str | None:
        """Its wagons, if they make it late; or else the first thing that it would overuse on its best times alone."""
        if not (routes := at.usable_routes()):
            return f"it is too long for every track of {listing(at.too_long_for(0))}"
        usage, found = self.checker.usage, []
        if (alone := _alone(at, routes[0])).spans[0][0] >= NEVER:
            return "the handling of its wagons cannot end"
        train, ready = at.train, at.soonest_ready()
        if at.exports and alone.spans[0][0] == ready and (alone.spans[-1][1] > train.due or ready > train.close):
            when = self.state.yard.grid.spoken(ready, train.time)
            return f"its wagons, from {listing(export.train.id for export in at.exports)}, are not ready until {when}"
        for row, a, b in usage.of_train(at, alone, None):
            first, held, limit = usage.profile.between(a, b)
            if (full := held[row] >= limit[row]).any():
                has_some = bool(limit[row][full].min() > 0)
                slot = first + int((full if has_some else limit[row] <= 0).argmax())
                found.append((has_some, usage.places[row].sort != "resource", slot, row))
        if not found:
            return None
        has_some, _, slot, row = min(found)
        sort, name, _ = usage.places[row]
        are, have = ("is", "has") if sort == "terminal" else verbs_for(name)
        if has_some:
            who = listing(Reasons(None, self.checker).holders([row], (slot, slot + 1)))
            return f"{name} {are} taken by {who}" if sort == "resource" else f"{name} {are} full, with {who}"
        return self._off(name, slot) if sort == "resource" else f"{name} {have} no track open for it"

    def _off(self, name: str, slot: int) -> str:
        yard, (are, have) = self.state.yard, verbs_for(name)
        ahead = capacity(yard, self.state.overrides, name, slot, slot + yard.grid.length(OFF_DAYS * 1440)) > 0
        if not ahead.any():
            return f"{name} {have} no capacity for the next {OFF_DAYS} days"
        back = slot + int(ahead.argmax())
        is_reported = any(o.resource == name and o.span[0] <= slot < o.span[1] for o in self.state.overrides)
        why = "reported to have no capacity" if is_reported else "off shift"
        return f"{name} {are} {why} until {yard.grid.spoken(back, slot)}"


def _alone(at: Position, route: int) -> Itinerary:
    """An export goes as soon as it can, and an import as late as its window and its departure allow."""
    train, spans = at.train, at.earliest(route, at.soonest_ready())
    later = 0 if train.export else max(0, min(train.due - spans[-1][1], train.close - spans[0][0]))
    return Itinerary(route, tuple((start + later, end + later) for start, end in spans), (None,) * len(spans))


def of_offer(state: State, plan: Plan, id: str, obstacle: str | None) -> tuple[str, ...]:
    """For the train `id`, in a state that has this plan in force."""
    at, grid = locate(state, state.trains[id]), state.yard.grid
    itinerary, train = in_force(state.yard, at.train), at.train
    assert itinerary
    found = [obstacle] if obstacle else []
    for leg, slots in zip(at.legs(itinerary.route), waits(at, itinerary.spans), strict=True):
        found += [f"it waits {grid.lasting(slots)} in {leg.area}"] * (slots > 0)
    if train.export and at.earliest(itinerary.route)[-1][1] <= train.open and any(waits(at, itinerary.spans)):
        found.append(f"its window opens at {grid.spoken(train.open, train.time)}")
    if not train.export and train.close <= itinerary.spans[0][0] and any(waits(at, itinerary.spans)):
        found.append(f"its window closes at {grid.spoken(train.close, train.time)}")
    found += [f"it takes route {itinerary.route + 1}"] * (itinerary.route > 0)
    others = [change for change in plan.changes if change.train != id and change.kind not in ("track", "unit")]
    found += [change.reason for change in others[:MOST_MOVES]]
    concerned = {id, *(change.train for change in others)}
    found += [alert.reason for alert in plan.alerts if alert.train in concerned][:MOST_MOVES]
    return tuple(found) or ("nothing is in its way, and it does not wait",)


def blocked(state: State, obstacles: Iterable[tuple[int, str]]) -> Iterator[Blocked]:
    """These times, in runs of consecutive slots that have one obstacle."""
    for (_, reason), run in groupby(enumerate(sorted(obstacles)), lambda item: (item[1][0] - item[0], item[1][1])):
        slots = [slot for _, (slot, _) in run]
        yield Blocked(earliest=state.yard.grid.stamp(slots[0]), latest=state.yard.grid.stamp(slots[-1]), reason=reason)
