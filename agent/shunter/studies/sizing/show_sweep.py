"""The feasible share of random instances, for people."""

from collections.abc import Iterator

from shunter import report
from shunter.report import Html, Series
from shunter.studies.sizing.results import ScenarioResult, ShareResult, SweepResult
from shunter.studies.sizing.show_plan import crashed
from shunter.studies.terminal import Table
from shunter_models.studies.sizing.study import Study


def summary(result: SweepResult) -> list[str]:
    feasible, infeasible, certified = (_count(result, kind) for kind in ("feasible", "infeasible", "certified"))
    base, days = result.scenarios[0], report.counted(result.instances, "random day")
    first, last, where = base.shares[0].trains, base.shares[-1].trains, f"{result.network} ({base.scenario})"
    each, fewest = "each of " * (result.instances > 1), report.counted(first, "train")
    if base.capacity:
        answer = f"{where} takes {_capacity(base)} on {each}{days}, by plans that were checked"
        answer += "; time ran out before more were settled" * (base.capacity != base.upper_bound)
        answer += "; no more were tried" * (base.capacity == last)
    elif base.upper_bound:
        answer = f"It is not known how many trains {where} takes: time ran out with {fewest} unsettled"
    else:
        answer = f"{where} is proven not to take {fewest} on {base.shares[0].infeasible} of {days}"
    lines = [f"{answer}.", *_best(result.scenarios)]
    lines.append(
        f"{feasible} instances are feasible, {infeasible} infeasible and {result.unknown} unknown, after "
        f"{result.seconds:.0f} s. {certified} of the proofs were checked without the solver."
        + " A range runs from what is proven to what the unknown could add; give a longer --time-limit."
        * bool(result.unknown)
    )
    if base.capacity:
        least = base.shares[0].interval[0]
        lines.append(f"So few days show only that at least {least:.0%} of all such days go as well, at 95% confidence.")
    return lines + crashed(result.crashes)


def _best(scenarios: list[ScenarioResult]) -> Iterator[str]:
    """Only what holds however the unknown instances turn out."""
    leaders = [one for one in scenarios if one.rank[0] == 1]
    names = report.listed([one.scenario for one in leaders])
    if len(leaders) > 1:
        tied = all(one.rank == (1, 1) for one in leaders)
        yield f"No one scenario is best: {names} {'tie' if tied else 'cannot be told apart'}."
    elif len(scenarios) > 1:
        yield f"The scenario {names} is proven to take the most of these days."


def tables(result: SweepResult) -> list[Table]:
    counts = [share.trains for share in result.scenarios[0].shares]
    shares = [[one.scenario, *map(_percent, one.shares)] for one in result.scenarios]
    base, ranked = result.scenarios[0], sorted(result.scenarios, key=lambda one: one.rank)
    ranking = [
        (_range(*one.rank), one.scenario, _capacity(one), _feasible(one), _only(one, base), _only(base, one))
        for one in ranked
    ]
    header = ["Place", "Scenario", "All feasible up to", "Feasible", f"Gained on {base.scenario}", "Lost"]
    return [
        Table("Feasible instances (%), by number of trains", ["Scenario", *map(str, counts)], shares),
        Table("Scenarios, ranked as far as is proven", header, ranking),
    ]


def blocks(result: SweepResult, study: Study) -> Iterator[Html]:
    base = result.scenarios[0]
    best = [one.scenario for one in result.scenarios if one.rank[0] == 1]
    yield from report.opening(summary(result))
    yield report.figures(
        {
            f"All feasible up to ({base.scenario})": _capacity(base),
            "Best scenario": best[0] if len(best) == 1 else f"one of {len(best)}",
            "Instances": sum(len(share.instances) for one in result.scenarios for share in one.shares),
            "Unknown": result.unknown,
        }
    )
    trains = [str(share.trains) for share in base.shares]
    note = "A whisker rises to the share if every unknown instance were feasible."
    everything = [_series(one, sampling=False) for one in result.scenarios]
    yield report.grouped_bars("Feasible instances", trains, everything, "%", "Trains", note if result.unknown else None)
    for table in tables(result):
        yield from table.blocks()
    yield report.paragraph(
        f"All scenarios are tried on the same instances. One is gained if it is feasible here and infeasible in "
        f"{base.scenario}, and lost if the reverse; unknown ones count as neither."
    )
    yield report.heading("Each scenario")
    note = f"Whiskers: where the share of all such days lies, at 95%, judged from {result.instances} instances."
    for one in result.scenarios[1:] or [base]:
        pair = [_series(each, sampling=True) for each in ([base] if one is base else [base, one])]
        changes = study.scenarios[one.scenario].model_dump(exclude_defaults=True) if one is not base else {}
        title = ", ".join([one.scenario, *(f"{key} = {_plain(value)}" for key, value in changes.items())])
        yield report.grouped_bars(title, trains, pair, "%", "Trains", note)


def _plain(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name}: {_plain(part)}" for name, part in value.items())
    return " and ".join(map(_plain, value)) if isinstance(value, tuple) else f"{value:g}"


def _count(result: SweepResult, kind: str) -> int:
    return sum(getattr(share, kind) for one in result.scenarios for share in one.shares)


def _feasible(scenario: ScenarioResult) -> str:
    least = sum(share.feasible for share in scenario.shares)
    return _range(least, least + sum(share.unknown for share in scenario.shares))


def _range(least: int, most: int) -> str:
    return f"{least}" + f"-{most}" * (most > least)


def _only(scenario: ScenarioResult, other: ScenarioResult) -> int:
    """Instances that are feasible in the one and infeasible in the other."""
    return sum(
        pair == ("feasible", "infeasible")
        for own, theirs in zip(scenario.shares, other.shares, strict=True)
        for pair in zip(own.instances, theirs.instances, strict=True)
    )


def _percent(share: ShareResult) -> str:
    return _range(round(100 * share.share), round(100 * share.upper_bound))


def _capacity(scenario: ScenarioResult) -> str:
    first, last = scenario.shares[0].trains, scenario.shares[-1].trains

    def words(trains: int | None) -> str:
        return f"under {first}" if trains is None else f"{last} or more" if trains == last else str(trains)

    if scenario.capacity and scenario.upper_bound == last:
        return f"{scenario.capacity} or more trains"
    return (
        " to ".join(dict.fromkeys([words(scenario.capacity), words(scenario.upper_bound)]))
        + " train"
        + "s" * (scenario.upper_bound != 1)
    )


def _series(scenario: ScenarioResult, sampling: bool) -> Series:
    ends = [share.interval if sampling else (share.share, share.upper_bound) for share in scenario.shares]
    intervals = [(100 * low, 100 * high) for low, high in ends]
    return Series(scenario.scenario, [100 * share.share for share in scenario.shares], intervals)
