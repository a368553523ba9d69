"""What happened to the trains in one run, by the real times, and what the plans asked of the crews."""

import math
from dataclasses import dataclass, field

from shunter_models.journal.tracing import nudges
from shunter_models.studies.simulation.world import Run, World
from shunter_models.yard.grid import NEVER
from shunter_models.yard.itinerary import off_window
from shunter_models.yard.plan import Plan

WARNING_MINUTES = 60  # before its departure, when an import's `late_probability` is noted


@dataclass(slots=True)
class Score:
    cost: float = 0
    waiting_minutes: int = 0
    window_minutes: int = 0
    light_minutes: int = 0
    unserved: int = 0
    minutes_without_track: int = 0
    imports: int = 0
    late: dict[str, int] = field(default_factory=dict)  # minutes, by import; 0 for one that was never served
    nudges: int = 0
    changes: int = 0
    revisions: int = 0
    proven: int = 0
    warnings: dict[str, float] = field(default_factory=dict)

    def note(self, plan: Plan) -> None:
        self.revisions += 1
        self.proven += plan.status == "optimal"
        if plan.now is None:
            return
        self.changes += sum(bool(c.minutes and c.old_start and c.old_start > plan.now) for c in plan.changes)
        self.nudges += len(list(nudges(plan)))
        for train in plan.trains:
            if train.late_probability is not None and (train.time - plan.now).total_seconds() >= 60 * WARNING_MINUTES:
                self.warnings[train.id] = train.late_probability

    def close(self, world: World) -> None:
        self.minutes_without_track = world.slots_without_track() * world.yard.slot_minutes
        for run in world.runs.values():
            self._count(world, run)
        yard, fleets = world.yard, world.fleets.values()
        self.light_minutes = yard.slot_minutes * sum(units.light_slots for units in fleets)
        self.cost += yard.costs.light_running * self.light_minutes
        self.cost += yard.costs.relief * sum(units.reliefs for units in fleets)

    def _count(self, world: World, run: Run) -> None:
        yard, train, slot = world.yard, run.train, world.yard.slot_minutes
        self.imports += not train.export
        if run.ends == NEVER:
            self.unserved += 1
            self.cost += train.row.priority * yard.costs.unserved
            self.late |= {} if train.export else {train.id: 0}
            return
        waits = {name: slot * (last - first) for (sort, name), (first, last) in world.stays(run) if sort == "area"}
        outside = slot * abs(off_window(train, tuple(run.spans)))
        late = 0 if train.export else slot * max(0, run.ends - math.floor(train.time))
        self.waiting_minutes += sum(waits.values())
        self.window_minutes += outside
        self.late |= {train.id: late} if late else {}
        cost = sum(yard.areas[name].wait_cost * minutes for name, minutes in waits.items())
        self.cost += train.row.priority * (cost + yard.costs.window * outside + yard.costs.late_departure * late)
