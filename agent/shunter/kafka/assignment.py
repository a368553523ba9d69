"""The partitions that the group has given this worker, each with its owner."""

import asyncio
import gc
import logging

from aiokafka import TopicPartition

from shunter.kafka.connections import BROKER_ERRORS, describe
from shunter.kafka.partition_owner import PartitionOwner
from shunter.kafka.worker import Worker
from shunter.live.yards import Unavailable

log = logging.getLogger("shunter.stream.lanes")  # users filter on it, so it does not follow the module


class Assignment:
    def __init__(self, worker: Worker, tasks: asyncio.TaskGroup) -> None:
        self._worker, self._tasks = worker, tasks
        self.held: dict[TopicPartition, PartitionOwner] = {}
        self._running: dict[TopicPartition, asyncio.Task[None]] = {}
        self._assigned = False
        self._stopping = False

    @property
    def all_open(self) -> bool:
        return self._assigned and all(owner.open for owner in self.held.values())

    @property
    def yards(self) -> list[str]:
        return [yard for yard in self._worker.index.yards if self._worker.topics.home(yard) in self.held]

    @property
    def committed(self) -> dict[TopicPartition, int]:
        return {each: owner.committed for each, owner in self.held.items() if owner.committed is not None}

    @property
    def any_failed(self) -> bool:
        """Then only a new assignment says whether the partition is still ours."""
        return any(task.done() for task in self._running.values())

    def assigned(self, partitions: set[TopicPartition], uninterrupted: bool) -> None:
        """The owner of a partition that stays ours works on through a rebalance, and its planners keep their caches."""
        ending = [
            self._running.pop(each)
            for each, task in list(self._running.items())
            if task.done() or not (uninterrupted and each in partitions)
        ]
        self.held = {each: self.held[each] for each in self._running}
        for task in ending:
            task.cancel()
        if ending:
            self._tasks.create_task(_free_yards(ending))
        for each in set() if self._stopping else partitions - self._running.keys():
            self.held[each] = PartitionOwner(each, self._worker)
            self._running[each] = self._tasks.create_task(self._run(self.held[each], ending))
        self._assigned = True
        log.info("assigned", extra={"partitions": sorted(f"{each.topic}/{each.partition}" for each in partitions)})

    async def stop(self, seconds: float) -> None:
        """Let the steps in hand finish, so that no transaction is left open to hold up readers."""
        self._stopping = True
        for owner in self.held.values():
            owner.stop()
        if tasks := list(self._running.values()):
            await asyncio.wait(tasks, timeout=seconds)
        for task in tasks:
            task.cancel()

    async def _run(self, owner: PartitionOwner, after: list[asyncio.Task[None]]) -> None:
        if after:
            await asyncio.wait(after)  # they take their yards' metrics with them
        try:
            await owner.run()
        except* (*BROKER_ERRORS, Unavailable) as failure:
            facts = {"topic": owner.source.topic, "partition": owner.source.partition, "reason": describe(failure)}
            log.warning("partition given up until the next assignment", extra=facts)


async def _free_yards(ending: list[asyncio.Task[None]]) -> None:
    """A yard's loop and its processor refer to each other, and the agent's collections are rare."""
    await asyncio.wait(ending)
    gc.collect()
