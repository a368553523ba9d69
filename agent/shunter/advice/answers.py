"""A question and a state as JSON text, answered in JSON values. This runs in a worker, which keeps its planners."""

import json
from datetime import datetime
from functools import lru_cache
from typing import Any, Literal

from shunter.advice.questions import offer_times, what_if
from shunter.solver import solvers
from shunter.step import Planner, TimeLimits
from shunter_models.yard.state import State

Kind = Literal["what-if", "slots"]


def answer_to(kind: Kind, question: str, state_json: str, wall: datetime | None, seconds: float) -> dict[str, Any]:
    state = State.model_validate_json(state_json)
    planner = _planner(state.yard.id, seconds)
    if kind == "slots":
        return offer_times(planner, state, json.loads(question), wall).model_dump(mode="json")
    outcome = what_if(planner, state, json.loads(question), wall)
    plan = outcome.plan.model_dump(mode="json") if outcome.plan else {}
    return plan | {"receipts": [receipt.model_dump() for receipt in outcome.receipts]}


@lru_cache(maxsize=8)
def _planner(yard: str, seconds: float) -> Planner:
    return Planner(solvers(), TimeLimits(revision=seconds))
