"""Many yards with events at once."""

import asyncio
import os
import threading
from contextlib import AsyncExitStack, asynccontextmanager

from shunter.live import turns
from shunter.live.loop import YardLoop
from shunter.live.metrics import Metrics
from shunter.live.turns import Turns
from shunter.step import Planner
from tests.support import port
from tests.support.running import PATIENCE_S


class Held(Planner):
    """Notes each yard whose step or search begins, and keeps it there until it is let go."""

    def __init__(self, pool, yard, begun):
        super().__init__(pool)
        self.yard, self.begun, self.let_go = yard, begun, threading.Event()

    def hold(self):
        self.begun.append(self.yard)
        assert self.let_go.wait(PATIENCE_S)

    def step(self, state, events, wall=None):
        self.hold()
        return super().step(state, events, wall)


@asynccontextmanager
async def loading(planner, shared):
    async def commit(step):
        pass

    loop = YardLoop(planner.yard, None, planner, commit, lambda: None, Metrics(), turns=shared)
    task = asyncio.create_task(loop.run())
    try:
        yield loop.submit([port.load(planner.yard)])
    finally:
        planner.let_go.set()
        loop.stop()
        await task


@asynccontextmanager
async def all_loading(planners):
    shared = Turns()
    async with AsyncExitStack() as stack:
        try:
            yield [await stack.enter_async_context(loading(each, shared)) for each in planners]
        finally:
            for each in planners:
                each.let_go.set()


async def until(condition):
    """And a little longer, for what should not happen."""
    async with asyncio.timeout(PATIENCE_S):
        while not condition():
            await asyncio.sleep(0.01)
    await asyncio.sleep(0.1)


async def test_within_a_head_start_two_steps_run_and_the_rest_follow_in_order(workers, monkeypatch):
    monkeypatch.setattr(turns, "HEAD_START_S", 1000)
    begun = []
    planners = [Held(workers, yard, begun) for yard in "abcde"]
    async with all_loading(planners):
        await until(lambda: len(begun) >= 2)
        assert sorted(begun) == ["a", "b"]
        for count, planner in enumerate(planners[1:-1], 3):  # while the first goes on
            planner.let_go.set()
            await until(lambda count=count: len(begun) >= count)
            assert begun[2:] == list("abcde"[2:count])


async def test_no_number_of_long_steps_keeps_another_from_beginning(workers):
    planners = [Held(workers, yard, []) for yard in "abcdef"]
    planners[-1].let_go.set()
    async with all_loading(planners) as answers:
        (receipt,) = await asyncio.wait_for(answers[-1], PATIENCE_S)
        assert receipt.outcome == "accepted"
        assert not any(answer.done() for answer in answers[:-1])


async def test_no_more_plans_are_improved_at_once_than_there_are_cores(workers, monkeypatch):
    class Improving(Held):
        step = Planner.step

        def can_improve(self, state):
            return not self.let_go.is_set()

        def improve(self, state, wall, interrupted):
            self.hold()
            return super().improve(None, wall, interrupted)

    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    begun = []
    planners = {yard: Improving(workers, yard, begun) for yard in "abcd"}
    async with all_loading(planners.values()) as answers:
        await asyncio.gather(*answers)
        await until(lambda: len(begun) >= 2)
        assert len(begun) == 2
        planners[begun[0]].let_go.set()
        await until(lambda: len(begun) >= 3)
        assert len(begun) == 3
