"""The capacity changes and closures that are over. The state forgets them, but they may explain a late train."""

import json
from collections.abc import Sequence
from datetime import datetime

from shunter_models.yard import limits
from shunter_models.yard.capacity import ClosedTrack, Override
from shunter_models.yard.events import AnyEvent, Reopening, Withdrawal
from shunter_models.yard.state import State

REMEMBERED_HOURS = 3 * limits.TRAIN_MEMORY_HOURS  # a turnaround's two runs, and then the wait for late reports


def past_outages(
    before: State, after: State, events: Sequence[AnyEvent]
) -> tuple[tuple[Override, ...], tuple[ClosedTrack, ...]]:
    grid, now = after.yard.grid, after.now
    reopened = {e.track: grid.up(e.from_) if e.from_ else now for e in events if isinstance(e, Reopening)}
    withdrawn = _withdrawn(before, {event.event for event in events if isinstance(event, Withdrawal)})

    def as_it_ended(closed: ClosedTrack) -> ClosedTrack:
        end = now if closed.train else reopened.get(closed.track, closed.span[1])
        return closed.but(span=(closed.span[0], min(end, closed.span[1])))

    def counts(place: str, end: int) -> bool:
        """One that has left the state before its end was taken back, too."""
        return now - grid.length(REMEMBERED_HOURS * 60) < end <= now and (place, end) not in withdrawn

    overrides = (*before.traces.overrides, *(each for each in before.overrides if each not in after.overrides))
    closures = (*before.traces.closures, *(as_it_ended(each) for each in before.closures if each not in after.closures))
    return (
        tuple(each for each in overrides if counts(each.unit or each.resource, each.span[1]))[-limits.OUTAGES :],
        tuple(each for each in closures if counts(each.track, each.span[1]))[-limits.OUTAGES :],
    )


def _withdrawn(state: State, ids: set[str]) -> set[tuple[str, int]]:
    """The place and the end of those among these events that were outages."""
    said = [json.loads(entry.fields) for entry in state.recent if entry.id in ids and entry.place] if ids else []
    return {
        (each.get("track") or each.get("unit") or each["resource"], state.yard.grid.up(datetime.fromisoformat(until)))
        for each in said
        if (until := each.get("until"))
    }
