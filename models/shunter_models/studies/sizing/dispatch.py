"""Finds a plan without the solver, as a dispatcher would: train by train, the most urgent first.

Each group of wagons takes the terminal and route that look quickest. While trains are late, the order and those
choices are disturbed at random, and a change is kept unless it makes things worse. Failure proves nothing.
"""

from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from random import Random

from shunter_models.milp.program import Solver
from shunter_models.studies.sizing.bookings import Bookings, Group, NoRoom
from shunter_models.studies.sizing.check import check
from shunter_models.studies.sizing.network import Direction, Network, Way
from shunter_models.studies.sizing.plan import Shunting
from shunter_models.studies.sizing.reach import Route, routes, steps_along
from shunter_models.studies.sizing.traffic import Traffic, Train


@dataclass(frozen=True, slots=True)
class Option:
    """Where a group is handled, or which standing group an import takes, and the route."""

    place: str
    route: Route
    standing: int | None = None


@dataclass(frozen=True, slots=True)
class Job:
    """A train, or a lot of standing exports."""

    direction: Direction
    place: str
    track: int | None
    wagons: dict[str, int]
    ready: int
    due: int
    options: list[Option]
    train: Train | None
    rank: float  # the lowest goes first
    leanings: tuple[dict[int, float], ...] = ()  # for each group, steps by which options are made to look slower


class Dispatcher:
    def __init__(self, network: Network, traffic: Traffic, seed: int) -> None:
        self.network, self.traffic, self.random = network, traffic, Random(seed)
        self.standing = [
            (lot, wagons) for lot in traffic.standing if lot.direction == "import" for wagons in self._split(lot.wagons)
        ]
        self.jobs = [self._train_job(train) for train in traffic.trains]
        dues = [network.step_by(lot.time) for lot in traffic.containers if lot.direction == "export"]
        for lot in traffic.standing:
            if lot.direction == "export" and dues:
                options = self._options("export", lot.place)
                self.jobs.append(
                    Job("export", lot.place, lot.track, lot.wagons, -1, min(dues), options, None, min(dues))
                )
        self.lateness: float = float("inf")

    def search(self, tries: int, solver: Solver) -> Shunting | None:
        """Goes on from where the last call stopped. The solver is only asked for the time."""
        for _ in range(tries):
            if not self.lateness or not solver.seconds_left():
                break
            jobs = self.jobs if self.lateness == float("inf") or not self.jobs else self._disturbed()
            bookings, taken = Bookings(self.network, self.traffic), set[int]()
            lateness = sum(self._book(job, bookings, taken) for job in sorted(jobs, key=lambda job: job.rank))
            lateness += bookings.overfull_steps()
            if lateness <= self.lateness:
                self.jobs, self.lateness = jobs, lateness
            if not lateness and not check(self.network, self.traffic, plan := bookings.plan()).breaches:
                return plan
        return None

    def _disturbed(self) -> list[Job]:
        jobs, random = list(self.jobs), self.random
        for k in random.choices(range(len(jobs)), k=random.randint(1, 3)):
            job = jobs[k]
            if random.random() < 0.3:
                jobs[k] = replace(job, rank=job.due + random.gauss(0, self.network.steps / 8))
            else:
                count = len(self._split(job.wagons))
                leanings = [{o: random.gauss(0, 2) for o in range(len(job.options))} for _ in range(count)]
                jobs[k] = replace(job, leanings=tuple(leanings[:1] * count if random.random() < 0.5 else leanings))
        return jobs

    def _train_job(self, train: Train) -> Job:
        network, options = self.network, self._options(train.direction, train.station)
        if train.direction == "import":
            ready = network.step_from(train.ready or network.start)
            due = min(network.check_step(train.time, wagon) for wagon in train.wagons)
        else:
            ready, due = network.step_from(train.time), network.step_by(train.due) if train.due else network.steps
        return Job(train.direction, train.station, train.track, train.wagons, ready, due, options, train, due)

    def _options(self, direction: Direction, place: str) -> list[Option]:
        network = self.network
        terminals = [name for name in network.of_kind("terminal") if network.rate(name)]
        if direction == "export":
            return [Option(name, route) for name in terminals for route in routes(network, direction, place, name)]
        origins: list[tuple[str, int | None]] = [(name, None) for name in terminals]
        origins += [(lot.place, k) for k, (lot, _) in enumerate(self.standing)]
        return [Option(name, route, k) for name, k in origins for route in routes(network, direction, name, place)]

    def _split(self, wagons: dict[str, int]) -> list[dict[str, int]]:
        """Into groups of about the same mix; wagons that make no whole number of groups stay together."""
        line = list(Counter(wagons).elements())
        count, rest = divmod(len(line), self.network.group_wagons)
        return [wagons] if rest else [dict(Counter(line[k::count])) for k in range(count)]

    def _book(self, job: Job, bookings: Bookings, taken: set[int]) -> int:
        """By how many steps the job is late."""
        with suppress(NoRoom):
            if job.direction == "import":
                return self._bring_out(job, self._choose(job, bookings, taken), bookings)
            return self._bring_in(job, self._choose(job, bookings, taken), bookings)
        return bookings.end

    def _choose(self, job: Job, bookings: Bookings, taken: set[int]) -> list[tuple[Group, Option]]:
        lacking, parts = Counter(job.wagons), self._split(job.wagons)
        size, chosen = lacking.total() // len(parts), list[Option]()
        for leaning in job.leanings or [{}] * len(parts):
            ends = {}
            for k, option in enumerate(job.options):
                travel = steps_along(option.route)
                if option.standing is None:
                    load = size * (1 + sum(other.place == option.place and other.standing is None for other in chosen))
                    start, after = (job.ready, travel) if job.direction == "import" else (job.ready + travel, 0)
                    ends[k] = bookings.handled_by(option.place, max(start, 0), load) + after
                elif option.standing not in taken:
                    wagons = Counter(self.standing[option.standing][1])
                    if wagons <= lacking and wagons.total() == size:
                        ends[k] = travel
            if not ends:
                raise NoRoom
            chosen.append(option := job.options[min(ends, key=lambda k: ends[k] + leaning.get(k, 0))])
            if option.standing is not None:
                taken.add(option.standing)
                lacking -= Counter(self.standing[option.standing][1])
        rest, groups = self._split(lacking), []
        for option in chosen:
            lot, part = (None, rest.pop()) if option.standing is None else self.standing[option.standing]
            groups.append((Group(part, self.network.length_m(part), option.place, lot.track if lot else 0), option))
        return groups

    def _bring_out(self, job: Job, groups: list[tuple[Group, Option]], bookings: Bookings) -> int:
        """Load, then gather the groups on one track wherever their routes meet."""
        train = [group for group, _ in groups]
        for group, option in groups:
            if option.standing is None:
                mates = [other for other in train if other.place == group.place]
                bookings.load(group, group.place, job.ready, *self._berth(group.place, [group], mates, bookings))
        for left in range(max(len(option.route) for _, option in groups), 0, -1):
            for way, cut in self._cuts([(g, o.route[-left]) for g, o in groups if len(o.route) >= left], bookings):
                mates = [g for g, o in groups if g.place == way.target or way.target in (w.target for w in o.route)]
                room_m, track = self._berth(way.target, cut, mates, bookings)
                bookings.move(
                    cut, way, job.due if left == 1 else 0, room_m, track or (job.track if left == 1 else None)
                )
        assert job.train
        if len({group.track for group in train}) > 1:
            raise NoRoom
        bookings.tracks[job.train.id] = train[0].track
        gone = self.network.step_at(job.train.time) + 1 if self.network.occupancy == "full" else None
        for group in train:
            last_check = max(self.network.check_step(job.train.time, wagon) for wagon in group.wagons)
            bookings.release(group, max(group.came, last_check if gone is None else gone))
        return max(0, max(group.came for group in train) - job.due)

    def _bring_in(self, job: Job, groups: list[tuple[Group, Option]], bookings: Bookings) -> int:
        """Keep the groups together as far as their routes agree, and unload each as it comes."""
        track = job.track or bookings.track_for(job.place, job.ready, 0, self.network.length_m(job.wagons))
        if not track:
            raise NoRoom
        for group, _ in groups:
            group.place, group.track = job.place, track
            if job.train:
                bookings.enter(group, job.place, track, job.ready)
        if job.train:
            bookings.tracks[job.train.id] = track
            if not job.train.due:
                return 0
        for group, option in groups:
            if not option.route:
                group.came = 0
                bookings.unload(group)
        for done in range(max(len(option.route) for _, option in groups)):
            for way, cut in self._cuts([(g, o.route[done]) for g, o in groups if len(o.route) > done], bookings):
                there = [g for g, o in groups if o.place == way.target and any(g is one for one in cut)]
                bookings.move(cut, way, bookings.end if there else 0, sum(group.length_m for group in cut))
                for group in there:
                    bookings.unload(group)
        return max(0, max(group.came for group, _ in groups) - job.due)

    def _cuts(self, going: list[tuple[Group, Way]], bookings: Bookings) -> list[tuple[Way, list[Group]]]:
        """Groups on one track go as a whole train, if they make one and it fits where they go."""
        together: dict[tuple[Way, int], list[Group]] = defaultdict(list)
        for group, way in going:
            together[way, group.track].append(group)
        cuts = []
        for (way, _), cut in together.items():
            whole = sum(sum(group.wagons.values()) for group in cut) == self.network.train_wagons
            fits = sum(group.length_m for group in cut) <= max(self.network.places[way.target].tracks_m)
            cuts += [(way, cut)] if whole and fits else [(way, [group]) for group in cut]
        return sorted(cuts, key=lambda one: max(group.came for group in one[1]))

    def _berth(self, place: str, cut: list[Group], mates: list[Group], bookings: Bookings) -> tuple[float, int | None]:
        """The room that a cut asks for, and the track, so that it shares one with its train's other groups."""
        own_m, all_m = (sum(group.length_m for group in groups) for groups in (cut, mates))
        lengths_m = self.network.places[place].tracks_m
        there = next((group.track for group in mates if group.place == place and group.track), None)
        if there:
            return own_m, there if all_m <= lengths_m[there - 1] else None
        return all_m if all_m <= max(lengths_m) else own_m, None
