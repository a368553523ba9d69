"""A comparison of policies: as JSON, as tables for the terminal, and as a page with charts."""

from collections.abc import Callable
from pathlib import Path
from statistics import fmean
from typing import Any

from shunter import html, terminal
from shunter.html import charts
from shunter_models.studies.estimate import Estimate
from shunter_models.studies.wagons.simulation.flow import Record
from shunter_models.studies.wagons.simulation.results import Comparison
from shunter_models.studies.wagons.terms import Policy

# Each figure's label, and its decimals.
_FIGURES = {
    "trains": ("Trains booked", 0),
    "operations": ("Shunting operations", 0),
    "wagons_per_operation": ("Wagons out per operation", 2),
    "optional_shunts": ("Optional shunts", 0),
    "locomotive_hours": ("Locomotive hours", 0),
    "fuel_tonnes": ("Fuel (t)", 1),
    "co2_tonnes": ("CO2 (t)", 1),
    "co2_tonnes_by_hours": ("CO2 by hours worked (t)", 1),
    "delayed": ("Trains delayed", 1),
    "mean_delay_minutes": ("Mean delay (min)", 1),
    "cancelled": ("Trains cancelled", 1),
    "cancelled_for_wagons": ("Of those, for want of wagons", 1),
    "maintenances": ("Maintenances", 0),
    "km_at_maintenance": ("Mileage at maintenance (km)", 0),
    "final_pool_km": ("Pool's mileage at the end (km)", 0),
    "wagons_needed": ("Wagons needed", 0),
    "most_wagons_in_use": ("Most wagons in use at once", 0),
    "shunting_cost": ("Shunting cost", 0),
    "maintenance_cost": ("Maintenance cost", 0),
    "lease_cost": ("Lease cost", 0),
    "total_cost": ("Total cost", 0),
}
_COMPARED = ("operations", "co2_tonnes", "co2_tonnes_by_hours", "maintenances", "wagons_needed", "total_cost")
_CHARTED = ("operations", "co2_tonnes", "delayed", "cancelled", "km_at_maintenance", "wagons_needed", "total_cost")
_CHART_POINTS = 120


def as_json(comparison: Comparison) -> dict[str, Any]:
    return {
        "fleet": {"wagons": comparison.wagons, "generated": comparison.generated},
        "days": comparison.days,
        "seeds": comparison.seeds,
        "policies": {policy: comparison.means(policy) for policy in comparison.records},
        "percent_change": {policy: comparison.changes(policy) for policy in comparison.challengers()},
        "runs": {policy: comparison.runs(policy) for policy in comparison.records},
        "notes": _notes(comparison),
    }


def show(comparison: Comparison) -> None:
    terminal.show([_answer(comparison), _subtitle(comparison), *_notes(comparison)], _tables(comparison))


def write(comparison: Comparison, path: Path) -> None:
    means = {policy: comparison.means(policy) for policy in comparison.records}
    blocks = [
        *html.opening([_answer(comparison)]),
        html.bullets(_notes(comparison)),
        *html.titled(*_tables(comparison)),
        html.heading("Over time"),
        _over_time(comparison, "Shunting operations so far", "operations", lambda record: record.operations),
        _over_time(comparison, "Mean mileage of the pool", "km", lambda record: record.pool_km),
        html.heading("Policy by policy"),
        *(_bars(name, {policy: found for policy in means if (found := means[policy][name])}) for name in _CHARTED),
        *html.titled(_routes(comparison)),
    ]
    html.write(path, "Wagon swap policies", _subtitle(comparison), [block for block in blocks if block])


def _answer(comparison: Comparison) -> str:
    changes = {one: change for one in comparison.challengers() if (change := comparison.changes(one)["operations"])}
    if not changes:
        counts = [f"{_cell(comparison.means(one)['operations'], ',.0f')} under {one}" for one in comparison.records]
        return f"Shunting operations come to {html.listed(counts)}. There are none under current to compare."
    policy, best = min(changes.items(), key=lambda item: item[1].mean)
    if best.low is None or best.high is None:
        sure = "One seed cannot tell that from chance; give more --seeds"
    else:
        sure = f"At 95% confidence the change is {best.low:+.1f}% to {best.high:+.1f}%"
        sure += ", so it may be chance" * (best.low <= 0 <= best.high)
        close = [one for one, change in changes.items() if one != policy and (change.low or 0) <= best.high]
        sure += f"; {html.listed(close)} may do as well" * bool(close)
    if best.mean >= 0:
        return f"No policy needs fewer shunting operations than today's practice; {policy} comes nearest. {sure}."
    return f"The policy {policy} saves most: {-best.mean:.1f}% of the shunting operations of today's practice. {sure}."


def _subtitle(comparison: Comparison) -> str:
    fleet = f"{'A generated' if comparison.generated else 'Your'} fleet of {comparison.wagons:,} wagons"
    first, last = comparison.seeds[0], comparison.seeds[-1]
    seeds = f"seed {first}" if first == last else f"means of seeds {first} to {last}, with 95% intervals"
    return f"{fleet} over {comparison.days:,} days; {seeds}."


def _notes(comparison: Comparison) -> list[str]:
    scenario = comparison.scenario
    made_up = ["fleet"] * comparison.generated + ["timetable"] * ("routes" not in scenario.model_fields_set)
    jobs = [job for records in comparison.records.values() for record in records for job in record.jobs]
    notes = [
        f"Fuel and CO2 count {scenario.locomotive.operation_minutes:g} minutes an operation, as the paper does; "
        "by hours worked, a wide cluster counts for all of its time.",
        f"A train is delayed after {scenario.terminal.late_minutes:g} minutes, and cancelled after "
        f"{scenario.swap.cancel_minutes:g}. Wagons needed are those that made a trip; each is leased throughout.",
        "A policy that leaves a more worn pool has put maintenance off, not saved it: try a run of several years.",
    ]
    if made_up:
        notes.insert(0, f"This ran on a generated {' and '.join(made_up)}, as the paper's data are confidential.")
    if unproven := sum(not job.optimal for job in jobs):
        notes.append(f"{unproven:,} of {len(jobs):,} swaps are not proven to be the best.")
    return notes


def _tables(comparison: Comparison) -> list[terminal.Table]:
    means = [comparison.means(policy) for policy in comparison.records]
    rows = [[label, *(_cell(m[name], f",.{places}f") for m in means)] for name, (label, places) in _FIGURES.items()]
    changes = [comparison.changes(policy) for policy in comparison.challengers()]
    against = [
        [_FIGURES[name][0], *(_cell(one[name], "+.1f", "%") for one in changes)] for name in _COMPARED if changes
    ]
    return [
        terminal.Table("Against current, which is today's practice", ["", *comparison.challengers()], against),
        terminal.Table("Each policy", ["", *comparison.records], rows),
    ]


def _routes(comparison: Comparison) -> terminal.Table:
    header = "Route", "Trains", "Round trip (km)", "Away (h)", "At the terminal (h)", "Usual consist"
    rows = [
        (
            name,
            one.trains,
            one.km,
            one.away_hours,
            one.turn_hours,
            ", ".join(f"{n} {k}" for k, n in one.consist.items()),
        )
        for name, one in comparison.scenario.routes.items()
    ]
    return terminal.Table("What was simulated", header, rows)


def _cell(value: Estimate | None, style: str, unit: str = "") -> str:
    if value is None:
        return "-"
    margin = "" if value.high is None else f" ± {value.high - value.mean:{style.lstrip('+')}}"
    return f"{value.mean:{style}}{unit}{margin}"


def _bars(name: str, estimates: dict[Policy, Estimate]) -> html.Html | None:
    if not estimates:
        return None
    label, values = _FIGURES[name][0], list(estimates.values())
    intervals = [(max(v.mean if v.low is None else v.low, 0), v.high or v.mean) for v in values]
    return charts.bars(label, list(estimates), charts.Series(label, [v.mean for v in values], intervals=intervals))


def _over_time(comparison: Comparison, title: str, unit: str, daily: Callable[[Record], list[float]]) -> html.Html:
    days = range(comparison.days, 0, -(comparison.days // _CHART_POINTS + 1))[::-1]
    series = []
    for policy, records in comparison.records.items():
        runs = [daily(record) for record in records]
        series.append(charts.Series(policy, [fmean(run[day - 1] for run in runs) for day in days]))
    return charts.lines(title, list(days), series, unit=unit, x_label="day")
