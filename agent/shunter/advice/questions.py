"""Plans that are only tried: nothing here is stored or published."""

import math
import time
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from pydantic import ValidationError

from shunter.formats.cloud_events import unwrapped
from shunter.step import Outcome, Planner, sharing
from shunter_models.advice.extra_train import ExtraTrain, Offer, Offers
from shunter_models.advice.reasons import blocked, hindrance, of_offer
from shunter_models.checking.checker import Checker
from shunter_models.messages import Message
from shunter_models.scheduling.engine import least_cost_alone
from shunter_models.updates.apply import apply
from shunter_models.updates.clock import advance
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Receipt
from shunter_models.yard.position import locate
from shunter_models.yard.state import State
from shunter_models.yard.values import problems, shown

LONGEST_RANGE_DAYS = 7
SEARCH_REVISIONS = 5  # a search for slots may take as long as this many revisions
OPEN_WINDOW = timedelta(hours=24)


class Option(NamedTuple):
    """A time for an extra train."""

    slot: int
    least: float  # that it could add
    id: str
    event: dict[str, Any]
    obstacle: Message | None


def what_if(planner: Planner, state: State, events: Sequence[object], wall: datetime | None) -> Outcome:
    """The last plan that the events would give, and all of their receipts. Here an event needs no `id` or `at`."""
    at = {} if wall else {"at": _present(state).isoformat()}
    waiting: list[object] = [
        # A load needs no `at`, and with one it would start the clock of a yard that has none.
        {"id": f"what-if-{k + 1}"} | ({} if e.get("type") == "load" else at) | e if isinstance(e, dict) else e
        for k, e in enumerate(events)
    ]
    waiting = [unwrapped(event) for event in waiting]
    plan, receipts = None, list[Receipt]()
    while waiting:
        count = sharing(state, waiting, wall)
        outcome, waiting = planner.step(state, waiting[:count], wall), waiting[count:]
        state, plan = outcome.state or state, outcome.plan or plan
        receipts += outcome.receipts
    return Outcome(state, plan, receipts)


def offer_times(planner: Planner, state: State, request: object, wall: datetime | None) -> Offers:
    """The cheapest times for an extra train. Times at which it costs too much even alone are not planned in full."""
    deadline = time.monotonic() + SEARCH_REVISIONS * planner.limits.revision
    asked = _parsed(request)
    options = _options(state, asked, wall)
    if not options:
        raise Refused("latest", Message("range_empty", latest=asked.latest))
    said = options[0].event.get("at")
    present = advance(state, wall or datetime.fromisoformat(str(said)))
    base = planner.reconsider(present)
    found, tried, complete = list[Offer](), 0, True
    for _, least, id, event, obstacle in sorted(options, key=lambda option: option.least):
        if len(found) >= asked.count and least - state.proof.gap >= found[asked.count - 1].added_cost:
            break
        if time.monotonic() > deadline:
            complete = False
            break
        tried += 1
        outcome = planner.step(state, [{"id": _trial_id(state)} | event], wall)
        if outcome.state and (plan := outcome.plan) and any(train.id == id and train.served for train in plan.trains):
            moved = dict.fromkeys(c.train for c in plan.changes if c.train != id and c.kind not in ("track", "unit"))
            why = of_offer(state, outcome.state, plan, id, obstacle)
            offer = Offer(
                time=event["time"],
                cost=plan.cost.total,
                added_cost=plan.cost.total - base,
                status=plan.status,
                moved=tuple(moved),
                event=event,
                reasons=tuple(each.reason for each in why),
                messages=tuple(why),
            )
            found = sorted([*found, offer], key=lambda slot: (slot.cost, len(slot.moved), slot.time))
    slots = tuple(found[: asked.count])
    dearest = slots[-1].added_cost if len(slots) == asked.count else math.inf
    offered = {state.yard.grid.up(slot.time) for slot in slots}
    passed_over = (option for option in options if option.slot not in offered)
    cheaper = [(o.slot, o.obstacle) for o in passed_over if o.obstacle and (o.least < dearest or dearest == math.inf)]
    return Offers(slots=slots, blocked=tuple(blocked(state, cheaper)), tried=tried, complete=complete)


def _parsed(request: object) -> ExtraTrain:
    if not isinstance(request, dict):
        raise Refused("", Message("request_not_an_object", value=shown(request)))
    if "time" in request:
        raise Refused("time", Message("time_is_asked_for"))
    try:
        return ExtraTrain.model_validate(request)
    except ValidationError as error:
        where, text = problems(error)[0]
        raise Refused(".".join(map(str, where)), text) from None


def _options(state: State, asked: ExtraTrain, wall: datetime | None) -> list[Option]:
    grid = state.yard.grid
    first, last = grid.up(asked.earliest), grid.down(asked.latest)
    if (last - first) * grid.minutes > LONGEST_RANGE_DAYS * 1440:
        raise Refused("latest", Message("range_too_long", latest=asked.latest, days=LONGEST_RANGE_DAYS))
    fields = asked.model_dump(mode="json", exclude={"earliest", "latest", "count", "id"}, exclude_none=True)
    at = {} if wall else {"at": _present(state, first - grid.length(OPEN_WINDOW.total_seconds() / 60)).isoformat()}
    options, checker = [], Checker(state)
    checker.check({})
    for slot in range(max(first, grid.up(wall) if wall else state.now), last + 1):
        moment = grid.stamp(slot)
        opens = moment if asked.direction == "export" else moment - OPEN_WINDOW
        opens = min(opens, grid.stamp(grid.down(asked.window_close))) if asked.window_close else opens
        closes = max(opens, grid.stamp(grid.up(asked.window_open or opens))) + OPEN_WINDOW
        window = {"window_open": opens.isoformat(), "window_close": closes.isoformat()}
        event = window | at | fields | {"type": "extraordinary", "yard": state.yard.id, "time": moment.isoformat()}
        after, accepted, receipt = apply(state, {"id": _trial_id(state)} | event, wall)
        if after is None or accepted is None:
            raise Refused(receipt.field or "", Message(str(receipt.code), **receipt.args))
        id = next(reversed(after.trains))
        obstacle = hindrance(checker, locate(after, after.trains[id]))
        options.append(Option(slot, least_cost_alone(after, id), id, event, obstacle))
    return options


def _present(state: State, before: int | None = None) -> datetime:
    """The yard's clock; if it has none yet, a time at which nothing has begun."""
    if state.clock:
        return state.clock
    times = [min(t.time, t.open, *(start for start, _ in t.spans.values())) for t in state.trains.values()]
    times += [] if before is None else [before]
    return state.yard.grid.stamp(int(min(times))) if times else datetime.now(state.yard.grid.zone)


def _trial_id(state: State) -> str:
    return next(id for k in range(len(state.seen) + 1) if (id := f"trial-{k}") not in state.seen)
