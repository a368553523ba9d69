"""Single questions to the brokers: how a topic is set up, where a partition begins and ends, and one record.

They fetch nothing ahead, so none waits behind a fetch, and a worker is sent only what it has asked for.
"""

import asyncio
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

from aiokafka import TopicPartition
from aiokafka.admin.config_resource import ConfigResourceType
from aiokafka.errors import (
    KafkaError,
    LeaderNotAvailableError,
    OffsetOutOfRangeError,
    TopicAuthorizationFailedError,
    for_code,
)
from aiokafka.protocol.admin import DescribeConfigsRequest
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.offset import OffsetRequest

from shunter.kafka.aiokafka_internals.batches import first_batch
from shunter.kafka.aiokafka_internals.client import Client
from shunter.kafka.aiokafka_internals.topic_ids import TopicsRequest
from shunter.kafka.connections import PATIENCE_S
from shunter.kafka.settings import Connection

_LATEST, _EARLIEST = -1, -2
_RETRY_S = 0.1


@dataclass(frozen=True, slots=True)
class Found:
    """A topic, as a broker describes it."""

    id: str | None  # brokers before 2.8 have none
    replicas: list[list[int]]  # the brokers, for each partition
    in_sync: list[list[int]]


class Lookups:
    """Each raises a `KafkaError` or a `TimeoutError` if the brokers cannot answer."""

    def __init__(self, connection: Connection) -> None:
        self._client = Client(**connection)

    async def __aenter__(self) -> Self:
        self._client.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._client.close()

    async def topics(self, names: Iterable[str]) -> tuple[set[int], dict[str, Found | KafkaError]]:
        """The brokers that are up, and each topic or why it is not shown."""
        answer = (await self._client.ask_any(TopicsRequest(list(names)))).to_object()
        found = {
            each["topic"]: for_code(each["error_code"])(each["topic"])
            if each["error_code"]
            else Found(
                each.get("id"),
                [partition["replicas"] for partition in each["partitions"]],
                [partition["isr"] for partition in each["partitions"]],
            )
            for each in answer["topics"]
        }
        return {each["node_id"] for each in answer["brokers"]}, found

    async def configs(self, topics: Iterable[str], settings: list[str]) -> dict[str, dict[str, str]]:
        """Of the topics whose settings this worker may see."""
        request = DescribeConfigsRequest([(ConfigResourceType.TOPIC, topic, settings) for topic in topics])
        configs = {}
        for code, reason, _, topic, entries in (await self._client.ask_any(request)).resources:
            if not code:
                configs[topic] = {name: value for name, value, *_ in entries if value is not None}
            elif for_code(code) is not TopicAuthorizationFailedError:
                raise for_code(code)(f"the configs of {topic}: {reason}")
        return configs

    async def starts(self, partitions: Iterable[TopicPartition]) -> dict[TopicPartition, int]:
        return await self._offsets(set(partitions), _EARLIEST, committed=False)

    async def ends(self, partitions: Iterable[TopicPartition], committed: bool = False) -> dict[TopicPartition, int]:
        """`committed`: where the first open transaction begins, if there is one."""
        return await self._offsets(set(partitions), _LATEST, committed)

    async def batch_at(self, partition: TopicPartition, offset: int) -> tuple[list[Any], int]:
        """The batch with that offset, or the next if it is gone: its records, committed or not, and where it ends."""
        request = FetchRequest(0, 1, 1, 0, [(partition.topic, [(partition.partition, offset, 1)])])
        async with asyncio.timeout(PATIENCE_S):
            while True:
                try:
                    answer = await self._client.send(await self._leader(partition), request)
                    ((_, ((_, code, end, *_, data),)),) = answer.topics
                    if code:
                        raise for_code(code)(partition)
                    if offset < end:  # a new leader shows its last records a moment later
                        return first_batch(data)
                    await asyncio.sleep(_RETRY_S)
                except OffsetOutOfRangeError:
                    return [], 0
                except KafkaError as error:
                    await self._before_retrying(error)

    async def record_at(self, partition: TopicPartition, offset: int, key: str) -> Any | None:
        batch, _ = await self.batch_at(partition, offset)
        return next((each for each in batch if (each.offset, each.key) == (offset, key.encode())), None)

    async def _offsets(self, partitions: set[TopicPartition], which: int, committed: bool) -> dict[TopicPartition, int]:
        found: dict[TopicPartition, int] = {}
        async with asyncio.timeout(PATIENCE_S):
            while missing := partitions - found.keys():
                try:
                    asked: dict[int, dict[str, list[tuple[int, int]]]] = defaultdict(lambda: defaultdict(list))
                    for each in missing:
                        asked[await self._leader(each)][each.topic].append((each.partition, which))
                    for leader, topics in asked.items():
                        answer = await self._client.send(leader, OffsetRequest(-1, committed, list(topics.items())))
                        for topic, rows in answer.topics:
                            for number, code, _, offset in rows:
                                if code:
                                    raise for_code(code)(f"{topic}/{number}")
                                found[TopicPartition(topic, number)] = offset
                except KafkaError as error:
                    await self._before_retrying(error)
        return found

    async def _leader(self, partition: TopicPartition) -> int:
        await self._client.add_topic(partition.topic)
        leader: int | None = self._client.cluster.leader_for_partition(partition)
        if leader is None or leader < 0:
            raise LeaderNotAvailableError(partition)
        return leader

    async def _before_retrying(self, error: KafkaError) -> None:
        if not error.retriable:
            raise error
        await self._client.force_metadata_update()
        await asyncio.sleep(_RETRY_S)
