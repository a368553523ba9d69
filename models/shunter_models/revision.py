"""From a state that events have changed to the next plan: scheduled, checked, put into words and adopted."""

from dataclasses import dataclass

from shunter_models.checking.checker import BrokenPlan, Checked, Checker
from shunter_models.reporting.reasons import Reasons
from shunter_models.reporting.reporter import Report, Reporter
from shunter_models.scheduling.engine import Engine, Schedule
from shunter_models.search.problem import Searcher
from shunter_models.updates.adopt import adopt
from shunter_models.updates.clock import settle
from shunter_models.updates.pins import PinKey, dropped, pins_of, without
from shunter_models.yard.plan import Cost, Status
from shunter_models.yard.state import State


@dataclass(frozen=True, slots=True)
class Revised:
    state: State
    status: Status
    cost: Cost
    report: Report
    failure: str | None
    broken_pins: dict[PinKey, str]  # dropped for want of room, and why


class Reviser:
    """Keeps the engine's and the check's caches for one yard."""

    def __init__(self) -> None:
        self._engine, self._reporter = Engine(), Reporter()
        self._checker: Checker | None = None
        self._adopted: State | None = None

    def revise(self, before: State | None, state: State, solver: Searcher) -> Revised:
        state, follows = settle(state), before is self._adopted
        schedule = self._engine.schedule(state, solver, follows)
        state, schedule, broken = self._without_broken_pins(before, state, schedule, solver)
        failure = schedule.failure
        try:
            checker, checked = self._check(state, schedule, follows)
        except BrokenPlan as error:
            self._engine, self._checker, failure = Engine(), None, f"its plan fails the check: {error}"
            schedule = self._engine.schedule(state, None)
            checker, checked = self._check(state, schedule, follows)
        report = self._reporter.report(before, checker, checked)
        gap = min(schedule.gap, checked.cost.total)
        after = self._engine.adopted(adopt(state, schedule.itineraries), schedule).but(gap=gap)
        checker.adopted(after, checked)
        self._adopted = after
        status: Status = "optimal" if not gap else "fallback" if failure else "feasible"
        return Revised(after, status, checked.cost, report, failure, broken)

    def _check(self, state: State, schedule: Schedule, follows: bool) -> tuple[Checker, Checked]:
        checker = self._checker.turned_to(state) if self._checker else Checker(state)
        if checker is not self._checker:
            self._checker, self._reporter = checker, Reporter()
        return checker, checker.check(schedule.itineraries, follows)

    def _without_broken_pins(
        self, before: State | None, state: State, schedule: Schedule, solver: Searcher
    ) -> tuple[State, Schedule, dict[PinKey, str]]:
        """A pin cannot hold if the yard is less overused without it. The newest are tried first."""
        broken: dict[PinKey, str] = {}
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
            unpinned = (engine := Engine()).schedule(without(state, key), solver)
            if unpinned.overuse < schedule.overuse:
                broken[key] = _obstacle(before, state, schedule, key)
                state, schedule, self._engine = dropped(state, key, broken[key]), unpinned, engine
        return state, schedule, broken


def _obstacle(before: State | None, state: State, schedule: Schedule, key: PinKey) -> str:
    """What stands in the way of a pin, in a plan that keeps it."""
    checker = Checker(state)
    checked, reasons = checker.check(schedule.itineraries), Reasons(before, checker)
    entry, (id, kind, name) = checker.entries[key[0]], key
    if kind == "area":
        track, stay = entry.train.track_pins[name], next(stay for stay in entry.stays if stay.area == name)
        if state.closed(track, max(stay.first, state.now), stay.end):
            return f"{track} is closed while {id} would wait there"
        theirs = [(other, s) for other, e in checker.entries.items() if other != id for s in e.stays if s.area == name]
        for other, s in theirs:
            if (
                track in (s.track, state.trains[other].track_pins.get(name))
                and s.first < stay.end
                and stay.first < s.end
            ):
                return f"{track} is taken by {other}"
    elsewhere = [f"{spell.place.name} would be overused" for spell in checked.overuse]
    return reasons.blocked(id, entry.holds, state.now) or [*elsewhere, "another train would find no track"][0]
