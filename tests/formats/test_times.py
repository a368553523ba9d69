from datetime import date, datetime

import pytest

from shunter_models.yard.errors import BadInput
from tests.formats.port import HEADER, read, refusal, times

DATED = f"date,{HEADER}"
WEEKLY = f"days,{HEADER}"
WEEK = {"first_day": date(2026, 3, 2), "last_day": date(2026, 3, 8)}  # Monday to Sunday


def at(cell, train="7"):
    return f'{train},export,1,"{cell}","{cell}","{cell}"'


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        ("2026-03-02 8:20", "2026-03-02T08:20"),
        ("20260302T0820", "2026-03-02T08:20"),
        ("2026-03-02T08:20:30.5Z", "2026-03-02T08:20:30.5+00:00"),
        ("2026-03-02 08:20 -0330", "2026-03-02T08:20-03:30"),
        ("2026-10-25 02:30 CEST", "2026-10-25T02:30+02:00"),
        ("2026-03-02 24:00", "2026-03-03T00:00"),
        ("2.3.2026 8.20 Uhr", "2026-03-02T08:20"),
        ("03/03/2026 12:05 AM", "2026-03-03T00:05"),
        ("3/13/26 12:05 pm", "2026-03-13T12:05"),
        ("2. März 2026 08:20", "2026-03-02T08:20"),
        ("mar 3 marzo 2026 ore 8.20", "2026-03-03T08:20"),
        ("2 maj 2026 kl. 08.20", "2026-05-02T08:20"),
        ("Mon 02/03/2026 08:20", "2026-03-02T08:20"),  # 3 February is a Tuesday
        ("46083.3472", "2026-03-02T08:20"),
        ("46083,5", "2026-03-02T12:00"),
    ],
)
def test_a_time_is_read_as_it_is_meant(cell, meant):
    assert read(HEADER, at(cell))[0].time == datetime.fromisoformat(meant)


@pytest.mark.parametrize(
    ("cell", "advice"),
    [
        ("2026-02-30T08:20", "is not a date that exists"),
        ("2026-03-02T24:10", "must be from 00:00 to 24:00"),
        ("2026-03-02 13:10 PM", "is not a time that exists"),
        ("3026-03-02T08:20", "must lie in the years"),
        ("2026-03-02", "has no time of day"),
        ("46083.33", "too short to give the minute"),
        ("soon", "such as 2026-03-02T08:20"),
        ("08:20", "add a column `date`"),
        ("26-03-02 08:20", "--date-order dmy (26 March 2002) or --date-order ymd (2 March 2026)"),
    ],
)
def test_a_wrong_time_is_named_with_its_line_and_column(cell, advice):
    first = refusal(HEADER, at(cell)).splitlines()[0]
    assert first.startswith("t.csv, line 2, column time: ")
    assert advice in first


def test_dates_that_could_be_either_way_round_are_refused_until_the_flag_settles_them():
    lines = HEADER, at("02/03/2026 08:20")
    assert "--date-order dmy (2 March 2026) or --date-order mdy (3 February 2026)" in refusal(*lines)
    assert [read(*lines, date_order=order)[0].time.month for order in ("dmy", "mdy")] == [3, 2]


@pytest.mark.parametrize(("other", "month"), [("13/03/2026 08:20", 3), ("03/13/2026 08:20", 2)])
def test_one_date_decides_the_order_of_all(other, month):
    assert read(HEADER, at("02/03/2026 08:20"), at(other, "8"))[0].time.month == month


def test_dates_in_both_orders_are_refused_with_both_lines():
    message = refusal(HEADER, at("13/03/2026 08:20"), at("03/14/2026 08:20", "8"))
    assert "line 3, column time: '03/14/2026 08:20' and '13/03/2026 08:20' on line 2" in message


def test_a_date_against_the_given_order_is_refused():
    assert "exists with the month first" in refusal(HEADER, at("13/03/2026 08:20"), date_order="mdy")


def test_a_date_alone_among_times_is_midnight_with_a_warning():
    rows = read(HEADER, at("2026-03-02 08:20"), at("2026-03-03", "8"), warnings=(warnings := []))
    assert rows[1].time == datetime(2026, 3, 3)
    assert "line 3, column time: warning: '2026-03-03' has no time of day" in warnings[0]


@pytest.mark.parametrize(
    ("row", "meant"),
    [
        ("E,1,18:00,22:00,04:00", ["02 18:00", "02 22:00", "03 04:00"]),
        ("E,1,23:00,01:00,05:00", ["02 23:00", "03 01:00", "03 05:00"]),
        ("E,1,09:00,08:00,14:00", ["02 09:00", "02 08:00", "02 14:00"]),
        ("E,1,09:00,00:00,24:00", ["02 09:00", "02 00:00", "03 00:00"]),
        ("E,1,24:00,02:00,06:00", ["03 00:00", "03 02:00", "03 06:00"]),
        ("E,1,09:00,05:00,09:00", ["02 09:00", "03 05:00", "03 09:00"]),
        ("I,1,06:00,22:00,02:00", ["02 06:00", "01 22:00", "02 02:00"]),
        ("I,1,01:00,16:00,22:00", ["02 01:00", "01 16:00", "01 22:00"]),
        ("I,1,20:00,18:00,24:00", ["02 20:00", "02 18:00", "03 00:00"]),
        ("I,1,06:00,2026-02-28 22:00,02:00", ["02 06:00", "28 22:00", "01 02:00"]),
    ],
)
def test_a_window_in_times_of_day_follows_an_arrival_and_comes_before_a_departure(row, meant):
    assert times(read(DATED, f"2026-03-02,7,{row}")[0]) == meant


def test_a_night_window_that_is_open_on_arrival_is_taken_with_a_warning():
    (row,) = read(DATED, "2026-03-02,7,E,1,01:00,22:00,04:00", warnings=(warnings := []))
    assert times(row) == ["02 01:00", "01 22:00", "02 04:00"]
    assert "2026-03-01T22:00 to 2026-03-02T04:00" in warnings[0]


def test_starts_in_times_of_day_cross_midnight_too():
    rows = read(
        f"{DATED},direct_start", "2026-03-02,7,E,1,23:00,0:00,4:00,0:10", "2026-03-02,8,I,1,0:30,20:00,24:00,23:40"
    )
    assert [row.starts["direct"] for row in rows] == [datetime(2026, 3, 3, 0, 10), datetime(2026, 3, 1, 23, 40)]


def test_a_row_without_its_date_is_refused():
    assert "line 3, column date: is empty" in refusal(
        DATED, "2026-03-02,7,E,1,8:00,9:00,10:00", ",8,E,1,8:00,9:00,10:00"
    )


@pytest.mark.parametrize(
    ("cell", "what", "default", "earlier", "later"),
    [
        ("2026-03-29T02:30", "does not exist", "+01:00", "+02:00", "+01:00"),
        ("2026-10-25T02:30", "happens twice", "+02:00", "+02:00", "+01:00"),
    ],
)
def test_a_time_at_the_clock_change_is_never_guessed_silently(cell, what, default, earlier, later):
    (row,) = read(HEADER, at(cell), warnings=(warnings := []))
    assert row.time == datetime.fromisoformat(cell + default)
    assert f"line 2, column time: warning: {cell} {what}" in warnings[0]
    assert "--clock-change" in warnings[0]
    for choice, offset in (("earlier", earlier), ("later", later)):
        assert read(HEADER, at(cell), clock_change=choice)[0].time == datetime.fromisoformat(cell + offset)


@pytest.mark.parametrize(
    ("cell", "days"),
    [
        ("mon-fri", "12345"),
        ("Mo, Mi, Fr", "135"),
        ("Mo-Do", "1234"),
        ("lun mer dom", "137"),
        ("mån\u2013ons", "123"),
        ("sat-mon", "167"),
        ("135", "135"),
        ("1-5", "12345"),
        ("1-3-5--", "135"),
        ("1.3.5..", "135"),
        ("M-W-F--", "135"),
        ("0000011", "67"),
        ("Daily", "1234567"),
    ],
)
def test_a_weekly_pattern_gives_a_run_on_each_of_its_days(cell, days):
    rows = read(WEEKLY, f'"{cell}",7,E,1,22:00,23:00,03:00', **WEEK)
    assert "".join(str(row.time.isoweekday()) for row in rows) == days
    assert all(row.window_close.day == row.time.day + 1 for row in rows)


@pytest.mark.parametrize("cell", ["0", "8", "funday", "1-3-5", "-x"])
def test_days_that_mean_nothing_are_refused(cell):
    assert "line 2, column days" in refusal(WEEKLY, f"{cell},7,E,1,22:00,23:00,03:00", **WEEK)


def test_a_pattern_needs_its_first_and_last_day():
    lines = WEEKLY, "daily,7,E,1,22:00,23:00,03:00"
    assert "--from and --until" in refusal(*lines)
    assert "--until 2026-03-01 must be" in refusal(*lines, first_day=date(2026, 3, 2), last_day=date(2026, 3, 1))


def test_a_dated_pattern_keeps_its_local_times_over_the_clock_change():
    row = "sat mon,7,E,1,2026-03-02T08:20+01:00,2026-03-03T10:00+01:00,2026-03-03T14:00+01:00"
    rows = read(WEEKLY, row, first_day=date(2026, 3, 27), last_day=date(2026, 3, 30))
    assert list(map(times, rows)) == [["28 08:20", "29 10:00", "29 14:00"], ["30 08:20", "31 10:00", "31 14:00"]]


def test_a_dated_row_without_days_runs_once_beside_a_pattern():
    assert len(read(WEEKLY, "67,7,E,1,22:00,23:00,03:00", "," + at("2026-03-04T08:20", "8"), **WEEK)) == 3


def test_a_period_that_changes_nothing_is_said_to():
    read(HEADER, at("2026-03-02T08:20"), warnings=(warnings := []), **WEEK)
    assert "--from and --until change nothing" in warnings[0]


def test_an_import_whose_export_came_before_the_pattern_begins_waits_for_none():
    lines = f"{WEEKLY},after", "daily,7,E,1,20:00,21:00,23:00", "daily,8,I,1,06:00,02:00,05:00,7"
    rows = read(*lines, warnings=(warnings := []), **WEEK)
    assert [row.after for row in rows if row.train == "8"] == [None] + ["7"] * 6
    assert "line 3, column after: warning: the run of 2026-03-02" in warnings[0]


def days_of(cell):
    return [row.time.isoweekday() for row in read(WEEKLY, f'"{cell}",7,E,1,8:00,8:00,12:00', **WEEK)]


@pytest.mark.parametrize(
    "cell",
    [
        "Mon to Fri",
        "mo to fr",
        "from Monday through Friday",
        "Mo bis Fr",
        "dal lun al ven",
        "ma t/m vr",
        "mon..fri",
        "1 to 5",
        "Mondays\u2014Fridays",
    ],
)
def test_a_range_of_days_may_be_written_in_words(cell):
    assert days_of(cell) == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("cell", "days"), [("ma-do", [1, 2, 3, 4]), ("må to fr", [1, 4, 5]), ("sat and sun", [6, 7]), ("712", [1, 2, 7])]
)
def test_one_cell_is_in_one_language(cell, days):
    assert days_of(cell) == days


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("11", "no set of days"),
        ("111110", "no set of days"),
        ("21", "no set of days"),
        ("tue mi", "English, Italian"),
        ("1..5", "a range or two days"),
    ],
)
def test_what_is_no_set_of_days_is_refused_with_no_false_warning(cell, cause):
    with pytest.raises(BadInput, match=cause):
        days_of(cell)


def test_a_dated_row_replaces_that_days_run_of_a_pattern():
    lines, warnings = [",2026-03-04,07,E,1,10:00,10:00,14:00", "tue-thu,,7,E,1,8:00,8:00,12:00"], []
    rows = read(f"days,{DATED}", *lines, ",2026-03-05,7,I,1,20:00,14:00,19:00", warnings=warnings, **WEEK)
    assert sorted(times(row)[0] for row in rows) == ["03 08:00", "04 10:00", "05 08:00", "05 20:00"]
    assert warnings == ["t.csv, line 2: warning: replaces the run of '07' that line 3 gives on 2026-03-04"]


@pytest.mark.parametrize(
    ("cells", "meant"),
    [
        ("E,1,25:10,25:10,29:00", ["03 01:10", "03 01:10", "03 05:00"]),
        ("E,1,08:00,33:00,36:00", ["02 08:00", "03 09:00", "03 12:00"]),
        ("I,1,26:00,20:00,25:00", ["03 02:00", "02 20:00", "03 01:00"]),
    ],
)
def test_hours_past_24_count_from_the_rows_day(cells, meant):
    assert times(*read(DATED, f"2026-03-02,7,{cells}")) == meant


def test_one_header_may_serve_two_columns():
    cells = "7,E,1,2026-03-02 08:00,2026-03-02 12:00"
    for header, columns in (("Tid", {"time": "Tid", "window_open": "Tid"}), ("time", {"window_open": "time"})):
        (row,) = read(f"train,direction,terminal,{header},window_close", cells, columns=columns)
        assert times(row) == ["02 08:00", "02 08:00", "02 12:00"]


def test_after_may_name_several_exports_however_their_numbers_are_padded():
    exports = [f"2026-03-02,{number},E,1,8:00,8:00,12:00," for number in ("41 011", "A+B")]
    joined = "2026-03-02,8,I,1,18:00,8:00,17:00,"
    assert read(f"{DATED},after", *exports, joined + "041011 + A+B")[2].exports({"41011", "A+B"}) == ["041011", "A+B"]
    assert "'13' is not an export" in refusal(f"{DATED},after", *exports, joined + "41011+13")
    assert "join several with a plus" in refusal(f"{DATED},after", *exports, joined + "41011/41011")


@pytest.mark.parametrize(
    ("usual", "dated", "runs"),
    [
        ("25:10", "2026-03-03,7,E,1,23:00", ["03 01:10", "03 23:00"]),
        ("25:10", "2026-03-04,7,E,1,01:30", ["03 01:10", "04 01:30"]),
        ("23:30", "2026-03-02,7,E,1,24:30", ["03 00:30", "03 23:30"]),
    ],
)
def test_a_dated_row_replaces_the_right_run_around_midnight(usual, dated, runs):
    rows = read(f"days,{DATED}", f"mon-tue,,7,E,1,{usual},25:00,29:00", f",{dated},25:00,29:00", warnings=[], **WEEK)
    assert sorted(times(row)[0] for row in rows) == runs


@pytest.mark.parametrize(
    ("second", "warning"),
    [
        ("wed,7", "line 2 has '7' on 2026-03-04 too, and both are planned"),
        ("mon-fri,007", "line 2 has '007' on 2026-03-02 too, as '7', and both are planned"),
        ("mon-fri,7", None),
    ],
)
def test_two_runs_of_a_number_on_a_day_get_a_warning_unless_their_rows_are_alike(second, warning):
    read(WEEKLY, "mon-fri,7,E,1,8:00,8:00,12:00", f"{second},E,1,10:00,10:00,14:00", warnings=(said := []), **WEEK)
    assert [text.partition("warning: ")[2].partition(";")[0] for text in said] == ([warning] if warning else [])
