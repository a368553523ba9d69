"""What `replay` is given: three plain files, or those of an incident."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from shunter.formats import ReadOptions, read_events, read_timetable, read_yard
from shunter.replay import Played, first_plan, played
from shunter.review.incident_folder import FILES, RECORD, open_incident
from shunter.review.incident_replay import Say, replay_incident
from shunter.review.replay_journal import ReplayJournal
from shunter.step import Planner, TimeLimits
from shunter_models.journal.lessons import turns_robust
from shunter_models.yard.errors import BadInput
from shunter_models.yard.state import State


class Replay(NamedTuple):
    start: State | None  # None if the first step founds the yard
    event_count: int
    steps: Iterator[Played]


def open_replay(
    planner: Planner, yard: Path, timetable: Path | None, events: Path | None, options: ReadOptions, say: Say
) -> Replay:
    if timetable is None and (yard / RECORD).is_file():
        yard, timetable, events = (yard / name for name in FILES)
    if timetable is None or events is None:
        raise BadInput(
            f"{yard}: needs TIMETABLE and EVENTS after it, unless it is a folder that `shunter incident` wrote"
        )
    if (events.parent / RECORD).is_file() and events.name == FILES[2]:
        opened = open_incident(yard, timetable, events, options)
        if planner.limits == TimeLimits():  # no flag asks for others
            planner.limits = TimeLimits(opened.incident.time_limit, opened.incident.first_time_limit)
        return Replay(opened.state, len(opened.events), replay_incident(planner, opened, say))
    layout = read_yard(yard, options)
    rows, stream = read_timetable(timetable, layout, options), read_events(events, options)

    def steps() -> Iterator[Played]:
        yield (first := Played([], None, first_plan(planner, layout, rows)))
        state, journal = first.outcome.state, ReplayJournal(None)
        if not (state and turns_robust(state, stream)):
            yield from played(planner, state, stream)
            return
        journal.add(first)
        for step in played(planner, state, stream, journal.taught):
            journal.add(step)
            yield step

    return Replay(None, len(stream), steps())
