"""A study's answer as a timetable, with its plan as the plan in force."""

from shunter_models.studies.saturation.problem import Problem
from shunter_models.studies.saturation.result import Saturation
from shunter_models.yard.plan import MoveStep, WaitStep
from shunter_models.yard.runs import name_runs
from shunter_models.yard.timetable import Row


def as_timetable(problem: Problem, result: Saturation) -> list[Row]:
    grid, asked = problem.yard.grid, {train.id: train.row for train in problem.trains}
    trains = sorted((*result.timetabled, *result.trains), key=lambda train: grid.position(train.time))
    rows, runs = [], set[tuple[str, str, float]]()
    for train in trains:
        number = train.number
        while (run := (number, train.direction, grid.position(train.time))) in runs:  # namesakes that chose one time
            number += "+"
        runs.add(run)
        planned = {
            "train": number,
            "time": train.time,
            "window_open": train.window_open,
            "window_close": train.window_close,
            "route": train.route if len(problem.yard.legs[train.terminal, True]) > 1 else None,
            "starts": {step.move: step.start for step in train.steps if isinstance(step, MoveStep)},
            "tracks": {step.area: step.track for step in train.steps if isinstance(step, WaitStep) and step.track},
        }
        rows.append(asked[train.id].model_copy(update=planned))
    # A run's id has its time in it where numbers repeat, so the ids are those of the new timetable.
    ids = dict(zip((train.id for train in trains), name_runs(grid, rows, {}), strict=True))
    return [
        row.model_copy(update={"after": "+".join(map(ids.__getitem__, train.exports)) or None})
        for row, train in zip(rows, trains, strict=True)
    ]
