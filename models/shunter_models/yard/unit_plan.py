"""What the units of a fleet do besides moving trains, and what has been reported of where they are."""

from typing import NamedTuple

from shunter_models.yard.values import Model


class LightRun(NamedTuple):
    start: int
    end: int
    resource: str
    unit: str
    origin: str
    destination: str
    crew: str | None = None  # that sets off with it
    reported: bool = False


class Break(NamedTuple):
    start: int
    end: int
    resource: str  # the fleet
    unit: str | None  # that stands meanwhile; None for a crew that has none
    crew: str  # who takes it: the unit itself, if no crews ride it
    window: int  # the first slot of the hours that it belongs to


class UnitPlan(Model):
    """What is planned, and what is taken to have gone as planned in the last two days. The keys keep patches small."""

    light_runs: dict[str, LightRun] = {}
    breaks: dict[str, Break] = {}

    def with_these(self, light_runs: list[LightRun], breaks: list[Break]) -> "UnitPlan":
        runs = {f"{run.resource}/{run.unit}/{run.start}": run for run in light_runs}
        rests = {f"{each.resource}/{each.crew}/{each.window}": each for each in breaks}
        return self.but(
            light_runs={key: old for key, old in self.light_runs.items() if key in runs} | runs,
            breaks={key: old for key, old in self.breaks.items() if key in rests} | rests,
        )


class Sighting(Model):
    """A `light_run` event: the unit set off for the place in that slot. Or a `reopening`: it was `there`."""

    resource: str
    unit: str
    place: str
    slot: int
    there: bool = False
    said_at: float = 0
