"""Seeded events that flow to several yards whatever happens to the brokers, and when each got its receipt."""

import asyncio
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from random import Random

from aiokafka import TopicPartition

from shunter.kafka.connections import reading, writing
from shunter.kafka.settings import KafkaSettings
from tests.kafka.cluster import encoded
from tests.support import port
from tests.support.running import PATIENCE_S, wait_for

TRAINS = "ABCD"
GAP_S = 0.25
MOST = 100_000


@dataclass
class Sent:
    number: int
    yard: str
    event: object
    keyed: bool
    outcome: str  # that it must get
    began: float


class Traffic:
    """Its clients are the agent's own, which get past a hung broker. Leaving waits for every receipt."""

    def __init__(self, cluster, yards, seed):
        self.yards, self._cluster, self._random = yards, cluster, Random(f"{seed} events")
        self.sources = {}  # topic/partition/offset, and what was written there
        self._sent, self._answered, self._failure = [], {}, None
        self._enough, self._ended = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._guarded, daemon=True)

    def __enter__(self):
        self._thread.start()
        self.await_receipts()
        return self

    def __exit__(self, failed, *_):
        self._enough.set()
        try:
            if not failed:
                time.sleep(2 * GAP_S)
                self._wait(lambda: len(self._answered) == len(self.sources) == len(self._sent), "the last receipts")
        finally:
            self._ended.set()
            self._thread.join(PATIENCE_S)

    def await_receipts(self, of_yards=all):
        """Of events that are sent from now on."""
        first = len(self._sent)

        def answered():
            yards = {each.yard for each in self._sent[first:] if each.number in self._answered}
            return of_yards(yard in yards for yard in self.yards)

        self._wait(answered, "receipts")

    def longest_wait_s(self, since):
        """From before an event was written until its receipt was read, of those that were waiting since then."""
        sent = list(self._sent)
        self._wait(lambda: all(each.number in self._answered for each in sent), "receipts")
        return max(end - each.began for each in sent if (end := self._answered[each.number]) > since)

    def _wait(self, condition, what):
        wait_for(lambda: self._failure or condition(), what)
        if self._failure:
            raise self._failure

    def _guarded(self):
        try:
            asyncio.run(self._run())
        except BaseException as error:
            self._failure = error

    async def _run(self):
        connection, name = KafkaSettings().connection(self._cluster.address), self._cluster.topic("receipts")
        partitions = [TopicPartition(name, k) for k in range(int(self._cluster.env["SHUNTER_KAFKA_PARTITIONS"]))]
        async with writing(connection) as producer, reading(connection, partitions) as consumer:
            sending = asyncio.create_task(self._write(producer))
            while not self._ended.is_set():
                for records in (await consumer.getmany(timeout_ms=100)).values():
                    for record in records:
                        self._answered.setdefault(int(dict(record.headers)["shunter-reply"]), time.monotonic())
                if sending.done():
                    sending.result()
            sending.cancel()

    async def _write(self, producer):
        for number in count():
            if self._enough.is_set() or number == MOST:
                return
            sent = self._draw(number)
            self._sent.append(sent)
            key, headers = sent.yard.encode(), [("shunter-reply", str(number).encode())]
            partition = None if sent.keyed else self._random.randrange(3)
            written = await producer.send(
                self._cluster.topic("events"), encoded(sent.event), key, partition, None, headers
            )
            written.add_done_callback(lambda done, sent=sent: self._note(done, sent))
            while number < len(self.yards) and number not in self._answered:  # its other events may overtake a load
                await asyncio.sleep(0.01)
            await asyncio.sleep(GAP_S)

    def _note(self, done, sent):
        with suppress(asyncio.CancelledError):
            if done.exception():
                self._failure = done.exception()
            else:
                place = done.result()
                self.sources[f"{place.topic}/{place.partition}/{place.offset}"] = sent

    def _draw(self, number):
        """Delays that may make trains compete for one team, some in the wrong partition, and now and then rubbish."""
        random, yard = self._random, self.yards[number % len(self.yards)]
        if number < len(self.yards):
            rows = [port.row(train, 600 + 70 * k) for k, train in enumerate(TRAINS)]
            return Sent(number, yard, port.load(yard, rows), True, "accepted", time.monotonic())
        event = port.delay(f"e{number}", random.randrange(0, 70, 10), number // 200, random.choice(TRAINS))
        event, outcome = (b"garbage", "refused") if random.random() < 0.02 else (event, "accepted")
        return Sent(number, yard, event, random.random() < 0.8, outcome, time.monotonic())
