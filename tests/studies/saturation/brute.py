"""The most candidates, by trying everything. It reads the rules afresh, and shares no code with the study.

Slots are hours after Monday's midnight, and the candidates' windows are all given.
"""

import math
from collections import Counter
from fractions import Fraction
from itertools import product

from tests.studies.saturation.yards import MONDAY


def hours(moment):
    return (moment - MONDAY).total_seconds() / 3600


class Brute:
    def __init__(self, yard, timetable, candidates, period, utilisation):
        self.yard, self.period, self.utilisation = yard, period and period // 60, utilisation
        self.timetable, self.candidates = timetable, candidates
        trains = [*timetable, *candidates]
        self.lengths = {train.length_m for train in trains}
        given = [hour for train in trains for hour in (*self.times(train), *self.window(train))]
        self.span = range(self.period) if period else range(min(given), max(given))

    def most(self):
        """None if the timetable does not fit."""
        trains = [*self.timetable, *self.candidates]
        formed = {train.after: train for train in trains if train.after}
        choices = []
        for train in (train for train in trains if not train.after):
            options, partner = set(), formed.get(train.train)
            if partner:
                worth = (train in self.candidates) + (partner in self.candidates)
                options |= {(worth, held) for held in self.turnarounds(train, partner)}
            if not partner or (train in self.timetable and partner in self.candidates):
                options |= {(int(train in self.candidates), held) for _, held in self.runs(train)}
            choices.append(options | ({(0, ())} if train in self.candidates else set()))
        states = {(): 0}
        for options in choices:
            following = {}
            for (held, worth), (more, also) in product(states.items(), options):
                together = tuple(sorted(held + also))
                if following.get(together, -1) < worth + more and self.fits(together):
                    following[together] = worth + more
            states = following
        return max((worth for held, worth in states.items() if self.leaves_slack(held)), default=None)

    def times(self, train):
        if train in self.candidates:
            return range(int(hours(train.earliest)), int(hours(train.latest)) + 1)
        return [(math.ceil if train.direction == "export" else math.floor)(hours(train.time))]

    def window(self, train):
        return range(int(hours(train.window_open)), int(hours(train.window_close)) + 1)

    def runs(self, train):
        """Each gate time, with what the train holds on one way of getting there."""
        export = train.direction == "export"
        for legs, time in product(self.yard.legs["north", True], self.times(train)):
            for waits in product(range(5), repeat=len(legs)):
                limits = [self.yard.areas[leg.area].max_wait_minutes for leg in legs]
                if any(limit is not None and 60 * wait > limit for wait, limit in zip(waits, limits, strict=True)):
                    continue
                clock, moves, stays = time, [], []  # an import is traced backwards from its departure
                for leg, wait in zip(legs, waits, strict=True):
                    length = int(leg.minutes // 60)
                    first, last = (clock, clock + wait) if export else (clock - wait, clock)
                    if export and not stays and train in self.timetable:
                        first = math.floor(hours(train.time))
                    stays.append((leg.area, range(first, last + 1)))
                    start = last if export else first - length
                    clock = start + length if export else start
                    for name in leg.uses:
                        clear = start + length + int(self.yard.resources[name].clearance_minutes // 60)
                        moves += self.hold(name, range(start, clear))
                if clock in self.window(train):
                    for tracks in product(*(self.tracks(area, train) for area, _ in stays)):
                        on = [self.hold(track, slots) for track, (_, slots) in zip(tracks, stays, strict=True) if track]
                        yield clock, tuple(sorted(moves + [cell for cells in on for cell in cells]))

    def tracks(self, area, train):
        tracks = self.yard.areas[area].tracks
        return {self.sort_of(area, track) for track in tracks if track.takes(train.length_m)} if tracks else [None]

    def sort_of(self, area, track):
        return f"{area}/{sum(track.takes(length) for length in self.lengths)}"

    def turnarounds(self, export, formed):
        uses, needed = self.yard.terminals["north"].handling_uses, int(formed.handling_minutes // 60)
        for (arrived, first), (leaves, second) in product(set(self.runs(export)), set(self.runs(formed))):
            for start in range(arrived, leaves + 1):
                working = [hour for hour in range(start, leaves) if all(self.capacity(name, hour) for name in uses)]
                if len(working) >= needed:
                    handling = [cell for name in uses for cell in self.hold(name, working[:needed])]
                    yield tuple(sorted([*first, *second, *handling, *self.hold("north", range(arrived, leaves + 1))]))

    def hold(self, name, slots):
        return [(name, slot % self.period if self.period else slot) for slot in slots]

    def capacity(self, name, hour):
        if name == "north":
            return 99 if (tracks := self.yard.terminals["north"].tracks) is None else tracks
        if "/" in name:
            area = name.partition("/")[0]
            return sum(self.sort_of(area, track) == name for track in self.yard.areas[area].tracks)
        resource = self.yard.resources[name]
        repeats = range(hour, hour + 24, self.period or 24)
        shifts = [[s.capacity for s in resource.shifts if s.from_ <= f"{h % 24:02}:00" < s.until] for h in repeats]
        return min([*found, resource.capacity][0] for found in shifts)

    def fits(self, held):
        return all(count <= self.capacity(*cell) for cell, count in Counter(held).items())

    def leaves_slack(self, held):
        """Over the period; or else over the times given and all that the plan takes."""
        taken = [] if self.period else [hour for _, hour in held]
        span = range(min([self.span.start, *taken]), max([self.span.stop - 1, *taken]) + 1)
        for name, used in Counter(name.partition("/")[0] for name, _ in held).items() if self.utilisation else ():
            area = self.yard.areas.get(name)
            available = sum(len(area.tracks) if area else self.capacity(name, hour) for hour in span)
            if used > Fraction(str(self.utilisation)) * available:
                return False
        return True
