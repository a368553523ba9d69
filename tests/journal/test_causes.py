"""Each import here is timetabled to leave at 10:00 after a haul of 60 minutes, and so must start by 09:00."""

from tests.support.desk import export, import_, layout, move, with_park


def causes(yard, train="I", of="late_causes"):
    yard.wait_until("23:00")
    run = yard.run(train)
    found = getattr(run, of)
    assert sum(each.minutes for each in found) == (run.late_minutes if of == "late_causes" else abs(run.window_minutes))
    return [(each.cause, each.subject, each.minutes) for each in found]


def lone(book, yard=None, opens="06:00", closes="20:00"):
    return book(yard or layout(), import_("I", "10:00", opens, closes))


def test_a_start_that_nothing_on_record_held_up_is_unknown(book):
    yard = lone(book, layout(progress="reported"))
    yard.ran("I", "haul", "09:25", "10:25")
    yard.tell("10:25", "departure", "I")
    assert causes(yard) == [("unknown", None, 25)]


def test_a_late_departure_alone_blames_nobody(book):
    yard = lone(book)
    yard.tell("10:45", "departure", "I")
    assert causes(yard) == [("unknown", None, 45)]


def test_an_end_with_no_reported_start_is_no_overrun(book):
    yard = lone(book)
    yard.tell("10:20", "finished", "I", move="haul")
    assert causes(yard) == [("unknown", None, 20)]


def test_a_forecast_of_a_longer_move_is_an_overrun(book):
    yard = lone(book)
    yard.tell("09:30", "duration", "I", move="haul", minutes=90)
    assert causes(yard) == [("move_overran", "haul", 30)]


def test_a_departure_that_is_put_off_explains_only_that_much(book):
    yard = lone(book)
    yard.tell("07:00", "delay", "I", minutes=40)
    yard.tell("10:50", "departure", "I")
    assert causes(yard) == [("departure_postponed", None, 40), ("unknown", None, 10)]


def test_a_window_that_opens_later_is_the_terminals(book):
    yard = lone(book, opens="09:10")
    yard.tell("07:00", "window", "I", open="09:40")
    assert causes(yard) == [("timetable", None, 10), ("window_moved", "north", 30)]


def test_an_outage_is_remembered_after_it_is_over(book):
    yard = lone(book, opens="09:00")
    yard.tell("07:00", "capacity", resource="lead", capacity=0, from_="08:00", until="09:30")
    yard.wait_until("09:50")
    assert causes(yard) == [("capacity_cut", "lead", 30)]


def test_a_shift_that_has_not_begun(book):
    lead = {"capacity": 1, "shifts": [{"from": "00:00", "until": "09:20", "capacity": 0}]}
    assert causes(lone(book, layout(resources={"lead": lead}))) == [("off_shift", "lead", 20)]


def test_a_pin(book):
    yard = lone(book)
    yard.tell("07:00", "pin", "I", move="haul", start="09:30")
    assert causes(yard) == [("pinned", "haul", 30)]


def test_a_longer_route_is_not_blamed_on_the_late_arrival(book):
    routes = [[{"area": "station"}, move("haul", 60, "lead")], [{"area": "station"}, move("bypass", 90)]]
    yard = book(layout(terminals={"north": {"routes": routes}}), export("X", "08:00", "08:00", "09:10"))
    yard.tell("08:20", "arrival", "X")
    yard.ran("X", "bypass", "08:20", "09:50")
    assert causes(yard, "X", "window_causes") == [("late_arrival", "X", 10), ("longer_route", "north", 30)]


def test_handling_that_pauses_and_then_runs_over(book):
    cranes = {"capacity": 1, "shifts": [{"from": "08:00", "until": "08:30", "capacity": 0}]}
    plain = layout(resources={"lead": {"capacity": 1}, "cranes": cranes}, progress="reported")
    plain["terminals"]["north"]["handling_uses"] = ["cranes"]
    rows = (
        export("X", "06:00", "06:00", "20:00"),
        import_("I", "10:00", "06:00", "20:00", after="X", handling_minutes=120),
    )
    yard = book(plain, *rows)
    yard.ran("X", "haul", "06:00", "07:00")
    yard.ran("I", "handling", "07:00", "09:50")
    yard.ran("I", "haul", "09:50", "10:50")
    yard.tell("10:50", "departure", "I")
    assert causes(yard) == [("off_shift", "cranes", 30), ("handling_overran", "north", 20)]
    assert yard.run("I").handling.paused_minutes == 30


def test_a_closed_track(book):
    yard = lone(book, layout(tracks=["s1"]))
    yard.tell("07:00", "closure", track="s1", from_="08:00", until="10:30")
    assert causes(yard) == [("track_closed", "station", 30)]


def test_a_full_area(book):
    yard = book(layout(tracks=["s1"]), import_("I", "10:00", "09:00", "20:00"), import_("J", "10:20", "06:00", "06:00"))
    yard.wait_until("07:30")
    assert causes(yard) == [("area_full", "station", 30)]


def test_lateness_follows_the_wagons_less_the_slack_and_what_is_made_up(book):
    """X is due at 06:00 and could be in at 07:00; with 90 minutes of handling that leaves 30 to spare."""
    rows = (
        export("X", "06:00", "06:00", "20:00"),
        import_("I", "10:00", "06:00", "20:00", after="X", handling_minutes=90),
    )
    yard = book(layout(progress="reported"), *rows)
    yard.tell("07:10", "arrival", "X")
    yard.ran("X", "haul", "07:10", "08:10")
    yard.ran("I", "haul", "09:40", "10:30")
    yard.tell("10:30", "departure", "I")
    assert causes(yard) == [("late_arrival", "X", 70 - 30 - 10)]


def test_a_window_missed_for_a_late_arrival_and_an_earlier_close(book):
    yard = book(with_park(), export("X", "08:00", "08:00", "09:30"))
    yard.tell("07:00", "window", "X", close="09:15")
    yard.tell("07:00", "delay", "X", minutes=50)
    assert causes(yard, "X", "window_causes") == [("window_moved", "north", 15), ("late_arrival", "X", 20)]


def test_an_imports_window_is_missed_at_the_start_of_its_first_move(book):
    yard = lone(book, with_park(), opens="08:00", closes="08:30")
    yard.tell("07:00", "capacity", resource="lead", capacity=0, from_="07:00", until="08:50")
    assert causes(yard, of="window_causes") == [("capacity_cut", "lead", 20)]


def test_an_outage_that_is_withdrawn_after_its_end_explains_nothing(book):
    yard = lone(book, layout(progress="reported"))
    outage = yard.tell("07:00", "capacity", resource="lead", capacity=0, from_="08:00", until="09:30")
    yard.tell("09:40", "started", "I", move="haul", time="09:30")
    yard.tell("09:50", "withdrawal", event=outage)
    yard.tell("10:30", "finished", "I", move="haul")
    yard.tell("10:30", "departure", "I")
    assert causes(yard) == [("unknown", None, 30)]
    assert yard.report().resources[0].available_minutes == 23 * 60


def test_a_closure_counts_until_it_is_reopened_and_so_does_a_unit_out_of_service(book):
    yard = lone(book, layout(tracks=["s1"], resources={"lead": {"capacity": 1, "units": ["red"]}}), opens="09:00")
    yard.tell("07:00", "out_of_service", unit="red", until="09:20")
    yard.tell("07:00", "closure", track="s1", from_="08:00", until="20:00")
    yard.tell("10:40", "reopening", track="s1")
    yard.ran("I", "haul", "10:50", "11:50")
    assert causes(yard) == [("capacity_cut", "lead", 20), ("track_closed", "station", 20), ("unknown", None, 70)]
    assert yard.run("I").moves[0].units == {"lead": "red"}


def test_of_several_exports_the_last_to_bring_wagons_is_blamed(book):
    exports = export("X", "05:00", "05:00", "20:00"), export("Y", "07:00", "07:00", "20:00")
    yard = book(layout(), *exports, import_("I", "10:00", "06:00", "20:00", after="Y+X", handling_minutes=60))
    yard.tell("04:00", "delay", "X", time="08:00")
    yard.tell("04:00", "pin", "Y", move="haul", start="07:00")
    assert causes(yard) == [("late_arrival", "X", 60)]
