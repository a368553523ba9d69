"""The other end of `sandbox`: reads a question and a state, a line each, and answers in one. Ends with its input."""

import json
import os
import signal
import sys
from datetime import datetime
from functools import lru_cache

from shunter.advice.questions import offer_times, what_if
from shunter.live import limits
from shunter.solver import SolverPool
from shunter.step import Planner, TimeLimits
from shunter_models.yard.errors import Refused
from shunter_models.yard.state import State


def main() -> None:
    os.nice(10)  # the solver's processes inherit it
    with SolverPool() as pool:

        @lru_cache(maxsize=8)
        def planner_for(yard: str, seconds: float) -> Planner:
            return Planner(pool, TimeLimits(revision=seconds))

        while head := sys.stdin.buffer.readline():
            kind, question, moment, seconds = json.loads(head)
            signal.alarm(int(limits.TRIAL_SECONDS + seconds) + 5)  # in case the agent is no longer there to end it
            state = State.model_validate_json(sys.stdin.buffer.readline())
            planner, wall = planner_for(state.yard.id, seconds), moment and datetime.fromisoformat(moment)
            try:
                if kind == "slots":
                    answer = offer_times(planner, state, question, wall).model_dump(mode="json")
                else:
                    outcome = what_if(planner, state, question, wall)
                    answer = outcome.plan.model_dump(mode="json") if outcome.plan else {}
                    answer["receipts"] = [receipt.model_dump() for receipt in outcome.receipts]
            except Refused as refusal:
                answer = {"field": refusal.field, "problem": refusal.problem}
            print(json.dumps(answer), flush=True)
            signal.alarm(0)


if __name__ == "__main__":
    main()
