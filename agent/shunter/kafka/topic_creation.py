"""Making the topics that are missing, with as much of what the agent wants as the cluster allows."""

import asyncio
import logging
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import (
    InvalidConfigurationError,
    InvalidReplicationFactorError,
    PolicyViolationError,
    TopicAlreadyExistsError,
    for_code,
)

from shunter.kafka.aiokafka_internals.client import with_our_client
from shunter.kafka.connections import PATIENCE_S
from shunter.kafka.lookups import Lookups
from shunter.kafka.settings import Connection, KafkaSettings
from shunter.kafka.topics import (
    HOUR_MS,
    REPLICAS,
    SIZE_LIMITS,
    Names,
    Topics,
    count_partitions,
    describe_topics,
    milliseconds,
    too_few_partitions,
)
from shunter_models.yard.errors import BadInput

log = logging.getLogger("shunter.stream.topics")  # users filter on it, so it does not follow the module

_HISTORY = {"cleanup.policy": "delete", "retention.ms": 14 * 24 * HOUR_MS}
# Only a closed segment is compacted, so they are closed often.
_LATEST = {
    "cleanup.policy": "compact",
    "segment.ms": HOUR_MS,
    "max.compaction.lag.ms": HOUR_MS,
    "min.cleanable.dirty.ratio": 0.1,
}
# What a topic can do without, the least missed first.
_OPTIONAL = (
    "min.cleanable.dirty.ratio",
    "max.compaction.lag.ms",
    "segment.ms",
    "segment.bytes",
    "min.compaction.lag.ms",
    "max.message.bytes",
    "retention.bytes",
    "retention.ms",
    "min.insync.replicas",
)
_LIMIT_GIVEN = re.compile(r"\b(?:limit|m(?:in|ax)(?:imum)?(?: allowed)?(?: value)?) (?:of|is) '?(\d+)\b")


async def prepare_topics(connection: Connection, settings: KafkaSettings, journal_days: float) -> Topics:
    """Create those that are missing, and check them all. Raises `BadInput`, or a `KafkaError` that may pass."""
    names = Names(settings.prefix)
    async with Lookups(connection) as lookups, asyncio.timeout(2 * PATIENCE_S):
        if len(sizes := await count_partitions(lookups, *names.all)) < len(names.all):
            await _create_missing(connection, settings, journal_days, sizes)
            while len(await count_partitions(lookups, *names.all)) < len(names.all):
                await asyncio.sleep(0.1)  # the brokers learn of a new topic a moment later
        topics = await describe_topics(lookups, settings, journal_days)
    if faults := [*too_few_partitions(topics), *(f"topic {topic} {fault}" for topic, fault in topics.faults)]:
        raise BadInput("\n".join(faults))
    return topics


async def _create_missing(
    connection: Connection, settings: KafkaSettings, journal_days: float, sizes: dict[str, int]
) -> None:
    names = Names(settings.prefix)
    latest = _LATEST | {"segment.bytes": settings.max_message_bytes}
    index_bytes = min(settings.max_message_bytes, 16 * 2**20)  # a starting worker reads all that is not compacted
    wanted = {
        names.events: _HISTORY,
        names.taf: _HISTORY,
        names.receipts: _HISTORY,
        names.plans: latest | {"min.compaction.lag.ms": 600_000},  # a subscriber a little behind misses no revision
        names.state: latest,
        names.index: _LATEST | {"segment.ms": 600_000} | dict.fromkeys(SIZE_LIMITS, index_bytes),
        names.journal: _HISTORY | {"retention.ms": milliseconds(journal_days), "retention.bytes": -1},
    }
    partitions = sizes.get(names.state) or sizes.get(names.events) or settings.partitions
    # A broker that is down is not listed, but the cluster still places replicas on it. So the cluster is left to say
    # how many it can hold.
    choices = [settings.replication] if settings.replication else list(range(REPLICAS, 0, -1))
    async with _administering(connection) as admin:
        for topic in [topic for topic in wanted if topic not in sizes]:
            count = 1 if topic == names.taf else partitions  # a feed has no keys, and its order matters
            while True:
                shared = {
                    "max.message.bytes": settings.max_message_bytes,
                    "min.insync.replicas": max(1, choices[0] - 1),
                }
                config = {key: str(value) for key, value in (shared | wanted[topic]).items()}
                if await _create(admin, topic, count, choices[0], config, len(choices) > 1):
                    break
                del choices[0]


async def _create(
    admin: AIOKafkaAdminClient, name: str, partitions: int, replicas: int, wanted: dict[str, str], fewer_would_do: bool
) -> bool:
    """False if the cluster has too few brokers."""
    config = wanted
    while True:
        answer = await admin.create_topics([NewTopic(name, partitions, replicas, topic_configs=config)])
        ((_, code, reason),) = answer.topic_errors
        is_forbidden = (error := for_code(code)) in (PolicyViolationError, InvalidConfigurationError)
        if not is_forbidden or (lesser := conceded(config, wanted, reason or "")) is None:
            break
        config = lesser
    if code == 0:
        changed = {key: config.get(key) for key in wanted if config.get(key) != wanted[key]}
        facts = {"topic": name, "partitions": partitions, "replicas": replicas}
        log.info("topic created", extra=facts | ({"as_the_cluster_demands": changed} if changed else {}))
    elif error.retriable:
        raise error(reason)
    elif error is InvalidReplicationFactorError and fewer_would_do:
        return False
    elif error is not TopicAlreadyExistsError:  # another worker was quicker
        raise BadInput(f"cannot create topic {name}: {reason or error.__name__}")
    return True


def conceded(config: dict[str, str], wanted: dict[str, str], refusal: str) -> dict[str, str] | None:
    """What to ask for next; None if nothing is left to give up.

    Kafka has no request for a cluster's limits: only its refusals tell them. A setting that one names is tried once at
    the limit that it gives, and then left to the cluster. If it names none, the least missed goes.
    """
    optional = [key for key in _OPTIONAL if key in config]
    named = sorted((key for key in optional if key in refusal), key=refusal.index)
    if (key := next(iter(named or optional), None)) is None:
        return None
    if named and config[key] == wanted[key] and (limit := _LIMIT_GIVEN.search(refusal)) and limit[1] != config[key]:
        return config | {key: limit[1]}
    return {each: value for each, value in config.items() if each != key}


@asynccontextmanager
async def _administering(connection: Connection) -> AsyncIterator[AIOKafkaAdminClient]:
    admin = with_our_client(AIOKafkaAdminClient(**connection))
    try:
        await admin.start()
        yield admin
    finally:
        await admin.close()
