"""Looks after the embedded agent's data: writes to it, checks it, repairs it, and knows whether it can be written."""

import asyncio
import logging
import shutil
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import TypeVar

from prometheus_client import Counter, Gauge

from shunter.journal.damage import Damaged
from shunter.live.metrics import Metrics
from shunter.live.plans import RecentPlans, Revision
from shunter.live.yards import Unavailable
from shunter.processes.requests import RequestPool, WorkerDied
from shunter.sqlite.check import check
from shunter.sqlite.repair import repair
from shunter.sqlite.store import Store
from shunter_models.yard.errors import BadInput
from shunter_models.yard.state import State

log = logging.getLogger("shunter.live.embedded")  # users filter on it, so it does not follow the module

T = TypeVar("T")

_CHECKED_AT_ONCE_BYTES = 4 * 2**20  # more would delay the start, and is checked while the agent works
_CHECK_ROUND_S = 86_400
_LEAST_FREE_BYTES = 2**20  # with less, the next step may not fit
_TRYING_AGAIN_S = 1
_EXPIRY_ROUND_S = 3600
_EXPIRY_PAUSE_S = 0.05  # between two batches, in which steps have the disk to themselves


class Keeper:
    def __init__(self, store: Store, plans: RecentPlans, metrics: Metrics) -> None:
        self._store, self._plans, self._metrics = store, plans, metrics
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="store")
        self.check_due, self._failing, self._repairing = asyncio.Event(), asyncio.Event(), False
        registry = metrics.registry
        self._failures = Counter("shunter_storage_failures_total", "Writes that failed.", registry=registry)
        Gauge("shunter_disk_free_bytes", "Room on the data's disk.", registry=registry).set_function(self._free_bytes)

    def can_write(self) -> bool:
        return not (self._failing.is_set() or self._repairing) and self._free_bytes() >= _LEAST_FREE_BYTES

    def recover(self) -> list[tuple[State, list[Revision]]]:
        """At the start. Raises `BadInput` if a yard is damaged, and cannot be repaired."""
        try:
            if self._store.path.stat().st_size <= _CHECKED_AT_ONCE_BYTES:
                check(self._store.path)
            else:
                self.check_due.set()
            return self._store.recover()
        except Damaged as found:
            try:
                return self._repair(found)
            except Unavailable as error:
                raise BadInput(*error.args) from None

    async def write(self, work: Callable[[], T]) -> T:
        """One at a time. Raises `Unavailable`; or `Damaged`, if a repair has not helped."""
        try:
            try:
                return await self._in_turn(work)
            except Damaged as found:
                await self._repair_in_turn(found)
                return await self._in_turn(work)
        except Unavailable:
            self._failures.inc()
            self._failing.set()
            raise

    async def run(self, journal_days: float) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._expire(timedelta(days=journal_days)))
            tasks.create_task(self._check_now_and_then())
            tasks.create_task(self._notice_room())

    def close(self) -> None:
        self._thread.shutdown()

    async def _in_turn(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)

    async def _repair_in_turn(self, found: Damaged) -> None:
        for state, revisions in await self._in_turn(partial(self._repair, found)):
            self._plans.restore(state.yard.id, revisions)

    def _repair(self, found: Damaged) -> list[tuple[State, list[Revision]]]:
        self._repairing = True
        try:
            done = repair(self._store, found)
        finally:
            self._repairing = False
        log.log(logging.ERROR if done.kept_as else logging.WARNING, "data repaired", extra=asdict(done))
        self._metrics.repaired.set_to_current_time()
        return self._store.recover()

    async def _check_now_and_then(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_CHECK_ROUND_S):
                    await self.check_due.wait()
            try:
                with RequestPool(1, background=True) as pool:
                    await asyncio.wrap_future(pool.submit(check, self._store.path))
                log.info("data checked")
            except Damaged as found:
                try:
                    await self._repair_in_turn(found)
                except Unavailable as error:
                    log.error("data not repaired", extra={"reason": str(error)})
            except (BadInput, WorkerDied, OSError, RuntimeError) as error:
                log.warning("data not checked", extra={"reason": str(error)})
            self.check_due.clear()

    async def _notice_room(self) -> None:
        """An agent that is not ready may be sent no event, which would show that it can write again."""
        while await self._failing.wait():
            await asyncio.sleep(_TRYING_AGAIN_S)
            with suppress(Unavailable, Damaged):
                if self._free_bytes() >= _LEAST_FREE_BYTES:
                    await self._in_turn(self._store.try_writing)
                    self._failing.clear()
                    log.info("data can be written again")

    async def _expire(self, kept: timedelta) -> None:
        while True:
            try:
                while await self.write(partial(self._store.expire, datetime.now(UTC) - kept)):
                    await asyncio.sleep(_EXPIRY_PAUSE_S)
            except Unavailable as error:
                log.warning("the journal's old entries are not deleted yet", extra={"reason": str(error)})
            await asyncio.sleep(min(_EXPIRY_ROUND_S, max(1, kept.total_seconds() / 10)))

    def _free_bytes(self) -> int:
        try:
            return shutil.disk_usage(self._store.path.parent).free
        except OSError:
            return 0
