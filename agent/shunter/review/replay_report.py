"""The report of a replay, from the entries that an agent would have written."""

from datetime import UTC, datetime

from shunter.replay import Played
from shunter_models.journal.entries import CapacityEntry, Entry, RunEntry
from shunter_models.journal.figures import YardReport, report
from shunter_models.journal.recorder import Occasion, Taken, record
from shunter_models.people.senders import AGENT, Sent
from shunter_models.yard.state import State


class ReplayReport:
    def __init__(self, start: State | None) -> None:
        self._state, self._entries = start, list[Entry]()

    def add(self, played: Played) -> None:
        outcome, now = played.outcome, datetime.now(UTC)
        if outcome.state and outcome.plan:
            pairs = zip(played.events, outcome.receipts, strict=False)
            taken = [Taken(event, Sent(AGENT, now), receipt) for event, receipt in pairs]
            if self._state and not self._entries:  # so that the first step records the yard's capacity
                self._state = self._state.but(traces=self._state.traces.but(day=None))
            self._state, _, entries = record(
                self._state, outcome.state, outcome.plan, taken, Occasion("events", played.wall, now)
            )
            self._entries += (entry for entry in entries if isinstance(entry, RunEntry | CapacityEntry))

    def report(self) -> YardReport:
        assert self._state
        runs = [entry.run for entry in self._entries if isinstance(entry, RunEntry)]
        capacities = [entry for entry in self._entries if isinstance(entry, CapacityEntry)]
        return report(self._state.yard, runs, capacities, (None, None), self._state.clock)
