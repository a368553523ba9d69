"""The feasible share of random instances, for people."""

from collections.abc import Iterator

from shunter import html
from shunter.html import Html, charts
from shunter.html.charts import Series
from shunter.studies.sizing.show_plan import crashed
from shunter.terminal import Table
from shunter_models.studies.sizing.scenario import Scenario
from shunter_models.studies.sizing.shares import ScenarioResult, SweepResult
from shunter_models.studies.sizing.study import Study


def summary(result: SweepResult) -> list[str]:
    shares = [share for one in result.scenarios for share in one.shares]
    base, days = result.scenarios[0], html.counted(result.instances, "random day")
    where, failed = f"{result.network} ({base.scenario})", next((one for one in base.shares if one.share < 1), None)
    more = "no more were tried"
    if failed and failed.infeasible:
        more = f"it is proven not to take {failed.trains} on {failed.infeasible} of them"
    elif failed:
        more = f"time ran out before {failed.trains} was settled"
    if base.capacity:
        taken = f"takes {html.counted(base.capacity, 'train')} on {'each of ' * (result.instances > 1)}{days}"
        lines = [f"{where} {taken}, by plans that were checked; {more}.", *_best(result.scenarios)]
        lines.append(f"At 95% confidence, at least {base.shares[0].interval[0]:.0%} of all such days go as well.")
    else:
        lines = [
            f"No number of trains was found that {where} takes on every one of {days}: {more}.",
            *_best(result.scenarios),
        ]
    lines.append(
        f"After {result.seconds:.0f} s: {sum(one.feasible for one in shares)} feasible, {result.unknown} unknown and "
        f"{sum(one.infeasible for one in shares)} infeasible, {sum(one.certified for one in shares)} of those "
        "by a proof that was checked without the solver."
    )
    doubt = "A range runs from what is proven to what the unknown could add; give a longer --time-limit."
    return lines + [doubt] * bool(result.unknown) + crashed(result.crashes)


def _best(scenarios: list[ScenarioResult]) -> Iterator[str]:
    """Only what holds however the unknown instances turn out."""
    leaders = [one for one in scenarios if one.rank[0] == 1]
    names = html.listed([one.scenario for one in leaders])
    if len(leaders) > 1:
        tied = all(one.rank == (1, 1) for one in leaders)
        yield f"No one scenario is best: {names} {'tie' if tied else 'cannot be told apart'}."
    elif len(scenarios) > 1:
        yield f"The scenario {names} is proven to take the most of these days."


def tables(result: SweepResult) -> list[Table]:
    counts = [share.trains for share in result.scenarios[0].shares]
    shares = [
        [one.scenario, *(_range(100 * s.share, 100 * s.upper_bound) for s in one.shares)] for one in result.scenarios
    ]
    base, ranked = result.scenarios[0], sorted(result.scenarios, key=lambda one: one.rank)
    ranking = [
        (_range(*one.rank), one.scenario, _capacity(one), _feasible(one), _only(one, base), _only(base, one))
        for one in ranked
    ]
    header = ["Place", "Scenario", "Trains on every day", "Feasible", f"Gained on {base.scenario}", "Lost"]
    return [
        Table("Feasible instances (%), by number of trains", ["Scenario", *map(str, counts)], shares),
        Table("Scenarios, ranked as far as is proven", header, ranking),
    ]


def blocks(result: SweepResult, study: Study) -> Iterator[Html]:
    base = result.scenarios[0]
    best = [one.scenario for one in result.scenarios if one.rank[0] == 1]
    yield from html.opening(summary(result))
    yield html.figures(
        {
            f"Trains on every day ({base.scenario})": _capacity(base),
            "Best scenario": best[0] if len(best) == 1 else f"one of {len(best)}",
            "Instances": sum(len(share.instances) for one in result.scenarios for share in one.shares),
            "Unknown": result.unknown,
        }
    )
    trains = [str(share.trains) for share in base.shares]
    note = "A whisker rises to the share if every unknown instance were feasible."
    everything = [_series(one, sampling=False) for one in result.scenarios]
    yield charts.grouped_bars("Feasible instances", trains, everything, "%", "Trains", note if result.unknown else None)
    yield from html.titled(*tables(result))
    yield html.paragraph(
        f"All scenarios are tried on the same instances. One is gained if it is feasible here and infeasible in "
        f"{base.scenario}, and lost if the reverse; unknown ones count as neither."
    )
    yield html.heading("Each scenario")
    note = f"Whiskers: where the share of all such days lies, at 95%, judged from {result.instances} instances."
    for one in result.scenarios[1:] or [base]:
        pair = [_series(each, sampling=True) for each in ([base] if one is base else [base, one])]
        changes = study.scenarios.get(one.scenario, Scenario()).model_dump(exclude_defaults=True)
        title = ", ".join([one.scenario, *(f"{key} = {_plain(value)}" for key, value in changes.items())])
        yield charts.grouped_bars(title, trains, pair, "%", "Trains", note)


def _plain(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name}: {_plain(part)}" for name, part in value.items())
    return " and ".join(map(_plain, value)) if isinstance(value, tuple) else f"{value:g}"


def _feasible(scenario: ScenarioResult) -> str:
    least = sum(share.feasible for share in scenario.shares)
    return _range(least, least + sum(share.unknown for share in scenario.shares))


def _range(least: float, most: float) -> str:
    return f"{least:.0f}" + f"-{most:.0f}" * (most > least)


def _only(scenario: ScenarioResult, other: ScenarioResult) -> int:
    """Instances that are feasible in the one and infeasible in the other."""
    return sum(
        pair == ("feasible", "infeasible")
        for own, theirs in zip(scenario.shares, other.shares, strict=True)
        for pair in zip(own.instances, theirs.instances, strict=True)
    )


def _capacity(scenario: ScenarioResult) -> str:
    least, most = scenario.capacity, scenario.upper_bound
    if least is None or most is None:
        return "not known" if most else f"under {scenario.shares[0].trains}"
    return f"{least} or more" if most == scenario.shares[-1].trains else _range(least, most)


def _series(scenario: ScenarioResult, sampling: bool) -> Series:
    ends = [share.interval if sampling else (share.share, share.upper_bound) for share in scenario.shares]
    intervals = [(100 * low, 100 * high) for low, high in ends]
    return Series(scenario.scenario, [100 * share.share for share in scenario.shares], intervals)
