import asyncio
import os
import signal
from contextlib import closing
from functools import partial

import psutil
import pytest

from shunter.live import limits
from shunter.live.yards import Overloaded, Unavailable
from shunter.web import background
from shunter_models.yard.errors import Refused
from shunter_models.yard.events import parse


@pytest.fixture
async def worker():
    yield (started := background.for_reviews())
    started.close()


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


async def test_an_idle_process_ends_and_gives_its_memory_back(monkeypatch):
    monkeypatch.setattr(background, "_IDLE_S", 0.01)
    with closing(background.for_reviews()) as worker:
        pid = await worker.made(os.getpid)
        assert pid != os.getpid()
        await ended(pid)


async def test_a_trial_that_takes_too_long_loses_its_process(monkeypatch):
    monkeypatch.setattr(limits, "TRIAL_SECONDS", 3)
    with closing(background.for_trials(2)) as trials:
        pid = await trials.made(os.getpid)
        with pytest.raises(Unavailable, match="no answer within 5 s"):
            await trials.made(signal.pause)
        await ended(pid)


async def test_real_events_come_first(worker):
    assert await worker.made(partial(os.nice, 0)) == min(19, os.nice(0) + 10)


async def ended(pid):
    async with asyncio.timeout(60):
        while psutil.pid_exists(pid):
            await asyncio.sleep(0.02)
