"""A bottleneck study for people: on the terminal, and as a report."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from shunter.studies import report
from shunter.studies.terminal import Table
from shunter_models.studies.bottlenecks.result import Bottlenecks, Option, ShiftNeed, Use
from shunter_models.studies.places import Place
from shunter_models.yard.layout import DAYS, Day

_BLOCKS, _DIGITS = "·▁▂▃▄▅▆▇█", ".123456789#"  # from unused to full; digits are tenths


def summary(result: Bottlenecks) -> list[str]:
    if result.replayed:
        lines = [
            f"The replay costs {result.cost:,} over {result.revisions} plans. "
            f"With all its news known from the start, it would have cost at least {result.lower_bound:,}."
        ]
    elif result.status == "optimal":
        lines = [f"The best plan costs {result.cost:,}."]
    else:
        lines = [f"The best plan found costs {result.cost:,}, and none costs less than {result.lower_bound:,}."]
    best = next(iter(_ranked(result)), None)
    if best and best.saving > 0:
        lines.append(f"One more of {_name(best)} saves most: {best.saving:,}.")
    else:
        lines.append("Nothing was found of which one more would save anything.")
    if "feasible" in (result.status, *(option.status for option in _ranked(result))):
        doubt = "do not rely on these savings" if result.replayed else "the ranking may be wrong"
        lines.append(f"Time ran out before every plan was proven the best, so {doubt}. Give a longer --time-limit.")
    if result.replayed and 2 * (forced := result.terms.overuse) > result.cost:
        lines.append(
            f"Overuse is {forced:,} of the cost. An option may avoid that by luck, "
            "as when an outage no longer happens to begin during a move."
        )
    if result.refused_events:
        lines.append(f"{result.refused_events} of the events were refused; `shunter replay` says why.")
    return lines


def tables(result: Bottlenecks) -> list[Table]:
    options = [
        (_name(one), one.cost, one.saving, one.overuse, one.lower_bound, "yes" if one.status == "optimal" else "no")
        for one in _ranked(result)
    ]
    use = [
        (
            _place(one),
            None if one.utilisation is None else round(100 * one.utilisation),
            one.peak,
            round(one.full_minutes / 60, 1),
        )
        for one in result.use
    ]
    return [
        Table(
            "What one more would save",
            ("One more of", "Cost", "Saving", "Overuse in cost", "Lower bound", "Plans proven"),
            options,
        ),
        Table("Use", ("Place", "% of its time", "Most at once", "Hours full"), use),
    ]


def terminal_tables(result: Bottlenecks, unicode: bool) -> list[Table]:
    """With a heat map in characters."""
    shades = _BLOCKS if unicode else _DIGITS
    rows = [
        (_place(one) if k == 0 else None, day, "".join(_shade(share, shades) for share in _shares(one, day)))
        for one in result.use
        for k, day in enumerate(_days(result))
        if one.peak
    ]
    ranking, use = tables(result)
    # A lead that is never short would make a table of nothing but ones.
    telling = {need.resource for need in result.shifts if need.capacity != 1 or need.needed > 1}
    shifts = _shift_tables(result, telling or {need.resource for need in result.shifts})
    title = f"Use by hour ({shades[-1]} full, or the peak where there is no limit; ! overused)"
    return [ranking, use, Table(title, ("Place", "Day", "0     6     12    18"), rows), *shifts]


def blocks(result: Bottlenecks) -> Iterator[report.Html]:
    ranked = _ranked(result)
    saves = bool(ranked) and ranked[0].saving > 0
    yield report.figures(
        {
            "Cost": result.cost,
            "Lower bound": result.lower_bound,
            "Best to add": _name(ranked[0]) if saves else "nothing",
            "It saves": ranked[0].saving if saves else 0,
        }
    )
    yield from map(report.paragraph, summary(result))
    ranking, use = tables(result)
    yield from ranking.blocks()
    if ranked:
        doubts = [(one.saving_at_least, one.saving_at_most) for one in ranked]
        doubted = not result.replayed and any(least < most for least, most in doubts)
        savings = report.Series("Saving", [one.saving for one in ranked], doubts if doubted else ())
        note = "The lines show where the saving between the best plans must lie." if doubted else None
        yield report.bars("Saving", [_name(one) for one in ranked], savings, note=note)
    yield from use.blocks()
    yield from (_heat_map(one, _days(result)) for one in result.use if one.peak)
    for table in _shift_tables(result, {need.resource for need in result.shifts}):
        yield from table.blocks()


def _heat_map(use: Use, days: list[Day]) -> report.Html:
    rows, hours = [day.title() for day in days], [f"{hour:02}" for hour in range(24)]
    if use.utilisation is None:
        return report.heat_map(f"{_place(use)}: mean number in use", rows, hours, [use.in_use[day] for day in days])
    values = [[None if share is None else round(100 * share) for share in use.share[day]] for day in days]
    return report.heat_map(f"{_place(use)}: share in use", rows, hours, values, "%", 100)


def _shift_tables(result: Bottlenecks, resources: set[str]) -> list[Table]:
    by_resource = groupby(result.shifts, lambda need: need.resource)
    return [_shift_table(name, list(needs)) for name, needs in by_resource if name in resources]


def _shift_table(name: str, needs: Sequence[ShiftNeed]) -> Table:
    """A row for each day, and a column for each shift that begins on it."""
    columns = sorted({f"{need.from_:%H:%M}-{need.until:%H:%M}" for need in needs})
    rows = []
    for day, own in groupby(needs, lambda need: need.from_.date()):
        cells = {
            f"{one.from_:%H:%M}-{one.until:%H:%M}": f"{one.needed} / {one.capacity}"
            + " short" * (one.needed > one.capacity)
            for one in own
        }
        rows.append((f"{day:%a %d %b}", *map(cells.get, columns)))
    return Table(f"{name} in each shift: needed for no train to wait / available", ("Day", *columns), rows)


def _ranked(result: Bottlenecks) -> list[Option]:
    return sorted((*result.options, *result.shift_options), key=lambda option: -option.saving)


def _days(result: Bottlenecks) -> list[Day]:
    return [day for day in DAYS if any(mean is not None for one in result.use for mean in one.in_use[day])]


def _shares(use: Use, day: Day) -> list[float | None]:
    if use.utilisation is not None:
        return use.share[day]
    return [None if mean is None else mean / use.peak for mean in use.in_use[day]]


def _shade(share: float | None, shades: str) -> str:
    if share is None:
        return " "
    return "!" if share > 1 else shades[max(share > 0, int(share * (len(shades) - 1)))]


def _place(use: Use) -> str:
    return str(Place(use.kind, use.name))


def _name(option: Option) -> str:
    name = option.add if option.kind == "resource" else f"the tracks of {Place(option.kind, option.add)}"
    return f"{name} ({option.shift})" if option.shift else name
