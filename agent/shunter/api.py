"""Planning and rescheduling inside a Python program, with no server."""

from collections.abc import Sequence
from contextlib import ExitStack

from shunter.formats.cloud_events import unwrapped
from shunter.processes.pool import Closing
from shunter.solver import SolverPool
from shunter.step import Outcome, Planner, TimeLimits, load_event, sharing
from shunter_models.yard.errors import BadInput
from shunter_models.yard.events import Receipt
from shunter_models.yard.layout import Yard
from shunter_models.yard.plan import Plan
from shunter_models.yard.timetable import Row


class Rescheduler(Closing):
    """One yard, whose `plan` follows the events that it is sent. Their `at` sets its clock.

    It has a solver process: use it in a `with` block, or call `close`. It is for one thread at a time.
    """

    plan: Plan

    def __init__(
        self,
        yard: Yard,
        timetable: Sequence[Row],
        *,
        time_limit: float = TimeLimits().revision,
        first_time_limit: float = TimeLimits().first,
    ) -> None:
        """Make the first plan. The limits are in seconds. Raises `BadInput` if the timetable does not suit the yard."""
        if not (time_limit > 0 and first_time_limit > 0):
            raise BadInput(f"the time limits, {time_limit} and {first_time_limit}, must be above 0")
        with ExitStack() as stack:
            self._planner = Planner(stack.enter_context(SolverPool()), TimeLimits(time_limit, first_time_limit))
            first = self._planner.step(None, [load_event(yard, timetable)])
            if first.plan is None:
                raise BadInput(first.receipts[0].reason)
            self._adopt(first)
            self._resources = stack.pop_all()

    def send(self, *events: object) -> list[Receipt]:
        """Apply events, which are dictionaries in the form of their JSON, and return a receipt for each.

        Those in a row whose `at` is in one slot share a revision. One that is refused changes nothing.
        """
        receipts: list[Receipt] = []
        plain = [unwrapped(event) for event in events]
        while waiting := plain[len(receipts) :]:
            outcome = self._planner.step(self._state, waiting[: sharing(self._state, waiting, None)])
            receipts += outcome.receipts
            self._adopt(outcome)
        return receipts

    def close(self) -> None:
        self._resources.close()

    def _adopt(self, outcome: Outcome) -> None:
        self._state = outcome.state
        if outcome.plan:
            self.plan = outcome.plan
