"""The light runs and breaks that a step has seen to their end, or has taken back since."""

from collections.abc import Iterator

from shunter_models.journal.entries import UnitWork
from shunter_models.yard import limits
from shunter_models.yard.state import State
from shunter_models.yard.unit_plan import Break, LightRun
from shunter_models.yard.whereabouts import whereabouts

# The state forgets old work piece by piece, and what is left of it then tells nothing new.
_OPEN_HOURS = limits.TRAIN_MEMORY_HOURS - 3


def ended_work(before: State, after: State) -> Iterator[UnitWork]:
    """In the order in which it must be written, as the last entry of each counts."""
    if not after.yard.fleets:
        return
    was_over, now_over, grid = _over(before), _over(after), after.yard.grid
    settled = after.now - grid.length(_OPEN_HOURS * 60)
    if before.now < settled + grid.length(1440):  # after a day without a step, work may end and be forgotten in one
        unseen = _over(before.but(now=after.now))
        yield from (_told(before, each) for each in unseen if each.start < settled and each not in was_over)
    for each in was_over:
        fleet = after.yard.fleets.get(each.resource)
        if each not in now_over and each.start >= settled and fleet and each.unit in (None, *fleet.units):
            yield _told(before, each).but(withdrawn=True)
    yield from (_told(after, each) for each in now_over if each not in was_over and each.start >= settled)


def _over(state: State) -> dict[LightRun | Break, None]:
    found = [whereabouts(state, fleet) for fleet in state.yard.fleets.values()]
    work: list[LightRun | Break] = [run for each in found for run in each.light_runs]
    work += (rest for each in found for rest in each.breaks)
    return dict.fromkeys(each for each in work if each.end <= state.now)


def _told(state: State, work: LightRun | Break) -> UnitWork:
    crews, start, end = state.yard.fleets[work.resource].crews, *map(state.yard.grid.stamp, work[:2])
    units = {name: unit for name, unit in ((work.resource, work.unit), (crews, work.crew)) if unit}
    if isinstance(work, Break):
        return UnitWork(kind="break", resource=crews, unit=work.crew, start=start, end=end, units=units)
    return UnitWork(
        kind="light_run",
        resource=work.resource,
        unit=work.unit,
        origin=work.origin,
        destination=work.destination,
        start=start,
        end=end,
        units=units,
        reported=work.reported,
    )
