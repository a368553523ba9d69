"""The agent on Kafka, from outside: python -m benchmarks.kafka

The broker, the workers and this client share the machine. Figures and method are in docs/kafka.md.
"""

import argparse
import asyncio
import json
import math
import statistics
import tempfile
import time
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

import psutil
from aiokafka import AIOKafkaConsumer, TopicPartition

from shunter.formats import read_events, read_timetable, read_yard
from shunter.step import load_event
from tests.kafka.broker import Broker
from tests.kafka.cluster import Cluster, encoded
from tests.support import port
from tests.support.running import wait_for

CASES = Path(__file__).parent / "cases"
PARTITIONS = 6
PATIENCE_S = 180
PARTS = ("latency", "bytes", "scale")
STEADY_EVENTS, STEADY_RATE, BURST_EVENTS = 500, 40, 2_500
ANY = frozenset([None])
FOR_CANCELLED_TRAINS = {"e39", "e43", "e44", "e45"}  # of port-50; `shunter replay` refuses them too


class Case:
    def __init__(self, folder):
        self.name, yard = folder.name, read_yard(folder / "yard.toml")
        self.rows = read_timetable(folder / "timetable.csv", yard)
        self._load, self._events = load_event(yard, self.rows), read_events(folder / "events.jsonl")

    def load(self, yard):
        return self._load | {"yard": yard, "layout": self._load["layout"] | {"id": yard}}

    def events(self, yard):
        return [event | {"yard": yard} for event in self._events]


class Client:
    """A plain producer, and a plain subscriber to the plans and the receipts."""

    def __init__(self, cluster, producer, consumer):
        self._cluster, self._producer, self._consumer = cluster, producer, consumer

    async def exchange(self, events, refused=()):
        """Write each as a record. Gives the seconds until all receipts and their plans are read, and the plans."""
        began, receipts, plans, needed, newest = time.perf_counter(), [], [], {}, {}
        for event in events:
            await self._producer.send(self._cluster.topic("events"), encoded(event), event["yard"].encode())
        async with asyncio.timeout(PATIENCE_S):
            while len(receipts) < len(events) or any(newest.get(key, -1) < needed[key] for key in needed):
                record = await self._consumer.getone()
                if record.topic == self._cluster.topic("plans"):
                    plans.append(record.value)
                    newest[record.key] = int(dict(record.headers)["shunter-revision"])
                else:
                    receipts.append(receipt := json.loads(record.value))
                    if receipt["outcome"] == "accepted":
                        needed[record.key] = receipt["revision"]
        odd = [each for each in receipts if (each["outcome"] == "accepted") == (each["id"] in refused)]
        assert refused is ANY or not odd, odd
        return time.perf_counter() - began, plans

    async def steadily(self, events, rate):
        """Each is written when it is due, whatever still waits. Gives the ms from then until its receipt is read."""
        began, waits = time.perf_counter(), []
        due = {(event["yard"], event["id"]): began + k / rate for k, event in enumerate(events)}

        async def write():
            for event, moment in zip(events, due.values(), strict=True):
                await asyncio.sleep(moment - time.perf_counter())
                await self._producer.send(self._cluster.topic("events"), encoded(event), event["yard"].encode())

        async with asyncio.timeout(PATIENCE_S), asyncio.TaskGroup() as tasks:
            tasks.create_task(write())
            while len(waits) < len(events):
                record = await self._consumer.getone()
                if record.topic == self._cluster.topic("receipts"):
                    receipt = json.loads(record.value)
                    waits.append((time.perf_counter() - due[receipt["yard"], receipt["id"]]) * 1000)
        return waits


@asynccontextmanager
async def connected(cluster):
    consumer = AIOKafkaConsumer(
        bootstrap_servers=cluster.address, isolation_level="read_committed", auto_offset_reset="earliest"
    )
    consumer.assign(
        [TopicPartition(cluster.topic(name), k) for name in ("plans", "receipts") for k in range(PARTITIONS)]
    )
    async with cluster.producer() as producer, consumer:
        yield Client(cluster, producer, consumer)


async def warm_up(client):
    """So that the broker's JVM has compiled its paths, as it would have in service."""
    await client.exchange([port.load("warm-up") | {"yard": "warm-up"}])
    for k in range(200):
        await client.exchange([port.delay(f"e{k}", k % 7 * 10) | {"yard": "warm-up"}])


def spread(values):
    p99 = sorted(values)[math.ceil(0.99 * len(values)) - 1]
    return f"median {statistics.median(values):.1f}, p99 {p99:.1f}, worst {max(values):.1f}"


async def one_at_a_time(clients, case, rounds=3):
    """The versions take turns at each event, so that they meet the same machine."""
    times = {name: [] for name in clients}
    for yard in [f"single-{k}" for k in range(rounds)]:
        for client in clients.values():
            await client.exchange([case.load(yard)])
        for event in case.events(yard):
            for name, client in clients.items():
                seconds, plans = await client.exchange([event])
                times[name].append((seconds * 1000, json.loads(plans[-1])["solve_ms"]))
                await asyncio.sleep(0.02)  # so that neither is timed while the other clears up
    for name, pairs in times.items():
        print(f"{name}: {case.name}, {len(pairs)} events one at a time, in ms:")
        print(f"  event written to plan read: {spread([whole for whole, _ in pairs])}")
        print(f"  solve: {spread([solve for _, solve in pairs])}")
        print(f"  all but the solve: {spread([whole - solve for whole, solve in pairs])}")


async def bytes_written(name, client, cluster, case, count=50):
    await client.exchange([case.load(case.name)])
    topics = ("*", "plans", "state", "index", "receipts", "journal")
    before = [cluster.stored_bytes(topic) for topic in topics]
    count = sum([len((await client.exchange([event], ANY))[1]) for event in case.events(case.name)[:count]])
    total, *each = [(cluster.stored_bytes(topic) - then) / count for topic, then in zip(topics, before, strict=True)]
    parts = ", ".join(f"{topic} {size:.0f}" for topic, size in zip(topics[1:], each, strict=True))
    print(f"{name}: {case.name} writes {total:.0f} bytes for each of {count} revisions: {parts}")


async def burst(client, case):
    """Forecasts that pour in for every train, each a little different from the last."""
    await client.exchange([case.load("burst")])
    common = {"yard": "burst", "at": case.events("burst")[0]["at"], "type": "delay"}
    trains = [row.train for row in case.rows]
    events = [common | {"id": f"e{k}", "train": trains[k % len(trains)], "minutes": k * 7 % 31} for k in range(1000)]
    seconds, plans = await client.exchange(events)
    print(f"{case.name}, {len(events)} events at once: all reflected in {seconds:.2f} s, by {len(plans)} revisions")


async def takeover(client, cluster):
    owner = cluster.owner("warm-up")
    owner.kill()
    seconds, _ = await client.exchange([port.delay("after-the-kill") | {"yard": "warm-up"}])
    print(f"takeover: {seconds:.1f} s from kill -9 to the next event's plan")


async def many_yards(client, cluster, case, count):
    def megabytes():
        return [round(psutil.Process(worker.process.pid).memory_info().rss / 2**20) for worker in cluster.workers]

    def solvers():
        return [each for worker in cluster.workers for each in psutil.Process(worker.process.pid).children()]

    async def count_solvers():
        while True:
            counts.append(len(solvers()))
            await asyncio.sleep(0.5)

    yards, idle, counts = [f"yard-{k}" for k in range(count)], megabytes(), []
    for first in range(0, count, 4):
        await client.exchange([case.load(yard) for yard in yards[first : first + 4]])
    events = [event for together in zip(*map(case.events, yards), strict=True) for event in together]
    print(f"{count} yards of {case.name} on {len(cluster.workers)} workers:")
    waits = await client.steadily(events[:STEADY_EVENTS], STEADY_RATE)
    print(f"  {len(waits)} events at {STEADY_RATE} a second, written to receipt read, in ms: {spread(waits)}")
    burst = events[STEADY_EVENTS : STEADY_EVENTS + BURST_EVENTS]
    counting = asyncio.create_task(count_solvers())
    seconds, plans = await client.exchange(burst, refused=FOR_CANCELLED_TRAINS)
    counting.cancel()
    proven = sum(json.loads(plan)["status"] == "optimal" for plan in plans)
    print(
        f"  {len(burst)} at once: {len(burst) / seconds:.0f} a second, in {len(plans)} plans, {proven} proven optimal"
    )
    print(f"  each worker has {megabytes()} MB, and had {idle} with no yards")
    print(f"  at most {max(counts)} solver processes ran at once")
    cluster.workers[0].kill()
    seconds, _ = await client.exchange(events[:count], refused={events[0]["id"]})  # as duplicates
    print(f"  {seconds:.1f} s from kill -9 of a worker until every yard has answered")


@asynccontextmanager
async def deployed(broker, folder, workers=1, **env):
    with Cluster(broker, folder, SHUNTER_KAFKA_PARTITIONS=str(PARTITIONS), **env) as cluster:
        for worker in [cluster.launch() for _ in range(workers)]:
            worker.wait_to_log("ready")
        wait_for(lambda: all(each.logged("assigned")[-1]["partitions"] for each in cluster.workers))
        async with connected(cluster) as client:
            yield cluster, client


async def measure(broker, folder, arguments):
    versions, cases = {"this": {}}, arguments.cases
    if other := arguments.against:
        versions["other"] = {"PYTHONPATH": f"{other.resolve() / 'agent'}:{other.resolve() / 'models'}"}
    async with AsyncExitStack() as stack:
        running = {
            name: await stack.enter_async_context(deployed(broker, folder / name, **env))
            for name, env in versions.items()
            if {"latency", "bytes"} & set(arguments.parts)
        }
        for name, (cluster, client) in running.items():
            await warm_up(client)
            for case in ("port-100", "port-1000") if "bytes" in arguments.parts else ():
                await bytes_written(name, client, cluster, Case(cases / case))
        if "latency" in arguments.parts:
            await one_at_a_time({name: client for name, (_, client) in running.items()}, Case(cases / "port-100"))
            cluster, client = running["this"]
            await burst(client, Case(cases / "port-100"))
            cluster.start()
            await takeover(client, cluster)
    for size in arguments.sizes if "scale" in arguments.parts else ():
        yards, workers = map(int, size.split("x"))
        async with deployed(broker, folder / size, workers) as (cluster, client):
            await many_yards(client, cluster, Case(cases / "port-50"), yards)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--cases", type=Path, default=CASES, help="the folder that holds the port- cases")
    parser.add_argument("--sizes", nargs="+", default=["50x2", "500x2", "500x4"], help="yards x workers")
    parser.add_argument("--against", type=Path, help="a checkout of another version, for latency and bytes")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="shunter-bench-") as folder, Broker(folder) as broker:
        asyncio.run(measure(broker, Path(folder), arguments))


if __name__ == "__main__":
    main()
