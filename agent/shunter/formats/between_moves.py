"""A plan's light runs and breaks in a few words, each with the move that it comes before."""

from bisect import bisect_left
from collections import defaultdict

from shunter_models.yard.plan import MoveStep, Plan, PlannedBreak, PlannedLightRun

Between = PlannedLightRun | PlannedBreak


def between_moves(plan: Plan) -> list[Between]:
    work: list[Between] = [*plan.light_runs, *plan.breaks]
    return sorted(work, key=lambda each: each.start.timestamp())


def in_words(work: Between) -> str:
    return "break" if isinstance(work, PlannedBreak) else f"light {work.origin} to {work.destination}"


def preceding(plan: Plan) -> dict[tuple[str, str], str]:
    """By train and move: what its units do since their last move."""
    moves = defaultdict[tuple[str, str], list[tuple[float, str, str]]](list)
    for train in plan.trains:
        for step in (step for step in train.steps if isinstance(step, MoveStep)):
            for unit in step.units.items():
                moves[unit].append((step.start.timestamp(), train.id, step.move))
    for its in moves.values():
        its.sort()
    found = defaultdict[tuple[str, str], list[str]](list)
    for work in between_moves(plan):
        its = moves[work.resource, work.unit]
        if (k := bisect_left(its, (work.start.timestamp(),))) < len(its):
            found[its[k][1:]].append(f"{work.unit} {in_words(work)} {work.start:%H:%M}-{work.end:%H:%M}")
    return {move: ", ".join(words) for move, words in found.items()}
