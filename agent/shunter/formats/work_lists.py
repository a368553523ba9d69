"""Each unit's moves, light runs and breaks as a table of its own, for the sheets of a plan's workbook."""

import re
from collections.abc import Iterator
from itertools import chain, count
from typing import Any

from shunter_models.yard.layout import Yard
from shunter_models.yard.plan import MoveStep, Plan, PlannedTrain, WaitStep

HEADER = ["start", "end", "run", "move", "from", "to", "notes"]
_TITLE_LENGTH = 31  # Excel's limit
_Turn = tuple[str, str, list[Any], dict[str, str]]  # a resource, its unit, that one's row, and all who take part


def work_lists(yard: Yard, plan: Plan) -> dict[str, list[list[Any]]]:
    """By the title of its sheet."""
    rows: dict[tuple[str, str], list[list[Any]]] = {
        (name, unit): [] for name in yard.with_units for unit in yard.resources[name].units
    }
    partners = {fleet.name: fleet.crews for fleet in yard.fleets.values() if fleet.is_ridden}
    partners |= {crews: name for name, crews in partners.items()}
    for resource, unit, row, units in chain(*map(_turns, plan.trains), _between_moves(plan)):
        partner = [units.get(partners[resource])] if resource in partners else []
        rows.setdefault((resource, unit), []).append([*row, *partner])
    sheets: dict[str, list[list[Any]]] = {}
    for (resource, unit), turns in rows.items():
        header = [*HEADER, *["with"] * (resource in partners)]
        sheets[_title(f"{resource} {unit}", sheets)] = [header, *sorted(turns, key=lambda row: row[0])]
    return sheets


def _between_moves(plan: Plan) -> Iterator[_Turn]:
    for run in plan.light_runs:
        row = [run.start, run.end, None, "light run", run.origin, run.destination, "reported" if run.reported else None]
        yield from ((resource, unit, row, run.units) for resource, unit in run.units.items())
    for rest in plan.breaks:
        row = [rest.start, rest.end, None, "break", None, None, None]
        yield from ((resource, unit, row, rest.units) for resource, unit in rest.units.items())


def _turns(train: PlannedTrain) -> Iterator[_Turn]:
    def place(k: int) -> str:
        wait = train.steps[k] if 0 <= k < len(train.steps) else None
        return f"{wait.area} {wait.track or ''}".strip() if isinstance(wait, WaitStep) else f"terminal {train.terminal}"

    renumbered = None if train.number in (train.id, train.id.rpartition("@")[0]) else f"runs as {train.number}"
    for k, step in enumerate(train.steps):
        if not isinstance(step, MoveStep):
            continue
        for resource in dict.fromkeys((*step.units, *(relief.resource for relief in step.reliefs))):
            turns = [(step.units[resource], step.start)] if resource in step.units else []
            turns += [(relief.unit, relief.start) for relief in step.reliefs if relief.resource == resource]
            for n, (unit, start) in enumerate(turns):
                relief, end = turns[n + 1] if n + 1 < len(turns) else (None, step.end)
                notes = [n and f"relieves {turns[n - 1][0]}", relief and f"relieved by {relief}", step.reported]
                said = ", ".join(note for note in (renumbered, *notes) if note) or None
                yield resource, unit, [start, end, train.id, step.move, place(k - 1), place(k + 1), said], step.units


def _title(name: str, taken: dict[str, Any]) -> str:
    """Excel forbids some characters, and two titles that differ only in their letter case."""
    stem, others = re.sub(r"[\[\]:*?/\\']", "_", name), {title.casefold() for title in taken}
    suffixes = (f" ({k})" if k > 1 else "" for k in count(1))
    titles = (stem[: _TITLE_LENGTH - len(suffix)] + suffix for suffix in suffixes)
    return next(title for title in titles if title.casefold() not in others)
