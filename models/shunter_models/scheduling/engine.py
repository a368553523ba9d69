"""A revision from start to end: repair the plan in force, prove it or better it, and name the tracks."""

from dataclasses import replace
from itertools import takewhile

import numpy as np

from shunter_models.milp.program import OutOfTime, SolverFailed
from shunter_models.scheduling.decomposition import Decomposition
from shunter_models.scheduling.fleets.gap import Gap
from shunter_models.scheduling.fleets.hours import Hours
from shunter_models.scheduling.fleets.repair import FleetIncumbent
from shunter_models.scheduling.fleets.work import concluded
from shunter_models.scheduling.incumbent import EPSILON, Incumbent
from shunter_models.scheduling.job import Job
from shunter_models.scheduling.occupancy import Occupancy
from shunter_models.scheduling.places import Places, partition
from shunter_models.scheduling.proof import prove
from shunter_models.scheduling.schedule import Schedule, with_tracks
from shunter_models.scheduling.suspension import is_worth_its_prices, suspend
from shunter_models.search.parameters import TUNED, Parameters
from shunter_models.search.problem import Searcher
from shunter_models.yard.giving_way import give_way, giving_way
from shunter_models.yard.grid import NEVER
from shunter_models.yard.layout import Leg
from shunter_models.yard.position import careful_until, locate
from shunter_models.yard.state import State
from shunter_models.yard.train import Train


class Engine:
    """Remembers the last plan's layout on the yard, so that an event costs only as much as it touches."""

    def __init__(self, parameters: Parameters = TUNED) -> None:
        self._parameters = parameters
        self._occupancy: Occupancy | None = None

    def schedule(self, state: State, solver: Searcher | None, follows: bool = False) -> Schedule:
        """The best plan that the solver's time allows; with no solver, the plan in force repaired.

        If the state `follows` the last one adopted, only its news need be looked at.
        """
        occupancy = self._occupancy.turned_to(state, follows) if self._occupancy else Occupancy(state)
        self._occupancy = None
        ids = [*(id for id in state.proof.unproven if id in state.trains), *_place_proven(occupancy, follows)]
        schedule = (_by_hours if state.yard.fleets else _by_groups)(occupancy, ids, solver, self._parameters)
        self._occupancy = occupancy
        return schedule

    def adopted(self, state: State, schedule: Schedule) -> State:
        """Say that the last schedule is in force in this state. One that is not adopted is simply taken off again.

        Returns the state with what the schedule has proved. Now that leaving their plans costs disruption, the
        trains of most groups each have the best that they could have alone, and need be a group no longer.
        """
        assert self._occupancy
        occupancy, groups = self._occupancy, state.proof.groups.copy()
        occupancy.adopted(state, schedule.itineraries)
        for id in schedule.opened:
            groups.pop(id, None)
        for ids in giving_way(schedule.groups):
            jobs = (Job(occupancy.places, (locate(state, state.trains[id]),)) for id in ids)
            if any(state.trains[id].partner for id in ids) or not all(job.is_plainly_best for job in jobs):
                groups |= dict.fromkeys(ids, f"{state.revision}:{ids[0]}")
        groups |= schedule.labels
        state = state.proving(
            groups=groups, unproven=schedule.unproven, open_groups=schedule.open_groups, fleets=schedule.fleet_proof
        )
        is_plain = not (state.proof.provisional or schedule.cut_off or state.improving)
        return state if is_plain else _with_provisional(state, schedule.cut_off)


def to_improve(state: State) -> State:
    """The state in which a plan that was cut off is solved again, with nothing to hold its distant moves in place."""
    far = careful_until(state)
    ids = [id for id in state.proof.provisional if id in state.trains and state.trains[id].time <= far]
    return state.but(improving=True).proving(unproven=(*state.proof.unproven, *ids))


def _with_provisional(state: State, cut_off: list[str]) -> State:
    """A train stays provisional until it has been proven while improving, or has begun its last move."""
    far = careful_until(state) if state.improving else -NEVER
    earlier = (id for id in state.proof.provisional if id in state.trains and state.trains[id].time > far)
    now, trains = state.now, filter(None, map(state.trains.get, dict.fromkeys((*earlier, *cut_off))))
    waiting = [t.id for t in trains if t.ends >= now and (not t.spans or max(t.spans.values())[0] >= now)]
    revision = state.revision if cut_off and not state.improving else state.proof.cut_off
    return state.but(improving=False).proving(provisional=tuple(waiting), cut_off=revision)


def least_cost_alone(state: State, id: str) -> float:
    """What a train costs at the least, and so what it adds to any plan that lacks it."""
    train = state.trains[id]
    saved = max(_most_saved(state, train, legs) for legs in train.routes(state.yard))
    return (0 if train.sharers else Job(Places(state, partition(state)), (locate(state, train),)).least) - saved


def _most_saved(state: State, train: Train, legs: tuple[Leg, ...]) -> int:
    """Without these moves their units could run light, unless a move is quicker: then there is no limit."""
    yard, slots = state.yard, 0
    for leg in legs:
        for fleet in (yard.fleets[name] for name in leg.uses if name in yard.fleets):
            light = fleet.slots[fleet.place(leg.origin)][fleet.place(leg.destination)]
            if light > train.length(yard, leg):
                return NEVER
            slots += light
    return slots * yard.slot_minutes * yard.costs.light_running


def _place_proven(occupancy: Occupancy, follows: bool) -> list[str]:
    """Place the proven trains that the occupancy lacks. Returns any whose plan turns out not to hold."""
    stale = occupancy.stale(occupancy.state.news if follows else None)
    unproven, broken = set(occupancy.state.proof.unproven), []
    for key in dict.fromkeys(occupancy.key(id) for id in stale if id not in unproven):
        if key in occupancy.placements:
            continue
        job = occupancy.job(key)
        if placement := job.kept:
            occupancy.place(key, placement)
            for at in job.trains:
                occupancy.tracks.remove(at.train.id)
            for wait in occupancy.waits(job, placement):
                occupancy.tracks.enter(wait, wait.given)
        else:
            broken.append(key)
    return broken


def _by_hours(occupancy: Occupancy, ids: list[str], solver: Searcher | None, parameters: Parameters) -> Schedule:
    hours = Hours(Gap(FleetIncumbent(occupancy, ids, parameters)), parameters)
    failure = hours.solve(solver) if solver else None
    give_way()
    return concluded(hours, failure)


def _by_groups(occupancy: Occupancy, ids: list[str], solver: Searcher | None, parameters: Parameters) -> Schedule:
    incumbent = Incumbent(occupancy)
    decomposition = Decomposition(incumbent, parameters)
    began = solver.seconds_left() if solver else 0
    decomposition.start(ids, lambda: not solver or bool(solver.seconds_left()))
    try:
        if solver:
            # Bounding and checking a large plan takes about as long as repairing it did.
            prove(decomposition, solver, concluding=began - solver.seconds_left())
    except OutOfTime:
        pass
    except SolverFailed as error:
        decomposition.failure = str(error)
    give_way()
    # Among plans of one cost the solver has no preference, so let each moved train go back as far as it can.
    moved = [
        key
        for key, job in incumbent.jobs.items()
        if job.trains[0].train.spans and incumbent.placements[key] != job.kept
    ]
    if moved := [key for key in moved if key in decomposition.solved]:
        for key in takewhile(lambda _: not solver or solver.seconds_left(), moved):
            incumbent.refit(key)
        decomposition.join_crowded()
    if occupancy.places.link:
        _mend_links(decomposition)
    decomposition.fall_back_on_prices()
    return _conclude(decomposition)


def _mend_links(decomposition: Decomposition) -> None:
    """A search that was cut off may leave an import ahead of its wagons. To wait, or stay unserved, costs less."""
    incumbent, occupancy = decomposition.incumbent, decomposition.incumbent.occupancy
    rows = [pool.rows[0] for pool in occupancy.places.link.values()]
    while (excess := occupancy.profile.excess()) and excess[1][rows].any():
        broken = np.zeros_like(excess[1], dtype=bool)
        broken[rows] = excess[1][rows] > 0
        decomposition.take_up(keys := occupancy.holders(excess[0], broken))
        is_better = sum(incumbent.refit(key) for key in keys)
        decomposition.join_crowded()
        if not is_better:  # a pin forbids it
            return


def _conclude(decomposition: Decomposition) -> Schedule:
    incumbent, occupancy = decomposition.incumbent, decomposition.incumbent.occupancy
    state = occupancy.state
    itineraries, doubtful = with_tracks(incumbent)
    opened, groups, unproven, crowded, gap = [], [], [], [], 0.0
    suspended = decomposition.open_groups.suspended.items()
    open_groups = {label: group for label, group in suspended if group.gap or group.is_priced_from(state.now)}
    labels, cut_off = dict[str, str](), list[str]()
    gap += sum(group.gap for group in open_groups.values())
    for group in giving_way(decomposition.groups()):
        ids = [at.train.id for key in group.keys for at in incumbent.jobs[key].trains]
        placements = [incumbent.placements[key] for key in group.keys]
        cost, least = decomposition.cost(group), sum(incumbent.jobs[key].least for key in group.keys)
        opened += ids
        if is_open := cost > group.bound + EPSILON:
            gap, cut_off = gap + cost - group.bound, cut_off + ids
        if is_open and decomposition.failure:  # the next revision has a new worker
            unproven += ids
        elif is_open or is_worth_its_prices(decomposition, group):
            keys, open_groups[label := f"{state.revision + 1}:{ids[0]}"] = suspend(decomposition, group)
            labels |= {at.train.id: label for key in keys for at in incumbent.jobs[key].trains}
        elif cost > least + EPSILON:
            groups.append(ids)
        if cost > sum(placement.cost for placement in placements) + EPSILON:
            crowded += ids
    overuse = occupancy.overuse() if state.pinned else 0
    voided = tuple(dict.fromkeys(unproven + doubtful))
    schedule = Schedule(itineraries, round(gap), voided, cut_off, overuse, tuple(crowded), decomposition.failure)
    return replace(schedule, opened=opened, groups=groups, open_groups=open_groups, labels=labels)
