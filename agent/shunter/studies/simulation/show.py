"""A simulation for people: in a terminal, and as a report."""

from collections.abc import Iterator

from shunter import html
from shunter.html import charts
from shunter.terminal import Table
from shunter_models.studies.estimate import Estimate
from shunter_models.studies.simulation.result import Policy, Simulation

POLICIES: dict[Policy, str] = {"robust": "With robust", "plain": "Without", "rule": "Rule of thumb"}
FIGURES = {
    "cost": "Cost",
    "on_time_percent": "Departures on time, %",
    "late_trains": "Late departures",
    "late_minutes": "Minutes late",
    "waiting_minutes": "Minutes waiting",
    "window_minutes": "Minutes outside windows",
    "light_minutes": "Minutes of light running",
    "minutes_without_track": "Minutes with no track",
    "unserved": "Trains never served",
    "nudges": "Changes within 2 h",
    "changes": "All changes",
}
SHOWN = 8  # trains, or hours


def summary(result: Simulation) -> list[str]:
    cost, late = (result.figures["robust"][name].mean for name in ("cost", "late_trains"))
    source = f"{result.samples:,} samples and the file's spread" if result.samples else "the file's spread"
    longer = f", with every move {result.longer_percent:g}% longer than the yard knows" * bool(result.longer_percent)
    lines = [
        f"With robust, {result.yard} costs {_against(result, 'rule', 'a rule of thumb')}, "
        f"and {_against(result, 'plain', 'planning for the forecast alone')}.",
        f"A run then costs {cost:,.0f}, and {late:.1f} of its {html.counted(result.imports, 'departure')} are late.",
        f"{result.runs} runs of {html.counted(result.trains, 'train')}, drawn from {source}{longer}. "
        "The ± is the 95% interval of the mean; it says nothing of how true that spread is.",
        f"The rule is earliest deadline first, with imports pulled {result.rule_margin_minutes} min early, "
        "the best margin on these draws.",
    ]
    if (proven := min(result.proven_share.values(), default=1)) < 1:
        lines.append(f"{1 - proven:.1%} of plans were not proven in time, so another machine may give other figures.")
    return lines


def _against(result: Simulation, policy: Policy, name: str) -> str:
    saved, theirs = result.saved_by_robust[policy]["cost"], result.figures[policy]["cost"].mean
    if saved.low is None or saved.high is None or saved.low <= 0 <= saved.high:
        return f"neither clearly more nor less than under {name}"
    if not theirs:
        return f"more than under {name}"
    share, within = abs(saved.mean) / theirs, (saved.high - saved.mean) / theirs
    return f"{share:.0%} ± {within:.0%} {'less' if saved.mean > 0 else 'more'} than under {name}"


def tables(result: Simulation) -> list[Table]:
    names, runs_light = list(POLICIES.values()), any(each["light_minutes"].mean for each in result.figures.values())
    figures = {name: label for name, label in FIGURES.items() if runs_light or name != "light_minutes"}
    return [
        Table(
            "A run, on average",
            ["", *names],
            [[label, *(_spoken(result.figures[each][name]) for each in POLICIES)] for name, label in figures.items()],
        ),
        Table(
            "Trains most at risk: late in % of runs",
            ["Train", "Departs", *names],
            [
                [train.train, f"{train.departs:%a %d %b %H:%M}", *(round(100 * train.late_share[p]) for p in POLICIES)]
                for train in result.trains_at_risk[:SHOWN]
            ],
        ),
        Table(
            "Hours most at risk: late departures in a run",
            ["Hour", "Departures", *names],
            [
                [f"{hour.hour:%a %d %b %H:%M}", hour.departures, *(round(hour.late_trains[p], 2) for p in POLICIES)]
                for hour in result.hours_at_risk[:SHOWN]
            ],
        ),
        Table(
            "late_probability an hour before departure",
            ["Given", "Trains", "Foretold, %", "Were late, %"],
            [
                [f"{b.low:.0%} to {b.high:.0%}", b.trains, round(100 * b.foretold, 1), round(100 * b.late_share, 1)]
                for b in result.calibration
            ],
        ),
    ]


def blocks(result: Simulation) -> Iterator[html.Html]:
    yield from html.opening(summary(result))
    for name in ("cost", "late_trains", "nudges"):
        found = [result.figures[policy][name] for policy in POLICIES]
        intervals = [(each.low, each.high) for each in found if each.low is not None and each.high is not None]
        series = charts.Series(FIGURES[name], [round(each.mean, 1) for each in found], intervals)
        yield charts.bars(f"{FIGURES[name]} in a run", list(POLICIES.values()), series)
    if result.hours_at_risk:
        late = [[0.0] * 24 for _ in POLICIES]
        for hour in result.hours_at_risk:
            for row, policy in zip(late, POLICIES, strict=True):
                row[hour.hour.hour] += hour.late_trains[policy]
        hours = [f"{hour:02}" for hour in range(24)]
        yield charts.heat_map("Late departures in a run, by hour of the day", list(POLICIES.values()), hours, late)
    yield from html.titled(*tables(result))


def _spoken(value: Estimate) -> str:
    digits = 0 if value.mean >= 100 or not value.mean else 1
    spread = "" if value.high in (None, value.mean) else f" ± {(value.high or 0) - value.mean:,.{digits}f}"
    return f"{value.mean:,.{digits}f}{spread}"
