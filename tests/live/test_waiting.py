"""The metrics of what a sender waits."""

import asyncio
from datetime import UTC, datetime, timedelta

from shunter.live.loop import YardLoop
from shunter.live.metrics import Metrics
from shunter.step import Planner
from shunter_models.people.senders import AGENT, Sent
from tests.support.port import delay, load


async def test_the_wait_counts_from_the_sending_and_shows_before_it_ends(workers):
    metrics, may_commit = Metrics(), asyncio.Semaphore()

    async def commit(step):
        await may_commit.acquire()

    def value(name, **labels):
        return metrics.registry.get_sample_value(name, {"yard": "port"} | labels)

    loop = YardLoop("port", None, Planner(workers), commit, lambda: None, metrics)
    running = asyncio.create_task(loop.run())
    await loop.submit([load()])
    sent = Sent(AGENT, datetime.now(UTC) - timedelta(hours=1))
    answer = loop.submit([delay("taken"), delay("refused", train="Z")], sent=[sent, sent])
    first = value("shunter_longest_wait_seconds")
    await asyncio.sleep(0.01)
    assert value("shunter_longest_wait_seconds") > first > 0
    may_commit.release()
    await answer
    assert (value("shunter_receipt_seconds_count"), value("shunter_longest_wait_seconds")) == (3, 0)
    assert value("shunter_receipt_seconds_sum") > 2 * 3600
    loop.stop()
    await running
