import asyncio
import os
import signal
from functools import partial

import psutil
import pytest

from shunter.live import limits
from shunter.live.yards import Overloaded, Unavailable
from shunter.review import worker as module
from shunter.review.worker import ReviewWorker
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import parse


@pytest.fixture
async def worker():
    yield (started := ReviewWorker())
    await started.close()


async def test_a_failure_is_passed_on_and_the_next_work_is_done(worker):
    with pytest.raises(Refused, match="type: is missing"):
        await worker.made(partial(parse, {"id": "e"}))
    with pytest.raises(RuntimeError, match="ValueError: negative count"):
        await worker.made(partial(bytes, -1))
    with pytest.raises(Unavailable, match="has ended"):
        await worker.made(partial(signal.raise_signal, signal.SIGKILL))
    assert await worker.made(partial(bytes, 2**20)) == bytes(2**20)


async def test_each_caller_gets_its_own_answer_and_too_many_are_turned_away(worker):
    await worker.made(bytes)
    given_up = asyncio.create_task(worker.made(partial(bytes, 99)))
    await asyncio.sleep(0)
    given_up.cancel()
    await asyncio.wait([given_up])
    asked = (worker.made(partial(bytes, n)) for n in range(limits.WAITING_REVIEWS + 1))
    *answers, last = await asyncio.gather(*asked, return_exceptions=True)
    assert (list(map(len, answers)), type(last)) == (list(range(limits.WAITING_REVIEWS)), Overloaded)


async def test_an_idle_process_ends_and_gives_its_memory_back(worker, monkeypatch):
    monkeypatch.setattr(module, "_IDLE_S", 0.01)
    pid = int(await worker.made(partial(os.readlink, b"/proc/self")))
    assert pid != os.getpid()
    async with asyncio.timeout(60):
        while psutil.pid_exists(pid):
            await asyncio.sleep(0.02)
