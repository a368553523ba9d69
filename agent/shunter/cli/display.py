"""Plans as a dispatcher wants to read them."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from statistics import median

from rich.console import Console
from rich.table import Table
from rich.text import Text

from shunter.formats.between_moves import between_moves, in_words
from shunter.terminal import console, plain
from shunter_models.updates.loads import WARNINGS, effects_of
from shunter_models.yard.events import Receipt
from shunter_models.yard.plan import Alert, MoveStep, Plan, PlannedTrain

_STATUS_STYLES = {"optimal": "green", "feasible": "yellow", "fallback": "bold red"}


def show_plan(plan: Plan, before: Plan | None = None) -> None:
    """One revision: its causes, its changes and its alerts; given the plan `before`, only the alerts that are new."""
    out = console()
    when = f"{plan.now:%a %d %b %H:%M}" if plan.now else "first plan"
    proof = plan.status if plan.status == "optimal" else f"{plan.status}, at least {plan.lower_bound}"
    proof += " against an unproven plan" * (plan.status == "optimal" and plan.provisional)
    heading = Text.assemble((f"Revision {plan.revision}", "bold"), f"  {when}  cost {plan.cost.total}  ")
    out.print(heading + Text(proof, _STATUS_STYLES[plan.status]) + Text(f"  {plan.solve_ms:.1f} ms", "dim"))
    for event in plan.events[:10]:
        details = (f"{k} {v}" for k, v in event.items() if k not in ("id", "yard", "at", "type"))
        out.print(plain(f"  {event.get('id')}: {event.get('type')}  {', '.join(details)}"), style="cyan")
    if len(plan.caused_by) > 10:
        out.print(f"  and {len(plan.caused_by) - 10} more events", style="cyan")
    for change in plan.changes:
        amount = f"{change.minutes:+} min" if change.minutes else change.kind
        out.print(Text.assemble((f"  {amount:>9}  ", "bold"), plain(change.reason)))
    if plan.revision and not plan.changes:
        out.print("  nothing has to change", style="dim")
    fresh = [alert for alert in plan.alerts if not (before and any(_same(alert, old) for old in before.alerts))]
    for alert in fresh:
        out.print(Text.assemble(("      alert  ", "bold red"), plain(alert.reason)))
    if standing := len(plan.alerts) - len(fresh):
        out.print(f"  {standing} earlier {'alert stands' if standing == 1 else 'alerts stand'}", style="dim")


def _same(a: Alert, b: Alert) -> bool:
    """One that was stored without a code is known by what it is about."""
    keys = ("code", "args") if a.code and b.code else ("kind", "train", "place", "start", "end")
    return all(getattr(a, key) == getattr(b, key) for key in keys)


def show_trains(plan: Plan) -> None:
    table = Table("Train", "Direction", "Terminal", "Time", "Window", "Plan", box=None, pad_edge=False)
    for train in plan.trains:
        window = f"{_clock(train.window_open, train.time)}-{_clock(train.window_close, train.window_open)}"
        cells = train.id, train.direction, train.terminal, f"{train.time:%a %d %b %H:%M}", window, _steps(train)
        table.add_row(*(Text(plain(cell)) for cell in cells))
    out = console()
    out.print(table, soft_wrap=False)
    if work := between_moves(plan):
        table = Table("Unit", "With", "Time", "Light run or break", box=None, pad_edge=False)
        for each in work:
            others = ", ".join(unit for name, unit in each.units.items() if name != each.resource)
            times = f"{each.start:%a %d %b %H:%M}-{each.end:%H:%M}"
            table.add_row(*(Text(plain(cell)) for cell in (each.unit, others, times, in_words(each))))
        out.print()
        out.print(table, soft_wrap=False)
    terms = (f"{term.replace('_', ' ')} {cost}" for term, cost in plan.cost if cost and term != "total")
    out.print(f"\nCost {plan.cost.total}: {', '.join(terms) or 'nothing'}")


def _steps(train: PlannedTrain) -> str:
    words, day = [], train.time
    for step in train.steps:
        if isinstance(step, MoveStep):
            words.append(f"{step.move} {_clock(step.start, day)}-{step.end:%H:%M}")
            words[-1] += f" ({', '.join(step.units.values())})" if step.units else ""
            day = step.start
        else:
            words.append(step.track or step.area)
    return " > ".join(words) or "unserved"


def _clock(moment: datetime, day: datetime) -> str:
    return moment.strftime("%H:%M" if moment.date() == day.date() else "%a %H:%M")


def show_refusal(receipt: Receipt) -> None:
    """On standard error: why an event was not accepted, or the note that it was accepted with."""
    reason = receipt.reason or "an event with this id was accepted before"
    outcome = "note" if receipt.outcome == "accepted" else receipt.outcome
    console(stderr=True).print(plain(f"{outcome}: {receipt.id or 'an event with no id'}: {reason}"), style="yellow")


def show_effects(receipt: Receipt, only_warnings: bool) -> None:
    """What a load does, a line for each; the warnings on standard error."""
    if not (effects := effects_of(receipt)) and receipt.reason:
        show_refusal(receipt)
    for effect in effects:
        if effect.code in WARNINGS:
            console(stderr=True).print(plain(f"warning: {effect}"), style="yellow")
        elif not only_warnings:
            console().print(plain(f"  {effect}"))


@contextmanager
def progress(events: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """A bar on standard error, if that is a terminal. Yields the function that moves it on by some events."""
    if not (shown and sys.stderr.isatty()):
        yield lambda count: None
        return
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(
        *columns, console=Console(file=sys.stderr), transient=True, redirect_stdout=sys.stdout.isatty()
    ) as bar:
        task = bar.add_task("Events", total=events)
        yield lambda count: bar.advance(task, count)


class Summary:
    """What a replay came to."""

    def __init__(self) -> None:
        self.outcomes, self.statuses = Counter[str](), Counter[str]()
        self.times, self.shifts, self.troubled = list[float](), list[int](), dict[str, set[str | None]]()

    def add(self, plan: Plan | None, receipts: Sequence[Receipt]) -> None:
        self.outcomes.update(receipt.outcome for receipt in receipts)
        if plan:
            self.statuses[plan.status] += 1
            self.times += [plan.solve_ms] if plan.revision else []
            self.shifts += [abs(change.minutes) for change in plan.changes if change.minutes]
            for alert in plan.alerts:
                self.troubled.setdefault(alert.kind.replace("_", " "), set()).add(alert.train or alert.place)

    def show(self) -> None:
        lines = {
            "Events": ", ".join(f"{count} {outcome}" for outcome, count in self.outcomes.items()) or "none",
            "Plans": ", ".join(f"{count} {status}" for status, count in self.statuses.items()),
            "Shifted": f"{len(self.shifts)} moves, by {sum(self.shifts)} min in all",
            "Alerts": ", ".join(f"{kind} for {len(who)}" for kind, who in self.troubled.items()) or "none",
        }
        if self.times:
            lines["Time"] = f"median {median(self.times):.1f} ms, at most {max(self.times):.1f} ms a revision"
        out = console()
        out.print("\nSummary", style="bold")
        for label, text in lines.items():
            out.print(f"  {label:<8} {text}")
