"""Keeping a robust yard's outlooks true, as news comes, the clock moves and the yard learns.

A new outlook costs a train its proof, so a train gets one only if it differs by enough to matter.
"""

from itertools import zip_longest

from shunter_models.learning.crowding import Crowding
from shunter_models.learning.estimates import Estimates
from shunter_models.learning.outlook import running, with_lengths, with_offsets
from shunter_models.learning.samples import learn
from shunter_models.updates.reconsidering import after_new_lengths, first_slot, reconsider, reconsidered_until
from shunter_models.updates.trains import put
from shunter_models.yard.giving_way import giving_way
from shunter_models.yard.grid import NEVER, Span
from shunter_models.yard.outlook import Observed, Outlook
from shunter_models.yard.position import commit_horizon, locate
from shunter_models.yard.state import State
from shunter_models.yard.train import Train

REFRESH_MINUTES = 60  # between two looks at all the trains ahead
AHEAD_HOURS = 48
MATTERS = 60  # thousandths, summed over the chances of an offset


def taught(state: State, id: str) -> State:
    """Learn from a train that has just been reported on, and from those that it shares wagons with."""
    for name in (id, *state.trains[id].sharers):
        learned, train = learn(state, state.trains[name])
        if train is not state.trains[name]:
            state = state.but(learned=learned, trains=state.trains | {name: train})
    return state


def refreshed(state: State) -> State:
    """New outlooks for the trains with news; now and then for all ahead, of which the next are reconsidered."""
    if not state.yard.robust:
        return state
    grid, learned = state.yard.grid, state.learned
    active = [train for train in state.trains.values() if train.ends >= state.now - 1]
    begun = [train for train in active if train.started]
    looked = [
        *state.proof.unproven,
        *(t.id for t in begun if len(t.started) > len(t.finished) and _runs_over(state, t)),
    ]
    hourly = state.clock is not None and (learned.refreshed or -NEVER) + grid.length(REFRESH_MINUTES) <= state.now
    if hourly or learned.new_samples > sum(len(each.values) for each in learned.series.values()) // 10:
        looked += [train.id for train in active if first_slot(train) <= state.now + grid.length(AHEAD_HOURS * 60)]
        state = state.but(learned=learned.but(new_samples=0, refreshed=state.now if hourly else learned.refreshed))
    pairs = {pair[0].id: pair for id in looked if id in state.trains for pair in [state.turnaround(state.trains[id])]}
    if not pairs:
        return state
    soon = reconsidered_until(state)
    opens = soon + grid.length(state.yard.early_minutes)  # rules most of a week out at a glance
    near = {t.id: t for t in active if (t.time <= soon or t.open <= opens or t.started) and first_slot(t) <= soon}
    estimates, crowding, changed = Estimates(state.yard, learned), Crowding(state, near.values()), []
    for pair in giving_way(pairs.values()):
        fresh = _looked_at(state, estimates, pair, {t.id: crowding.of(t) for t in pair if t.id in near})
        changed += [new for old, new in zip(pair, fresh, strict=True) if _differs(old, new)]
    retimed = [new for new in changed if new.spans and _lengths(new) != _lengths(state.trains[new.id])]
    state = after_new_lengths(put(state, *changed), retimed) if changed else state
    return reconsider(state, (commit_horizon(state) + 1, soon)) if hourly else state


def promise(state: State, train: Train, spans: dict[str, Span]) -> Observed | None:
    """What to remember of a robust yard's train as it takes these times: the last that it had before they came near."""
    if not (state.yard.robust and train.outlook):
        return train.observed
    observed, near = train.observed or Observed(), commit_horizon(state)
    if next(iter(spans.values()))[0] > near + state.yard.grid.length(REFRESH_MINUTES):
        return observed.but(promised={}) if observed.promised else train.observed
    promised = {move: (start, train.outlook.crowding.get(move, 1)) for move, (start, _) in spans.items()}
    promised |= {move: first for move, first in observed.promised.items() if move in spans and first[0] <= near}
    return observed.but(promised=promised)


def _runs_over(state: State, train: Train) -> bool:
    """Whether a move is planned to end by now, and is not reported to have."""
    if state.yard.progress == "assumed":
        return False
    return bool((leg := running(locate(state, train))) and train.spans.get(leg.move, (0, NEVER))[1] <= state.now)


def _looked_at(
    state: State, estimates: Estimates, pair: tuple[Train, ...], crowding: dict[str, dict[str, int]]
) -> list[Train]:
    """Lengths come first, as the offsets are from times that follow from them. A train that is done stays as it is."""
    timed = [with_lengths(estimates, locate(state, t)) if state.active(t) or not _has_offsets(t) else t for t in pair]
    few = state.but(trains=_partners(state, pair) | {train.id: train for train in timed})
    return [
        with_offsets(estimates, locate(few, new), crowding.get(new.id, {})) if new is not old else old
        for old, new in zip(pair, timed, strict=True)
    ]


def _lengths(train: Train) -> dict[str, int]:
    return train.outlook.extra if train.outlook else {}


def _has_offsets(train: Train) -> bool:
    return bool(train.outlook and train.outlook.gate)


def _partners(state: State, pair: tuple[Train, ...]) -> dict[str, Train]:
    """What else it takes to locate them."""
    if any(train.links for train in pair):
        return state.trains
    return {id: state.trains[id] for id in pair[0].sharers}


def _differs(before: Train, after: Train) -> bool:
    old, new = before.outlook, after.outlook
    if old is None or new is None or _certain(old) != _certain(new):
        return True
    if abs(old.wagons_late - new.wagons_late) > MATTERS / 2:
        return True
    tails = zip(_tails(old), _tails(new), strict=True)
    return any(sum(abs(a - b) for a, b in zip_longest(*pair, fillvalue=0)) > MATTERS for pair in tails)


def _tails(outlook: Outlook) -> list[tuple[int, ...]]:
    return [tail for offsets in (*outlook.gate, *outlook.ready, *outlook.ready_if_urgent) for tail in offsets]


def _certain(outlook: Outlook) -> tuple[object, ...]:
    return outlook.extra, outlook.running_until, outlook.facts, len(outlook.gate)
