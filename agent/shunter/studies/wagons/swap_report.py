"""A swap, as JSON and as a picture of the train before and after."""

from collections.abc import Mapping, Sequence
from typing import Any

from rich import box
from rich.columns import Columns
from rich.table import Table
from rich.text import Text

from shunter import terminal
from shunter.html import counted
from shunter_models.studies.wagons.swap import Swap
from shunter_models.studies.wagons.terms import Policy, Rules, Wagon

_STYLES = {"mandatory": "red", "optional": "yellow", "demand": "magenta", "new": "green", "": ""}


def as_json(swap: Swap, rules: Rules) -> dict[str, Any]:
    return {
        "out": [
            _wagon(old.wagon) | {"position": old.position, "reason": old.reason, "detail": old.detail, "to": old.to}
            for old in swap.taken_out
        ],
        "in": [
            _wagon(new.wagon)
            | {"position": new.position, "reason": new.reason, "detail": new.detail}
            | {"minutes": _plain(new.wagon.minutes), "replaces": new.replaces and new.replaces.id}
            for new in swap.brought_in
        ],
        "consist": [_wagon(wagon) for wagon in swap.consist],
        "clusters": swap.clusters,
        "delay_minutes": _plain(swap.delay_minutes),
        "cancelled": swap.cancelled,
        "shunting_minutes": _plain(swap.shunting_minutes),
        "cost": _plain(swap.clusters * rules.operation_cost),
        "objective": {"total": sum(swap.objective.values()), **swap.objective},
        "optimal": swap.optimal,
    }


def show(train: Sequence[Wagon], swap: Swap, rules: Rules, policy: Policy) -> None:
    console = terminal.console()
    console.print(_verdict(swap, rules, policy))
    console.print("\nBefore, from the front", style="bold")
    console.print(_picture(train, {old.wagon.id: old.reason for old in swap.taken_out}), soft_wrap=False)
    console.print("\nAfter, had there been time" if swap.cancelled else "\nAfter", style="bold")
    console.print(_picture(swap.consist, {new.wagon.id: "new" for new in swap.brought_in}), soft_wrap=False)
    moves = [
        ("out", old.wagon.id, old.position, old.reason, f"{old.detail}; to the {old.to}") for old in swap.taken_out
    ]
    moves += [("in", new.wagon.id, new.position, new.reason, new.detail) for new in swap.brought_in]
    terminal.show([], [terminal.Table("Wagons that move", ("", "Wagon", "Place", "Reason", "Why"), moves)])


def _picture(train: Sequence[Wagon], marks: Mapping[str, str]) -> Columns:
    """Each wagon as a box on wheels, with a word under those that move."""
    boxes = []
    for wagon in train:
        mark = marks.get(wagon.id, "")
        body = Table(box=box.DOUBLE if mark else box.SQUARE, show_header=False, padding=0, style=_STYLES[mark])
        body.add_column(justify="center", min_width=8, max_width=24, overflow="fold")
        body.add_row(f"{wagon.id}\n{wagon.type}\n{wagon.km:,.0f}")
        whole = Table.grid()
        whole.add_column(justify="center")
        for part in (body, "o      o", Text(mark, _STYLES[mark])):
            whole.add_row(part)
        boxes.append(whole)
    return Columns(boxes, padding=0)


def _verdict(swap: Swap, rules: Rules, policy: Policy) -> str:
    if not swap.clusters:
        return "Nothing need be shunted: every wagon is fit for the trip, and of a type that it needs."
    work = (
        f"{len(swap.taken_out)} out and {len(swap.brought_in)} in, in {counted(swap.clusters, 'cluster')} and "
        f"{swap.shunting_minutes:g} min, at a cost of {swap.clusters * rules.operation_cost:,.0f}"
    )
    late = f"{swap.delay_minutes:g} min late" if swap.delay_minutes else "on time"
    if swap.cancelled:
        late += f", where {rules.cancel_minutes:g} is the limit,"
        sure = "Nearer wagons may save it: try another --policy" if policy == Policy.CURRENT else "No swap is quicker"
        return f"The train is CANCELLED: it would leave {late} with {work}. {sure}."
    return f"The train leaves {late} with {work}. That is{' not' * (not swap.optimal)} proven the best for the policy."


def _wagon(wagon: Wagon) -> dict[str, Any]:
    return {"wagon": wagon.id, "type": wagon.type, "km": _plain(wagon.km)}


def _plain(number: float) -> float:
    """Whole numbers without a decimal point."""
    return int(number) if number == int(number) else number
