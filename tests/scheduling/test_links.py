"""Split and joined trains. Each haul takes an hour, on one of two leads."""

import random

from shunter.step import TimeLimits
from tests.support.desk import export, import_, layout, move


def yard(tracks=None, **terminal):
    route = [{"area": "station"}, move("haul", 60, "lead")]
    resources = {"lead": {"capacity": 2}, "crane": {"capacity": 1}}
    terminals = {"north": {"route": route, "tracks": tracks} | terminal}
    return layout(("s1", "s2", "s3", "s4"), resources=resources, terminals=terminals)


def arrives(train, time, **more):
    return export(train, time, time, "23:00", **more)


def leaves(train, time, after, **more):
    return import_(train, time, "06:00", "23:00", after=after, handling_minutes=60, **more)


ROWS = arrives("11", "06:00"), arrives("13", "09:00"), leaves("12", "10:00", "11"), leaves("14", "13:00", "11+13")


def starts(day, *ids):
    return [day.moves(id)[0][5:10] for id in ids]


def test_a_late_export_holds_up_only_the_imports_that_take_its_wagons(desk):
    day = desk(yard(), *ROWS)
    day.tell("05:00", "delay", "13", minutes=180)
    assert starts(day, "12", "14") == ["09:00", "14:00"]
    assert "14 haul 12:00 to 14:00: its wagons, from 11 and 13, are ready at 14:00" in day.changes
    day.tell("05:00", "delay", "11", time="15:00")
    assert (starts(day, "12", "14"), day.plan.status) == (["17:00", "17:00"], "optimal")


def test_an_export_that_waits_for_the_lead_takes_its_imports_with_it(desk):
    day = desk(yard(), *ROWS)
    day.tell("05:00", "capacity", resource="lead", capacity=0, from_="09:00", until="12:00")
    assert (starts(day, "13", "14"), f"{day.train('14').handling.start:%H:%M}") == (["12:00", "14:00"], "13:00")


def test_split_wagons_hold_one_track_until_the_last_of_them_leave(desk):
    day = desk(
        yard(1), ROWS[0], ROWS[2], leaves("14", "13:00", "11"), arrives("21", "09:00"), leaves("22", "20:00", "21")
    )
    arrived = day.train("21").steps[-1].end
    assert (day.train("14").track_of, day.train("12").track_of, day.plan.cost.overuse) == ("11", None, 0)
    assert arrived > day.train("14").steps[0].start


def test_joined_wagons_share_the_track_of_the_first_to_arrive(desk):
    day = desk(yard(1), *ROWS[:2], ROWS[3])
    assert (day.train("14").track_of, day.plan.cost.total) == ("11", 0)
    day.tell("05:00", "delay", "11", time="10:00")
    assert day.train("14").track_of == "13"


def test_each_import_takes_its_turn_for_the_crane(desk):
    day = desk(yard(handling_uses=["crane"]), ROWS[0], leaves("12", "09:00", "11"), leaves("14", "09:00", "11"))
    assert sorted(starts(day, "12", "14")) == ["08:00", "09:00"]


def test_an_unserved_export_leaves_all_of_its_imports_unserved(desk):
    short = yard() | {"areas": {"station": {"tracks": [{"name": name, "length_m": 500} for name in "abc"]}}}
    day = desk(short, ROWS[0], arrives("13", "09:00", length_m=700), *ROWS[2:])
    assert [train.id for train in day.plan.trains if not train.served] == ["13", "14"]
    assert "14 is unserved: its wagons come on 13, which is unserved" in day.alerts()


def test_a_joined_train_leaves_without_the_wagons_of_a_cancelled_export(desk):
    day = desk(yard(), *ROWS)
    day.tell("05:00", "suppression", "13")
    assert day.alerts() == ["14 may lack some of its wagons: 13, which was to bring them, is cancelled"]


def test_a_pin_cannot_send_an_import_off_before_its_wagons(desk):
    day = desk(yard(), *ROWS)
    assert "cannot start haul before 11:00" in day.refusal("05:00", "pin", "14", move="haul", start="10:00")
    day.tell("05:00", "pin", "14", move="haul", start="11:00")
    day.tell("05:00", "capacity", resource="lead", capacity=0, from_="09:00", until="10:00")
    assert (len(day.alerts("pin_dropped")), starts(day, "14")) == (1, ["12:00"])


def test_old_trains_are_forgotten_though_their_wagons_link_them_to_new_ones(desk):
    def on(k, clock):
        return f"2026-03-{k:02}T{clock}"

    rows = [export(f"E{k}", on(k, "06:00"), on(k, "06:00"), on(k, "23:00")) for k in range(2, 12)]
    rows += [
        import_(f"I{k}", on(k, "14:00"), on(k, "06:00"), on(k, "23:00"), after=f"E{k - 1}+E{k}") for k in range(3, 12)
    ]
    day = desk(yard(), *rows)
    for k in range(2, 11):
        day.tell(on(k, "20:00"), "delay", f"E{k + 1}", minutes=30)
    assert (min(day.state.trains, key=lambda id: int(id[1:])), day.alerts()) == ("E8", [])


def test_with_no_time_to_solve_every_import_still_waits(desk):
    """The desk checks each plan from scratch."""
    draw, hurried = random.Random(1), TimeLimits(revision=0.001, first=0.001)
    rows = [arrives(f"E{k}", f"{draw.randint(6, 9):02}:00") for k in range(8)]
    rows += [leaves(f"I{k}", "12:00", "+".join(f"E{e}" for e in draw.sample(range(8), 2))) for k in range(8)]
    day = desk(yard(handling_uses=["crane"]), *rows, limits=hurried)
    day.tell("05:00", "capacity", resource="lead", capacity=1, from_="06:00", until="23:00")
    ends = {train.id: train.steps[-1].end for train in day.plan.trains if train.served}
    imports = [train for train in day.plan.trains if train.exports and train.served]
    assert imports
    assert all(ends[id] <= train.handling.start for train in imports for id in train.exports)
