"""A state as one time-indexed program over all of its trains and a day of slots, on HiGHS with one thread."""

import time

import numpy as np

from shunter_models.scheduling.domains import ReducedCosts
from shunter_models.scheduling.formulation import Formulation
from shunter_models.scheduling.occupancy import Occupancy
from shunter_models.yard.state import State


def solve(stored: str, seconds: float) -> tuple[float | None, float]:
    """The best cost found, and the seconds that it took. Not in one process with OR-Tools, which bundles a HiGHS."""
    import highspy

    state = State.model_validate_json(stored)
    began, occupancy = time.perf_counter(), Occupancy(state)
    jobs = [occupancy.job(key) for key in dict.fromkeys(map(occupancy.key, state.trains))]
    for job in jobs:
        job.horizon.extend()
    model = Formulation(jobs, [ReducedCosts(job).within(1e12) for job in jobs], occupancy)
    program = model.program()
    places, place_of = np.unique(program.rows * len(program.costs) + program.columns, return_inverse=True)
    rows, columns = np.divmod(places, len(program.costs))
    values, count = np.bincount(place_of, program.values), len(program.costs)
    highs = highspy.Highs()
    options = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 0.5, "threads": 1, "time_limit": float(seconds)}
    for option, value in options.items():
        highs.setOptionValue(option, value)
    highs.addVars(count, program.lower, program.upper)
    highs.changeColsCost(count, np.arange(count), program.costs)
    highs.changeColsIntegrality(count, np.arange(count), np.isfinite(program.upper).astype(np.uint8))
    starts = np.searchsorted(rows, np.arange(len(program.row_upper)))
    highs.addRows(len(starts), program.row_lower, program.row_upper, len(values), starts, columns, values)
    highs.run()
    cost, took = highs.getInfo().objective_function_value, time.perf_counter() - began
    done = sum(job.least for job in jobs if not any(state.active(at.train) for at in job.trains))
    return round(cost - done) if np.isfinite(cost) else None, took
