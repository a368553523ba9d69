"""What the engine answers: itineraries with their tracks, and what it has proved of them."""

from dataclasses import dataclass, field, replace

from shunter_models.scheduling.incumbent import Incumbent
from shunter_models.scheduling.links import with_handling
from shunter_models.yard.giving_way import giving_way
from shunter_models.yard.itinerary import Itineraries, in_force
from shunter_models.yard.state import FleetProof, OpenGroup, State
from shunter_models.yard.unit_plan import UnitPlan


@dataclass(frozen=True, slots=True)
class Schedule:
    itineraries: Itineraries  # of the trains that were planned again; the others keep theirs
    gap: int  # no plan is cheaper by more than this
    unproven: tuple[str, ...]
    cut_off: list[str]  # the trains that were worked on, and are not proven
    overuse: float  # where there are pins: its cost, with the waits that fit an area but not any one track
    crowded: tuple[str, ...]  # the trains planned again that have a part in overuse
    failure: str | None  # what went wrong with the solver

    opened: list[str] = field(default_factory=list)  # the trains that were looked at, whose earlier proofs are void
    groups: list[list[str]] = field(default_factory=list)  # those that are proven only together
    open_groups: dict[str, OpenGroup] = field(default_factory=dict)  # all of them, by label
    labels: dict[str, str] = field(default_factory=dict)  # of the trains in those that are new

    unit_plan: UnitPlan = field(default_factory=UnitPlan)
    unheld: tuple[tuple[str, str, str], ...] = ()  # the pins to a fleet's units that leave a move with none
    fleet_proof: FleetProof | None = None


def with_tracks(incumbent: Incumbent) -> tuple[Itineraries, list[str]]:
    """The itineraries, and the trains whose proofs will not hold, such as those with no track in their pool."""
    occupancy, tracks = incumbent.occupancy, incumbent.occupancy.tracks
    state, itineraries = occupancy.state, Itineraries()
    for job in incumbent.jobs.values():
        for at in job.trains:
            tracks.remove(at.train.id)
    named = tracks.name(
        state,
        [
            wait
            for key, job in giving_way(incumbent.jobs.items())
            for wait in occupancy.waits(job, incumbent.placements[key])
        ],
    )

    def track(id: str, area: str) -> str | None:
        wait = tracks.waits.get(id, {}).get(area)
        return wait.track if wait else None

    renamed = {wait.train for wait in named if wait.track != wait.given}
    for key, job in giving_way(incumbent.jobs.items()):
        ids = {at.train.id for at in job.trains}
        if (
            incumbent.placements[key] is not job.kept
            or not ids.isdisjoint(renamed)
            or not ids.isdisjoint(state.proof.unproven)
        ):
            itineraries |= job.itineraries(incumbent.placements[key], track)
    for id in dict.fromkeys(wait.train for wait in named if wait.train in renamed and wait.train not in itineraries):
        if itinerary := in_force(state.yard, train := state.trains[id]):
            legs = train.routes(state.yard)[itinerary.route]
            itineraries[id] = replace(itinerary, tracks=tuple(track(id, leg.area) for leg in legs))
    itineraries = with_handling(state, itineraries) if occupancy.places.link else itineraries
    occupancy.doubtful = dict.fromkeys(itineraries)  # until the occupancy hears that they are adopted
    divided = [wait for wait in named if wait.end > state.now and len(occupancy.places.pools[wait.area]) > 1]
    doubtful = [wait.train for wait in divided if wait.track not in wait.pool]
    doubtful += [w.train for w in named if w.end > state.now and w.stands(state.now) and w.track != w.given]
    return itineraries, [*_rerouted(state, itineraries), *doubtful]


def _rerouted(state: State, itineraries: Itineraries) -> list[str]:
    """A proof carries over by the triangle inequality, which does not hold across routes or for a train left out."""
    found = []
    for id, itinerary in itineraries.items():
        train = state.trains[id]
        kept = itinerary and (itinerary.route, itinerary.spans) == (train.route, tuple(train.spans.values()))
        if train.spans and not kept and (itinerary is None or len(train.routes(state.yard)) > 1):
            found.append(id)
    return found
