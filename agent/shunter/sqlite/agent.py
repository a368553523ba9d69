"""The agent that needs nothing else installed: its yards in this process, their state in SQLite."""

import asyncio
import logging
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from shunter.live import limits
from shunter.live.loop import Step, YardLoop
from shunter.live.metrics import Metrics
from shunter.live.plans import RecentPlans
from shunter.live.yards import Overloaded, Unavailable
from shunter.settings import Settings
from shunter.solver import SolverPool
from shunter.sqlite.store import Store
from shunter.step import Planner, TimeLimits
from shunter_models.yard.events import Receipt
from shunter_models.yard.plan import Plan
from shunter_models.yard.state import State

log = logging.getLogger("shunter.live.embedded")  # users filter on it, so it does not follow the module


class EmbeddedAgent:
    def __init__(self, settings: Settings, pool: SolverPool, metrics: Metrics, store: Store) -> None:
        self.plans = RecentPlans()
        self._settings, self._pool, self._metrics, self._store = settings, pool, metrics, store
        self._writer = ThreadPoolExecutor(1, thread_name_prefix="store")
        self._loops: dict[str, YardLoop] = {}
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
        return loop.state if (loop := self._loops.get(yard)) else None

    async def submit(self, yard: str, events: Sequence[object]) -> list[Receipt]:
        if self._tasks is None:
            raise Unavailable("the agent is stopping")
        if (loop := self._loops.get(yard)) is None:
            if len(self._loops) >= limits.YARDS:
                raise Overloaded(f"the agent runs {limits.YARDS} yards, which is its limit")
            loop = self._add_loop(yard, None)
            self._tasks.create_task(loop.run())
        try:
            return await loop.submit(events)
        finally:
            if loop.state is None and not loop.waiting and self._loops.get(yard) is loop:  # nothing founded it
                self._loops.pop(yard).stop()

    async def run(self, stopping: asyncio.Event) -> None:
        with self._writer:
            async with asyncio.TaskGroup() as tasks:
                for loop in self._loops.values():
                    tasks.create_task(loop.run())
                self._tasks = tasks
                try:
                    await stopping.wait()
                finally:
                    self._tasks = None
                    for loop in self._loops.values():
                        loop.stop()

    def _add_loop(self, yard: str, state: State | None) -> YardLoop:
        settings = self._settings
        planner = Planner(self._pool, TimeLimits(revision=settings.time_limit, first=settings.first_time_limit))
        self._loops[yard] = YardLoop(yard, state, planner, self._commit, settings.wall, self._metrics)
        return self._loops[yard]

    async def _commit(self, step: Step) -> None:
        """Refusals and duplicates change nothing, so only a revision is written. Subscribers see it afterwards."""
        if step.state is None or step.revision is None:
            return
        kept = self.plans.of(step.yard)
        arguments = step.yard, step.state, step.revision, kept[0].number if kept else 0
        await asyncio.get_running_loop().run_in_executor(self._writer, self._store.save, *arguments)
        self.plans.add(step.yard, step.revision)
