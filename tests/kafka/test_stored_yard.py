"""A state is stored as a base and a patch."""

import random

import pytest
from aiokafka import TopicPartition

from shunter.kafka.stored_yard import StoredYard
from shunter.solver import SolverPool
from shunter.step import Planner
from tests.support.port import load

WHERE = TopicPartition("state", 0)


@pytest.fixture(scope="module")
def state():
    with SolverPool() as pool:
        return Planner(pool).step(None, [load()]).state


def test_a_step_costs_little_however_much_a_yard_remembers_and_the_last_record_of_each_key_is_enough(state):
    draw = random.Random(1)
    state = state.but(seen={draw.randbytes(16).hex(): (0, 0) for _ in range(3000)})
    stored, compacted, sizes, bases = None, {}, [], set()
    for revision in range(200):
        state = state.but(revision=revision, seen=state.seen | {draw.randbytes(16).hex(): (0, revision)})
        stored = StoredYard.of(state, state.model_dump_json().encode(), stored)
        compacted |= {record.key: record.value for record in stored.records(WHERE)}
        sizes.append(sum(record.size for record in stored.records(WHERE)))
        bases.add(stored.base_revision)
        read = StoredYard.read(compacted["yard/port"])
        assert read.lacks_base
        assert read.on(StoredYard.read(compacted["base/port"])).state() == state
    assert len(bases) > 1
    assert sum(sizes) / len(sizes) < len(stored.base) / 15


def test_a_patch_is_not_put_on_another_base(state):
    first, other = (StoredYard.of(state.but(revision=k), state.model_dump_json().encode(), None) for k in (0, 5))
    (record,) = StoredYard.of(state.but(revision=1), state.model_dump_json().encode(), first).records(WHERE)
    assert StoredYard.read(record.value).on(other).lacks_base
    assert StoredYard.read(record.value).on(first).state() == state
