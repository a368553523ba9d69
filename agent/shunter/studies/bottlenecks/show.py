"""A bottleneck study for people: on the terminal, and as a report."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from shunter import html
from shunter.html import charts
from shunter.terminal import Table
from shunter_models.messages import Message
from shunter_models.studies.bottlenecks.result import Bottlenecks, Option, Pair, Saving, ShiftNeed, Use
from shunter_models.studies.places import Place
from shunter_models.yard.resources import DAYS, Day

_BLOCKS, _DIGITS = "·▁▂▃▄▅▆▇█", ".123456789#"  # from unused to full; digits are tenths
_TRAINS_NAMED = 10


def summary(result: Bottlenecks) -> list[str]:
    singles, pairs = _singles(result), _pairs(result)
    # Two changes cost more than one, so a pair is the answer only if nothing saves alone.
    rivals = pairs if pairs and singles[0].saving <= 0 else singles
    lines = [_answer(result, rivals)]
    if result.windows.saving > 0:
        dearest = [one.train for one in result.train_windows[:3]]
        whose = f", most of all for train{'s' * (len(dearest) > 1)} {html.listed(dearest)}" * bool(dearest)
        about = "about " * (result.status != "optimal" or result.windows.status != "optimal")
        lines.append(f"The terminals' windows cause {about}{result.windows.saving:,} of the cost{whose}.")
    places = [one for one in singles if isinstance(one, Option)]
    if places and singles[0] is not places[0] and singles[0].saving > 0:
        most = f"{places[0].change} saves most: {places[0].saving:,}" if places[0].saving > 0 else "none saves alone"
        lines.append(f"Of the resources and tracks, {most}.")
    if pairs and rivals is singles:
        best = pairs[0]
        saves = f"{best.saving:,}, against {best.saving_apart:,} apart"
        lines.append(f"Of the pairs that beat their parts, {best.change} saves most: {saves}.")
    for pair in (pair for pair in result.pairs if pair.crewed):
        unit, crew = (next(one for one in result.options if one.change == part) for part in pair.parts)
        said = Message(
            "crewed_saves", resource=unit.add, crews=crew.add, both=pair.saving, unit=unit.saving, crew=crew.saving
        )
        lines.append(str(said))
    if short := [need for need in result.shifts if need.short]:
        worst = max(short, key=lambda need: need.saving or 0)
        lines.append(
            f"{html.counted(len(short), 'shift is', 'shifts are')} short. One more unit of {worst.resource} "
            f"from {worst.from_:%a %d %b %H:%M} to {worst.until:%H:%M} saves {worst.saving:,}."
        )
    if result.untried:
        lines.append(f"There was no time for {result.untried} of the pairs and shifts; give a longer --time-limit.")
    if result.replayed:
        lines.append(
            f"The replay made {html.counted(result.revisions, 'plan')}. "
            f"With all its news known from the start, it would have cost at least {result.lower_bound:,}."
        )
        if 2 * (forced := result.terms.overuse) > result.cost:
            lines.append(
                f"Overuse is {forced:,} of the cost. An option may avoid that by luck, "
                "as when an outage no longer happens to begin during a move."
            )
    if result.refused_events:
        lines.append(
            f"{html.counted(result.refused_events, 'event was', 'events were')} refused; `shunter replay` says why."
        )
    return lines


def _answer(result: Bottlenecks, rivals: Sequence[Saving]) -> str:
    """What saves most, and how sure that is."""
    (best, *others), tried = rivals, [*_singles(result), *result.pairs]
    cost = f"the {'replay' if result.replayed else 'plan'}'s cost of {result.cost:,}"
    if not result.cost:
        return "Nothing limits this timetable: it runs at no cost, and no plan can do better."
    answer = f"None of the changes tried lowers {cost}"
    if best.saving > 0:
        ties = sum(one.saving == best.saving for one in others)
        answer = f"{best.change[0].upper()}{best.change[1:]} saves most: {best.saving:,} of {cost}"
        answer += f", as {html.counted(ties, 'other change does', 'other changes do')}" * bool(ties)
    if all(one.status == "optimal" for one in (result.windows, *tried)) and result.status == "optimal":
        return f"{answer}. Every plan behind that is proven the best{' on the news so far' * result.replayed}."
    if result.replayed:
        doubt = "do not rely on these savings"
    elif best.saving_at_least > max(one.saving_at_most for one in _singles(result) if one is not best):
        doubt = f"its saving lies from {best.saving_at_least:,} to {best.saving_at_most:,}, which no other reaches"
    else:
        doubt = f"the ranking may be wrong: a change may save up to {max(one.saving_at_most for one in rivals):,}"
    return (
        f"{answer}, among the plans found. Time ran out before all were proven, so {doubt}. Give a longer --time-limit."
    )


def tables(result: Bottlenecks) -> list[Table]:
    header = "Change", "Cost", "Saving", "Overuse", "Lower bound", "Proven"
    singles, pairs = (
        [
            (one.change, one.cost, one.saving, one.overuse, one.lower_bound, "yes" if one.status == "optimal" else "no")
            for one in savings
        ]
        for savings in (_singles(result), _pairs(result))
    )
    trains = [
        (one.train, one.direction, one.terminal, one.cost, one.sooner_minutes or None, one.later_minutes or None)
        for one in result.train_windows[:_TRAINS_NAMED]
    ]
    waiting = [
        (one.area, one.trains, round(one.minutes / 60, 1), one.longest_minutes, one.cost) for one in result.waiting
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
    # A lead that is never short would make a table of nothing but ones.
    telling = {need.resource for need in result.shifts if need.capacity != 1 or need.short or need.needed > 1}
    return [
        Table("What each change would save", header, singles),
        Table("Pairs that save more together than apart", header, pairs),
        Table(
            "The trains whose windows cost most",
            ("Train", "Direction", "Terminal", "Cost", "Better sooner by (min)", "Better later by (min)"),
            trains,
        ),
        Table("Waiting", ("Area", "Trains", "Hours", "Longest (min)", "Cost"), waiting),
        Table("Use", ("Place", "% of its time", "Most at once", "Hours full"), use),
        *(
            _shift_table(name, list(needs))
            for name, needs in groupby(result.shifts, lambda need: need.resource)
            if name in telling
        ),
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
    title = f"Use by hour ({shades[-1]} full, or the peak where there is no limit; ! overused)"
    return [*tables(result), Table(title, ("Place", "Day", "0     6     12    18"), rows)]


def blocks(result: Bottlenecks) -> Iterator[html.Html]:
    ranked = [*_singles(result), *_pairs(result)]
    yield from html.opening(summary(result))
    yield html.figures(
        {
            "Cost": result.cost,
            "Lower bound": result.lower_bound,
            "The best one change saves": max(0, ranked[0].saving),
            "The windows cause": max(0, result.windows.saving),
        }
    )
    if saving := [one for one in ranked if one.saving > 0]:
        doubts = [(one.saving_at_least, one.saving_at_most) for one in saving]
        doubted = not result.replayed and any(least < most for least, most in doubts)
        savings = charts.Series("Saving", [one.saving for one in saving], doubts if doubted else ())
        note = "The lines show where the saving between the best plans must lie." if doubted else None
        yield charts.bars("Saving", [one.change for one in saving], savings, note=note)
    yield from html.titled(*tables(result))
    yield from (_heat_map(one, _days(result)) for one in result.use if one.peak)


def _heat_map(use: Use, days: list[Day]) -> html.Html:
    rows, hours = [day.title() for day in days], [f"{hour:02}" for hour in range(24)]
    if use.utilisation is None:
        return charts.heat_map(f"{_place(use)}: mean number in use", rows, hours, [use.in_use[day] for day in days])
    values = [[None if share is None else round(100 * share) for share in use.share[day]] for day in days]
    return charts.heat_map(f"{_place(use)}: share in use", rows, hours, values, "%", 100)


def _shift_table(name: str, needs: Sequence[ShiftNeed]) -> Table:
    """A row for each day, and a column for each shift that begins on it."""
    columns = sorted({f"{need.from_:%H:%M}-{need.until:%H:%M}" for need in needs})
    rows = []
    for day, own in groupby(needs, lambda need: need.from_.date()):
        cells = {
            f"{one.from_:%H:%M}-{one.until:%H:%M}": f"{one.used} / {one.capacity}"
            + f" short: one more saves {one.saving or 0:,}" * one.short
            for one in own
        }
        rows.append((f"{day:%a %d %b}", *map(cells.get, columns)))
    return Table(f"{name} in each shift: most in use / available", ("Day", *columns), rows)


def _singles(result: Bottlenecks) -> list[Saving]:
    return sorted((*result.options, *result.shift_options, *result.window_options), key=lambda one: -one.saving)


def _pairs(result: Bottlenecks) -> list[Pair]:
    """Those that save more than their two parts do apart."""
    return [pair for pair in result.pairs if pair.saving > max(0, pair.saving_apart)]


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
