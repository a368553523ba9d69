"""Where a partition's new owner goes on: its checkpoint, checked against the input topic, and its yards' states."""

import asyncio
import logging
import secrets
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from aiokafka import TopicPartition

from shunter.kafka.checkpoint import Checkpoint
from shunter.kafka.connections import read_until, reading
from shunter.kafka.lookups import Found
from shunter.kafka.records import (
    BASE_KEY,
    FORMAT,
    YARD_KEY,
    Listing,
    Places,
    checkpoint_key,
    is_removal,
    read_checkpoint,
    revision_of,
)
from shunter.kafka.stored_yard import StoredYard
from shunter.kafka.transactions import Transactions
from shunter.kafka.worker import Worker
from shunter.live.plans import Revision
from shunter.live.yards import Unavailable
from shunter_models.yard.errors import BadInput
from shunter_models.yard.plan import Plan
from shunter_models.yard.state import State

log = logging.getLogger("shunter.stream.lane")  # users filter on it, so it does not follow the module

_PLANS_LISTED = 20  # of each yard, when the index is built: plans of format 1 do not name those before them
_SECOND_LOOK_S = 3


@dataclass(slots=True)
class _Scanned:
    """What a partition of the state topic holds."""

    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    written_ms: int | None = None  # of the checkpoint
    yards: dict[str, tuple[StoredYard, int]] = field(default_factory=dict)  # each with its offset
    bases: dict[str, tuple[StoredYard, int]] = field(default_factory=dict)

    def whole(self, yard: str) -> StoredYard:
        stored = self.yards[yard][0].on(self.bases[yard][0] if yard in self.bases else None)
        if stored.lacks_base:
            raise BadInput(f"the state topic has lost the record {BASE_KEY}{yard}; restore it from a copy")
        return stored

    def listing(self, yard: str, plans: Places, headline: dict[str, Any] | None) -> Listing:
        stored, offset = self.yards[yard]
        return stored.listing(offset, self.bases[yard][1] if yard in self.bases else None, plans, headline)


async def recover(source: TopicPartition, worker: Worker, transactions: Transactions) -> dict[str, State]:
    """Through the index, which costs one read for each yard, however much of the state topic awaits compaction.
    If the index cannot say, the state partition is read whole, and the index is built from it."""
    claim = await transactions.claim()
    topics, index = worker.topics, worker.index

    def listed() -> list[str]:
        return [yard for yard in index.yards if topics.home(yard) == source]

    checkpoint, written_ms = index.checkpoint(source, topics), None
    stored = {yard: await worker.cache.state_of(yard) for yard in listed()} if checkpoint else {}
    relisted: dict[str, Listing | None] = {}
    if checkpoint is None or None in stored.values():
        scanned = await _scan_state(source, worker, claim)
        checkpoint, written_ms = scanned.checkpoint, scanned.written_ms
        stored = {yard: scanned.whole(yard) for yard in scanned.yards}
        relisted = dict.fromkeys(listed()) | await _listings(worker, scanned)
        if relisted:
            log.info("index built", extra={"topic": source.topic, "partition": source.partition, "yards": len(stored)})
    await transactions.start_from(await _checked(source, worker, checkpoint, written_ms), relisted)
    return {yard: await _unpacked(worker, each) for yard, each in stored.items() if each}


async def _unpacked(worker: Worker, stored: StoredYard) -> State:
    state = await asyncio.to_thread(stored.state)
    with suppress(Unavailable):  # the yard goes on even if somebody deleted its plans
        for revision in (await worker.cache.plans_of(stored.yard))[-1:]:
            worker.metrics.in_force(state, await asyncio.to_thread(Plan.model_validate_json, revision.body))
    if stored.format < FORMAT:  # it is written in the new format with its next step
        log.warning("data migrated", extra={"yard": stored.yard, "from_format": stored.format, "to_format": FORMAT})
    log.info("recovered", extra={"yard": stored.yard, "revision": state.revision})
    return state


async def _scan_state(source: TopicPartition, worker: Worker, claim: int) -> _Scanned:
    topics, scanned = worker.topics, _Scanned()
    partition, own_key = topics.state_partition(source), checkpoint_key(source)
    async with reading(worker.connection, [partition]) as consumer:
        async for record in read_until(consumer, {partition: claim + 1}):
            key = (record.key or b"").decode(errors="replace")
            if record.value and key == own_key:
                scanned.checkpoint, scanned.written_ms = read_checkpoint(record.value), record.timestamp
            elif not record.value and key.startswith((YARD_KEY, BASE_KEY)):  # the yard was removed
                (scanned.yards if key.startswith(YARD_KEY) else scanned.bases).pop(key.partition("/")[2], None)
            elif key.startswith((YARD_KEY, BASE_KEY)):
                found = StoredYard.read(record.value)
                _require_at_home(found.yard, partition, worker)
                if topics.home(found.yard) == source:
                    (scanned.yards if key.startswith(YARD_KEY) else scanned.bases)[found.yard] = found, record.offset
    return scanned


def _require_at_home(yard: str, partition: TopicPartition, worker: Worker) -> None:
    if (home := worker.topics.state_partition(worker.topics.home(yard))) != partition:
        raise BadInput(
            f"topic {home.topic} has yard {yard} in partition {partition.partition}, not in {home.partition}, so it "
            "was given more partitions; copy it to a topic with the number that it had"
        )


async def _listings(worker: Worker, scanned: _Scanned) -> dict[str, Listing | None]:
    """Plans are looked for by their key first. Format 1 moved them when their topic was given more partitions."""
    topics = worker.topics
    places: dict[str, dict[int, tuple[int, int]]] = defaultdict(dict)
    headlines: dict[str, dict[str, Any]] = {}
    partitions = topics.partitions(topics.names.plans)
    usual = {partitions[topics.plans_partition(yard)] for yard in scanned.yards}
    for sought in (list(usual), list(set(partitions) - usual)):
        if not sought or len(headlines) == len(scanned.yards):
            continue
        async with reading(worker.connection, sought) as consumer:
            async for record in read_until(consumer, await worker.lookups.ends(sought)):
                yard = (record.key or b"").decode(errors="replace")
                if is_removal(record):  # what came before is of an earlier yard of that id
                    places.pop(yard, None)
                    headlines.pop(yard, None)
                elif yard in scanned.yards and (number := revision_of(record)) is not None:
                    if 0 <= (age := scanned.yards[yard][0].revision - number) < _PLANS_LISTED:
                        places[yard][age] = record.partition, record.offset
                    if age == 0:
                        headlines[yard] = Revision.of(record.value).headline
    return {yard: scanned.listing(yard, _consecutive(places[yard]), headlines.get(yard)) for yard in scanned.yards}


def _consecutive(by_age: dict[int, tuple[int, int]]) -> Places:
    count = next(age for age in range(len(by_age) + 1) if age not in by_age)
    return tuple(by_age[age] for age in range(count))


async def _checked(
    source: TopicPartition, worker: Worker, checkpoint: Checkpoint, written_ms: int | None
) -> Checkpoint:
    """The checkpoint, or the start of the topic if that is not the one which it was written for."""
    lookups, state_id = worker.lookups, worker.topics.ids[worker.topics.names.state]
    found = (await lookups.topics([source.topic]))[1][source.topic]
    if not isinstance(found, Found):
        raise found
    first, end = (await lookups.starts([source]))[source], (await lookups.ends([source]))[source]
    if checkpoint.beyond(end):  # a leader that has just woken may not know that it was replaced
        await asyncio.sleep(_SECOND_LOOK_S)
        end = (await lookups.ends([source]))[source]
    if checkpoint.input_id and checkpoint.state_id == state_id:
        anew = checkpoint.input_id != found.id
    else:  # format 1 has no ids, and those of topics that were all copied say nothing
        oldest = (await lookups.batch_at(source, first))[0] if first < min(checkpoint.offset, end) else []
        anew = written_ms is not None and any(record.timestamp > written_ms for record in oldest[:1])
    facts = {"topic": source.topic, "partition": source.partition, "offset": checkpoint.offset}
    key = checkpoint.signing_key or secrets.token_urlsafe(24)
    if anew or checkpoint.beyond(end):
        log.warning("the input topic was made anew; reading it from its start", extra=facts)
        checkpoint = Checkpoint()
    elif 0 < checkpoint.offset < first - 1:
        log.error("input was deleted before it was read", extra=facts | {"first": first})
    log.info("partition taken over", extra=facts)
    offset = max(checkpoint.offset, first)
    return Checkpoint(offset=offset, ahead=checkpoint.ahead, input_id=found.id, state_id=state_id, signing_key=key)
