"""Tiny, crowded yards on an hourly grid, and events for them, from a seed."""

from datetime import datetime, timedelta

from tests.support.desk import move

FEATURES = ("facts", "reported", "pins", "freeze", "priority", "turnarounds", "routes", "max_wait", "lengths")
FEATURES += ("links", "units", "changes", "robust")
FLEETS = ("places", "crews", "breaks")
# An ordinary day, and the evenings before the clocks go forward and back.
STARTS = ("2026-03-02T17:00+01:00", "2026-03-28T20:00+01:00", "2026-10-24T20:00+02:00")


class RandomYard:
    def __init__(self, random, features):
        self.random, self.features, self.hour = random, features, -1
        self.start = datetime.fromisoformat(random.choice(STARTS))
        self.layout = self._layout()
        if has_fleet := not set(FLEETS).isdisjoint(features):
            self._add_fleet()
        self.rows = [self.row(f"T{k}") for k in range(random.randint(2, 4 - has_fleet))]
        if "turnarounds" in features:
            first = self.rows[0] = self.row("T0", "export", 0)
            link = {"terminal": first["terminal"], "after": "T0", "handling_minutes": random.choice([0, 60, 120])}
            self.rows[1:] = [self.row("T1", "import", 5) | link, *self.rows[2:3]]
            if random.random() < 0.3:
                self.rows[2:] = [self.row("T2", "export", 0) | {"terminal": first["terminal"]}]
                self.rows.append(self.row("T3", "import", 5) | link | {"after": "T2"})
        if "links" in features:  # split, joined, or both; at the terminal with one move, to keep brute force quick
            afters = random.choice([["T0", "T0"], ["T0+T1"], ["T0", "T0+T1"], ["T0+T1", "T1+T0"]])
            self.rows = [self.row(name, "export", 0) for name in ("T0", "T1") if name in "".join(afters)]
            for k, after in enumerate(afters):
                link = {"after": after, "handling_minutes": random.choice([0, 60, 120])}
                self.rows.append(self.row(f"I{k}", "import", random.choice([1, 4])) | link)
            self.rows = [row | {"terminal": "a"} for row in self.rows]

    def time(self, hours):
        return (self.start + timedelta(hours=hours)).isoformat()

    def _area(self, prefix):
        pick = self.random.choice
        area = {"wait_cost": pick([0, 1, 1, 2]), "overuse_cost": pick([30, 1000])}
        tracks = [f"{prefix}{k}" for k in range(pick([0, 1, 2, 2]))]
        if "lengths" in self.features:
            tracks = [{"name": name, "length_m": pick([500, 750, None])} for name in tracks]
        if "max_wait" in self.features:
            area["max_wait_minutes"] = pick([None, 0, 60, 150])
        return area | ({"tracks": tracks} if tracks else {})

    def _layout(self):
        pick, features = self.random.choice, self.features
        night = {"from": pick(["22:00", "00:00", "02:00"]), "until": pick(["03:00", "04:00"]), "capacity": pick([0, 1])}
        teams = {
            "capacity": pick([1, 1, 2]),
            "clearance_minutes": pick([0, 0, 30]),
            "overuse_cost": pick([50, 100_000]),
        }
        if "units" in features:
            teams["units"] = ["red", "blue"]
            night |= {"units": ["blue"]} if pick([0, 1]) else {}
        direct = [{"area": "station"}, move("direct", pick([60, 120]), "teams", *pick([[], ["lead"]]))]
        by_park = [{"area": "station"}, move("primary", 60, *pick([[], ["teams"]])), {"area": "park"}]
        by_park.append(move("secondary", pick([60, 100]), "lead", *pick([[], ["teams"]])))
        terminals = {"a": {"route": direct}, "b": {"route": by_park}}
        if "routes" in features:
            terminals["b"] = {
                "routes": self.random.sample([direct, by_park, [*by_park[:3], move("back", 60, "crane")]], 2)
            }
        for terminal in terminals.values() if {"turnarounds", "links"} & set(features) else ():
            terminal |= {"tracks": pick([None, 1]), "handling_uses": pick([[], ["crane"], ["teams"]])}
        spread = {"moves": pick([0.25, 0.6]), "slip_minutes": pick([0, 30])} if "robust" in features else {}
        return ({"robust": True, "spread": spread} if spread else {}) | {
            "id": "tiny",
            "timezone": "Europe/Rome",
            "slot_minutes": 60,
            "early_minutes": pick([0, 0, 120]),
            "freeze_minutes": pick([60, 180]) * ("freeze" in features),
            "progress": "reported" if "reported" in features else "assumed",
            "costs": {"disruption": pick([0, 1, 1, 3]), "window": pick([1, 10]), "unserved": pick([2500, 100_000])},
            "areas": {"station": self._area("s"), "park": self._area("p")},
            "resources": {
                "teams": teams | {"shifts": pick([[], [night]])},
                "lead": {"capacity": 1, "clearance_minutes": pick([0, 60])},
                "crane": {"capacity": 1, "shifts": [{"from": night["from"], "until": night["until"], "capacity": 0}]},
            },
            "terminals": terminals,
        }

    def _add_fleet(self):
        pick, features, resources = self.random.choice, self.features, self.layout["resources"]
        teams = resting = resources["teams"]
        teams["units"] = ["red", "blue"]
        for terminal in self.layout["terminals"].values():
            terminal["handling_uses"] = [name for name in terminal.get("handling_uses", ()) if name != "teams"]
        self.layout["costs"] |= {"light_running": pick([0, 1, 1, 3]), "relief": pick([0, 50, 200])}
        if "places" in features:
            light = {"station": {"park": 60, "a": pick([60, 120, 180])}, "park": {"b": pick([60, 120])}}
            teams |= {
                "base": pick(["station", "park"]),
                "light_minutes": light | pick([{}, {"b": {"a": 60, "park": 60}}]),
            }
        if "crews" in features:
            night = {"from": pick(["22:00", "00:00"]), "until": "06:00", "units": pick([["night"], ["night", "one"]])}
            resting = resources["crews"] = {
                "capacity": pick([1, 2]),
                "units": ["one", "two", "night"],
                "rides": "teams",
            }
            resting["shifts"], teams["shifts"] = pick([[], [night], [night]]), pick([[], [], teams["shifts"]])
        if "breaks" in features:
            hours = self.random.sample([("19:00", "22:00"), ("22:00", "01:00"), ("01:00", "05:00")], pick([1, 2]))
            resting["breaks"] = [{"minutes": pick([60, 60, 120]), "from": a, "until": b} for a, b in hours]

    def _fleet_events(self, leg, past, period):
        """For the yard, and for a train."""
        pick, crews = self.random.choice, ["one", "two", "night"] * ("crews" in self.features)
        unit, place = {"unit": pick(["red", "blue", "red", "blue", *crews])}, pick(["station", "park", "a", "b"])
        events = [
            {"type": "out_of_service"} | unit | period,
            {"type": "reopening"} | unit | pick([{}, {"place": place}]),
        ]
        events += [{"type": "light_run", "destination": place, "time": past} | unit] * 2
        own = [{"type": "started", "move": leg.move, "time": past} | unit] * 2 if leg else []
        return events, own + ([{"type": "pin", "move": leg.move} | unit] if leg else [])

    def row(self, train, direction=None, hour=0):
        pick, direction = self.random.choice, direction or self.random.choice(["export", "import"])
        opens = hour + self.random.randint(1, 4)
        time = opens - pick([0.5, 1, 2]) if direction == "export" else opens + pick([2, 3.5, 5])
        row = {"train": train, "direction": direction, "terminal": pick("ab"), "time": self.time(time)}
        row |= {"window_open": self.time(opens), "window_close": self.time(opens + pick([0, 1, 3]))}
        row |= {"priority": pick([1, 2, 5])} if "priority" in self.features else {}
        return row | ({"length_m": pick([400, 600, 600, 800])} if "lengths" in self.features else {})

    def event(self, id, state):
        pick, features = self.random.choice, self.features
        self.hour += pick([0, 0.5, 1, 1, 2])
        soon, past = self.time(self.hour + pick([0, 1, 2, 3])), self.time(self.hour - pick([0, 0, 1]))
        train = pick(list(state.trains.values())) if state.trains else None
        leg = pick(pick(train.routes(state.yard))) if train else None
        track, period = (
            pick([*state.yard.area_of] or ["none"]),
            {"from": soon, "until": self.time(self.hour + pick([4, 6]))},
        )
        events = [
            {"type": "extraordinary"} | self.row(f"X{id}", hour=self.hour)
            if len(state.trains) < 4 - bool(state.yard.fleets)
            else {},
            {"type": "capacity", "resource": pick(["teams", "lead", "crane"]), "capacity": pick([0, 0, 2])} | period,
            {"type": "closure", "track": track} | period,
        ]
        own = train and [
            {"type": "delay", "minutes": pick([-60, 45, 120, 240])},
            {"type": "delay", "time": soon},
            {"type": "arrival", "time": past},
            {"type": "window", pick(["open", "close"]): soon},
            {"type": "duration", "move": leg.move, "minutes": pick([30, 120, 180])},
            {"type": "suppression"} if self.random.random() < 0.4 else {"type": "delay", "minutes": 0},
        ]
        if train and ("facts" in features or "reported" in features):
            fact = {"time": past, "correction": pick([False, False, True])}
            own += [{"type": kind, "move": leg.move} | fact for kind in ("started", "finished") * 2]
            own += [{"type": "departure"} | fact, {"type": "arrival", "track": track} | fact]
            own += [{"type": "finished", "move": leg.move, "track": track} | fact] * ("real_track" in features)
        if "reported" in features:
            events += [{"type": "catch_up", "until": past}]
        if train and "pins" in features:
            own += [{"type": "pin", "move": leg.move, "start": self.time(self.hour + pick([1, 2, 3, 4, 5]))}] * 3
            own += [{"type": "pin", "area": state.yard.area_of.get(track, "park"), "track": track}] * 2 + [
                {"type": "unpin"}
            ]
        if train and "units" in features:
            unit = {"unit": pick(["red", "blue"])}
            events += [{"type": "out_of_service"} | unit | period, {"type": "reopening"} | unit]
            own += [{"type": "pin", "move": leg.move} | unit] * 2
        if state.yard.fleets:
            of_yard, of_train = self._fleet_events(leg, past, period)
            events, own = events + of_yard, own and own + of_train
        if train and train.sharers and "links" in features:
            own += [{"type": "duration", "move": "handling", "minutes": pick([60, 180])}]
            own += [{"type": pick(["started", "finished"]), "move": "handling", "time": past}]
        if "changes" in features:
            said = [entry.id for entry in state.recent if entry.id and entry.type != "load"]
            events += [{"type": "withdrawal", "event": pick(said[-4:] or ["none"])}] * 4
            events += [{"type": "reopening", "track": closed.track} for closed in state.closures]
            for run in (*state.cancelled, *state.stabled):
                events += [{"type": kind, "train": run} for kind in ("reinstatement", "arrival", "departure")]
            own = own and [*own, {"type": "suppression"}, {"type": "redirection", "terminal": pick("ab")}]
            own = own and [*own, {"type": "renumbering", "number": f"N{id}"}, {"type": "interruption"}]
        events += [event | {"train": train.id} for event in own or ()]
        return {"id": id, "at": self.time(self.hour)} | pick([event for event in events if event])
