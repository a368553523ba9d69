import gc
import json

from shunter.live import encoding
from shunter.live.plans import Revision
from shunter.solver import SolverPool
from shunter.step import Planner
from tests.support.port import delay, load, row

AWKWARD = '"trains":[] é'


def test_kept_json_is_that_of_the_whole_and_goes_with_its_trains():
    yard, state = AWKWARD, None
    gc.collect()
    before = len(encoding._KEPT)
    with SolverPool() as pool:
        planner = Planner(pool)
        for event in (
            load(yard, [row("A", 600), row(AWKWARD, 660)]),
            *(delay(f"{AWKWARD}{k}", 20 * k) for k in range(5)),
        ):
            outcome = planner.step(state, [event])
            state = outcome.state
            assert json.loads(encoding.state_json(state)) == json.loads(state.model_dump_json())
            assert Revision.of_plan(outcome.plan) == Revision.of(outcome.plan.model_dump_json().encode())
    assert len(encoding._KEPT) > before
    del planner, outcome, state
    gc.collect()
    assert len(encoding._KEPT) <= before
