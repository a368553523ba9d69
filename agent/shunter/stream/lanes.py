"""The lanes of the partitions that the group has given this worker."""

import asyncio
import logging

from aiokafka import ConsumerRecord, TopicPartition

from shunter.stream.lane import Lane
from shunter.stream.wire import BROKER_ERRORS, describe
from shunter.stream.worker import Worker

log = logging.getLogger(__name__)


class Lanes:
    def __init__(self, worker: Worker, tasks: asyncio.TaskGroup) -> None:
        self._worker, self._tasks = worker, tasks
        self.held: dict[TopicPartition, Lane] = {}
        self._running: dict[TopicPartition, asyncio.Task[None]] = {}
        self._assigned = False
        self._stopping = False

    @property
    def all_open(self) -> bool:
        return self._assigned and all(lane.open for lane in self.held.values())

    @property
    def committed(self) -> dict[TopicPartition, int]:
        return {each: lane.committed for each, lane in self.held.items() if lane.committed is not None}

    @property
    def any_failed(self) -> bool:
        """Then only a new assignment says whether the partition is still ours."""
        return any(task.done() for task in self._running.values())

    async def assigned(self, partitions: set[TopicPartition], uninterrupted: bool) -> None:
        """A lane that stays ours works on through a rebalance, and its planners keep their caches."""
        ending = [
            self._running.pop(each)
            for each, task in list(self._running.items())
            if task.done() or not (uninterrupted and each in partitions)
        ]
        self.held = {each: self.held[each] for each in self._running}
        for task in ending:
            task.cancel()
        for each in set() if self._stopping else partitions - self._running.keys():
            self.held[each] = Lane(each, self._worker)
            self._running[each] = self._tasks.create_task(self._run(self.held[each], ending))
        self._assigned = True
        log.info("assigned", extra={"partitions": sorted(f"{each.topic}/{each.partition}" for each in partitions)})

    def take(self, partition: TopicPartition, records: list[ConsumerRecord]) -> None:
        if partition in self._running and not self._running[partition].done():
            self.held[partition].take(records)

    def has_room(self) -> bool:
        return all(lane.has_room() or self._running[each].done() for each, lane in self.held.items())

    async def stop(self, seconds: float) -> None:
        """Let the steps in hand finish, so that no transaction is left open to hold up readers."""
        self._stopping = True
        for lane in self.held.values():
            lane.stop()
        if tasks := list(self._running.values()):
            await asyncio.wait(tasks, timeout=seconds)
        for task in tasks:
            task.cancel()

    async def _run(self, lane: Lane, after: list[asyncio.Task[None]]) -> None:
        if after:
            await asyncio.wait(after)  # they take their yards' metrics with them
        try:
            await lane.run()
        except* BROKER_ERRORS as failure:
            facts = {"topic": lane.source.topic, "partition": lane.source.partition, "reason": describe(failure)}
            log.warning("partition given up until the next assignment", extra=facts)
