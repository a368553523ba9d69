"""The least cost of a tiny port, by trying all that can be done in every step. It shares no code with the model.

Steps are hours from midnight, wagons are 10 m long and are handled whole, and one area holds every place.
"""

from collections import Counter
from itertools import combinations, combinations_with_replacement, product

YARD = ("yard", 0)


def least_cost(port):
    """None if there is no plan."""
    choices = product(*(range(len(port.places[train.station].tracks_m)) for train in port.trains))
    costs = [cost for tracks in choices for cost in BruteForce(port, tracks).costs()]
    return min(costs, default=None)


def hour(clock):
    return int(clock[:2])


class BruteForce:
    def __init__(self, port, train_tracks):
        self.port, self.full = port, port.occupancy == "full"
        self.room = {(name, k): m // 10 for name, place in port.places.items() for k, m in enumerate(place.tracks_m)}
        self.trains = [(train, (train.station, k)) for train, k in zip(port.trains, train_tracks, strict=True)]

    def costs(self):
        if any(sum(train.wagons.values()) > self.room[track] for train, track in self.trains):
            return []
        stock = Counter()
        for lot in self.port.standing:
            stock.update({((lot.place, lot.track - 1), lot.direction, w): n for w, n in lot.wagons.items()})
        states = {(frozenset(stock.items()), ()): 0}
        for step in range(int(self.port.hours)):
            following = {}
            for (stock, under_way), cost in states.items():
                for state, added in self.next_states(step, Counter(dict(stock)), under_way):
                    following[state] = min(cost + added, following.get(state, float("inf")))
            states = following
        return [cost for (_, under_way), cost in states.items() if not under_way]

    def cuts_from(self, track, step, stock):
        """Each as (arrival, freed, link, direction, target, wagons, source), or None for staying."""
        yield None
        port = self.port
        for (name, link), direction in product(port.links.items(), ["import", "export"]):
            ends = (link.from_, link.to) if direction == "import" else (link.to, link.from_)
            if track[0] != ends[0] and not (link.both_ways and track[0] == ends[1]):
                continue
            place, hours = next(end for end in ends if end != track[0]), int(link.minutes // 60)
            shunted = port.places[track[0]].kind == "storage" and "station" in port.places[place].kind
            arrival = step + hours + shunted * int(port.shunting_minutes // 60)
            there = [w for w in port.wagons for _ in range(stock[track, direction, w])]
            for wagons in {*combinations(there, port.train_wagons), *combinations(there, port.group_wagons)}:
                for target, room in self.room.items():
                    if (
                        target[0] == place
                        and len(wagons) <= room
                        and len({port.wagons[w].company for w in wagons}) == 1
                    ):
                        yield arrival, step + (hours if self.full else 1), name, direction, target, wagons, track

    def next_states(self, step, before, under_way):
        port = self.port
        for choice in product(*(self.cuts_from(track, step, before) for track in self.room)):
            started = [cut for cut in choice if cut]
            moving = [*under_way, *started]
            holding = Counter(cut[2] for cut in moving if cut[1] > step)
            if holding.total() > port.areas["all"].locomotives or any(
                n > port.links[k].tracks for k, n in holding.items()
            ):
                continue
            stock, cost = before.copy(), 0
            for arrival, _, link, direction, _, wagons, source in started:
                cost += len(wagons) * (arrival - step)
                stock.subtract((source, direction, w) for w in wagons)
                cost += port.links[link].train_cost if len(wagons) == port.train_wagons else port.links[link].group_cost
            for arrival, _, _, direction, target, wagons, _ in moving:
                stock.update((target, direction, w) for w in wagons if arrival == step)
            checked = self.run_trains(step, stock)
            later = tuple(sorted(cut for cut in moving if cut[0] > step))
            for after in self.handle(stock, checked):
                yield (frozenset(after.items()), later), cost + self.waiting(after)

    def run_trains(self, step, stock):
        """Gives the wagons under checks on each track."""
        checked = Counter()
        for train, track in self.trains:
            for w, n in train.wagons.items():
                if train.direction == "export":
                    stock[track, "export", w] += n * (step == hour(train.time))
                    stock[YARD, "export", w] -= n * (step == hour(train.due) - 1)
                else:
                    begin = min(hour(train.time) - self.port.wagons[w].check_minutes // 60, self.port.hours - 1)
                    stock[YARD, "import", w] += n * (step == hour(train.ready))
                    stock[track, "import", w] -= n * (step == begin)
                    checked[track] += n * (begin <= step <= hour(train.time))
        return checked

    def handle(self, before, checked):
        jobs = [
            (track, direction, w)
            for track, direction, w in product(self.room, ["import", "export"], self.port.wagons)
            if track[0] == "quay" and before[YARD if direction == "import" else track, direction, w] > 0
        ]
        for chosen in combinations_with_replacement([None, *jobs], int(self.port.places["quay"].wagons_per_hour)):
            stock, taken = before.copy(), checked.copy() if self.full else Counter()
            for track, direction, w in filter(None, chosen):
                sign = 1 if direction == "import" else -1
                stock[track, direction, w] += sign
                stock[YARD, direction, w] -= sign
                taken[track] += self.full and direction == "export"
            for (track, _, _), n in stock.items():
                taken[track] += n
            if min(stock.values(), default=0) >= 0 and all(taken[track] <= room for track, room in self.room.items()):
                yield +stock

    def waiting(self, stock):
        rates = {name: place.wait_cost for name, place in self.port.places.items()} | {"yard": self.port.yard_wait_cost}
        return sum(
            n * self.port.wagons[w].wait_weight * (rates[place].export if way == "export" else rates[place].import_)
            for ((place, _), way, w), n in stock.items()
        )
