"""Going through an incident's steps again, each with the events and the wall clock that it had."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from datetime import datetime

from shunter.replay import Played
from shunter.review.incident_folder import Opened, founding_load, reading_record
from shunter.step import Outcome, Planner, load_event
from shunter_models.journal.entries import RevisionEntry
from shunter_models.journal.incident import recorded_plan, state_after
from shunter_models.journal.recorder import said_at
from shunter_models.yard.errors import BadInput
from shunter_models.yard.events import Load, parse
from shunter_models.yard.plan import Plan
from shunter_models.yard.state import State
from shunter_models.yard.traces import Traces

Say = Callable[[str], None]

_NAMED = 10


def replay_incident(planner: Planner, opened: Opened, say: Say) -> Iterator[Played]:
    if opened.edited:
        say("The files differ from the record, so every revision is planned anew.")
    if opened.state and opened.deleted:
        trains = ", ".join(opened.deleted[:_NAMED]) + " and more" * (len(opened.deleted) > _NAMED)
        say(f"Deleting a row takes no train away; to do that, add a suppression to the events for {trains}.")
    return _what_if(planner, opened) if opened.edited else _as_recorded(planner, opened, say)


def _as_recorded(planner: Planner, opened: Opened, say: Say) -> Iterator[Played]:
    """Each step is solved again. If that gives another plan, the recorded one stands, so that those after it agree."""
    state = recorded = opened.state
    for entry, events in _steps(opened):
        with reading_record():
            recorded = state_after(entry, recorded)
        after = recorded.but(traces=Traces())
        if entry.trigger == "upgrade":
            state = after
            continue
        outcome = _stepped(planner, state, entry, events) if entry.trigger != "search" else Outcome(state, None, [])
        if not (outcome.plan and outcome.state and _agrees(outcome.plan, outcome.state, entry, after)):
            say(f"revision {entry.revision}: {_why_kept(entry, outcome.plan)}; the recorded plan is kept")
            plan = recorded_plan(entry, after).but(events=outcome.plan.events if outcome.plan else ())
            outcome = Outcome(after, plan, outcome.receipts)
        state = outcome.state if outcome.state == after else after  # the first has the planner's caches
        yield Played(events, entry.wall, outcome)


def _agrees(plan: Plan, state: State, entry: RevisionEntry, recorded: State) -> bool:
    """Reasons are left aside, as another release may word or code them otherwise."""
    here, there = ([c.but(reason="", code=None, args={}) for c in each.changes] for each in (plan, entry))
    same = (plan.status, plan.cost, plan.lower_bound, here) == (entry.status, entry.cost, entry.lower_bound, there)
    return same and state.trains == recorded.trains


def _why_kept(entry: RevisionEntry, here: Plan | None) -> str:
    assert entry.cost
    if entry.trigger == "search":
        return "it came from searching on after a time limit"
    if here is None:
        return "its step makes no plan here"
    costs = f"{here.cost.total:,} here and {entry.cost.total:,} on record"
    if entry.status != "optimal":
        return f"it had {'hit its time limit' if entry.status == 'feasible' else 'no solver'}, and costs {costs}"
    if here.status != "optimal":
        return f"it is not proven within the time limit here, and costs {costs}"
    return "another plan is as good" if here.cost.total == entry.cost.total else f"it costs {costs}"


def _what_if(planner: Planner, opened: Opened) -> Iterator[Played]:
    state, change = opened.state, list[object]()
    if state and (opened.yard or opened.rows):
        change = [load_event(opened.yard or state.yard, opened.rows or [])]
    for entry, events in _steps(opened):
        events = [*change, *(_relaid(event, opened) for event in events)]
        if entry.trigger != "search" or events:
            outcome = _stepped(planner, state, entry, events)
        elif planner.can_improve(state):
            outcome = planner.improve(state, entry.wall, lambda: False)
        else:
            continue
        # To go on without the user's change would answer another question than theirs.
        if outcome.state is None or (change and outcome.receipts[0].outcome != "accepted"):
            raise BadInput(f"the edited yard or timetable cannot be loaded: {outcome.receipts[0].reason}")
        state, change = outcome.state, []
        yield Played(events, entry.wall, outcome)


def _relaid(event: object, opened: Opened) -> object:
    """A later load that only brought more trains must not put the old layout back."""
    if opened.yard and isinstance(event, dict) and event.get("type") == "load":
        try:
            load = parse(event)
        except BadInput:
            return event
        if isinstance(load, Load) and load.layout.model_dump() == opened.recorded_yard.model_dump():
            return event | {"layout": opened.yard.model_dump(mode="json")}
    return event


def _stepped(planner: Planner, state: State | None, entry: RevisionEntry, events: list[object]) -> Outcome:
    if state and entry.lessons:
        state = state.but(learned=entry.lessons)
    return planner.tick(state, entry.wall) if entry.wall and not events else planner.step(state, events, entry.wall)


def _steps(opened: Opened) -> Iterator[tuple[RevisionEntry, list[object]]]:
    """The recorded steps, each with its events as the file now has them. A new event is a step of its own."""
    revisions, places = opened.incident.revisions, defaultdict[object, deque[int]](deque)
    for k, entry in enumerate(revisions):
        for cause in entry.caused_by:
            places[cause.id].append(k)
    events: list[list[object]] = [[] for _ in revisions]
    added: list[list[object]] = [[] for _ in range(len(revisions) + 1)]  # before each step, and after the last
    if opened.state is None:
        load = founding_load(opened.incident)
        rows = load.timetable if opened.rows is None else tuple(opened.rows)
        events[places[load.id].popleft()].append(
            load.but(timetable=rows).model_dump(mode="json", exclude_defaults=True)
        )
    last = 0 if opened.state is None else -1
    for event in opened.events:
        if known := places.get(str(event.get("id")) if isinstance(event, dict) else None):
            events[last := max(last, known.popleft())].append(event)
        else:
            added[last + 1].append(event)
    for k, entry in enumerate(revisions):
        yield from ((_for_new(event, revisions[max(0, k - 1)], opened), [event]) for event in added[k])
        yield entry, events[k]
    yield from ((_for_new(event, revisions[-1], opened), [event]) for event in added[-1])


def _for_new(event: object, before: RevisionEntry, opened: Opened) -> RevisionEntry:
    """Under a wall clock it is taken at its `at`, or with none, right after the step before."""
    wall: datetime | None = before.wall
    if wall and (at := said_at(event)):
        wall = opened.recorded_yard.grid.stamp(opened.recorded_yard.grid.position(at))
    return before.but(trigger="events", wall=wall, lessons=None)
