"""The checked plan, train by train. Only trains that differ from the last plan checked are worked out again."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from shunter_models.checking.costs import Terms, terms
from shunter_models.checking.fleets import FleetCheck, Work, fleet_work
from shunter_models.checking.rules import breaches, broken_links
from shunter_models.checking.units import unit_faults
from shunter_models.checking.usage import Overuse, Usage
from shunter_models.yard.bookings import Bookings
from shunter_models.yard.giving_way import giving_way
from shunter_models.yard.grid import NEVER
from shunter_models.yard.itinerary import Itineraries, Itinerary, standing_plan, stays
from shunter_models.yard.plan import Cost
from shunter_models.yard.position import Position, locate
from shunter_models.yard.profile import Hold
from shunter_models.yard.state import State
from shunter_models.yard.train import Train
from shunter_models.yard.unit_plan import UnitPlan


class BrokenPlan(Exception):
    """A plan that breaks a rule. It is never published."""


class Stay(NamedTuple):
    area: str
    track: str | None
    first: int
    end: int
    reported: bool


@dataclass(slots=True)
class Entry:
    train: Train
    itinerary: Itinerary | None
    terms: Terms
    holds: list[Hold]
    stays: list[Stay]
    first: int  # of its holds
    end: int
    work: Sequence[Work] = ()  # of fleets


@dataclass(frozen=True, slots=True)
class Checked:
    cost: Cost
    overuse: list[Overuse]
    positions: dict[str, Position]  # of the trains that were worked out again
    replaced: list[Entry]  # their entries before, and those of trains that are gone
    ended: list[str]  # the trains that the clock has taken off the list


class Checker:
    def __init__(self, state: State) -> None:
        self.usage = Usage(state)
        self.entries: dict[str, Entry] = {}
        self.listed: dict[str, Entry] = {}  # those that are neither done nor lapsed
        self._on_track = Bookings[tuple[str, Stay]]()
        self.fleets: dict[str, FleetCheck] = {}
        self._ends: list[tuple[float, str]] = []  # a heap; a train planned again is in it more than once
        self._totals = [0] * len(Terms._fields)

    def turned_to(self, state: State) -> "Checker":
        """This checker if it can serve the state, or else a new one."""
        backwards = state.now < self.usage.state.now
        return self if not backwards and self.usage.turn_to(state) else Checker(state)

    def check(self, itineraries: Itineraries, follows: bool = False, units: UnitPlan | None = None) -> Checked:
        """Enter these itineraries, and those in force for all else. After `BrokenPlan`, start a new checker.

        If the state `follows` the last one adopted, only its news need be looked at.
        """
        state, entries, ended = self.usage.state, self.entries, []
        while self._ends and self._ends[0][0] < state.now:
            _, id = heapq.heappop(self._ends)
            if id in self.listed and self.listed[id].train.ends < state.now:
                self._unlist(self.listed[id])
                ended.append(id)
        ids = dict.fromkeys(state.news if follows and entries else (*state.trains, *entries))
        fresh = [id for id in ids if id not in entries or entries[id].train is not state.trains.get(id)]
        positions = {
            id: locate(state, state.trains[id]) for id in giving_way((*fresh, *itineraries)) if id in state.trains
        }
        replaced = [self._strike(id) for id in dict.fromkeys((*fresh, *positions)) if id in entries]

        def itinerary_of(train: Train) -> Itinerary | None:
            if train.id in itineraries:
                return itineraries[train.id]
            return standing_plan(positions.get(train.id) or locate(state, train))

        faults = []
        for id, at in giving_way(positions.items()):
            itinerary, of_export = itinerary_of(at.train), itinerary_of(at.export.train) if at.export else None
            faults += [f"train {id}: {breach}" for breach in breaches(at, itinerary, of_export)]
            if not faults:
                self._enter(at, itinerary, of_export)
        faults = faults or [
            f"train {id}: {fault}" for id, at in giving_way(positions.items()) for fault in self._track_faults(at)
        ]
        faults += [f"train {b}: link: it does not wait for {a}" for a, b in broken_links(state, itineraries, positions)]
        if state.yard.rostered and not faults:
            faults += unit_faults(state, {id: entry.itinerary for id, entry in self._around(positions).items()})
        work = [each for entry in self.listed.values() for each in entry.work] if state.yard.fleets else []
        self.fleets = {
            n: FleetCheck(state, each, work, units or state.unit_plan) for n, each in state.yard.fleets.items()
        }
        faults = faults or [fault for fleet in self.fleets.values() for fault in fleet.faults()]
        if faults:
            raise BrokenPlan("; ".join(faults[:5]))
        overuse, totals = list(self.usage.overuse()), dict(zip(Terms._fields, self._totals, strict=True))
        del totals["freeze"]  # it steers the search, but is no cost: a frozen move that changes had to
        overuse += [spell for fleet in self.fleets.values() for spell in fleet.overuse()]
        totals["light_running"] = sum(fleet.light_running() for fleet in self.fleets.values())
        totals["overuse"] += sum(spell.cost for spell in overuse)
        return Checked(Cost(total=sum(totals.values()), **totals), overuse, positions, replaced, ended)

    def _around(self, ids: Iterable[str]) -> dict[str, Entry]:
        """Those that hold anything between the first and the last slot in which these do."""
        own = [self.entries[id] for id in ids]
        first, end = min((e.first for e in own), default=0), max((e.end for e in own), default=0)
        return {id: entry for id, entry in self.entries.items() if entry.first < end and first < entry.end}

    def adopted(self, state: State, checked: Checked) -> None:
        """The plan just checked is in force in this state, so keeping to it disrupts nothing."""
        for id in giving_way(checked.positions):
            entry = self.entries[id]
            entry.train = state.trains[id]
            if entry.train.ends < NEVER:
                heapq.heappush(self._ends, (entry.train.ends, id))
            if entry.terms.disruption or entry.terms.freeze:
                listed = id in self.listed
                self._unlist(entry)
                entry.terms = entry.terms._replace(disruption=0, freeze=0)
                if listed:
                    self._list(entry)

    def _enter(self, at: Position, itinerary: Itinerary | None, of_export: Itinerary | None) -> None:
        train, yard, holds, waits = at.train, at.state.yard, [], []
        if itinerary:
            holds = self.usage.of_train(at, itinerary, of_export)
            legs = train.routes(yard)[itinerary.route]
            for leg, track, stay in zip(legs, itinerary.tracks, stays(at, itinerary.spans), strict=True):
                waits.append(Stay(leg.area, track, *stay, train.is_reported_in(yard, leg.area)))
                if track:
                    self._on_track.add(track, (train.id, waits[-1]), stay)
        first, end = min((hold[1] for hold in holds), default=NEVER), max((hold[2] for hold in holds), default=-NEVER)
        work = list(fleet_work(yard, train, itinerary)) if itinerary and yard.fleets else []
        entry = self.entries[train.id] = Entry(train, itinerary, terms(at, itinerary), holds, waits, first, end, work)
        self.usage.profile.add(holds)
        if at.state.active(train):
            self._list(entry)

    def _strike(self, id: str) -> Entry:
        entry = self.entries.pop(id)
        self.usage.profile.add(entry.holds, -1)
        for stay in entry.stays:
            if stay.track:
                self._on_track.remove(stay.track, (id, stay), (stay.first, stay.end))
        self._unlist(entry)
        return entry

    def _list(self, entry: Entry) -> None:
        self.listed[entry.train.id] = entry
        self._totals = [total + term for total, term in zip(self._totals, entry.terms, strict=True)]

    def _unlist(self, entry: Entry) -> None:
        if self.listed.pop(entry.train.id, None):
            self._totals = [total - term for total, term in zip(self._totals, entry.terms, strict=True)]

    def sharing(self, id: str, track: str, stay: Stay) -> dict[str, Stay]:
        """The other trains on a track during a stay, from `now` on."""
        there = self._on_track.during(track, max(stay.first, self.usage.state.now), stay.end)
        return {other: its for other, its in there if other != id}

    def _track_faults(self, at: Position) -> Iterator[str]:
        train, state = at.train, at.state
        for stay in self.entries[train.id].stays:
            if stay.end <= state.now or not state.yard.areas[stay.area].tracks:
                continue
            track, stands, pinned = stay.track, at.standing.get(stay.area), train.track_pins.get(stay.area)
            if track and any(not (stay.reported and s.reported) for s in self.sharing(train.id, track, stay).values()):
                yield f"track: it shares {track}"
            if stands and track == stands:
                continue
            if stands and not any(
                s.first < state.now or s.reported for s in self.sharing(train.id, stands, stay).values()
            ):
                yield f"standing: it is taken off {stands}"
            usable = [pinned] if pinned and not stands else state.yard.tracks_for(stay.area, train.row.length_m)
            if state.closures:
                usable = [other for other in usable if not state.closed(other, max(stay.first, state.now), stay.end)]
            if track and track not in usable:
                yield f"track: {track} is closed, too short, not in {stay.area} or not the pinned one"
            given = train.tracks.get(stay.area)
            better = usable if track is None else [given] if given in usable and given != track else []
            if free := [other for other in better if other and not self.sharing(train.id, other, stay)]:
                yield f"track: it is not on {free[0]}, though that is free"


def check(state: State, itineraries: Itineraries | None = None) -> Cost:
    """The cost of the plan in force, or of one with other itineraries. Raises `BrokenPlan`."""
    return Checker(state).check(itineraries or {}).cost
