"""One yard at work: events wait, share a step, are committed, and only then are answered."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial

from shunter.journal.reader import Journal
from shunter.live import limits
from shunter.live.metrics import Metrics
from shunter.live.recording import Incoming, Step, step_of
from shunter.live.turns import Turns
from shunter.live.yards import Overloaded, Unavailable
from shunter.step import Outcome, Planner, sharing
from shunter_models.journal.lessons import RUNS, lessons, turns_robust
from shunter_models.journal.recorder import Occasion, Trigger
from shunter_models.messages import Message
from shunter_models.people.rights import first_forbidden
from shunter_models.people.senders import AGENT, Sent
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import Receipt, field_of
from shunter_models.yard.learned import Learned
from shunter_models.yard.limits import NAME_LENGTH
from shunter_models.yard.state import State
from shunter_models.yard.traces import Traces
from shunter_models.yard.values import shown

log = logging.getLogger(__name__)

_JOURNAL_TRIES = 4  # a Kafka worker may still be reading it in; after these, the yard's events must not wait longer
_LOOKING_AGAIN_S = 0.5  # at whether a tick or a search may go ahead


Commit = Callable[[Step], Awaitable[None]]
"""Makes a step durable. `Unavailable` says that nothing was written: the waiting events fail, and the loop goes on.
Any other exception ends the loop."""


@dataclass(slots=True)
class _Request:
    expects: int
    answer: asyncio.Future[list[Receipt]]
    since: float
    receipts: list[Receipt] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class _Waiting(Incoming):
    request: _Request


class YardLoop:
    def __init__(
        self,
        yard: str,
        state: State | None,
        planner: Planner,
        commit: Commit,
        wall: Callable[[], datetime | None],
        metrics: Metrics,
        has_read: Callable[[datetime], bool] = lambda moment: True,
        journal: Callable[[str], Awaitable[Journal]] | None = None,
        turns: Turns | None = None,
    ) -> None:
        """`has_read`: whether all events sent before that moment have been submitted. Until then none is overdue."""
        self.yard, self._has_read, self._journal, self._turns = yard, has_read, journal, turns or Turns()
        # The planner's caches know a state by its identity, so the traces go in a copy, which is the one stored.
        self.state, self.stored = state and state.but(traces=Traces()), state
        self._planner, self._commit, self._wall, self._metrics = planner, commit, wall, metrics
        self._waiting: deque[_Waiting] = deque()  # those of the step in hand too, until they are answered
        self._woken = asyncio.Event()
        self._stopping = False
        self._has_advised = False
        self._journal_failed = False  # so that not every event waits for one that cannot be read
        self._ticked: int | None = None  # the slot of the last tick
        self._stuck: State | None = None  # a state that could not be improved, or stored
        # A thread of its own, so that no number of hard solves elsewhere can make this yard queue for one.
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="yard")

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def submit(
        self, events: Sequence[object], origins: Sequence[object] | None = None, sent: Sequence[Sent] | None = None
    ) -> asyncio.Future[list[Receipt]]:
        """Queue all of the events or none. Their receipts come once the last is committed."""
        if self._stopping:
            raise Unavailable("the agent is stopping")
        if self.waiting + len(events) > limits.WAITING_EVENTS:
            raise Overloaded(f"{self.waiting} events are waiting; the limit is {limits.WAITING_EVENTS}")
        request = _Request(len(events), asyncio.get_running_loop().create_future(), time.monotonic())
        if not events:
            request.answer.set_result([])
        sent = sent or [Sent(AGENT, datetime.now(UTC))] * len(events)
        incoming = zip(events, origins or [None] * len(events), sent, strict=True)
        self._waiting.extend(_Waiting(*each, request) for each in incoming)
        self._show_waiting()
        self._woken.set()
        return request.answer

    def stop(self) -> None:
        """`run` returns after the step in hand. Events that still wait fail with `Unavailable`."""
        self._stopping = True
        self._woken.set()

    async def run(self) -> None:
        try:
            while not self._stopping:
                self._show_waiting()
                try:
                    await self._next()
                except Unavailable as error:
                    log.error("step not stored", extra={"yard": self.yard, "reason": str(error)})
                    self._stuck = self.state
                    self._fail_waiting(error)
        finally:
            self._stopping = True
            self._fail_waiting(Unavailable("the agent is stopping"))
            self._thread.shutdown(wait=False)

    async def _next(self) -> None:
        if self._waiting or self._until_tick_s() == 0:
            await self._turns.wait()
        if self._stopping:
            return
        state, planner, wall = self.state, self._planner, self._wall()
        if self._waiting:
            waiting = list(self._waiting)
            taught = await self._lessons(state, waiting) if state else None
            state = state.but(learned=taught) if state and taught else state
            await self._advance(partial(self._step, state, waiting, wall), "events", wall, waiting, taught)
        elif state and wall and self._until_tick_s() == 0:
            self._ticked = state.yard.grid.down(wall)
            await self._advance(partial(self._unprompted, partial(planner.tick, state, wall)), "clock", wall)
        elif state and state is not self._stuck and not self._tick_due(wall) and planner.can_improve(state):
            if self._turns.have_a_core_to_spare:
                improve = partial(planner.improve, state, wall, self._interrupted)
                await self._advance(partial(self._unprompted, improve), "search", wall)
            else:
                await self._rest(_LOOKING_AGAIN_S)
        else:
            await self._rest(self._until_tick_s())

    async def _rest(self, seconds: float | None) -> None:
        self._woken.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._woken.wait()

    async def _lessons(self, state: State, waiting: list[_Waiting]) -> Learned | None:
        is_rounded = state.yard.robust and state.learned.is_rounded and not self._journal_failed
        if not (self._journal and (is_rounded or turns_robust(state, (each.event for each in waiting)))):
            return None
        for _ in range(_JOURNAL_TRIES):
            try:
                runs = await asyncio.to_thread((await self._journal(self.yard)).latest_runs, self.yard, RUNS)
                return await asyncio.to_thread(lessons, state, runs)
            except Exception as error:
                reason = str(error)
        self._journal_failed = True
        log.warning("nothing learned from the journal", extra={"yard": self.yard, "reason": reason})
        return None

    def _tick_due(self, wall: datetime | None) -> bool:
        return self.state is not None and wall is not None and self.state.yard.grid.down(wall) != self._ticked

    def _until_tick_s(self) -> float | None:
        wall = self._wall()
        if self.state is None or wall is None:
            return None
        grid = self.state.yard.grid
        if self._tick_due(wall):
            return 0 if self._has_read(grid.stamp(grid.down(wall))) else _LOOKING_AGAIN_S
        return (1 - grid.position(wall) % 1) * grid.minutes * 60

    def _interrupted(self) -> bool:
        return bool(self._waiting) or self._stopping or self._tick_due(self._wall())

    def _step(self, state: State | None, waiting: list[_Waiting], wall: datetime | None) -> Outcome:
        """An event that trips the planner is refused by itself: it must stop neither the yard nor its neighbours."""
        events, senders = [each.event for each in waiting], [each.sent.sender for each in waiting]
        count = len(events) if state else 1
        if state is None and (other := _yard_loaded_by(events[0])) not in (None, self.yard):
            problem = Message("load_sent_elsewhere", value=shown(other), yard=self.yard)
            return self._refusal(events[0], Refused("layout.id", problem))
        while True:
            try:
                count = sharing(state, events[:count], wall)
                # The routes have asked already, but a train may have gone to another terminal while its event waited.
                count, forbidden = first_forbidden(state, events[:count], senders[:count], wall) or (count, None)
                if forbidden and not count:
                    return self._refusal(events[0], forbidden)
                return self._planner.step(state, events[:count], _time_for(waiting, count, wall))
            except Exception:
                log.exception("planner failed", extra={"yard": self.yard, "events": count})
                if count == 1:
                    return self._refusal(events[0], Refused("", Message("agent_failed")))
                count //= 2

    def _refusal(self, event: object, refusal: Refused) -> Outcome:
        name = field_of(event, "id")
        name = name if isinstance(name, str) and name.isprintable() and len(name) <= NAME_LENGTH else None
        return Outcome(state=self.state, plan=None, receipts=[Receipt.refusing(name, self.yard, refusal)])

    def _unprompted(self, work: Callable[[], Outcome]) -> Outcome:
        try:
            return work()
        except Exception:
            log.exception("planner failed", extra={"yard": self.yard, "events": 0})
            self._stuck = self.state
            return Outcome(state=self.state, plan=None, receipts=[])

    async def _advance(
        self,
        work: Callable[[], Outcome],
        trigger: Trigger,
        wall: datetime | None,
        waiting: Sequence[_Waiting] = (),
        taught: Learned | None = None,
    ) -> None:
        """Plan, commit, then tell. A crash before the commit loses only events that nobody was told were taken;
        after it, a sender who heard nothing sends again, and is told `duplicate`."""

        def worked_out() -> tuple[Outcome, Step]:
            outcome = work()
            occasion = Occasion(trigger, wall, datetime.now(UTC), taught)
            return outcome, step_of(self.yard, self.stored, outcome, waiting, occasion)

        with self._turns.running():
            outcome, step = await asyncio.get_running_loop().run_in_executor(self._thread, worked_out)
        if step.revision is None and not step.receipts:
            return
        await self._commit(step)
        if step.after:
            self.state, self.stored = outcome.state, step.after
        self._show(outcome, waiting[: len(step.receipts)])
        for receipt in step.receipts:
            request = self._waiting.popleft().request
            request.receipts.append(receipt)
            if len(request.receipts) == request.expects and not request.answer.done():
                request.answer.set_result(request.receipts)

    def _show(self, outcome: Outcome, taken: Sequence[_Waiting]) -> None:
        if outcome.state and (plan := outcome.plan):
            self._metrics.published(outcome.state, plan)
            facts = {"revision": plan.revision, "status": plan.status, "cost": plan.cost.total}
            log.info("plan", extra={"yard": self.yard, **facts, "events": len(taken), "solve_ms": plan.solve_ms})
            if not self._has_advised and (suggestion := outcome.state.yard.suggestion):
                self._has_advised = True
                log.info("advice", extra={"yard": self.yard, "reason": suggestion})
        self._metrics.answered(self.yard if self.state else "", [each.event for each in taken], outcome.receipts)
        for each, receipt in zip(taken, outcome.receipts, strict=True):
            if self.state:
                self._metrics.receipt.labels(self.yard).observe(max(0, time.time() - each.sent.received.timestamp()))
            if receipt.outcome == "accepted":
                self._metrics.latency.labels(self.yard).observe(time.monotonic() - each.request.since)
            elif receipt.outcome == "refused":
                refusal: dict[str, object] = {"yard": self.yard, "id": receipt.id, "reason": receipt.reason}
                log.warning("event refused", extra=refusal | ({"origin": each.origin} if each.origin else {}))

    def _show_waiting(self) -> None:
        if self.state:
            self._metrics.show_waiting(
                self.yard, self.waiting, self._waiting[0].request.since if self._waiting else None
            )

    def _fail_waiting(self, error: Unavailable) -> None:
        while self._waiting:
            answer = self._waiting.popleft().request.answer
            if not answer.done():
                answer.set_exception(error)
                answer.exception()  # not every sender awaits its answer


def _time_for(waiting: Sequence[Incoming], count: int, wall: datetime | None) -> datetime | None:
    """A step that leaves events waiting plans for when its own were sent, or it would call those reports overdue."""
    if wall is None or count == len(waiting):
        return wall
    return min(wall, max(each.sent.received for each in waiting[:count]))


def _yard_loaded_by(event: object) -> str | None:
    match event:
        case {"type": "load", "layout": {"id": str() | int() as name}}:
            return str(name)
    return None
