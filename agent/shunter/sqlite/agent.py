"""The agent that needs nothing else installed: its yards in this process, their state in SQLite."""

import asyncio
import logging
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from functools import partial

from shunter.journal.reader import Journal
from shunter.live import limits
from shunter.live.loop import YardLoop
from shunter.live.metrics import Metrics
from shunter.live.plans import RecentPlans
from shunter.live.recording import Step
from shunter.live.turns import Turns
from shunter.live.yards import Overloaded, Unavailable
from shunter.settings import Settings
from shunter.solver import SolverPool
from shunter.sqlite.store import Store
from shunter.step import Planner, TimeLimits
from shunter_models.people.senders import AGENT, Sender, Sent
from shunter_models.yard.events import Receipt
from shunter_models.yard.plan import Plan
from shunter_models.yard.state import State

log = logging.getLogger("shunter.live.embedded")  # users filter on it, so it does not follow the module

_EXPIRY_ROUND_S = 3600
_EXPIRY_PAUSE_S = 0.05  # between two batches, in which steps have the disk to themselves


class EmbeddedAgent:
    def __init__(self, settings: Settings, pool: SolverPool, metrics: Metrics, store: Store) -> None:
        self.plans = RecentPlans()
        self._settings, self._pool, self._metrics, self._store = settings, pool, metrics, store
        self._writer = ThreadPoolExecutor(1, thread_name_prefix="store")
        self._loops: dict[str, YardLoop] = {}
        self._turns = Turns()
        self._tasks: asyncio.TaskGroup | None = None
        for state, revisions in store.recover():
            yard = state.yard.id
            for revision in revisions:
                self.plans.add(yard, revision)
            metrics.in_force(state, Plan.model_validate_json(revisions[-1].body))
            self._add_loop(yard, state)
            log.info("recovered", extra={"yard": yard, "revision": state.revision})

    def ready(self) -> bool:
        return self._tasks is not None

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
            loop = self._add_loop(yard, None)
            self._tasks.create_task(loop.run())
        try:
            return await loop.submit(events, sent=[Sent(sender, datetime.now(UTC))] * len(events))
        finally:
            if loop.state is None and not loop.waiting and self._loops.get(yard) is loop:  # nothing founded it
                self._loops.pop(yard).stop()

    async def run(self, stopping: asyncio.Event) -> None:
        with self._writer:
            async with asyncio.TaskGroup() as tasks:
                for loop in self._loops.values():
                    tasks.create_task(loop.run())
                self._tasks, expiring = tasks, tasks.create_task(self._expire())
                try:
                    await stopping.wait()
                finally:
                    self._tasks = None
                    expiring.cancel()
                    for loop in self._loops.values():
                        loop.stop()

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
        save = partial(self._store.save, step, kept[0].number if kept else 0)
        await asyncio.get_running_loop().run_in_executor(self._writer, save)
        if step.revision:
            self.plans.add(step.yard, step.revision)

    async def _expire(self) -> None:
        kept, loop = timedelta(days=self._settings.journal_days), asyncio.get_running_loop()
        while True:
            try:
                while await loop.run_in_executor(self._writer, self._store.expire, datetime.now(UTC) - kept):
                    await asyncio.sleep(_EXPIRY_PAUSE_S)
            except Unavailable as error:
                log.warning("the journal's old entries are not deleted yet", extra={"reason": str(error)})
            await asyncio.sleep(min(_EXPIRY_ROUND_S, max(1, kept.total_seconds() / 10)))
