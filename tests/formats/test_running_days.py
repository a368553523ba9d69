"""The days of a pattern, as timetables give them."""

from datetime import date, datetime

import pytest

from shunter.formats import ReadOptions, Source
from shunter.formats.timetable.reader import read_for_load
from tests.formats.port import HEADER, YARD, read, refusal, workbook

WEEK = {"first_day": date(2026, 3, 2), "last_day": date(2026, 3, 8)}
RUN = "E,1,08:00,08:00,12:00"


def lines(headers, *cells):
    return [f"{HEADER},{headers}", *(f"{k},{RUN},{each}" for k, each in enumerate(cells, 1))]


def days(headers, *cells, **options):
    """Of each row; Monday is 1."""
    rows = read(*lines(headers, *cells), **WEEK | options)
    return ["".join(str(row.time.isoweekday()) for row in rows if row.train == str(k + 1)) for k in range(len(cells))]


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Mon,Tue,Wed,Thu,Fri,Sat,Sun", "x,,x,,,,"),
        ("monday,tuesday,wednesday,thursday,friday,saturday,sunday", "1,0,1.0,0,0,0,0"),
        ("Mo,Di,Mi,Do,Fr,Sa,So", "ja,nein,J,-,-,-,-"),
        ("Lun.,Mar.,Mer.,Gio.,Ven.,Sab.,Dom.", "sì,no,S,,,,"),
        ("Lu,Ma,Me,Gi,Ve,Sa,Do", "X,,X,,,,"),
        ("ma,di,wo,do,vr,za,zo", "ma,,wo,,,,"),
        ("Mån,Tis,Ons,Tor,Fre", "\u2713,.,\u2022,.,."),
        ("M,T,W,T,F,S,S", "M,,W,,,,"),
        ("S,M,T,W,T,F,S", ",Y,N,Y,,,"),
        ("1,2,3,4,5,6,7", "1,,3,,,,"),
        ("Verkehrstage", "Mo Mi"),
        ("Giorni di circolazione", "1-3----"),
        ("Gångdagar", "mån ons"),
        ("Days run", "MWO"),
        ("Jours", "lundi et mercredi"),
    ],
)
def test_monday_and_wednesday_in_any_columns(headers, cells):
    assert days(headers, cells) == ["13"]


def test_a_workbook_may_mark_its_days_with_booleans():
    rows = [[*HEADER.split(","), *range(1, 8)], [7, *RUN.split(","), True, False, 1, 0, None, None, None]]
    assert [row.time.day for row in read(workbook(rows), **WEEK)] == [2, 4]


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("valid_from,valid_until", "2026-03-04,2026-03-06"),
        ("Valid From,Valid To", "04/03/2026,06/03/2026 23:59"),
        ("Gültig ab,Gültig bis", "04.03.2026,06.03.2026"),
        ("Valido dal,Valido fino al", "4 marzo 2026,6 marzo 2026"),
        ("Giltig fr.o.m.,Giltig t.o.m.", "2026-03-04,2026-03-06"),
        ("start_date,end_date", "20260304,20260306"),
        ("Von,Bis", "04.03.26,06.03.26"),
        ("Gültigkeit", "04.03.2026-06.03.2026"),
        ("Validità", "dal 04/03/2026 al 06/03/2026"),
        ("Period", "2026-03-04 - 2026-03-06"),
    ],
)
def test_a_period_of_validity_has_both_its_ends(headers, cells):
    assert days(headers, cells, date_order="dmy") == ["345"]


def test_an_old_path_ends_where_the_new_one_begins():
    old, new = f"7,{RUN},mon-fri,,2026-03-03", "7,E,1,09:00,09:00,13:00,mon-fri,2026-03-04,9999-12-31"
    rows = read(f"{HEADER},days,valid_from,valid_until", old, new, **WEEK)
    assert [f"{row.time:%d %H}" for row in rows] == ["02 08", "03 08", "04 09", "05 09", "06 09"]


def test_paths_whose_validity_overlaps_get_a_warning():
    old, new, warnings = f"7,{RUN},,2026-03-04", "7,E,1,09:00,09:00,13:00,2026-03-04,", []
    read(f"{HEADER},valid_from,valid_until", old, new, warnings=warnings, **WEEK)
    assert ["on 2026-03-04 too" in warning for warning in warnings] == [True]


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("days", ["mon-fri", "SO"], ["12345", "6"]),
        ("days", ["SX", "SO", "TO", "ThFO", "MSX", "SuO"], ["12345", "6", "2", "45", "2345", "7"]),
        ("days", ["MO-FR", "SO"], ["12345", "7"]),
        ("days", ["täglich", "SO"], ["1234567", "7"]),
        ("days", ["mån-fre", "TO"], ["12345", "4"]),
        ("days", ["lu-ve", "ma", "do"], ["12345", "2", "7"]),
        ("days", ["ma-vr", "ma", "do"], ["12345", "1", "4"]),
        ("days", ["mon-fri", "sab"], ["12345", "6"]),
        ("Verkehrstage", ["SO"], ["7"]),
        ("Giorni", ["do"], ["7"]),
    ],
)
def test_the_whole_column_says_which_language_it_is_in(header, cells, expected):
    assert days(header, *cells) == expected


@pytest.mark.parametrize(
    ("headers", "cells", "words"),
    [
        ("days", ["SO", "135"], "'SO' may be 'sat' (British codes) or 'sun' (German)"),
        ("days", ["mon-fri", "so"], "'so' may be"),
        ("Mon,Tue", ["x,maybe"], "column Tue: 'maybe' must be x or 1"),
        ("days,Mon,Tue", ["wed,x,"], "other days than those marked"),
        ("valid_from,valid_until", ["2026-03-06,2026-03-04"], "must not be before the first day"),
        ("Gültig ab", ["Ostern"], "column Gültig ab: 'Ostern' must be a date"),
        ("Verkehrstage", ["W(Sa)"], "column Verkehrstage: 'W(Sa)' must be days"),
    ],
)
def test_days_that_are_in_doubt_are_refused(headers, cells, words):
    assert words in refusal(*lines(headers, *cells), **WEEK)


@pytest.mark.parametrize(
    ("headers", "cells", "words"),
    [
        ("Nicht am", "04.03.2026", "'Nicht am' is not read"),
        ("Dni kursowania", "1111100", "'Dni kursowania' is not read"),
        ("Pattern", "Mon-Fri", "'Pattern' is not read"),
        ("Remarks", "not on Fridays", "'Remarks' is not read"),
        ("Validity", "summer", "'Validity' is not read"),
        ("Sat", "x", "'Sat' is not read"),
        ("days,Verkehrstage", "daily,Mo", "'Verkehrstage' is not read"),
        ("valid_until", "2026-02-28", "no row has a run from 2026-03-02 to 2026-03-08"),
    ],
)
def test_what_may_limit_the_days_is_never_passed_over_in_silence(headers, cells, words):
    read(*lines(headers, cells), warnings=(warnings := []), **WEEK)
    assert [words in warning for warning in warnings] == [True]


def test_a_row_with_no_weekday_marked_has_no_run_and_a_warning():
    assert days("Mon,Tue", "x,", ",", warnings=(warnings := [])) == ["1", ""]
    assert warnings == ["t.csv, line 3: warning: has no date, and none of its weekdays is marked, so it never runs"]


def test_other_columns_get_no_warning():
    assert days("From,To,Operator,Wagons,Remarks", "Milano,Verona,DB,15,not electrified") == ["1234567"]


def test_a_dated_row_runs_on_its_date_whatever_such_columns_say_and_gets_a_warning():
    (row,) = read(f"date,{HEADER},Verkehrstage,valid_from", f"2026-03-03,7,{RUN},W(Sa),soon", warnings=(warnings := []))
    assert (row.time.day, ["under valid_from and Verkehrstage" in warning for warning in warnings]) == (3, [True])


def test_the_period_of_a_load_leaves_out_the_small_hours_that_belong_to_the_day_before():
    file = Source("t.csv", f"{HEADER},days\n7,{RUN},daily\n8,E,1,25:10,26:00,29:00,sun".encode())
    _, more = read_for_load(file, YARD, ReadOptions(**WEEK), live=True, cancel_unlisted=True)
    assert (more["from_"], more["until"]) == (datetime(2026, 3, 2, 1, 10, 1), datetime(2026, 3, 9))
