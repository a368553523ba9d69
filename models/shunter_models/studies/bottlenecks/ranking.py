"""Sets the runs of a bottleneck study side by side, and says what else they make worth trying."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from shunter_models.studies.bottlenecks import variants
from shunter_models.studies.bottlenecks.record import Record
from shunter_models.studies.bottlenecks.result import (
    Bottlenecks,
    Option,
    Pair,
    Proof,
    Saving,
    ShiftNeed,
    TrainWindow,
    WindowOption,
)
from shunter_models.studies.bottlenecks.use import shifts_of, use_by_hour, waiting_by_area
from shunter_models.studies.bottlenecks.variants import Variant
from shunter_models.studies.places import Place
from shunter_models.yard.layout import Yard
from shunter_models.yard.plan import Cost

MOST_PAIRS = 10
DAY_MINUTES = 24 * 60  # windows so much wider at each end stand for none at all


@dataclass(frozen=True, slots=True)
class Run:
    """A yard planned once or taken through a week's events."""

    record: Record
    cost: Cost
    lower_bound: int
    hindsight: "Run | None" = None  # of a replay
    refused_events: int = 0

    @property
    def status(self) -> Proof:
        return "feasible" if self.record.unproven else "optimal"


class Comparison:
    """The yards to try, and the `runs` of those that there has been time for."""

    def __init__(self, yard: Yard, window_minutes: int, shift_changes: Sequence[str]) -> None:
        self.as_it_is, self.singles = Variant("as it is", yard), list(variants.single_changes(yard, window_minutes))
        self.windowless = variants.wider_windows(yard, DAY_MINUTES)
        self.unlimited = {name: variants.unlimited(yard, name) for name in yard.resources if name not in yard.in_fleets}
        for fleet in yard.fleets.values():
            self.unlimited |= dict.fromkeys((fleet.name, fleet.crews), variants.ample(yard, fleet))
        self.runs, self._shift_changes = dict[Variant, Run](), shift_changes
        self._at_all_hours = {one.place: one for one in self.singles if one.place and not one.shift}
        # A locomotive with no crew stands, and so does a crew with no locomotive.
        more = {place.name: one for place, one in self._at_all_hours.items() if place.kind == "resource"}
        self.crewed = [variants.together(more[f.name], more[f.crews]) for f in yard.fleets.values() if f.is_ridden]

    @property
    def first(self) -> list[Variant]:
        """Those that are always tried, beside the yard as it is."""
        return [*self.singles, *self.crewed, self.windowless, *dict.fromkeys(self.unlimited.values())]

    @property
    def base(self) -> Run:
        return self.runs[self.as_it_is]

    def worth_trying(self) -> list[Variant]:
        """Once the `first` have been run."""
        tried = [set(one.parts) for one in self.crewed]
        return [*(pair for pair in self._pairs() if set(pair.parts) not in tried), *self._dated_shifts()]

    def _pairs(self) -> Iterator[Variant]:
        """The places that are longest full at once; and the best change of windows with the best of the places."""
        record, more = self.base.record, self._at_all_hours
        if not (self.base.cost.total and more):
            return
        full = {place: record.load[place] >= record.capacity[place] for place in more}
        slots = {(a, b): int((full[a] & full[b]).sum()) for a, b in combinations(more, 2)}
        for a, b in sorted(filter(slots.get, slots), key=lambda pair: -slots[pair])[:MOST_PAIRS]:
            yield variants.together(more[a], more[b])
        windows = min((one for one in self.singles if not one.place), key=lambda one: self.runs[one].cost.total)
        place = min(more, key=lambda place: (self.runs[more[place]].cost.total, -full[place].sum()))
        yield variants.together(windows, more[place])

    def _dated_shifts(self) -> Iterator[Variant]:
        """Those in which a plan with more of a resource uses more, if having more at all hours saves anything."""
        record = self.base.record
        for place, variant in self._at_all_hours.items():
            if place.kind == "resource" and self.runs[variant].cost.total < self.base.cost.total:
                others = self.runs[variant].record, self._unhindered(place.name)
                for span in shifts_of(place.name, self._shift_changes, record, others[1]):
                    capacity = record.capacity_of(place.name, span)
                    if any((other.load_in(place, span) > capacity).any() for other in others):
                        yield variants.in_one_shift(record.yard, place, span)

    def _unhindered(self, name: str) -> Record:
        """Where no limit saves nothing, its plan is one of many that are as good, and may use more for no reason."""
        return min(
            self.base.hindsight or self.base, self.runs[self.unlimited[name]], key=lambda run: run.cost.total
        ).record

    def answer(self, further: Sequence[Variant]) -> Bottlenecks:
        base, options, windows, pairs = self.base, [], [], []
        for one in filter(self.runs.get, (*self.singles, *self.crewed, *further)):
            saving = self._saving(one)
            if one.parts:
                apart = sum(self._saving(part)["saving"] for part in one.parts)
                parts, crewed = [part.change for part in one.parts], one in self.crewed
                pairs.append(Pair(**saving, parts=parts, saving_apart=apart, crewed=crewed))
            elif not one.place:
                terminal, sooner, later = one.widening
                windows.append(WindowOption(**saving, terminal=terminal, sooner_minutes=sooner, later_minutes=later))
            elif not one.span:
                options.append(Option(**saving, add=one.place.name, kind=one.place.kind, shift=one.shift))
        for found in (options, windows, pairs):
            found.sort(key=lambda one: (-one.saving, -one.saving_at_most))
        return Bottlenecks(
            cost=base.cost.total,
            options=tuple(option for option in options if not option.shift),
            lower_bound=base.lower_bound,
            status=base.status,
            terms=base.cost,
            shift_options=tuple(option for option in options if option.shift),
            window_options=tuple(windows),
            pairs=tuple(pairs),
            windows=Saving(**self._saving(self.windowless)),
            train_windows=sorted(self._train_windows(), key=lambda one: -one.cost),
            waiting=tuple(waiting_by_area(base.record)),
            use=tuple(use_by_hour(base.record)),
            shifts=tuple(need for name in base.record.yard.resources for need in self._needs(Place("resource", name))),
            untried=sum(one not in self.runs for one in further),
            replayed=base.hindsight is not None,
            revisions=base.record.revisions,
            refused_events=base.refused_events,
        )

    def _saving(self, variant: Variant) -> dict[str, Any]:
        """A plan is still a plan with more of something. A replay is not: an early choice may turn out badly."""
        base, run = self.base, self.runs[variant]
        keeps_plans = not (run.hindsight or variant.ends_pause)
        best = base.cost if keeps_plans and base.cost.total < run.cost.total else run.cost
        least = base.lower_bound - best.total
        return {
            "change": variant.change,
            "cost": best.total,
            "saving": base.cost.total - best.total,
            "overuse": best.overuse,
            "lower_bound": run.lower_bound,
            "status": run.status,
            "saving_at_least": max(0, least) if keeps_plans else least,
            "saving_at_most": base.cost.total - run.lower_bound,
        }

    def _train_windows(self) -> Iterator[TrainWindow]:
        """The trains that leave their windows when they are free to, and cost less for it."""
        record, free = self.base.record, self.runs[self.windowless].record
        grid = record.yard.grid
        for id, train in record.trains.items():
            if id in free.trains and free.trains[id].served:
                cost, gate = record.cost_of[id] - free.cost_of[id], grid.down(free.trains[id].gate)
                sooner, later = max(0, grid.up(train.window_open) - gate), max(0, gate - grid.down(train.window_close))
                if cost > 0 and (sooner or later):
                    wants = {"sooner_minutes": sooner * grid.minutes, "later_minutes": later * grid.minutes}
                    yield TrainWindow(train=id, direction=train.direction, terminal=train.terminal, cost=cost, **wants)

    def _needs(self, place: Place) -> Iterator[ShiftNeed]:
        record, unhindered = self.base.record, self._unhindered(place.name)
        tried = {one.span: Saving(**self._saving(one)) for one in self.runs if one.span and one.place == place}
        for span in shifts_of(place.name, self._shift_changes, record, unhindered):
            more = tried.get(span)
            proven = more and (more.saving_at_least > 0 or more.status == self.base.status == "optimal")
            yield ShiftNeed(
                resource=place.name,
                from_=record.yard.grid.moment(span[0]),
                until=record.yard.grid.moment(span[1]),
                capacity=record.capacity_of(place.name, span).min(),
                used=record.load_in(place, span).max(),
                needed=unhindered.load_in(place, span).max(),
                saving=more and more.saving,
                short=bool(more and proven and more.saving > 0),
            )
