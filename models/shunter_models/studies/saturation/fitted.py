"""A layout's paths as the trains of a plan, on named tracks."""

from itertools import pairwise

from shunter_models.studies.saturation.layout import Layout
from shunter_models.studies.saturation.paths import Step
from shunter_models.studies.saturation.result import Fitted
from shunter_models.studies.saturation.services import Service
from shunter_models.yard.plan import Handling, MoveStep, WaitStep


def fitted_trains(layout: Layout) -> dict[str, Fitted]:
    tracks = _name_tracks(layout)
    trains = [_train(layout, service, k, tracks) for service in layout.paths for k in range(len(service.trains))]
    return {train.id: train for train in trains}


def _name_tracks(layout: Layout) -> dict[tuple[Service, Step], str]:
    """The track of the wait before each step. Taken in order of time, a pool that is never overfull has one free."""
    waits = []
    for service, path in layout.paths.items():
        network = service.network
        for before, after in pairwise(path.steps):
            wait = network.wait_before[after.work]
            if wait.pool is not None and (tracks := layout.pools.pools[wait.pool].tracks):
                span = network.first + before.end - wait.lead, network.first + after.start + wait.linger
                waits.append((span, tracks, (service, after)))
    free_from: dict[str, int] = {}
    named = {}
    for (first, end), tracks, key in sorted(waits, key=lambda wait: wait[0]):
        named[key] = track = min(tracks, key=lambda track: max(free_from.get(track, first), first))
        free_from[track] = end
    return named


def _train(layout: Layout, service: Service, k: int, tracks: dict[tuple[Service, Step], str]) -> Fitted:
    ask, grid, first = service.trains[k], layout.pools.problem.yard.grid, service.network.first
    own = [step for step in layout.paths[service].steps if step.work.train == k]
    handling = [own.pop(0)] if own[0].work.kind == "handling" else []
    route = own[0].work.route
    stops = [step for step in own if step.work.kind != "switch"]
    moves = [step for step in stops if step.work.kind == "move"]
    steps: list[WaitStep | MoveStep] = []
    for leg, move, (before, after) in zip(ask.routes[route], moves, pairwise(stops), strict=True):
        between = own[own.index(before) + 1 : own.index(after) + 1]
        track = next((tracks[service, step] for step in between if (service, step) in tracks), None)
        entry = first + before.end - (before.work.kind == "arrival" and ask.between_slots)
        wait = WaitStep(area=leg.area, track=track, start=grid.moment(entry), end=grid.moment(first + after.start))
        moved = MoveStep(
            move=leg.move, start=grid.moment(first + move.start), end=grid.moment(first + move.end), uses=leg.uses
        )
        steps += [wait, moved] if ask.export else [moved, wait]
    line, gate = (steps[0].start, steps[-1].end) if ask.export else (steps[-1].end, steps[0].start)
    time = grid.moment(grid.position(ask.row.time)) if ask.between_slots else line
    opens, closes = (gate if end is None else grid.moment(grid.position(end)) for end in ask.window)
    return Fitted(
        id=ask.id,
        train=ask.row.train,
        number=ask.row.train,
        direction=ask.row.direction,
        terminal=ask.row.terminal,
        served=True,
        steps=tuple(steps),
        time=time,
        timetabled=time,
        window_open=opens,
        window_close=closes,
        route=route + 1,
        priority=ask.row.priority,
        length_m=ask.row.length_m,
        after=service.trains[0].id if k else None,
        handling_minutes=ask.row.handling_minutes,
        handling=next(
            (Handling(start=grid.moment(first + one.start), end=grid.moment(first + one.end)) for one in handling), None
        ),
    )
