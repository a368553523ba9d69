"""Finds a plan without the solver, by simulated annealing on each group's terminal, route and starts.

Links, locomotives and terminals may be overused on the way, so that groups can pass each other. Tracks are only
counted, and only at the ends of a route, so they are named afterwards. Failure proves nothing.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numba import typeof

from shunter_models.milp.program import Floats, Ints, Solver
from shunter_models.studies.sizing import kernel
from shunter_models.studies.sizing.check import check
from shunter_models.studies.sizing.groups import Groups, Job, Option, mixed
from shunter_models.studies.sizing.network import Network, Way
from shunter_models.studies.sizing.plan import Shunting
from shunter_models.studies.sizing.tables import FLOW, GROUP, LEG, OPTION, TOTALS, Choices, Tables, Work
from shunter_models.studies.sizing.tracks import Journey, Leg, with_tracks
from shunter_models.studies.sizing.traffic import Traffic

TRIALS_AT_ONCE = 2_000  # between two looks at the clock
TRACK_TRIES = 10


class Annealer:
    def __init__(self, network: Network, traffic: Traffic, seed: int) -> None:
        self._network, self._day, self._random = network, Groups(network, traffic), np.random.default_rng(seed)
        self._groups, self._options = list[tuple[Job, dict[str, int]]](), list[Option]()
        self._rows: dict[object, int] = {("lot", k): 1 for k in range(len(self._day.lots))} | {("no crane", 0): 0}
        self._rows |= {("link", name): link.tracks for name, link in network.links.items()}
        self._rows |= {("area", name): area.locomotives for name, area in network.areas.items()}
        for name in network.of_kind("external_station"):
            trains = self._holds(name, network.train_wagons) * -(-network.train_wagons // network.group_wagons)
            self._rows["station", name] = trains or self._holds(name, network.group_wagons)
        groups = np.array([row for job in self._day.jobs for row in self._add(job)], GROUP)
        self._possible = (groups["first_option"] < groups["end_option"]).all()
        terminals, steps, kinds = network.of_kind("terminal"), network.steps, len(network.wagons)
        options, legs, as_leg = [], list[tuple[int, ...]](), {way: self._leg(way) for way in network.ways}
        for one in self._options:
            terminal = terminals.index(one.place) if one.place in terminals else -1
            options.append((terminal, -1 if one.lot is None else one.lot, one.soonest, len(one.route), len(legs)))
            legs += [as_leg[way] for way in one.route]
        owed, flows = np.zeros((steps, kinds)), np.zeros((len(terminals), steps + 1), FLOW)
        for direction, step, due in traffic.yard_flows(network):
            owed[step:] += self._by_type(due) * (direction == "export")
        for t, name in enumerate(terminals):
            loaded = sum(sum(wagons.values()) for lot, wagons in self._day.lots if lot.place == name)
            flows["room"][t, 0] = self._holds(name, network.group_wagons) * network.group_wagons - loaded
        wagons, lots = (
            np.array([self._by_type(part) for _, part in parts]).reshape(-1, kinds)
            for parts in (self._groups, self._day.lots)
        )
        rows, rates = _table([*map(self._held, network.ways)]), np.array([*map(network.rate, terminals)], dtype=float)
        self._tables = Tables(groups, wagons, lots, np.array(options, OPTION), np.array(legs, LEG), rows, rates, owed)
        starts = np.outer(steps * (1 - groups["export"]), [1] * self._tables.options["legs"].max(initial=1))
        self._work = Work(
            Choices(groups["first_option"].copy(), starts),
            Choices(groups["first_option"].copy(), starts.copy()),
            _table([[units] * steps for units in self._rows.values()]),
            np.ones((len(self._rows) + 2 * len(terminals) + 1, steps)),
            flows,
            np.zeros((*flows.shape, kinds)),
            np.zeros((len(terminals), steps, kinds + 1)),
            np.zeros(len(terminals), TOTALS),
            np.zeros((len(terminals) + 1, kinds)),
            np.zeros(kinds, dtype=np.int64),
        )

    def _row(self, *key: object) -> int:
        return list(self._rows).index(key)

    def _by_type(self, wagons: dict[str, int]) -> Floats:
        return np.array([wagons.get(name, 0) for name in self._network.wagons], dtype=float)

    def _holds(self, place: str, wagons: int) -> int:
        """How many cuts of so many wagons, if those are of middling length."""
        length_m = wagons * np.mean([kind.length_m for kind in self._network.wagons.values()])
        return int(sum(track_m // length_m for track_m in self._network.places[place].tracks_m))

    def _leg(self, way: Way) -> tuple[int, ...]:
        takes_train = all(self._holds(end, self._network.train_wagons) for end in (way.source, way.target))
        return self._network.ways.index(way), way.steps, way.held, takes_train

    def _held(self, way: Way) -> list[int]:
        return [self._row("link", way.link), *(self._row("area", area) for area in way.areas)]

    def _add(self, job: Job) -> Iterator[tuple[int, ...]]:
        network, parts = self._network, self._day.split(job.wagons)
        mates, size = (len(self._groups), len(self._groups) + len(parts)), sum(parts[0].values())
        gone = network.step_at(job.train.time) + 1 if job.train and network.occupancy == "full" else job.latest
        self._rows["track", job], options = 1, list(self._day.options(job, size))
        station = self._row("station", job.place) if job.train else -1
        track = self._row("track", job) if sum(job.wagons.values()) == network.train_wagons else -1
        for k, part in enumerate(parts):
            first = len(self._options)
            self._options += [one for one in options if one.lot is None or k < 2]
            self._groups.append((job, part))
            own = job.direction == "export", job.ready, job.latest, size, first, len(self._options)
            yield *own, *mates, station, gone, track

    def compile(self) -> None:
        """Else the first search would spend its time on that."""
        kernel.search.compile(tuple(map(typeof, (self._tables, self._work, 0, 0))))

    def search(self, trials: int, solver: Solver) -> Shunting | None:
        """Goes on from where the last call stopped. The solver is only asked for the time."""
        network, traffic, plan, random = self._network, self._day.traffic, self._work.plan, self._random
        for _ in range(trials // TRIALS_AT_ONCE if self._possible else 0):
            if not solver.seconds_left():
                break
            if not self._groups or kernel.search(self._tables, self._work, TRIALS_AT_ONCE, random.integers(2**31)):
                journeys = list(self._journeys())
                tries = (with_tracks(network, traffic, journeys, random) for _ in range(TRACK_TRIES))
                if (found := next(filter(None, tries), None)) and not check(network, traffic, found).breaches:
                    return found
                plan.starts[:] += random.integers(-1, 2, (len(plan.starts), 1))
        return None

    def _journeys(self) -> Iterator[Journey]:
        left, terminals, idle = self._work.handled.copy(), self._network.of_kind("terminal"), 0 * self._tables.owed
        journeys = [journey for job in self._day.jobs for journey in self._of_job(job)]
        for one, counts in sorted(journeys, key=lambda pair: pair[0].at_terminal):  # first come, first served
            if one.job.direction == "export":
                work = left[terminals.index(one.places[-1]), one.at_terminal :, :-1]
                one.handled[one.at_terminal :] = _first(work, counts)
            elif counts.any():
                work = left[terminals.index(one.places[0]), one.job.ready :, -1:]
                one.handled[one.job.ready :] = _first(work, counts.sum(keepdims=True)) * counts / counts.sum()
            yield one
        yield from (Journey(job, job.wagons, [job.place], [], idle, None) for job in self._day.staying)

    def _of_job(self, job: Job) -> Iterator[tuple[Journey, Floats]]:
        """Each group with its wagons that are to be handled. Standing lots give what they can."""
        tables, plan, lots, rest = self._tables, self._work.plan, self._day.lots, Counter(job.wagons)
        options = {g: self._options[plan.options[g]] for g, (own, _) in enumerate(self._groups) if own is job}
        standing = {}
        for g, option in options.items():
            standing[g] = Counter(() if option.lot is None else lots[option.lot][1]) & rest
            rest -= standing[g]
        line = mixed(rest)
        for g, option in options.items():
            more = Counter(islice(line, tables.groups[g].wagons - standing[g].total()))
            legs = [
                Leg(way, int(plan.starts[g, k]), min(options) if kernel.in_whole_train(tables, plan, g, k) else g)
                for k, way in enumerate(option.route)
            ]
            track = lots[option.lot][0].track if option.lot is not None else None if job.train else job.track
            places = [job.place if job.direction == "export" else option.place, *(way.target for way in option.route)]
            yield Journey(job, more + standing[g], places, legs, 0 * tables.owed, track), self._by_type(more)


def _first(work: Floats, wagons: Floats) -> Floats:
    """Take the first so many wagons of each column out of the work that is done in each step."""
    taken: Floats = np.diff(np.minimum(work.cumsum(axis=0), wagons), axis=0, prepend=0)
    work -= taken
    return taken


def _table(rows: list[list[int]]) -> Ints:
    width = max(map(len, rows), default=0)
    return np.array([row + [-1] * (width - len(row)) for row in rows], dtype=np.int64).reshape(len(rows), width)
