"""The least cost of a tiny yard, by trying every start on every route and every single track."""

import math
from itertools import product

import numpy as np

from shunter_models.checking.costs import terms
from shunter_models.checking.rules import breaches
from shunter_models.yard.capacity import capacity
from shunter_models.yard.handling import handling_end, pauses
from shunter_models.yard.itinerary import Itinerary, stays
from shunter_models.yard.position import locate


class BruteForce:
    reach = 8  # slots after a move's first possible start

    def __init__(self, state):
        self.state, self.yard, self._limits = state, state.yard, {}
        self.jobs = list({pair[0].id: pair for pair in map(state.turnaround, state.trains.values())}.values())

    def least(self, ceiling):
        """The cost of the best plan, or the ceiling if none is cheaper."""
        return self._search([self._plans(job, self._itineraries) for job in self.jobs], ceiling)

    def cost(self, itineraries):
        """Of these times and routes, on the best tracks for them."""
        return self._search([self._plans(job, lambda at, _: [itineraries[at.train.id]]) for job in self.jobs], math.inf)

    def _search(self, plans, best):
        floors = [min(cost for cost, _ in of_job) for of_job in plans]
        room = best - sum(floors)
        options = [self._options(of_job, floor + room) for of_job, floor in zip(plans, floors, strict=True)]
        if not all(options):
            return best
        cells = {cell: k for k, cell in enumerate({cell for of_job in options for held in of_job for cell in held})}
        limits, prices = np.array([self._limit(cell) for cell in cells]).reshape(-1, 2).T
        tables = []
        for of_job in sorted(options, key=len):
            table = np.zeros((len(of_job), len(cells)))
            for row, held in zip(table, of_job, strict=True):
                np.add.at(row, [cells[cell] for cell in held], 1)
            tables.append((np.array(list(of_job.values())), table))

        def descend(tables, spent, room):
            """Each job adds at least its best among those placed so far, whatever the others do."""
            nonlocal best
            added = [costs + np.maximum(table - room, 0) @ prices for costs, table in tables]
            floor = spent + sum(costs.min() for costs in added)
            if len(tables) <= 1:
                best = min(best, floor)
                return
            hopeful = [costs - costs.min() + floor < best for costs in added]
            rest = [(costs[keep], table[keep]) for (costs, table), keep in zip(tables[1:], hopeful[1:], strict=True)]
            for k in np.argsort(added[0]):
                if floor + added[0][k] - added[0].min() < best:
                    descend(rest, spent + added[0][k], np.maximum(room - tables[0][1][k], 0))

        descend(tables, 0, limits)
        return best

    def _limit(self, cell):
        if cell not in self._limits:
            (sort, name, t), yard = cell, self.yard
            if sort == "link":
                return 1, 10**12
            if sort == "resource":
                limit, place = int(capacity(yard, self.state.overrides, name, t, t + 1)[0]), yard.resources[name]
            elif sort == "terminal":
                limit, place = yard.terminals[name].tracks, yard.terminals[name]
            elif sort == "nowhere":
                limit, place = 0, yard.areas[name]
            else:
                limit, place = int(not self.state.closed(name, t, t + 1)), yard.areas[yard.area_of[name]]
            self._limits[cell] = math.inf if limit is None else limit, place.overuse_cost * yard.slot_minutes
        return self._limits[cell]

    def _plans(self, job, source):
        """Each cost that the job's trains can have by themselves, with what they do."""
        found = [(0, [(None, None, None)])]
        for train in job:
            at, onward = locate(self.state, train), {}
            for _, steps in found:
                before = steps[-1][1]
                if (key := before and before.spans[-1]) not in onward:
                    allowed = [it for it in source(at, before) if not any(breaches(at, it, before))]
                    onward[key] = [(sum(terms(at, it)) * self.state.active(train), (at, it, before)) for it in allowed]
            found = [
                (a + b, [*steps, step])
                for a, steps in found
                for b, step in onward[steps[-1][1] and steps[-1][1].spans[-1]]
            ]
        return [(cost, steps[1:]) for cost, steps in found]

    def _options(self, plans, ceiling):
        """Those below the ceiling, on each choice of tracks: what they hold, and the least that they cost so."""
        least = {}
        for cost, steps in sorted((plan for plan in plans if plan[0] < ceiling), key=lambda plan: plan[0]):
            for parts in product(*(self._cells(*step) for step in steps)):
                least.setdefault(tuple(sorted(cell for part in parts for cell in part)), cost)
        return least

    def _itineraries(self, at, of_export):
        yield None
        if (at.train.left_out and not self.state.active(at.train)) or (at.export and not of_export):
            return
        reach = 4 if at.train.sharers else self.reach
        handlings = [at.handling]
        if at.exports and not at.handling:
            ends = [export.soonest_end() for export in at.linked] + ([of_export.spans[-1][1]] if at.export else [])
            first = max(*ends, self.state.now) if pauses(self.state, at.train) else max(ends)
            starts = range(first, first + (3 if at.linked or pauses(self.state, at.train) else 1))
            handlings = [(start, handling_end(self.state, at.train, start)) for start in starts]
        for route, handling in product(at.open_routes(), handlings):
            legs, choices = at.train.routes(self.yard)[route], []
            for k, (first, end) in enumerate(at.earliest(route, handling[1] if handling else -math.inf)):
                given = [at.train.spans.get(legs[k].move, (first,))[0], at.train.start_pins.get(legs[k].move, first)]
                given += [max(end for _, end in choices[-1])] if k and at.train.start_pins else []
                starts = [first] if k < len(at.begun) else {*range(first, first + reach), *given}
                choices.append([(start, start + end - first) for start in starts])
            yield from (Itinerary(route, spans, (), handling) for spans in product(*choices))

    def _cells(self, at, itinerary, of_export):
        """What it holds, for each choice of tracks."""
        if itinerary is None:
            return [self._links(at, None)]
        yard, train, now = self.yard, at.train, self.state.now
        held, choices = self._links(at, itinerary), []
        legs = train.routes(yard)[itinerary.route]
        for leg, (start, end), (first, last) in zip(legs, itinerary.spans, stays(at, itinerary.spans), strict=True):
            held.extend(("resource", r, t) for r in leg.uses for t in range(max(start, now), end + yard.clearance[r]))
            slots = range(max(first, now), last)
            if not slots or not yard.areas[leg.area].tracks:
                continue
            if stands := at.standing.get(leg.area):
                held.extend(("track", stands, t) for t in slots if not self.state.closed(stands, t, t + 1))
            else:
                pinned = train.track_pins.get(leg.area)
                places = [("track", t) for t in ([pinned] if pinned else yard.tracks_for(leg.area, train.row.length_m))]
                choices.append([[(*place, t) for t in slots] for place in places or [("nowhere", leg.area)]])
        if at.exports:
            terminal, gear = train.row.terminal, yard.terminals[train.row.terminal].handling_uses
            berth = range(max(now, of_export.spans[-1][1]), itinerary.spans[0][0] + 1) if at.export else ()
            held.extend(("terminal", terminal, t) for t in berth)
            for t in range(max(now, itinerary.handling[0]), itinerary.handling[1]):
                if all(self._limit(("resource", r, t))[0] for r in gear):
                    held.extend(("resource", r, t) for r in gear)
        return [sum(chosen, held) for chosen in product(*choices)]

    def _links(self, at, itinerary):
        """An import claims the slot in which its handling starts, and an export each slot before its wagons are in."""
        if not at.train.export:
            return [("link", (e.train.id, at.train.id), itinerary.handling[0]) for e in at.linked if itinerary]
        first = math.floor(at.train.time)
        slots = range(first, itinerary.spans[-1][1] if itinerary else first + 60)
        return [("link", (at.train.id, id), t) for id in at.train.links for t in slots]
