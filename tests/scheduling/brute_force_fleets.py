"""Brute force with a fleet: for each choice of times, every way to give the moves to units, slot by slot."""

import math
from collections import Counter
from functools import cache
from itertools import product

from shunter_models.yard.duty import NOBODY, Duty, planned_slots
from shunter_models.yard.whereabouts import whereabouts
from tests.scheduling.brute_force import BruteForce


class FleetBruteForce(BruteForce):
    reach = 5

    def __init__(self, state, planned_breaks):
        """A break that an overrun has pushed out of its hours is no choice, and is taken from the plan."""
        super().__init__(state)
        (self.fleet,) = state.yard.fleets.values()
        self.found, self.first = whereabouts(state, self.fleet), planned_slots(state)[0]
        self.duty = Duty(state, self.fleet, self.found, self.first, self.first + 500)
        taken, self.spots, self.dues = {(b.crew, b.window) for b in self.found.breaks}, {}, {}
        for unit, (place, free) in self.found.spots.items():
            free = max(free, self.first)
            dues = [due for due in self.duty.breaks() if due.unit == unit and (due.crew, due.window) not in taken]
            for each in sorted(each for each in planned_breaks if each.unit == unit):
                in_time = any(due.window == each.window and each.start <= due.latest for due in dues)
                free = each.end if each.start == free and not in_time else free
            self.spots[unit], self.dues[unit] = (place, free), sorted(due for due in dues if due.latest >= free)
        self.hourly = self.yard.resources[self.fleet.name].overuse_cost * self.yard.slot_minutes
        self.rate, self.clearance = self.yard.costs.light_running * 60, self.yard.clearance[self.fleet.name]
        self._of_unit, self._of_fleet = cache(self._of_unit), cache(self._of_fleet)

    def _cells(self, at, itinerary, of_export):
        hauls, fleet = [], self.fleet
        for k, leg in enumerate(at.legs(itinerary.route) if itinerary else ()):
            if fleet.name in leg.uses and k >= len(at.begun):
                pins = at.train.unit_pins.get(leg.move, {})
                ends = fleet.place(leg.origin), fleet.place(leg.destination)
                hauls.append(
                    ("haul", (*itinerary.spans[k], *ends), (pins.get(fleet.name, ""), pins.get(fleet.crews, "")))
                )
        choices = super()._cells(at, itinerary, of_export)
        return [
            [c for c in cells if c[0] != "resource" or c[1] not in self.yard.in_fleets] + hauls for cells in choices
        ]

    def _search(self, plans, best):
        now, moves = self.state.now, self.found.moves
        spent = self.rate * sum(run.end - run.start for run in self.found.light_runs if run.end > now)
        lacking = [move for move in moves if move.end > now and not self.found.units[move.train.id, move.leg.move]]
        spent += self.hourly * sum(move.end + self.clearance - max(now, move.start) for move in lacking)
        floors = [min(cost for cost, _ in of_job) for of_job in plans]
        room = best - spent - sum(floors)
        options = [self._options(of_job, floor + room) for of_job, floor in zip(plans, floors, strict=True)]

        def descend(k, spent, held, hauls):
            nonlocal best
            if k == len(options):
                best = min(best, spent + self._of_fleet(tuple(sorted(hauls))))
                return
            for cells, cost in options[k].items():
                if spent + cost + sum(floors[k + 1 :]) >= best:
                    break
                more = held.copy()
                for cell in (cell for cell in cells if cell[0] != "haul"):
                    more[cell] += 1
                    cost += self._limit(cell)[1] * (more[cell] > self._limit(cell)[0])
                if spent + cost + sum(floors[k + 1 :]) < best:
                    descend(k + 1, spent + cost, more, hauls + [cell[1:] for cell in cells if cell[0] == "haul"])

        descend(0, spent, Counter(), [])
        return best

    def _of_fleet(self, hauls):
        least = math.inf
        for units in product((None, *self.fleet.units), repeat=len(hauls)):
            given = list(zip(hauls, units, strict=True))
            cost = sum(self.hourly * (end + self.clearance - start) for ((start, end, *_), _), u in given if not u)
            for unit in self.fleet.units if cost < least else ():
                cost += self._of_unit(unit, tuple(haul for haul, its in given if its == unit))
            least = min(least, cost)
        return least

    def _of_unit(self, unit, hauls):
        """The least light running that takes it to each of these in turn, with all its breaks."""
        crews, dues = self.duty.crews[self.fleet.units.index(unit)], self.dues[unit]

        def works(first, end):
            return (crews[first - self.first : end - self.first] != NOBODY).all()

        @cache
        def onward(place, slot, done, rested):
            if rested < len(dues) and slot > dues[rested].latest:
                return math.inf
            if done == len(hauls):
                return 0
            (start, end, origin, destination), (pinned, crew) = hauls[done]
            if slot >= start:
                crew_then = self.duty.names[crews[start - self.first]]
                is_able = works(start, end) and pinned in ("", unit) and crew in ("", crew_then)
                is_there = (place, slot) == (origin, start)
                return onward(destination, end + self.clearance, done + 1, rested) if is_able and is_there else math.inf
            costs = [onward(place, slot + 1, done, rested)]
            for goal, length in enumerate(self.fleet.slots[place]):
                if length and works(slot, slot + length):
                    costs.append(self.rate * length + onward(goal, slot + length, done, rested))
            if rested < len(dues) and dues[rested].opens <= slot:
                costs.append(onward(place, slot + dues[rested].length, done, rested + 1))
            return min(costs)

        return onward(*self.spots[unit], 0, 0)
