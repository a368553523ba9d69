"""All that is known of a yard at t*."""

from datetime import datetime
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from shunter_models.yard.capacity import ClosedTrack, Override
from shunter_models.yard.formats import upgraded
from shunter_models.yard.grid import NEVER
from shunter_models.yard.layout import Yard
from shunter_models.yard.learned import Learned
from shunter_models.yard.plan import Alert
from shunter_models.yard.recent import EarlyCancellation, Ending, Recent
from shunter_models.yard.timetable import Row
from shunter_models.yard.traces import Traces
from shunter_models.yard.train import Train
from shunter_models.yard.unit_plan import Sighting, UnitPlan
from shunter_models.yard.values import Model


class OpenGroup(Model):
    """A group that is not proven, or was slow to prove: what it takes to bound it again without solving it."""

    gap: int
    slacks: dict[str, float]  # by job: how much more it costs under the prices than it could
    prices: tuple[tuple[int, int, float], ...]  # a row of the engine's capacities, a slot, and their price
    rows: int  # a checksum of what those rows are
    retry: Literal["whole", "apart"] | None = None  # how the next revision takes it up, if that is likely to prove it
    retries: int = 0  # how many revisions in a row have taken it up for that reason
    failed_gap: int = Field(default=0, alias="resisted")  # at which CBC last failed on it

    def is_priced_from(self, now: int) -> bool:
        return any(slot >= now for _, slot, _ in self.prices)


class FleetProof(Model):
    """The prices that bound the plan of a yard with fleets, and where the gap to that bound lies."""

    signature: int = 0  # a checksum of what the prices were worked out for
    seats: dict[str, tuple[tuple[int, tuple[int, ...]], ...]] = {}  # by fleet: from each slot on, each unit's crew
    rows: tuple[str, ...] = ()  # of the capacities
    layers: tuple[tuple[str, tuple[str, ...], bool, tuple[str, ...]], ...] = ()  # fleet, units, break owed, places
    blocks: dict[str, str] = {}  # the tables, packed in runs of slots
    jobs: dict[str, tuple[float, int, int]] = {}  # each job's slack, and the slots whose prices it turns on
    accepted: dict[str, float] = {}  # by hour: the part of the gap that was left when that hour was last solved
    retried: dict[str, tuple[float, int]] = {}  # by hour: its gap when more tries gained nothing, and how many


class Proof(Model):
    """What the last solve proved. A train that it does not name has the best plan that it could have alone."""

    gap: int = 0  # between the cost of the plan in force and its bound
    unproven: tuple[str, ...] = ()
    groups: dict[str, str] = {}  # trains with one label have the best plan that they could have together
    open_groups: dict[str, OpenGroup] = {}  # but with these labels, only within a gap of it
    fleets: FleetProof | None = None  # in place of groups, since a locomotive ties every train to the next

    # A plan that was cut off is held in place by the disruption cost, so a later proof is only one against that plan.
    provisional: tuple[str, ...] = ()  # the trains that have moves to come from such a plan
    cut_off: int = -1  # the last revision that added any


class PastExport(NamedTuple):
    """The last run of a number that the yard holds no more."""

    time: float  # by the timetable
    was_cancelled: bool


class State(Model):
    """Never changed in place: an update copies the mappings that it touches, and shares the rest."""

    yard: Yard
    revision: int = -1  # of the plan in force
    now: int = -NEVER
    clock: datetime | None = None  # `now`, not rounded
    trains: dict[str, Train] = {}
    cancelled: dict[str, Train | Row] = {}  # each as it was, to be reinstated; format 1 has only its row
    cancelled_early: tuple[EarlyCancellation, ...] = ()
    past_exports: dict[str, PastExport] = {}  # by number
    overrides: tuple[Override, ...] = ()
    closures: tuple[ClosedTrack, ...] = ()
    endings: tuple[Ending, ...] = ()
    unit_plan: UnitPlan = UnitPlan()
    sightings: tuple[Sighting, ...] = ()
    left_at: dict[str, dict[str, tuple[str, int]]] = {}  # by resource and unit: where and when, by work now forgotten
    seen: dict[str, tuple[int, int]] = {}  # each accepted event's slot and revision, oldest first
    recent: tuple[Recent, ...] = ()  # oldest first; only ever added to at the end and cut at the front
    stabled: tuple[str, ...] = ()  # the cancelled imports whose wagons are still in the yard
    pinned: tuple[str, ...] = ()  # the trains that may have pins
    unserved: tuple[str, ...] = ()  # the trains that may lapse
    gone: tuple[str, ...] = ()  # the trains cancelled or forgotten since the plan in force
    learned: Learned = Learned()
    traces: Traces = Traces()  # only in a state that is stored
    passing_alerts: tuple[Alert, ...] = ()  # alerts that only the next plan will carry
    proof: Proof = Proof()
    improving: bool = False  # until the next plan, the distant moves of the trains that it takes up disrupt nothing

    _upgrade = model_validator(mode="before")(upgraded)

    def proving(self, **changes: Any) -> Self:
        return self.but(proof=self.proof.but(**changes))

    @property
    def news(self) -> tuple[str, ...]:
        """Every train that is not as the plan in force left it is among these."""
        return (*self.proof.unproven, *self.gone)

    def active(self, train: Train) -> bool:
        """Whether plans list the train: it is neither done nor lapsed."""
        return train.ends >= self.now

    def cancelled_run(self, id: str) -> Train:
        kept = self.cancelled[id]
        if isinstance(kept, Train):
            return kept
        return Train.from_row(self.yard, id, kept.but(starts={}, tracks={}))

    def run(self, id: str) -> Train | None:
        """Cancelled or not."""
        return self.trains.get(id) or (self.cancelled_run(id) if id in self.cancelled else None)

    def turnaround(self, train: Train) -> tuple[Train, ...]:
        """The export and the import that waits for it, or the train alone. An import that has moved waits no more."""
        if train.partner is None:
            return (train,)
        pair = (train, self.trains[train.partner]) if train.export else (self.trains[train.partner], train)
        return (train,) if pair[1].has_moved else pair

    def closed(self, track: str, first: int, end: int) -> bool:
        """Whether the track is closed in any slot from `first` up to `end`."""
        return any(c.track == track and c.span[0] < end and first < c.span[1] for c in self.closures)

    def census(self) -> dict[str, int]:
        """How many trains are in each state."""
        counts = dict.fromkeys(("coming", "standing", "moving", "unserved", "done", "lapsed"), 0)
        for train in self.trains.values():
            counts[self._doing(train)] += 1
        return counts

    def _doing(self, train: Train) -> str:
        if not self.active(train):
            return "lapsed" if train.left_out else "done"
        if train.left_out:
            return "unserved"
        begun = [span for move, span in train.spans.items() if span[0] < self.now or move in train.started]
        if begun and begun[-1][1] >= self.now:
            return "moving"
        arrived = train.time_reported or (train.time < self.now and self.yard.progress == "assumed")
        return "standing" if begun or (train.export and arrived) else "coming"
