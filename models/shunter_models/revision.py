"""From a state that events have changed to the next plan: scheduled, checked, put into words and adopted."""

from dataclasses import dataclass

from shunter_models.checking.checker import BrokenPlan, Checked, Checker
from shunter_models.checking.rules import broken_links
from shunter_models.explain.explainer import Explainer, Explanation
from shunter_models.explain.obstacles import of_unit
from shunter_models.explain.reasons import Reasons, said
from shunter_models.messages import Message
from shunter_models.scheduling.engine import Engine
from shunter_models.scheduling.schedule import Schedule
from shunter_models.scheduling.units import with_units
from shunter_models.search.parameters import TUNED, Parameters
from shunter_models.search.problem import Searcher
from shunter_models.updates.adopt import adopt
from shunter_models.updates.clock import settle
from shunter_models.updates.pins import PinKey, dropped, pins_of, without
from shunter_models.yard.itinerary import Itineraries, in_force
from shunter_models.yard.plan import Cost, Status
from shunter_models.yard.state import State
from shunter_models.yard.unit_plan import UnitPlan


@dataclass(frozen=True, slots=True)
class Revised:
    state: State
    status: Status
    cost: Cost
    explanation: Explanation
    failure: str | None
    broken_pins: dict[PinKey, Message]  # dropped for want of room, and why


class Reviser:
    """Keeps the engine's and the check's caches for one yard."""

    def __init__(self, parameters: Parameters = TUNED) -> None:
        self._parameters, self._engine, self._explainer = parameters, Engine(parameters), Explainer()
        self._checker: Checker | None = None
        self._adopted: State | None = None

    def revise(self, before: State | None, state: State, solver: Searcher) -> Revised:
        state, follows = settle(state), before is self._adopted
        schedule = self._engine.schedule(state, solver, follows)
        broken: dict[PinKey, Message] = {}
        state, schedule = self._with_links_kept(state, schedule, solver, broken)
        state, schedule = self._without_broken_pins(before, state, schedule, solver, broken)
        state, schedule, itineraries = self._with_units(state, schedule, solver, broken)
        failure = schedule.failure
        try:
            checker, checked = self._check(state, itineraries, schedule.unit_plan, follows)
        except BrokenPlan as error:
            self._engine, self._checker, failure = Engine(self._parameters), None, f"its plan fails the check: {error}"
            state, schedule = self._with_links_kept(state, self._engine.schedule(state, None), None, broken)
            state, schedule, itineraries = self._with_units(state, schedule, None, broken)
            checker, checked = self._check(state, itineraries, schedule.unit_plan, follows)
        explanation = self._explainer.explain(before, checker, checked)
        gap = min(schedule.gap, checked.cost.total)
        after = self._engine.adopted(adopt(state, itineraries, schedule.unit_plan), schedule).proving(gap=gap)
        checker.adopted(after, checked)
        self._adopted = after
        status: Status = "optimal" if not gap else "fallback" if failure else "feasible"
        return Revised(after, status, checked.cost, explanation, failure, broken)

    def _check(self, state: State, itineraries: Itineraries, units: UnitPlan, follows: bool) -> tuple[Checker, Checked]:
        checker = self._checker.turned_to(state) if self._checker else Checker(state)
        if checker is not self._checker:
            self._checker, self._explainer = checker, Explainer()
        return checker, checker.check(itineraries, follows, units)

    def _with_links_kept(
        self, state: State, schedule: Schedule, solver: Searcher | None, broken: dict[PinKey, Message]
    ) -> tuple[State, Schedule]:
        """Only a pin can keep an import from waiting for its wagons, and then it is the pin that gives way."""
        while state.pinned:
            links = broken_links(state, schedule.itineraries, schedule.itineraries)
            if not (found := next(((key, id) for id, other in links for key in pins_of(state.trains[other])), None)):
                break
            key, export = found
            broken[key] = Message("wagons_too_late", train=export)
            state = dropped(state, key, broken[key])
            schedule = self._engine.schedule(state, solver)
        return state, schedule

    def _with_units(
        self, state: State, schedule: Schedule, solver: Searcher | None, broken: dict[PinKey, Message]
    ) -> tuple[State, Schedule, Itineraries]:
        """A pin to a unit shifts no move, so it cannot hold if the unit is off duty then, or is needed for another."""
        while state.yard.with_units:
            itineraries, unheld = with_units(state, schedule.itineraries)
            unheld += schedule.unheld
            if not unheld:
                return state, schedule, itineraries
            planned = {id: in_force(state.yard, train) for id, train in state.trains.items()} | itineraries
            for id, move, name in unheld:
                train, others = state.trains[id], planned | {id: None}
                unit, itinerary = train.unit_pins[move][name], planned[id]
                assert itinerary
                span = itinerary.spans[[leg.move for leg in train.routes(state.yard)[itinerary.route]].index(move)]
                found = of_unit(state, others, name, unit, span)
                why = said(found, state.yard.grid, span[0]) if found else Message("other_without_unit")
                state, broken[id, "unit", move] = dropped(state, (id, "unit", move), why, unit), why
            state, schedule = self._with_links_kept(state, self._engine.schedule(state, solver), solver, broken)
        return state, schedule, schedule.itineraries

    def _without_broken_pins(
        self, before: State | None, state: State, schedule: Schedule, solver: Searcher, broken: dict[PinKey, Message]
    ) -> tuple[State, Schedule]:
        """A pin cannot hold if the yard is less overused without it. The newest are tried first."""
        older = (
            {key for id in before.pinned if id in before.trains for key in pins_of(before.trains[id])}
            if before
            else set()
        )
        keys = [key for id in state.pinned if id in schedule.crowded for key in pins_of(state.trains[id])]
        keys.sort(key=lambda key: key not in older)
        for key in reversed(keys):
            if key[0] not in schedule.crowded:
                continue
            unpinned = (engine := Engine(self._parameters)).schedule(without(state, key), solver)
            if unpinned.overuse < schedule.overuse:
                broken[key] = _obstacle(before, state, schedule, key)
                state, schedule, self._engine = dropped(state, key, broken[key]), unpinned, engine
        return self._with_links_kept(state, schedule, solver, broken)


def _obstacle(before: State | None, state: State, schedule: Schedule, key: PinKey) -> Message:
    """What stands in the way of a pin, in a plan that keeps it."""
    checker = Checker(state)
    checked = checker.check(with_units(state, schedule.itineraries)[0], units=schedule.unit_plan)
    reasons = Reasons(before, checker)
    entry, (id, kind, name) = checker.entries[key[0]], key
    if kind == "area":
        track, stay = entry.train.track_pins[name], next(stay for stay in entry.stays if stay.area == name)
        if state.closed(track, max(stay.first, state.now), stay.end):
            return Message("pinned_track_closed", track=track, train=id)
        theirs = [(other, s) for other, e in checker.entries.items() if other != id for s in e.stays if s.area == name]
        for other, s in theirs:
            has_it = track in (s.track, state.trains[other].track_pins.get(name))
            if has_it and s.first < stay.end and stay.first < s.end:
                return Message("track_taken", track=track, trains=[other], news=None)
    elsewhere = [Message("place_overused", place=spell.place.name) for spell in checked.overuse]
    return reasons.blocked(id, entry.holds, state.now) or [*elsewhere, Message("other_without_track")][0]
