"""What waits in the input topics, measured from their ends and the committed checkpoints.

Neither depends on a worker's reading them, so whatever holds an event up, and even if nobody owns its partition, every
worker shows it.
"""

import logging
import time
from collections import defaultdict, deque
from collections.abc import Mapping
from datetime import UTC, datetime

from aiokafka import TopicPartition
from prometheus_client import CollectorRegistry, Gauge

from shunter.kafka.partition_owner import PartitionOwner
from shunter.kafka.worker import Worker

log = logging.getLogger("shunter.stream.agent")  # the worker's own

_LONG_S = 60
_ENDS_KEPT = 3_600


class Lag:
    def __init__(self, registry: CollectorRegistry) -> None:
        labels = ["topic", "partition"]
        self._records = Gauge("shunter_consumer_lag", "Input records not yet dealt with.", labels, registry=registry)
        self._seconds = Gauge(
            "shunter_input_wait_seconds",
            "How long the oldest of them has been seen waiting.",
            labels,
            registry=registry,
        )
        self._ends: dict[TopicPartition, deque[tuple[int, float]]] = defaultdict(deque)  # each with when it was seen
        self._told: dict[TopicPartition, float] = {}

    async def measure(self, worker: Worker, owners: Mapping[TopicPartition, PartitionOwner]) -> None:
        topics, moment = worker.topics, datetime.now(UTC)
        ends = await worker.lookups.ends(topics.inputs)  # with what open transactions hold back
        self._records.clear()
        for each, end in ends.items():
            first = worker.index.reached(each, topics).offset
            self._seconds.labels(*each).set(waited := self._waited_s(each, first, end))
            if owner := owners.get(each):
                owner.backlog.saw_end(end, moment)
            if owner or waited > _LONG_S:
                self._records.labels(*each).set(max(0, end - first))
            if waited > _LONG_S and time.monotonic() - self._told.get(each, -_LONG_S) > _LONG_S:
                self._told[each] = time.monotonic()
                facts = {"topic": each.topic, "partition": each.partition, "offset": first, "seconds": round(waited)}
                log.warning("events are waiting", extra=facts | {"reason": await _why(worker, each, first, owner)})

    def _waited_s(self, partition: TopicPartition, first: int, end: int) -> float:
        ends, now = self._ends[partition], time.monotonic()
        while ends and (ends[-1][0] > end or len(ends) >= _ENDS_KEPT):
            ends.pop()
        if not ends or ends[-1][0] < end:
            ends.append((end, now))
        while ends and ends[0][0] <= first:
            ends.popleft()
        return now - ends[0][1] if ends else 0


async def _why(worker: Worker, partition: TopicPartition, first: int, owner: PartitionOwner | None) -> str:
    if (await worker.lookups.ends([partition], committed=True))[partition] <= first:
        return "a sender has left a transaction open"
    if owner is None:
        return "the partition is not this worker's"
    return "its yards are at work on them" if owner.busy else "this worker cannot read the partition, or cannot commit"
