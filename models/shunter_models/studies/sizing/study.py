"""A network file: the network, one instance, the scenarios and the random instances, which must agree."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from typing import Self

from pydantic import Field, ValidationError, model_validator

from shunter_models.studies.sizing.draws import Draws
from shunter_models.studies.sizing.network import MOST_STEPS, Network
from shunter_models.studies.sizing.scenario import AS_IS, Scenario
from shunter_models.studies.sizing.traffic import Traffic, Train
from shunter_models.yard.layout import refuse
from shunter_models.yard.values import Flaw, Name, one_of, problems

Where = tuple[str | int, ...]
MOST_TRACK_STEPS = 200_000  # tracks x steps x wagon types, which the size of a program follows


class Study(Network, Traffic):
    scenarios: dict[Name, Scenario] = Field(default={}, max_length=20)
    random: Draws = Draws()

    def networks(self) -> dict[str, Network]:
        return {name: scenario.applied_to(self) for name, scenario in {AS_IS: Scenario(), **self.scenarios}.items()}

    def traffic(self) -> Traffic:
        return Traffic(trains=self.trains, standing=self.standing, containers=self.containers)

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        flaws = [*self._size_flaws(), *self._network_flaws(), *self._traffic_flaws(), *self._random_flaws()]
        refuse("Study", [*flaws, *self._scenario_flaws(try_them=not flaws)])
        return self

    def _size_flaws(self) -> Iterator[Flaw]:
        size = self.steps * len(self.wagons) * sum(len(place.tracks_m) for place in self.places.values())
        if abs(self.hours * 60 - self.steps * self.step_minutes) > 1e-6 or not 2 <= self.steps <= MOST_STEPS:
            yield ("hours",), self.hours, f"must make 2 to {MOST_STEPS} whole steps of {self.step_minutes} minutes"
        elif size > MOST_TRACK_STEPS:
            text = f"makes steps x tracks x wagon types {size:,}, and the limit is {MOST_TRACK_STEPS:,}"
            yield ("step_minutes",), self.step_minutes, text
        if self.group_wagons > self.train_wagons:
            yield ("group_wagons",), self.group_wagons, f"must not be above train_wagons, {self.train_wagons}"

    def _network_flaws(self) -> Iterator[Flaw]:
        for kind in ("terminal", "external_station"):
            if not self.of_kind(kind):
                yield ("places",), {}, f"must have a place of kind {kind!r}"
        for name, place in self.places.items():
            if place.kind == "terminal" and place.wagons_per_hour is None:
                yield ("places", name), {}, "is a terminal, and must have `wagons_per_hour`"
            elif place.kind != "terminal" and place.wagons_per_hour is not None:
                yield ("places", name, "wagons_per_hour"), place.wagons_per_hour, "is for terminals only"
        for name, area in self.areas.items():
            for k, member in enumerate(area.places):
                yield from _known(("areas", name, "places", k), member, self.places, "a place")
        for name, link in self.links.items():
            ends = {link.from_, link.to}
            yield from _known(("links", name, "from"), link.from_, self.places, "a place")
            yield from _known(("links", name, "to"), link.to, self.places, "a place")
            if len(ends) == 1:
                yield ("links", name, "to"), link.to, "must differ from `from`"
            elif ends <= self.places.keys() and not any(ends <= set(area.places) for area in self.areas.values()):
                yield ("links", name), {}, f"has no locomotives; an area must hold both {link.from_} and {link.to}"

    def _traffic_flaws(self) -> Iterator[Flaw]:
        ids = Counter[str]()
        for k, train in enumerate(self.trains):
            ids[train.id] += 1
            if ids[train.id] > 1:
                yield ("trains", k, "id"), train.id, "names two trains; each needs its own"
            yield from self._train_flaws(("trains", k), train)
        filled_m = defaultdict[tuple[str, int], float](float)
        for k, lot in enumerate(self.standing):
            where: Where = ("standing", k)
            flaws = [*_known((*where, "place"), lot.place, self.places, "a place"), *self._cut_flaws(where, lot.wagons)]
            yield from (flaws := flaws or list(self._track_flaws(where, lot.place, lot.track)))
            if not flaws:
                filled_m[lot.place, lot.track] += self.length_m(lot.wagons)
                metres = filled_m[lot.place, lot.track]
                if metres > (room_m := self.places[lot.place].tracks_m[lot.track - 1]) + 1e-6:
                    yield (*where, "track"), lot.track, f"is {room_m:g} m long, and {metres:g} m of wagons stand on it"
        for k, loads in enumerate(self.containers):
            yield from self._time_flaws(("containers", k, "time"), loads.time, due=loads.direction == "export")
            for wagon in loads.wagons:
                yield from _known(("containers", k, "wagons", wagon), wagon, self.wagons, "a wagon type")

    def _train_flaws(self, where: Where, train: Train) -> Iterator[Flaw]:
        export = train.direction == "export"
        yield from self._cut_flaws(where, train.wagons)
        yield from _known((*where, "station"), train.station, self.of_kind("external_station"), "an external station")
        if train.track and train.station in self.places:
            yield from self._track_flaws(where, train.station, train.track)
        if export or self.minute(train.time) != self.hours * 60:
            yield from self._time_flaws((*where, "time"), train.time)
        for key, clock, fitting in (("due", train.due, export), ("ready", train.ready, not export)):
            if clock and not fitting:
                yield (*where, key), clock, "does not apply: exports have `due`, and imports `ready`"
            elif clock:
                yield from self._time_flaws((*where, key), clock, due=export)

    def _cut_flaws(self, where: Where, wagons: dict[str, int]) -> Iterator[Flaw]:
        for wagon in wagons:
            yield from _known((*where, "wagons", wagon), wagon, self.wagons, "a wagon type")
        companies = sorted({self.wagons[wagon].company for wagon in wagons if wagon in self.wagons})
        if len(companies) > 1:
            yield (*where, "wagons"), {}, f"must be one company's, and belong to {' and '.join(companies)}"

    def _track_flaws(self, where: Where, place: str, track: int) -> Iterator[Flaw]:
        if track > (count := len(self.places[place].tracks_m)):
            yield (*where, "track"), track, f"is not a track of {place}, which has tracks 1 to {count}"

    def _time_flaws(self, where: Where, clock: str, due: bool = False) -> Iterator[Flaw]:
        if (self.step_by(clock) if due else self.step_from(clock)) not in range(self.steps):
            yield where, clock, f"must lie between {self.clock(int(due))} and {self.clock(self.steps - 1 + due)}"

    def _random_flaws(self) -> Iterator[Flaw]:
        draws = self.random
        for key, between in (("arrivals", draws.arrivals), ("departures", draws.departures)):
            steps = draws.arrival_steps(self) if key == "arrivals" else draws.departure_steps(self)
            if between and (not steps or self.minute(between[1]) > self.hours * 60):
                text = f"must run forwards, from {self.start} at the earliest to {self.clock(self.steps)} at the latest"
                yield ("random", key), list(between), text
        for k, lot in enumerate(draws.standing):
            yield from _known(("random", "standing", k, "place"), lot.place, self.places, "a place")
            if lot.groups[0] > lot.groups[1]:
                yield ("random", "standing", k, "groups"), list(lot.groups), "must give the fewest first"

    def _scenario_flaws(self, try_them: bool) -> Iterator[Flaw]:
        targets: dict[str, tuple[Collection[str], str]] = {
            "add_locomotives": (self.areas, "an area"),
            "add_link_tracks": (self.links, "a link"),
            "add_handling_percent": (self.of_kind("terminal"), "a terminal"),
            "add_check_minutes": (self.wagons, "a wagon type"),
            "add_tracks_m": (self.places, "a place"),
        }
        for name, scenario in self.scenarios.items():
            if name == AS_IS:
                yield ("scenarios", name), name, "is the network as it stands; name the scenario otherwise"
            for key, (known, what) in targets.items():
                for target in change if isinstance(change := getattr(scenario, key), dict) else ():
                    yield from _known(("scenarios", name, key, target), target, known, what)
            try:
                if try_them:
                    scenario.applied_to(self)
            except ValidationError as error:
                path, complaint = problems(error)[0]
                yield ("scenarios", name), {}, f"goes too far: {'.'.join(map(str, path))}: {complaint}"


def _known(where: Where, name: str, known: Collection[str], what: str) -> Iterator[Flaw]:
    if name not in known:
        yield where, name, f"is not {what}; {one_of(name, known)}"
