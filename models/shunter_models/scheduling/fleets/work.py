"""From the diagrams to what a plan says: who makes each move, and the light runs and breaks between."""

from collections.abc import Iterator
from dataclasses import replace

from shunter_models.scheduling.fleets.diagram import TAKEN, Diagram, Run
from shunter_models.scheduling.fleets.diagrams import Diagrams
from shunter_models.scheduling.fleets.hours import Hours
from shunter_models.scheduling.fleets.repair import FleetIncumbent
from shunter_models.scheduling.schedule import Schedule, with_tracks
from shunter_models.yard.duty import breaks_until
from shunter_models.yard.itinerary import Itineraries, standing_plan
from shunter_models.yard.position import locate
from shunter_models.yard.state import State
from shunter_models.yard.train import Crews, Turns
from shunter_models.yard.unit_plan import Break, LightRun, UnitPlan
from shunter_models.yard.whereabouts import BegunMove, given_unit


def concluded(hours: Hours, failure: str | None) -> Schedule:
    incumbent, state = hours.incumbent, hours.state
    hours.gap.admit()
    if incumbent.is_renamed:
        for diagrams in incumbent.fleets.values():
            diagrams.keep_names()
            diagrams.keep_breaks()
        hours.gap.update()
    itineraries, unproven = with_tracks(incumbent)
    itineraries = _with_units(incumbent, itineraries, everyone=hours.gap.is_new)
    incumbent.occupancy.doubtful = dict.fromkeys(itineraries)
    gap, overusing = hours.gap.whole(), incumbent.overusing() if state.pinned else []
    moved = (job for key, job in incumbent.jobs.items() if gap and incumbent.placements[key] != job.kept)
    lacking = sum(diagrams.overuse() for diagrams in incumbent.fleets.values())
    return Schedule(
        itineraries,
        gap,
        tuple(dict.fromkeys(unproven)),
        cut_off=[at.train.id for job in moved for at in job.trains],
        overuse=incumbent.occupancy.overuse() + lacking if state.pinned else 0,
        crowded=tuple(train.id for key in overusing for train in state.turnaround(state.trains[key])),
        failure=failure,
        unit_plan=_unit_plan(incumbent),
        unheld=tuple(pin for diagrams in incumbent.fleets.values() for pin in _unheld(diagrams))[:1],
        fleet_proof=hours.proof(),
    )


def _unheld(diagrams: Diagrams) -> Iterator[tuple[str, str, str]]:
    fleet = diagrams.network.fleet
    for haul in sorted(diagrams.without, key=lambda haul: haul[:2]):
        if haul.unit or haul.crew:
            yield haul.train, haul.move, fleet.crews if haul.crew else fleet.name


def _with_units(incumbent: FleetIncumbent, itineraries: Itineraries, everyone: bool) -> Itineraries:
    """These itineraries with their units and crews, and those of any other trains for which these change.

    The crews of `everyone` are looked at if shifts or outages may have changed who rides which unit.
    """
    state, found = incumbent.occupancy.state, dict[str, Crews]()
    for diagrams in incumbent.fleets.values():
        for id, move, crew in _crews(diagrams, itineraries, everyone):
            found.setdefault(id, {}).setdefault(move, {}).update(crew)
    result = itineraries.copy()
    for id, crews in sorted(found.items()):
        train = state.trains[id]
        old = train.units
        new = {move: old.get(move, {}) | crews.get(move, {}) for move in old | crews}
        if itinerary := itineraries[id] if id in itineraries else new != old and standing_plan(locate(state, train)):
            moves = [leg.move for leg in train.routes(state.yard)[itinerary.route]]
            result[id] = replace(itinerary, units={move: new[move] for move in moves if move in new})
    return result


def _crews(diagrams: Diagrams, itineraries: Itineraries, everyone: bool) -> Iterator[tuple[str, str, dict[str, Turns]]]:
    state, network, fleet = diagrams.state, diagrams.network, diagrams.network.fleet
    hauls = [(haul, unit) for unit, diagram in diagrams.of.items() for haul in diagram.hauls]
    for haul, unit in [*hauls, *((haul, None) for haul in diagrams.without)]:
        is_same = unit and unit == given_unit(state.trains[haul.train], haul.move, fleet.name)
        if not is_same or haul.train in itineraries or (everyone and fleet.is_ridden):
            crews = network.duty.turns(unit, haul.start, haul.end) if unit and fleet.is_ridden else ((unit, 0),)
            yield haul.train, haul.move, {fleet.crews: crews, fleet.name: ((unit, 0),)}
    for move in network.whereabouts.moves:
        if move.train.id in itineraries or (everyone and move.end > state.now):
            unit = network.whereabouts.units[move.train.id, move.leg.move]
            if unit or move.end > state.now:
                crews = _riding(diagrams, move, unit) if fleet.is_ridden else ((unit, 0),)
                yield move.train.id, move.leg.move, {fleet.crews: crews, fleet.name: ((unit, 0),)}


def _riding(diagrams: Diagrams, move: BegunMove, unit: str | None) -> Turns:
    """The crews of a move that has begun: as reported or planned until now, and then as they ride."""
    duty, fleet, name = diagrams.network.duty, diagrams.network.fleet, move.leg.move
    gone, planned = max(0, duty.first - move.start), move.train.units.get(name, {}).get(fleet.crews, ())
    coming = duty.turns(unit, move.start + gone, max(move.end, duty.first + 1)) if unit in fleet.units else ((None, 0),)
    past = [turn for turn in planned if turn[1] < min(gone, move.end - move.start) and turn[0]]
    if unit != given_unit(move.train, name, fleet.name) and coming[0][0]:
        past = []
    if reported := move.train.reported_units.get(name, {}).get(fleet.crews):
        past = [(reported, 0), *past[1:]]
    turns = [*past, *((crew, gone + after) for crew, after in coming if move.end > duty.first or not past)]
    turns = [turn for k, turn in enumerate(turns) if not k or turn[1] > turns[k - 1][1]]
    turns = [turn for k, turn in enumerate(turns) if not k or turn[0] != turns[k - 1][0]]
    return ((turns[0][0], 0), *turns[1:])


def _unit_plan(incumbent: FleetIncumbent) -> UnitPlan:
    state, runs, breaks = incumbent.occupancy.state, list[LightRun](), list[Break]()
    for diagrams in incumbent.fleets.values():
        network, begun = diagrams.network, diagrams.network.whereabouts
        runs += [run for run in begun.light_runs if not run.reported]
        runs += (run for diagram in diagrams.of.values() for run in _light_runs(diagram))
        last = max((each.hauls[-1].end for each in diagrams.of.values() if each.hauls), default=network.first)
        breaks += [*begun.breaks, *diagrams.late_breaks, *_breaks(state, diagrams, breaks_until(state, last))]
    return state.unit_plan.with_these(runs, breaks)


def _light_runs(diagram: Diagram) -> Iterator[LightRun]:
    """A unit does not stop at a place that it only passes."""
    fleet, duty = diagram.network.fleet, diagram.network.duty
    for way in diagram.runs():
        joined = list[Run]()
        for run in way:
            if joined and joined[-1].end == run.start:
                joined[-1] = joined[-1]._replace(end=run.end, destination=run.destination)
            else:
                joined.append(run)
        for start, end, origin, destination in joined:
            crew = duty.turns(diagram.unit, start, start + 1)[0][0] if fleet.is_ridden else None
            yield LightRun(start, end, fleet.name, diagram.unit, fleet.places[origin], fleet.places[destination], crew)


def _breaks(state: State, diagrams: Diagrams, until: int) -> Iterator[Break]:
    network = diagrams.network
    dues = [(each.dues[k], start) for each in diagrams.of.values() for k, start in sorted(each.breaks.items())]
    taken = {(each.crew, each.window) for each in (*network.whereabouts.breaks, *diagrams.late_breaks)}
    dues += [(due, max(due.opens, network.first)) for due in network.dues[None] if (due.crew, due.window) not in taken]
    for due, start in dues:
        if start != TAKEN and due.window < until:
            yield Break(start, start + due.length, network.fleet.name, due.unit, due.crew, due.window)
