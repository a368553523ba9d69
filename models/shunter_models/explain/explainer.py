"""Puts each checked plan into words, saying again only what the revision could have changed."""

from dataclasses import dataclass
from typing import Any

from shunter_models.checking.checker import Checked, Checker, Entry
from shunter_models.explain.alerts import cancelled_alerts, held_up_alerts, overuse_alert, train_alerts, wagons_alert
from shunter_models.explain.changes import changes, removals
from shunter_models.explain.fleets import FleetWork, fleet_work
from shunter_models.explain.reasons import Reasons
from shunter_models.explain.trains import planned_train
from shunter_models.yard.giving_way import giving_way
from shunter_models.yard.grid import Span
from shunter_models.yard.plan import Alert, Change, Outage, PlannedTrain
from shunter_models.yard.position import locate
from shunter_models.yard.state import State


@dataclass(frozen=True, slots=True)
class Explanation:
    trains: tuple[PlannedTrain, ...]
    changes: tuple[Change, ...]
    alerts: tuple[Alert, ...]
    outages: tuple[Outage, ...]
    fleets: FleetWork


class Explainer:
    """Must be shown every plan that its checker checks."""

    def __init__(self) -> None:
        self._trains: dict[str, PlannedTrain] = {}
        self._alerts: dict[str, list[Alert]] = {}
        self._interrupted: set[str] = set()

    def explain(self, before: State | None, checker: Checker, checked: Checked) -> Explanation:
        state, reasons, listed = checker.usage.state, Reasons(before, checker), checker.listed
        found = list(removals(reasons))
        for id in (*checked.ended, *(entry.train.id for entry in checked.replaced)):
            self._alerts.pop(id, None)
            if id not in listed or id in state.gone:
                self._trains.pop(id, None)
        known = len(self._trains)
        for id, at in giving_way(checked.positions.items()):
            if entry := listed.get(id):
                self._trains[id] = planned_train(at, entry)
                self._alerts[id] = list(train_alerts(reasons, at, entry))
                found += changes(reasons, at, entry.itinerary)
        if len(self._trains) > known:  # keep them in the timetable's order
            self._trains = {id: self._trains[id] for id in state.trains if id in listed}
        stirred = [(e.first, e.end) for e in (*checked.replaced, *map(checker.entries.__getitem__, checked.positions))]
        everywhere = before is None or before.overrides != state.overrides
        for id, alerts in list(self._alerts.items()):
            if not alerts:
                del self._alerts[id]
            elif id not in checked.positions and (everywhere or _may_differ(listed[id], state.now, stirred)):
                self._alerts[id] = list(train_alerts(reasons, locate(state, state.trains[id]), listed[id]))
        raised = [*state.passing_alerts, *(overuse_alert(reasons, spell) for spell in checked.overuse)]
        raised += [wagons_alert(reasons, state.trains[id]) for id in state.stabled]
        raised += cancelled_alerts(state)
        self._interrupted.difference_update(entry.train.id for entry in checked.replaced)
        self._interrupted.update(id for id, at in checked.positions.items() if at.train.interruption)
        raised += held_up_alerts(state, self._interrupted) if self._interrupted else ()
        for id in sorted(self._alerts, key=lambda id: (state.trains[id].time, id)):
            raised += self._alerts[id]
        found.sort(
            key=lambda change: (state.trains[change.train].time if change.train in state.trains else 0, change.train)
        )
        return Explanation(
            tuple(self._trains.values()), tuple(found), tuple(raised), _outages(state), fleet_work(checker)
        )


def _may_differ(entry: Entry, now: int, stirred: list[tuple[int, int]]) -> bool:
    """Whether the clock, or a train that changed, has come near enough to alter the reasons for this one's alerts."""
    if entry.itinerary is None or entry.train.sharers:
        return True
    train, spans = entry.train, entry.itinerary.spans
    moving = spans[-1][1] - spans[0][0]
    first, end = min(spans[0][0], train.open, train.time) - moving, max(entry.end, train.close + moving, train.time + 1)
    return first <= now or any(a < end and first < b for a, b in stirred)


def _outages(state: State) -> tuple[Outage, ...]:
    moment = state.yard.grid.stamp
    spells: list[tuple[Span, dict[str, Any]]]
    spells = [
        (o.span, {"resource": o.resource} | ({"unit": o.unit} if o.unit else {"capacity": o.capacity}))
        for o in state.overrides
    ]
    spells += [(closure.span, {"track": closure.track, "train": closure.train}) for closure in state.closures]
    return tuple(
        Outage.model_validate({"from": moment(a), "until": moment(b)} | what)
        for (a, b), what in spells
        if b > state.now
    )
