"""The yards' journals, read from their topic into an index on this worker's disk.

A yard's is brought up to date when somebody asks for it. So that this is quick, those of the yards that the worker owns
or has been asked about are also read now and then. Nothing else waits for them: not a step, and not a restart.
"""

import asyncio
import fcntl
import logging
import sqlite3
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path
from typing import TypeVar

from aiokafka import ConsumerRecord, TopicPartition

from shunter.journal.damage import Damaged
from shunter.journal.index import Index, delete, open_index
from shunter.journal.reader import Journal
from shunter.kafka.connections import BROKER_ERRORS, describe, reading
from shunter.kafka.lookups import Lookups
from shunter.kafka.records import is_removal
from shunter.kafka.settings import Connection
from shunter.kafka.topics import Topics
from shunter.live.metrics import Metrics
from shunter.live.yards import Unavailable
from shunter.settings import Settings

log = logging.getLogger(__name__)

T = TypeVar("T")

_ASKING_S = 10  # after which a request is told to come again
_ROUND_S = 300
_BATCH = 500  # records
_REST = 4  # unasked, it rests this many times as long as it works
_FAILURES = (*BROKER_ERRORS, sqlite3.Error, Damaged)


class Journals:
    def __init__(self, settings: Settings, connection: Connection, lookups: Lookups, metrics: Metrics) -> None:
        self._folder, self._kept = settings.data, timedelta(days=settings.journal_days)
        self._connection, self._lookups, self._metrics = connection, lookups, metrics
        self.damaged = False  # the index, which is then made anew
        self._thread, self._files = ThreadPoolExecutor(1, thread_name_prefix="journal"), ExitStack()
        self._index: Index | None = None
        self._opening = asyncio.Lock()
        self._topic_id: str | None = None
        self._positions: dict[str, int] = {}  # the index has all of the yard's entries before this offset
        self._asked: dict[str, asyncio.Task[str | None]] = {}  # each yard's latest reading

    async def of(self, yard: str, topics: Topics) -> Journal:
        """With all that is committed by now. The reading goes on after a request has given up."""
        partition = topics.journal_partition(yard)
        try:
            async with asyncio.timeout(_ASKING_S):
                # Not the last stable offset: a transaction's marker may reach this partition after its receipt's.
                index, end = await self._opened(topics), (await self._lookups.ends([partition]))[partition]
                while self._positions.get(yard, 0) < end:
                    if yard not in self._asked or self._asked[yard].done():
                        self._asked[yard] = asyncio.create_task(self._try_to_read(partition, [yard], end, rest=0))
                    if failure := await asyncio.shield(self._asked[yard]):
                        raise Unavailable(f"this worker cannot read the journal: {failure}")
        except TimeoutError:
            raise Unavailable("this worker is still reading the yard's journal from Kafka; ask again") from None
        except _FAILURES as error:
            raise Unavailable(f"this worker cannot read the journal: {describe(error)}") from None
        return index.journal

    async def keep_up(self, topics: Callable[[], Topics], owned: Callable[[], Collection[str]]) -> None:
        while True:
            await asyncio.sleep(min(_ROUND_S, max(1, self._kept.total_seconds() / 10)))
            try:
                await self._round(topics(), {*owned(), *self._asked})
            except _FAILURES as error:
                log.warning("the journal is not read", extra={"reason": describe(error)})

    async def close(self) -> None:
        for task in self._asked.values():
            task.cancel()
        await self._in_thread(self._files.close)
        self._thread.shutdown()

    async def _round(self, topics: Topics, yards: Collection[str]) -> None:
        index, by_partition = await self._opened(topics), defaultdict(list)
        for yard in yards:
            by_partition[topics.journal_partition(yard)].append(yard)
        while await self._in_thread(lambda: index.expire(datetime.now(UTC) - self._kept)):
            await asyncio.sleep(0.05)
        for partition, end in (await self._lookups.ends(by_partition, committed=True)).items():
            await self._try_to_read(partition, by_partition[partition], end, _REST)

    async def _try_to_read(self, partition: TopicPartition, yards: list[str], end: int, rest: float) -> str | None:
        """Gives what went wrong."""
        try:
            await self._read(partition, yards, end, rest)
        except _FAILURES as error:
            log.warning("the journal is not read", extra={"reason": describe(error)})
            return describe(error)
        return None

    async def _read(self, partition: TopicPartition, yards: list[str], end: int, rest: float) -> None:
        """Two readings may overlap, as the index takes each offset once."""
        positions = self._positions  # an index that is made anew has others
        position = min(positions.get(yard, 0) for yard in yards)
        if position >= end:
            return
        async with reading(self._connection, [partition]) as consumer:
            consumer.seek(partition, position)
            while position < end and positions is self._positions:
                records = (await consumer.getmany(timeout_ms=20, max_records=_BATCH)).get(partition, [])
                position, began = await consumer.position(partition), time.monotonic()
                await self._in_thread(self._add, positions, yards, records, position, position >= end)
                await asyncio.sleep(rest * (time.monotonic() - began))

    def _add(
        self, positions: dict[str, int], yards: list[str], records: list[ConsumerRecord], position: int, last: bool
    ) -> None:
        if self._index is None or positions is not self._positions:
            return
        oldest_ms, by_key = (datetime.now(UTC) - self._kept).timestamp() * 1000, defaultdict(list)
        for record in records:
            is_kept = record.value and record.timestamp >= oldest_ms  # Kafka deletes only whole segments
            if is_kept or is_removal(record):
                by_key[record.key].append((record.offset, record.value))
        for yard in yards:
            if (known := self._positions.get(yard, 0)) < position:
                if (new := [each for each in by_key[yard.encode()] if each[0] >= known]) or last:
                    self._index.add(f"{self._topic_id} {yard}", yard, new, position)
                self._positions[yard] = position

    async def _opened(self, topics: Topics) -> Index:
        async with self._opening:
            if self._index is None or self.damaged or self._topic_id != topics.ids[topics.names.journal]:
                return await self._in_thread(self._open, topics)
            return self._index

    def _open(self, topics: Topics) -> Index:
        """What was read from another topic of that name is dropped."""
        if self.damaged and self._index:
            log.warning("the journal's index is damaged; reading it in again", extra={"data": str(self._index.path)})
            delete(self._index.path)
            self._files.close()
            self._index, self.damaged = None, False
            self._metrics.repaired.set_to_current_time()
        self._index = index = self._index or self._files.enter_context(_own_index(self._folder, topics.names.journal))
        topic_id, stored = topics.ids[topics.names.journal], index.positions()
        if not all(source.startswith(f"{topic_id} ") for source in stored):
            index.clear()
            stored = {}
        self._positions = {source.partition(" ")[2]: position for source, position in stored.items()}
        self._topic_id = topic_id
        return index

    async def _in_thread(self, work: Callable[..., T], *arguments: object) -> T:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments)
        except Damaged:
            self.damaged = True
            raise


@contextmanager
def _own_index(folder: Path, name: str) -> Iterator[Index]:
    """Workers that share a folder each take the first file that no other has. Failing that, a temporary one will do."""
    with ExitStack() as stack:
        try:
            index = stack.enter_context(open_index(_free_file(stack, folder, name)))
        except (OSError, sqlite3.Error) as error:
            log.warning("the journal's index is temporary", extra={"data": str(folder), "reason": str(error)})
            temporary = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="shunter-")))
            index = stack.enter_context(open_index(temporary / f"{name}.sqlite"))
        yield index


def _free_file(stack: ExitStack, folder: Path, name: str) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for number in count():
        lock = stack.enter_context((folder / f"{name}-{number}.lock").open("w"))
        with suppress(BlockingIOError):
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            break
    return folder / f"{name}-{number}.sqlite"
