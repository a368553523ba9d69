"""The yard loop, with a real planner, a clock that tests move, and commits that they can hold back."""

import asyncio
import json
import sqlite3
from contextlib import asynccontextmanager, closing
from datetime import UTC, datetime, timedelta

import pytest

from shunter.live import limits, recording
from shunter.live.loop import YardLoop
from shunter.live.metrics import Metrics
from shunter.live.yards import Overloaded, Unavailable
from shunter.settings import read_settings
from shunter.solver import SolverPool
from shunter.sqlite.agent import EmbeddedAgent
from shunter.sqlite.store import FILE, open_store
from shunter.step import Planner
from shunter_models.journal.patches import unpacked
from shunter_models.people.senders import AGENT, Sender, Sent
from tests.support import port
from tests.support.port import delay
from tests.support.running import PATIENCE_S


@pytest.fixture(scope="module")
def pool():
    with SolverPool() as workers:
        yield workers


class Commits:
    def __init__(self):
        self.steps, self.allowed = asyncio.Queue(), asyncio.Event()
        self.allowed.set()

    async def __call__(self, step):
        self.steps.put_nowait(step)
        await self.allowed.wait()

    async def next_plan(self):
        return json.loads((await asyncio.wait_for(self.steps.get(), PATIENCE_S)).revision.body)


@asynccontextmanager
async def running(planner, wall=lambda: None, **layout):
    commits = Commits()
    loop = YardLoop("port", None, planner, commits, wall, Metrics())
    task = asyncio.create_task(loop.run())
    try:
        await loop.submit([port.load(**layout)])
        await commits.next_plan()
        yield loop, commits
    finally:
        commits.allowed.set()
        loop.stop()
        await task


async def test_events_that_wait_share_the_next_revision_and_none_is_answered_before_its_commit(pool):
    async with running(Planner(pool)) as (loop, commits):
        commits.allowed.clear()
        answers = [loop.submit([delay("first")])]
        await commits.next_plan()
        answers += [loop.submit([delay(name)]) for name in ("b", "c", "d")]
        assert not any(answer.done() for answer in answers)
        commits.allowed.set()
        assert [receipt.revision for (receipt,) in await asyncio.gather(*answers)] == [1, 2, 2, 2]


async def test_as_many_events_may_wait_as_the_limit_says(pool, monkeypatch):
    monkeypatch.setattr(limits, "WAITING_EVENTS", 3)
    async with running(Planner(pool)) as (loop, _):
        answers = [loop.submit([delay("a"), delay("b")]), loop.submit([delay("c")])]
        with pytest.raises(Overloaded):
            loop.submit([delay("d")])
        await asyncio.gather(*answers)
        assert (await loop.submit([delay("d")]))[0].outcome == "accepted"


async def test_stopping_answers_the_step_in_hand_and_turns_the_rest_away(pool):
    async with running(Planner(pool)) as (loop, commits):
        commits.allowed.clear()
        in_hand = loop.submit([delay("a")])
        await commits.next_plan()
        waiting = loop.submit([delay("b")])
    assert in_hand.result()[0].outcome == "accepted"
    assert isinstance(waiting.exception(), Unavailable)


async def test_an_event_that_trips_the_planner_is_refused_alone(pool):
    class Brittle(Planner):
        def step(self, state, events, wall=None):
            if any(event["id"] == "poison" for event in events):
                raise ZeroDivisionError
            return super().step(state, events, wall)

    async with running(Brittle(pool)) as (loop, _):
        receipts = await loop.submit([delay(name) for name in ("a", "b", "poison", "c")])
    assert [each.outcome for each in receipts] == ["accepted", "accepted", "refused", "accepted"]


async def test_a_move_that_nobody_reports_is_planned_again_as_the_clock_moves(pool):
    now = [port.DAY.replace(tzinfo=UTC) + timedelta(hours=10, milliseconds=-20)]  # A is to start at 10:00
    async with running(Planner(pool), lambda: now[0], progress="reported") as (_, commits):
        now[0] += timedelta(minutes=25)
        plan = await commits.next_plan()
    assert (plan["revision"], plan["caused_by"], port.start_of(plan, "A")) == (1, [], "10:30")
    assert "overdue" in {alert["kind"] for alert in plan["alerts"]}


async def test_idle_solving_gives_way_to_an_event(pool):
    began, events = asyncio.Event(), asyncio.get_running_loop()

    class Tireless(Planner):
        def can_improve(self, state):
            return True

        def improve(self, state, wall, interrupted):
            events.call_soon_threadsafe(began.set)
            while not interrupted():
                pass
            return self.step(state, [], wall)

    async with running(Tireless(pool)) as (loop, _):
        await began.wait()
        assert (await asyncio.wait_for(loop.submit([delay("a")]), PATIENCE_S))[0].revision == 1


async def test_disk_and_memory_do_not_grow_with_age(pool, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "RECENT_PLANS", 10)
    stopping, pages = asyncio.Event(), {}
    with open_store(tmp_path) as store:
        agent = EmbeddedAgent(read_settings(clock="events"), pool, Metrics(), store)
        task = asyncio.create_task(agent.run(stopping))
        await asyncio.sleep(0)
        for day in range(120):
            rows = [port.row(train, day * 1440 + 600 + 60 * k) for k, train in enumerate("ABCD")]
            events = [port.load(rows=rows, name=f"load-{day}"), delay(f"late-{day}", at=day * 1440 + 480)]
            assert [each.outcome for each in await agent.submit("port", events)] == ["accepted"] * 2
            store.expire(datetime.now(UTC) + timedelta(days=1))  # as the journal's days run out
            with closing(sqlite3.connect(tmp_path / FILE)) as database:
                (pages[day],) = database.execute("PRAGMA page_count").fetchone()
        stopping.set()
        await task
        ((state, revisions),) = store.recover()
    assert pages[119] <= pages[30] + 2
    assert len(agent.plans.of("port")) == 10
    assert len(revisions) <= 11
    assert len(state.trains) <= 4 * 3  # today's, and those of the last 48 hours
    assert len(state.seen) <= 2 * 16


async def test_a_terminals_event_is_refused_if_the_train_has_gone_elsewhere_while_it_waited(pool):
    north = port.layout()["terminals"]["north"]
    async with running(Planner(pool), terminals={"north": north, "south": north}) as (loop, _):
        gate, now = Sender(name="gate", via="user", role="terminal", terminals=("north",)), datetime.now(UTC)
        redirect = {"id": "r", "at": port.moment(480), "type": "redirection", "train": "A", "terminal": "south"}
        windows = [
            {"id": name, "at": port.moment(480), "type": "window", "train": name, "close": port.moment(900)}
            for name in "AB"
        ]
        receipts = await loop.submit([redirect, *windows], sent=[Sent(who, now) for who in (AGENT, gate, gate)])
    assert [each.outcome for each in receipts] == ["accepted", "refused", "accepted"]
    assert "is served at south" in receipts[1].reason


async def test_a_fault_in_recording_costs_the_yard_no_plan_and_the_journal_no_event(pool, monkeypatch):
    async with running(Planner(pool)) as (loop, commits):
        with monkeypatch.context() as patch:
            patch.setattr(recording, "record", lambda *_: 1 / 0)
            await loop.submit([delay("a")])
        await loop.submit([delay("b", 30)])
        faulty, next = commits.steps.get_nowait(), commits.steps.get_nowait()
    assert (faulty.revision.number, [entry.receipt.id for entry in faulty.entries]) == (1, ["a"])
    assert unpacked(next.entries[0].state) == faulty.after  # so that what follows can be played again
