"""The agent that needs nothing else installed: its yards in this process, their state in SQLite."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import closing
from datetime import UTC, datetime
from functools import partial

from shunter.journal.damage import Damaged
from shunter.journal.reader import Journal
from shunter.live import limits
from shunter.live.loop import YardLoop
from shunter.live.metrics import Metrics
from shunter.live.plans import RecentPlans
from shunter.live.recording import Step
from shunter.live.turns import Turns
from shunter.live.yards import Overloaded, Unavailable, first_cause
from shunter.settings import Settings
from shunter.solver import SolverPool
from shunter.sqlite.keeper import Keeper
from shunter.sqlite.store import Store
from shunter.step import Planner, TimeLimits
from shunter_models.people.senders import AGENT, Sender, Sent
from shunter_models.yard.events import Receipt
from shunter_models.yard.plan import Plan
from shunter_models.yard.state import State

log = logging.getLogger("shunter.live.embedded")  # users filter on it, so it does not follow the module


class EmbeddedAgent:
    def __init__(self, settings: Settings, pool: SolverPool, metrics: Metrics, store: Store) -> None:
        self.plans = RecentPlans()
        self._settings, self._pool, self._metrics, self._store = settings, pool, metrics, store
        self._keeper = Keeper(store, self.plans, metrics)
        self._loops: dict[str, YardLoop] = {}
        self._running: dict[YardLoop, asyncio.Task[None]] = {}
        self._turns = Turns()
        self._tasks: asyncio.TaskGroup | None = None
        metrics.ready.set_function(self.can_store)
        for state, revisions in self._keeper.recover():
            yard = state.yard.id
            for revision in revisions:
                self.plans.add(yard, revision)
            metrics.in_force(state, Plan.model_validate_json(revisions[-1].body))
            self._add_loop(yard, state)
            log.info("recovered", extra={"yard": yard, "revision": state.revision})

    def ready(self) -> bool:
        return self._tasks is not None

    def can_store(self) -> bool:
        return self.ready() and self._keeper.can_write()

    def suspect_damage(self) -> None:
        self._keeper.check_due.set()

    async def state(self, yard: str) -> State | None:
        return loop.stored if (loop := self._loops.get(yard)) else None

    async def journal(self, yard: str) -> Journal:
        return self._store.journal

    async def submit(self, yard: str, events: Sequence[object], sender: Sender = AGENT) -> list[Receipt]:
        if self._tasks is None:
            raise Unavailable("the agent is stopping")
        if (loop := self._loops.get(yard)) is None:
            if len(self._loops) >= limits.YARDS:
                raise Overloaded(f"the agent runs {limits.YARDS} yards, which is its limit")
            self._start(loop := self._add_loop(yard, None))
        try:
            return await loop.submit(events, sent=[Sent(sender, datetime.now(UTC))] * len(events))
        finally:
            if loop.state is None and not loop.waiting and self._loops.get(yard) is loop:  # nothing founded it
                self._loops.pop(yard).stop()

    async def remove(self, yard: str, sender: Sender) -> None:
        loop = self._loops.get(yard)
        if loop is None or (running := self._running.pop(loop, None)) is None:
            raise Unavailable("the yard is stopping")
        loop.stop()
        await asyncio.wait([running])
        try:
            if not self.ready():
                raise Unavailable("the agent is stopping")
            await self._keeper.write(partial(self._store.remove, yard))
        except (Unavailable, Damaged):
            self._start(self._add_loop(yard, loop.stored))
            raise
        del self._loops[yard]
        self.plans.drop(yard)
        self._metrics.forget(yard)

    async def run(self, stopping: asyncio.Event) -> None:
        try:
            with closing(self._keeper):
                async with asyncio.TaskGroup() as tasks:
                    self._tasks, keeping = tasks, tasks.create_task(self._keeper.run(self._settings.journal_days))
                    for loop in self._loops.values():
                        self._start(loop)
                    try:
                        await stopping.wait()
                    finally:
                        self._tasks = None
                        keeping.cancel()
                        for loop in self._loops.values():
                            loop.stop()
        except* Damaged as failure:
            raise first_cause(failure) from None

    def _start(self, loop: YardLoop) -> None:
        if self._tasks:
            self._running[loop] = task = self._tasks.create_task(loop.run())
            task.add_done_callback(lambda _: self._running.pop(loop, None))

    def _add_loop(self, yard: str, state: State | None) -> YardLoop:
        settings = self._settings
        planner = Planner(self._pool, TimeLimits(revision=settings.time_limit, first=settings.first_time_limit))
        loop = YardLoop(
            yard, state, planner, self._commit, settings.wall, self._metrics, journal=self.journal, turns=self._turns
        )
        self._loops[yard] = loop
        return loop

    async def _commit(self, step: Step) -> None:
        """Refusals and duplicates go only to the journal. Subscribers see a revision once it is stored."""
        kept = self.plans.of(step.yard)
        await self._keeper.write(partial(self._store.save, step, kept[0].number if kept else 0))
        if step.revision:
            self.plans.add(step.yard, step.revision)
