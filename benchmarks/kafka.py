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
from contextlib import asynccontextmanager
from pathlib import Path

import psutil
from aiokafka import AIOKafkaConsumer, TopicPartition

from shunter.formats import read_events, read_timetable, read_yard
from shunter.step import load_event
from tests.kafka.broker import Broker
from tests.kafka.cluster import Cluster, encoded
from tests.support import port

CASES = Path(__file__).parent / "cases"
PARTITIONS = 6
PATIENCE_S = 180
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
        assert all((each["outcome"] == "accepted") != (each["id"] in refused) for each in receipts)
        return time.perf_counter() - began, plans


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


async def one_at_a_time(client, case):
    whole, solving = [], []
    await client.exchange([case.load("single")])
    for event in case.events("single"):
        seconds, plans = await client.exchange([event])
        whole.append(seconds * 1000)
        solving.append(json.loads(plans[-1])["solve_ms"])
    print(f"{case.name}, {len(whole)} events one at a time, in ms:")
    rest = [total - solve for total, solve in zip(whole, solving, strict=True)]
    for name, values in (("event written to plan read", whole), ("solve", solving), ("all but the solve", rest)):
        p99 = sorted(values)[math.ceil(0.99 * len(values)) - 1]
        print(f"  {name}: median {statistics.median(values):.1f}, p99 {p99:.1f}, worst {max(values):.1f}")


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
        return sum(psutil.Process(worker.process.pid).memory_info().rss for worker in cluster.workers) / 2**20

    def solvers_megabytes():
        solvers = [each for worker in cluster.workers for each in psutil.Process(worker.process.pid).children()]
        return len(solvers), sum(each.memory_full_info().pss for each in solvers) / 2**20

    yards, idle = [f"yard-{k}" for k in range(count)], megabytes()
    for first in range(0, count, 2):
        await client.exchange([case.load(yard) for yard in yards[first : first + 2]])
    events = [event for together in zip(*map(case.events, yards), strict=True) for event in together]
    seconds, plans = await client.exchange(events, refused=FOR_CANCELLED_TRAINS)
    proven = sum(json.loads(plan)["status"] == "optimal" for plan in plans)
    print(f"{count} yards of {case.name} on two workers, {len(events)} events at once:")
    print(f"  {len(events) / seconds:.0f} events a second, in {len(plans)} revisions, {proven} proven optimal")
    print(f"  {(megabytes() - idle) / count:.1f} MB a yard over both workers, which took {idle:.0f} MB with none")
    print("  besides {} solver processes with {:.0f} MB".format(*solvers_megabytes()))


async def measure(broker, folder, cases, yards):
    settings = {"SHUNTER_KAFKA_PARTITIONS": str(PARTITIONS)}
    with Cluster(broker, folder / "one", **settings) as cluster:
        cluster.start()
        async with connected(cluster) as client:
            await warm_up(client)
            await one_at_a_time(client, Case(cases / "port-100"))
            await burst(client, Case(cases / "port-100"))
            cluster.start()
            await takeover(client, cluster)
    if yards:
        with Cluster(broker, folder / "many", **settings) as cluster:
            cluster.start(), cluster.start()
            async with connected(cluster) as client:
                await many_yards(client, cluster, Case(cases / "port-50"), yards)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=Path, default=CASES, help="the folder that holds port-50 and port-100")
    parser.add_argument("--yards", type=int, default=50, help="how many share two workers; 0 leaves that out")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="shunter-bench-") as folder, Broker(folder) as broker:
        asyncio.run(measure(broker, Path(folder), arguments.cases, arguments.yards))


if __name__ == "__main__":
    main()
