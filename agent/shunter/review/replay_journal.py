"""The runs and capacities that an agent would have journaled, for a replay to report on and learn from."""

from collections.abc import Sequence
from datetime import UTC, datetime

from shunter.replay import Played
from shunter_models.journal.entries import CapacityEntry, Entry, Run, RunEntry, WorkEntry
from shunter_models.journal.figures import YardReport, report
from shunter_models.journal.lessons import RUNS, lessons, turns_robust
from shunter_models.journal.recorder import Occasion, Taken, record
from shunter_models.people.senders import AGENT, Sent
from shunter_models.yard.state import State


class ReplayJournal:
    def __init__(self, start: State | None) -> None:
        self._state, self._entries = start, list[Entry]()

    def add(self, played: Played) -> None:
        outcome, now = played.outcome, datetime.now(UTC)
        if outcome.state and outcome.plan:
            pairs = zip(played.events, outcome.receipts, strict=False)
            taken = [Taken(event, Sent(AGENT, now), receipt) for event, receipt in pairs]
            if self._state and not self._entries:  # so that the first step records the yard's capacity
                self._state = self._state.but(traces=self._state.traces.but(day=None))
            self._state, entries = record(
                self._state, outcome.state, outcome.plan, taken, Occasion("events", played.wall, now)
            )
            self._entries += (entry for entry in entries if isinstance(entry, RunEntry | CapacityEntry | WorkEntry))

    def taught(self, state: State, events: Sequence[object]) -> State:
        """The state that an agent would take these events in."""
        return state.but(learned=lessons(state, self._runs()[-RUNS:])) if turns_robust(state, events) else state

    def _runs(self) -> list[Run]:
        return [entry.run for entry in self._entries if isinstance(entry, RunEntry)]

    def report(self) -> YardReport:
        assert self._state
        capacities = [entry for entry in self._entries if isinstance(entry, CapacityEntry)]
        work = [entry.work for entry in self._entries if isinstance(entry, WorkEntry)]
        return report(self._state.yard, self._runs(), capacities, (None, None), self._state.clock, work)
