"""The figures of a run, and their intervals over several seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from shunter_models.studies.estimate import Estimate, estimate
from shunter_models.studies.wagons.simulation.flow import Record
from shunter_models.studies.wagons.simulation.scenario import Scenario
from shunter_models.studies.wagons.terms import Policy


def figures(record: Record, scenario: Scenario) -> dict[str, float | None]:
    """Totals over the whole run. A mean of nothing is None."""
    engine = scenario.locomotive
    operations = sum(job.operations for job in record.jobs)
    taken_out = sum(job.taken_out for job in record.jobs)
    hours = sum(job.minutes for job in record.jobs) / 60
    fuel_tonnes = operations * engine.operation_minutes / 60 * engine.fuel_kg_per_hour / 1000
    cancelled = record.cancelled_late + record.cancelled_short
    day_cost = sum(scenario.types[kind].day_cost for kind in record.used.values() if kind in scenario.types)
    costs = {
        "shunting_cost": operations * scenario.swap.operation_cost,
        "maintenance_cost": len(record.maintained_km) * scenario.terminal.maintenance_cost,
        "lease_cost": day_cost * record.days,
    }
    return {
        "trains": len(record.delays) + cancelled,
        "operations": operations,
        "wagons_out": taken_out,
        "optional_shunts": sum(job.optional for job in record.jobs),
        "wagons_per_operation": taken_out / operations if operations else None,
        "locomotive_hours": hours,
        "fuel_tonnes": fuel_tonnes,
        "co2_tonnes": fuel_tonnes * engine.co2_kg_per_tonne / 1000,
        "co2_tonnes_by_hours": hours * engine.fuel_kg_per_hour * engine.co2_kg_per_tonne / 10**6,
        "nox_kg": fuel_tonnes * engine.nox_kg_per_tonne,
        "pm10_kg": fuel_tonnes * engine.pm10_kg_per_tonne,
        "delayed": sum(delay > scenario.terminal.late_minutes for delay in record.delays),
        "mean_delay_minutes": fmean(record.delays) if record.delays else None,
        "cancelled": cancelled,
        "cancelled_for_wagons": record.cancelled_short,
        "maintenances": len(record.maintained_km),
        "km_at_maintenance": fmean(record.maintained_km) if record.maintained_km else None,
        "final_pool_km": record.pool_km[-1],
        "wagons_needed": len(record.used),
        "most_wagons_in_use": record.most_in_use,
        **costs,
        "total_cost": sum(costs.values()),
    }


@dataclass(frozen=True, slots=True)
class Comparison:
    """Policies on the same seeds."""

    scenario: Scenario
    wagons: int
    generated: bool  # the fleet is made up
    days: int
    seeds: tuple[int, ...]
    records: Mapping[Policy, Sequence[Record]]  # one for each seed

    def runs(self, policy: Policy) -> list[dict[str, float | None]]:
        return [figures(record, self.scenario) for record in self.records[policy]]

    def means(self, policy: Policy) -> dict[str, Estimate | None]:
        runs = self.runs(policy)
        return {name: _estimate_known([run[name] for run in runs]) for name in runs[0]}

    def changes(self, policy: Policy) -> dict[str, Estimate | None]:
        """In per cent of `current`'s mean. Differences are taken seed by seed, which cancels the luck they share."""
        runs, baselines = self.runs(policy), self.runs(Policy.CURRENT)
        changes = {}
        for name, usual in self.means(Policy.CURRENT).items():
            pairs = [(run[name], baseline[name]) for run, baseline in zip(runs, baselines, strict=True)]
            differences = [new - old for new, old in pairs if new is not None and old is not None]
            changes[name] = _estimate_known([100 * d / usual.mean for d in differences if usual and usual.mean])
        return changes

    def challengers(self) -> list[Policy]:
        """The policies that can be set against today's practice."""
        return [policy for policy in self.records if policy != Policy.CURRENT and Policy.CURRENT in self.records]


def _estimate_known(values: Sequence[float | None]) -> Estimate | None:
    known = [value for value in values if value is not None]
    return estimate(known) if known else None
