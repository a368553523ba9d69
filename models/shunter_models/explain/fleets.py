"""The light runs, breaks and places of a fleet's units, as a plan lists them."""

from functools import lru_cache
from typing import TypedDict

from shunter_models.checking.checker import Checker
from shunter_models.checking.fleets import FleetCheck
from shunter_models.yard.fleet import ANYWHERE, Fleet
from shunter_models.yard.grid import Grid
from shunter_models.yard.plan import PlannedBreak, PlannedLightRun, UnitPlace
from shunter_models.yard.unit_plan import Break, LightRun


class FleetWork(TypedDict):
    light_runs: tuple[PlannedLightRun, ...]
    breaks: tuple[PlannedBreak, ...]
    whereabouts: tuple[UnitPlace, ...]


def fleet_work(checker: Checker) -> FleetWork:
    state, checks = checker.usage.state, checker.fleets.values()
    grid, fleets = state.yard.grid, state.yard.fleets
    runs = sorted((_with_crew(each, run) for each in checks for run in each.light_runs), key=lambda run: run[:4])
    breaks = sorted((rest for each in checks for rest in each.breaks), key=lambda rest: (*rest[:3], rest.crew))
    places = (
        UnitPlace(
            resource=name,
            unit=unit,
            place=check.fleet.places[place],
            free=grid.stamp(free) if free > state.now else None,
        )
        for name, check in checker.fleets.items()
        for unit, (place, free) in check.whereabouts.spots.items()
        if check.fleet.places != (ANYWHERE,)
    )
    return FleetWork(
        light_runs=tuple(planned_light_run(grid, fleets[run.resource], run) for run in runs),
        breaks=tuple(planned_break(grid, fleets[rest.resource], rest) for rest in breaks),
        whereabouts=tuple(places),
    )


def _with_crew(check: FleetCheck, run: LightRun) -> LightRun:
    """A report names no crew, but the one that rides the unit has the run on its list."""
    if not (run.reported and check.fleet.is_ridden):
        return run
    slot = max(run.start, check.duty.first)
    return run._replace(crew=next((crew for crew, _ in check.duty.turns(run.unit, slot, slot + 1)), None))


@lru_cache(maxsize=2**14)
def planned_light_run(grid: Grid, fleet: Fleet, run: LightRun) -> PlannedLightRun:
    return PlannedLightRun(
        resource=run.resource,
        unit=run.unit,
        origin=run.origin,
        destination=run.destination,
        start=grid.stamp(run.start),
        end=grid.stamp(run.end),
        units={run.resource: run.unit} | ({fleet.crews: run.crew} if run.crew else {}),
        reported=run.reported,
    )


@lru_cache(maxsize=2**12)
def planned_break(grid: Grid, fleet: Fleet, rest: Break) -> PlannedBreak:
    units = ({fleet.name: rest.unit} if rest.unit else {}) | {fleet.crews: rest.crew}
    return PlannedBreak(
        resource=fleet.crews, unit=rest.crew, start=grid.stamp(rest.start), end=grid.stamp(rest.end), units=units
    )
