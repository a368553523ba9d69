"""Workers as processes on the real broker, and what anybody can write to and read from their topics with aiokafka."""

import asyncio
import json
import os
import subprocess
import threading
import time
from collections import Counter
from contextlib import contextmanager, suppress
from itertools import count
from uuid import uuid4

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import KafkaError

from shunter.kafka.settings import KafkaSettings
from shunter.kafka.stored_yard import StoredYard
from shunter.kafka.topic_creation import prepare_topics
from shunter_models.checking.checker import check
from shunter_models.yard.plan import MoveStep, Plan
from tests.support.port import delay, load
from tests.support.running import PATIENCE_S, SHUNTER, Agent, shunter, wait_for

PARTITIONS = 3


class Worker(Agent):
    def launch(self):
        """Returns once it listens, which it does before it is ready."""
        command = [*SHUNTER, "serve", *self.arguments, "--port", "0"]
        with self.log_file.open("w") as log:
            self.process = subprocess.Popen(command, stderr=log, env=os.environ | self.env, cwd=self.log_file.parent)
        self.port = int(self.wait_to_log("listening")["url"].rpartition(":")[2])
        return self

    def wait_to_log(self, message):
        def logged():
            ended, lines = self.process.poll() is not None, self.logged(message)
            assert lines or not ended, self.log_file.read_text()
            return lines

        return wait_for(logged, f"{message!r} in {self.log_file}")[0]

    def waited_s(self, topic, partition):
        return self.metric("shunter_input_wait_seconds", topic=topic, partition=str(partition)) or 0

    def owns(self, yard):
        return self.metric("shunter_plan_revision", yard=yard) is not None


class Cluster:
    """One deployment, under a prefix of its own."""

    def __init__(self, broker, folder, **env):
        self._broker, self.folder, self.prefix = broker, folder, f"test-{uuid4().hex[:8]}"
        self.env = {"SHUNTER_KAFKA_PREFIX": self.prefix, "SHUNTER_KAFKA_PARTITIONS": str(PARTITIONS)} | env
        self.workers, self._numbers = [], count()

    @property
    def address(self):
        return self._broker.address

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for worker in self.workers:
            worker.kill()

    def make(self, name, partitions=PARTITIONS, replicas=1, **config):
        """A topic, as an operator would."""
        topic = NewTopic(self.topic(name), partitions, replicas, topic_configs=_dotted(config))
        wait_for(lambda: self.admin(lambda client: client.create_topics([topic])).topic_errors[0][1] == 0, "the topic")
        wait_for(lambda: topic.name in self.admin(lambda client: client.list_topics()), "the topic")

    def delete(self, name):
        self.admin(lambda client: client.delete_topics([self.topic(name)]))
        wait_for(lambda: self.topic(name) not in self.admin(lambda client: client.list_topics()), "it to go")

    def grow(self, name, partitions):
        self.admin(lambda client: client.create_partitions({self.topic(name): NewPartitions(partitions)}))
        wait_for(lambda: len(self.describe(name)) == partitions, "the partitions")

    def configure(self, name, **config):
        """All that is not given goes back to the broker's default."""
        topic = ConfigResource(ConfigResourceType.TOPIC, self.topic(name), _dotted(config))
        (answer,) = self.admin(lambda client: client.alter_configs([topic]))
        assert answer.resources[0][0] == 0, answer

    def describe(self, name):
        return self.admin(lambda client: client.describe_topics([self.topic(name)]))[0]["partitions"]

    def stored_bytes(self, name="*"):
        """On the disk of a single broker."""
        return sum(each.stat().st_size for each in self._broker.folder.glob(f"data/{self.topic(name)}-*/*.log"))

    def prepare(self, **settings):
        """The topics, as a worker would make them."""
        settings = KafkaSettings(prefix=self.prefix, **settings)

        def attempt():
            with suppress(KafkaError):
                return asyncio.run(prepare_topics(settings.connection(self.address), settings, 400))

        return wait_for(attempt, "the topics")

    def launch(self, *arguments, clock="events", address=None, **env):
        arguments = [*arguments, "--kafka", address or self.address, "--clock", clock]
        worker = Worker(self.folder / f"worker-{next(self._numbers)}", arguments, self.env | env)
        self.workers.append(worker)
        return worker.launch()

    def start(self, *arguments, **options):
        worker = self.launch(*arguments, **options)
        worker.wait_to_log("ready")
        return worker

    def owner(self, yard):
        def sole_owner():
            owners = [each for each in self.workers if each.process.poll() is None and each.owns(yard)]
            return len(owners) == 1 and owners[0]

        return wait_for(sole_owner, f"an owner of {yard}")

    def command(self, *arguments, address=None, **env):
        return shunter(*arguments, "--kafka", address or self.address, env=self.env | env)

    def topic(self, name):
        return f"{self.prefix}.{name}"

    def admin(self, work):
        async def run():
            client = AIOKafkaAdminClient(bootstrap_servers=self.address)
            await client.start()
            try:
                return await work(client)
            finally:
                await client.close()

        return asyncio.run(run())

    def await_replicas(self, leading=None):
        """Until every replica of every topic is in sync, and that node leads some of these events."""

        def whole():
            with suppress(KafkaError):
                topics = self.admin(lambda client: client.describe_topics())
                partitions = [(topic["topic"], each) for topic in topics for each in topic["partitions"]]
                leaders = {each["leader"] for topic, each in partitions if topic == self.topic("events")}
                if all(len(each["isr"]) == len(each["replicas"]) for _, each in partitions):
                    return leading in {None, *leaders}
            time.sleep(0.3)
            return False

        wait_for(whole, "the replicas")

    def move_group(self, offset):
        """As an operator would, while no worker runs."""

        async def run():
            starts = {TopicPartition(self.topic("events"), k): offset for k in range(PARTITIONS)}
            consumer = AIOKafkaConsumer(bootstrap_servers=self.address, group_id=self.prefix, enable_auto_commit=False)
            consumer.assign(list(starts))
            async with consumer:
                await consumer.commit(starts)

        wait_for(
            lambda: self.admin(lambda client: client.describe_consumer_groups([self.prefix]))[0].groups[0][2] == "Empty"
        )
        asyncio.run(run())

    def producer(self, **options):
        return AIOKafkaProducer(bootstrap_servers=self.address, max_request_size=2**26, **options)

    def write(self, *values, key=None, topic="events", partition=None, headers=None, time_ms=None, **options):
        """One record for each value: bytes or None as they are, anything else as JSON."""

        async def run():
            async with self.producer(**options) as producer:
                name, marks = self.topic(topic), key.encode() if isinstance(key, str) else key
                sent = [await producer.send(name, encoded(each), marks, partition, time_ms, headers) for each in values]
                return await asyncio.gather(*sent)

        return asyncio.run(run())

    def read(self, topic):
        """Every committed record so far."""

        async def run():
            found = await asyncio.to_thread(self.describe, topic)
            partitions = [TopicPartition(self.topic(topic), k) for k in range(len(found))]
            consumer = AIOKafkaConsumer(
                bootstrap_servers=self.address,
                isolation_level="read_committed",
                auto_offset_reset="earliest",
                fetch_max_wait_ms=10,
            )
            consumer.assign(partitions)
            records = []
            async with asyncio.timeout(PATIENCE_S), consumer:
                for partition, end in (await consumer.end_offsets(partitions)).items():
                    while await consumer.position(partition) < end:
                        records += [
                            each for batch in (await consumer.getmany(timeout_ms=10)).values() for each in batch
                        ]
            return records

        return asyncio.run(run())

    def values(self, topic, yard):
        return [json.loads(each.value) for each in self.read(topic) if each.key == (yard and yard.encode())]

    def receipts(self, yard, least):
        """The yard's receipts, once there are that many."""
        return wait_for(lambda: len(found := self.values("receipts", yard)) >= least and found, f"{least} receipts")

    def plans(self, yard):
        """The yard's plans, once they include all that its receipts speak of."""
        newest = max((each["revision"] or 0 for each in self.values("receipts", yard)), default=0)
        return wait_for(lambda: len(found := self.values("plans", yard)) > newest and found, f"revision {newest}")

    def found(self, yard, rows=None, **layout):
        self.write(load(yard, rows, **layout), key=yard)
        assert self.receipts(yard, 1)[0]["outcome"] == "accepted"

    def audit(self, yard, ids):
        """Each of these events was applied once, and the yard's history is whole and sound."""

        def accepted():
            return [each for each in self.values("receipts", yard) if each["outcome"] == "accepted"]

        wait_for(lambda: {each["id"] for each in accepted()} >= set(ids), f"the receipts of {yard}")
        _founding, *receipts = accepted()
        plans = self.plans(yard)
        assert Counter(each["id"] for each in receipts) == Counter(set(ids))
        assert [plan["revision"] for plan in plans] == list(range(len(plans)))
        caused = [(name, plan["revision"]) for plan in plans for name in plan["caused_by"]]
        assert caused == [(each["id"], each["revision"]) for each in receipts]

        def stored():
            found = states_in(self.read("state"), yard)
            return len(found) >= len(plans) and found

        states = wait_for(stored, "the states")
        assert [each.revision for each in states] == list(range(len(states)))
        for state, plan in zip(states, plans, strict=False):
            check_plan(state.state(), Plan.model_validate(plan))
        return plans

    @contextmanager
    def streaming(self, *yards):
        """Delays flow meanwhile, every other one with no key. Yields each yard's ids, which grow."""
        ids, enough, failures = {yard: [] for yard in yards}, threading.Event(), []

        async def run():
            async with self.producer(enable_idempotence=True) as producer:
                for number in count():
                    if enough.is_set() or number == 10_000:
                        return
                    for yard in yards:
                        event = delay(f"e{number}", minutes=number % 7 * 10) | {"yard": yard}
                        key = yard.encode() if number % 2 else None
                        await producer.send_and_wait(self.topic("events"), encoded(event), key)
                        ids[yard].append(event["id"])
                    await asyncio.sleep(0.04)

        def guarded():
            try:
                asyncio.run(run())
            except Exception as error:
                failures.append(error)

        thread = threading.Thread(target=guarded, daemon=True)
        thread.start()
        try:
            yield ids
        finally:
            enough.set()
            thread.join(PATIENCE_S)
        assert not failures
        assert not thread.is_alive()


def states_in(records, yard):
    """Of the state topic, before it is compacted."""
    steps, bases = (
        [StoredYard.read(each.value) for each in records if each.key == f"{kind}/{yard}".encode()]
        for kind in ("yard", "base")
    )
    by_revision = {each.revision: each for each in bases}
    return [each.on(by_revision.get(each.base_revision)) for each in steps]


def check_plan(state, plan):
    """The stored state passes the plan check, and the published plan is the one that it holds."""
    cost = check(state)
    assert cost.total == plan.cost.total - plan.cost.disruption
    for train in plan.trains:
        starts = {step.move: state.yard.grid.up(step.start) for step in train.steps if isinstance(step, MoveStep)}
        assert not train.served or starts == {move: span[0] for move, span in state.trains[train.id].spans.items()}


def _dotted(config):
    return {key.replace("_", "."): str(value) for key, value in config.items()}


def encoded(value):
    return value if value is None or isinstance(value, bytes) else json.dumps(value).encode()
