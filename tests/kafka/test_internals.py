"""An upgrade of Faust or aiokafka that takes away a private part must fail here, by name, and not in silence on a
cluster."""

import inspect
import re
from operator import attrgetter
from pathlib import Path

import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.client import AIOKafkaClient
from aiokafka.consumer.group_coordinator import GroupCoordinator
from aiokafka.record.default_records import DefaultRecordBatchBuilder, _DefaultRecordBatchPy
from aiokafka.record.memory_records import _MemoryRecordsPy

from shunter.kafka import aiokafka_internals, faust_internals
from shunter.kafka.aiokafka_internals.batches import compress_quickly, first_batch
from shunter.kafka.aiokafka_internals.topic_ids import TopicsRequest

OVERRIDDEN = faust_internals.OVERRIDDEN | aiokafka_internals.OVERRIDDEN
OVERRIDES = [(ours, name) for ours, names in OVERRIDDEN.items() for name in names]
BY_METACLASSES = {"logger", "log", "abstract", "_abc_impl", "_tasks", "_is_protocol", "_CLASSES"}


def has(owner, path):
    try:
        attrgetter(path)(owner)
    except AttributeError:
        return False
    return True


def batch(value, codec=0):
    builder = DefaultRecordBatchBuilder(2, codec, 0, -1, -1, -1, 2**20)
    builder.append(0, 0, None, value, [])
    return bytes(builder.build())


@pytest.mark.parametrize(("ours", "name"), OVERRIDES, ids=lambda each: getattr(each, "__name__", each))
def test_what_is_overridden_is_still_there_and_called_the_same_way(ours, name):
    theirs = ours.__base__
    assert name in vars(ours)
    assert hasattr(theirs, name), f"{theirs.__module__}.{theirs.__name__} has lost {name}; see {ours.__module__}"
    if inspect.isfunction(method := getattr(theirs, name)):
        parameters = inspect.signature(method).parameters.values()
        by_place = [
            each for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD and each.default is each.empty
        ]
        by_name = {each.name: each for each in parameters if each.kind is each.KEYWORD_ONLY}
        inspect.signature(getattr(ours, name)).bind(*by_place, **by_name)


def test_every_override_is_listed():
    for ours, listed in OVERRIDDEN.items():
        names = {name for name in vars(ours) if hasattr(ours.__base__, name) and not name.startswith("__")}
        assert names - BY_METACLASSES == set(listed)


@pytest.mark.parametrize("path", faust_internals.READ)
async def test_what_is_read_of_faust_is_still_there(path):
    app = faust_internals.App("internals", listener=None, broker="kafka://unused:9092", web_enabled=False)
    assert has(app, path), f"Faust has lost {path}; see faust_internals.py"


async def test_what_is_read_of_aiokafka_is_still_there():
    """None of these is started, so nothing connects."""
    consumer, producer = AIOKafkaConsumer(), AIOKafkaProducer(transactional_id="any")
    consumer.assign([TopicPartition("topic", 0)])
    consumer._coordinator = GroupCoordinator(consumer._client, consumer._subscription)
    consumer._coordinator._coordination_task.cancel()
    owners = {
        "client": AIOKafkaClient(),
        "consumer": consumer,
        "producer": producer,
        "admin": AIOKafkaAdminClient(),
        "batches": _MemoryRecordsPy(batch(b"value")),
        "batch": _DefaultRecordBatchPy(batch(b"value")),
    }
    read = aiokafka_internals.READ
    lost = [f"{kind}.{path}" for kind, paths in read.items() for path in paths if not has(owners[kind], path)]
    lost += [f"{module.__name__}.{name}" for module, name in aiokafka_internals.REPLACED if not has(module, name)]
    consumer._closed = producer._closed = True
    assert not lost, f"aiokafka has lost {lost}; see aiokafka_internals/"


def test_every_private_part_of_aiokafka_that_is_used_is_listed():
    source = "".join(each.read_text() for each in Path(aiokafka_internals.__file__).parent.glob("*.py"))
    ours = {*re.findall(r"def (_\w+)", source), *re.findall(r"self\.(_\w+)[^=\n(]* = ", source), "_raw", "_quick"}
    listed = {part for paths in aiokafka_internals.READ.values() for path in paths for part in path.split(".")}
    assert set(re.findall(r"\.(_[a-z]\w+)", re.sub(r"(?m)^from .*", "", source))) - ours <= listed


def test_batches_are_compressed_at_our_level_and_read_back():
    compress_quickly()
    packed = batch(b"value" * 100, codec=1)
    assert packed[packed.index(b"\x1f\x8b") + 8] == 0  # gzip's header has 2 there after level 9
    assert [(record.value, end) for records, end in [first_batch(packed)] for record in records] == [
        (b"value" * 100, 1)
    ]


@pytest.mark.parametrize(("newest", "asked"), [(13, 10), (9, 4)])
def test_a_broker_with_no_topic_ids_is_asked_the_older_way(newest, asked):
    request = TopicsRequest(["topic"]).prepare({3: (0, newest)})
    assert asked == request.API_VERSION
    assert b"topic" in request.encode()
