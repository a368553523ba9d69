"""Faults in three brokers and two workers while events flow: python -m benchmarks.faults --faults 200 --seed 1

The seed fixes which faults come in which order, and the events; where each strikes is up to the machine's timing.
With --waits, it measures how long a yard waits while one broker is hung or dead. Figures are in docs/kafka.md.
"""

import argparse
import json
import math
import shutil
import signal
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, as_completed
from datetime import UTC, datetime
from functools import partial
from itertools import takewhile
from pathlib import Path
from random import Random

from shunter.live.recording import Incoming, step_of
from shunter.solver import SolverPool
from shunter.step import Planner, TimeLimits
from shunter_models.journal.recorder import Occasion
from shunter_models.people.senders import KAFKA, Sent
from tests.kafka.broker import QUICK_FENCING, Brokers
from tests.kafka.cluster import Cluster, states_in
from tests.kafka.traffic import Traffic
from tests.support.running import wait_for

YARDS = ("port", "east", "west", "north", "south", "quay")
TIME_LIMIT_S = 600  # a solve cut short by a pause would differ from its replay
SESSION_S = 3
ACTS = ("kill", "pause", "stop", "pause")  # a pause may be shorter than the timeouts, or longer


class Faults:
    """Each worker is struck by itself, and so is one broker at a time, so the faults overlap."""

    def __init__(self, brokers, cluster, traffic, seed, count, until):
        self._brokers, self._cluster, self._traffic, self._seed, self._until = brokers, cluster, traffic, seed, until
        self._workers = list(cluster.workers)
        self._count = count
        self._ended = threading.Event()
        self.done = Counter()

    def run(self):
        each_worker = self._count * 2 // 5
        series = [("worker", partial(self._strike_worker, place), each_worker) for place in (0, 1)]
        series.append(("broker", self._strike_broker, self._count - 2 * each_worker))
        with ThreadPoolExecutor() as threads:
            try:
                for each in as_completed(threads.submit(self._repeat, k, *one) for k, one in enumerate(series)):
                    each.result()
            finally:
                self._ended.set()

    def _repeat(self, number, target, strike, count):
        random = Random(f"{self._seed} {number}")
        acts = [act for _ in range(count) for act in random.sample(ACTS, len(ACTS))]
        for act in acts[:count]:
            if self._ended.wait(random.random()) or time.monotonic() > self._until:
                return
            strike(act, random)
            self.done[f"{target} {act}"] += 1

    def _strike_broker(self, act, random):
        """For less than it takes the cluster to fence it, or for more."""
        node = random.choice(list(self._brokers.nodes))
        say(f"broker {node}: {act}")
        getattr(self._brokers.nodes[node], act)()
        time.sleep(random.uniform(0.5, 8))
        self._brokers.nodes[node].start()
        self._cluster.await_replicas()
        self._traffic.await_receipts()

    def _strike_worker(self, place, act, random):
        """For less than its session, or for more."""
        worker, seconds = self._workers[place], random.uniform(0.2, 2 * SESSION_S)
        assert worker.process.poll() is None, f"a worker ended by itself: {worker.log_file}"
        say(f"{worker.log_file.parent.name}: {act}")
        if act == "pause":
            worker.process.send_signal(signal.SIGSTOP)
            time.sleep(seconds)
            worker.process.send_signal(signal.SIGCONT)
        else:
            getattr(worker, act)()
            self._workers[place] = launch(self._cluster)
        self._traffic.await_receipts(any)  # faults in a system that stands still would try nothing


def audit(cluster, traffic):
    """From the topics alone. Gives the number of revisions."""
    receipts, plans, states, journal = map(cluster.read, ("receipts", "plans", "state", "journal"))
    sources = Counter(dict(each.headers)["shunter-source"].decode() for each in receipts)
    assert sources == Counter(traffic.sources.keys()), "each record must have one receipt"
    with SolverPool() as pool:
        for yard in traffic.yards:
            answered = [
                (traffic.sources[dict(each.headers)["shunter-source"].decode()], json.loads(each.value))
                for each in receipts
                if each.key == yard.encode()
            ]
            published = [json.loads(each.value) for each in plans if each.key == yard.encode()]
            stored = states_in(states, yard)[-1].state()
            assert [plan["revision"] for plan in published] == list(range(len(published))), "revisions must have no gap"
            keyed = [sent.number for sent, _ in answered if sent.keyed]
            assert keyed == sorted(keyed), "events with one key must keep their order"
            assert all(receipt["outcome"] == sent.outcome for sent, receipt in answered)
            assert replay(pool, answered, published) == stored, "the state must be the same"
            audit_journal(
                [json.loads(each.value) for each in journal if each.key == yard.encode()], answered, published
            )
    return len(plans)


def audit_journal(entries, answered, published):
    """Rubbish in the wrong partition never reaches its yard, so it has a receipt and no entry."""
    told = [each["receipt"] for each in entries if each["kind"] == "event" and each["receipt"]["id"]]
    assert told == [receipt for _, receipt in answered if receipt["id"]], "each event must have one entry"
    assert [each["revision"] for each in entries if each["kind"] == "revision"] == list(range(len(published)))


def replay(pool, answered, published):
    """The events in the order of their receipts, in the steps that the plans name, by one planner with no fault."""
    planner, state, stored = Planner(pool, TimeLimits(TIME_LIMIT_S, TIME_LIMIT_S)), None, None
    now = datetime.now(UTC)
    steps = [[] for _ in published]
    for sent, receipt in answered:
        if receipt["outcome"] == "accepted":
            steps[receipt["revision"]].append(sent.event)
    for events, plan in zip(steps, published, strict=True):
        outcome = planner.step(state, events)
        state, again = outcome.state, json.loads(outcome.plan.model_dump_json())
        differing = {key: (plan[key], again[key]) for key in plan.keys() - {"solve_ms"} if plan[key] != again[key]}
        assert not differing, f"revision {plan['revision']} of {plan['yard']} must be the same: {differing}"
        incoming = [Incoming(event, None, Sent(KAFKA, now)) for event in events]
        stored = step_of(plan["yard"], stored, outcome, incoming, Occasion("events", None, now)).after
    return stored


def fault_run(brokers, folder, seed, count, until=math.inf):
    with Cluster(brokers, folder, SHUNTER_KAFKA_SESSION_TIMEOUT=str(SESSION_S)) as cluster:
        with Traffic(started(cluster), YARDS, seed) as traffic:
            faults = Faults(brokers, cluster, traffic, seed, count, until)
            faults.run()
        revisions = audit(cluster, traffic)
        assert sum(each.process.poll() is None for each in cluster.workers) == 2, "a worker ended by itself"
        assert not [each.log_file for each in cluster.workers if each.logged("stopped by a failure")]
        return {"faults": dict(sorted(faults.done.items())), "events": len(traffic.sources), "revisions": revisions}


def longest_waits(brokers, folder, seed, trials, until):
    """For each (act, node): the longest wait of any event for its receipt. The node is down until all yards answer."""
    waits = []
    with Cluster(brokers, folder, SHUNTER_KAFKA_PARTITIONS="6") as cluster:
        with Traffic(started(cluster), YARDS, seed) as traffic:
            for act, node in takewhile(lambda _: time.monotonic() < until, trials):
                cluster.await_replicas(leading=node)
                traffic.await_receipts()
                began = time.monotonic()
                getattr(brokers.nodes[node], act)()
                for _ in range(3):
                    time.sleep(0.5)
                    traffic.await_receipts()
                waits.append(traffic.longest_wait_s(began))
                say(f"broker {node}: {act}: the longest wait was {waits[-1]:.1f} s")
                brokers.nodes[node].start()
        audit(cluster, traffic)
    return waits


def started(cluster):
    for worker in [launch(cluster), launch(cluster)]:
        worker.wait_to_log("ready")
    wait_for(lambda: all(each.logged("assigned")[-1]["partitions"] for each in cluster.workers), "both to have work")
    return cluster


def launch(cluster):
    return cluster.launch("--time-limit", TIME_LIMIT_S, "--first-time-limit", TIME_LIMIT_S)


def say(text):
    print(time.strftime("%H:%M:%S"), text, flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=math.inf, help="after which no more faults begin")
    parser.add_argument("--waits", action="store_true", help="hang and kill each broker, with Kafka's own timeouts")
    arguments = parser.parse_args()
    until = time.monotonic() + arguments.seconds
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder = Path(tempfile.mkdtemp(prefix="shunter-faults-"))
    say(f"the logs are in {folder}, and stay there if the run fails")
    with Brokers(folder, {} if arguments.waits else QUICK_FENCING) as brokers:
        if arguments.waits:
            trials = [("pause", 1), ("kill", 2), ("pause", 3), ("pause", 2), ("kill", 1), ("kill", 3)]
            say(f"the longest of all: {max(longest_waits(brokers, folder, arguments.seed, trials, until)):.1f} s")
        else:
            say(f"passed: {fault_run(brokers, folder, arguments.seed, arguments.faults, until)}")
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
