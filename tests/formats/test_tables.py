from datetime import datetime

import pytest
from pydantic import BaseModel

from shunter.formats import ReadOptions, Source, limits, read_timetable
from shunter.formats.table import read_models
from shunter.formats.timetable.reader import read_trains
from shunter_models.yard.errors import BadInput
from tests.formats.port import HEADER, ROW, YARD, read, refusal


class Wagon(BaseModel):
    wagon: str
    km: float


def wagons(text, **options):
    return read_models(Source("w.csv", text.encode()), Wagon, ReadOptions(**options), unique="wagon")


def test_every_fault_is_listed_with_its_line_column_value_and_what_would_be_right():
    message = refusal(
        f"{HEADER},priority,station_track,after",
        "7,sideways,Alvsborg,2026-03-02T08:20,noon,2026-03-02T14:00,0,p1",
        "",
        "8,E,1,2026-03-02T08:20,2026-03-02T10:00,2026-03-02T09:00",
        ",I,1,2026-03-02T08:20,2026-03-02T10:00,2026-03-02T11:00",
        "9,I,1,2026-03-02T18:20,2026-03-02T10:00,2026-03-02T11:00,,,88",
    )
    assert message.splitlines() == [
        "t.csv, line 2, column direction: 'sideways' must be export (E, arrival) or import (I, departure)",
        "t.csv, line 2, column terminal: 'Alvsborg' is not a terminal; did you mean 'Älvsborg'?",
        "t.csv, line 2, column window_open: 'noon' must be a date and time such as 2026-03-02T08:20, or a time such as 08:20",  # noqa: E501
        "t.csv, line 2, column station_track: 'p1' is not a track of station; must be one of s1, s2",
        "t.csv, line 2, column priority: 0 must be at least 1",
        "t.csv, line 4, column window_close: '2026-03-02T09:00:00' must not be before '2026-03-02T10:00:00'",
        "t.csv, line 5, column train: is empty; every row needs a value",
        "t.csv, line 6, column after: '88' is not an export; did you mean '8'?",
    ]


def test_a_number_may_repeat_but_a_run_may_not():
    assert len(read(HEADER, ROW, ROW.replace("03-02", "03-03"), ROW.replace("export", "import"))) == 3
    assert "line 3, column train: '7' at '2026-03-02T08:20:00' is on line 2 too" in refusal(HEADER, ROW, ROW)


def test_a_live_yard_may_know_the_export_already():
    text = f"{HEADER},after\n{ROW.replace('export', 'import')},6"
    assert read_timetable(Source("t.csv", text.encode()), YARD, live=True)[0].after == "6"


def test_a_missing_column_is_named_with_the_flag_that_maps_it():
    header = HEADER.replace("train", "Treno").replace("window_open", "window_opens")
    assert "--column train=HEADER (the other headers are 'Treno'" in refusal(header, ROW)
    assert "--column 'window_open=window_opens'" in refusal(header, ROW)
    assert "column 'Zug' is missing" in refusal(HEADER, ROW, columns={"train": "Zug"})
    assert "did you mean 'train'?" in refusal(HEADER, ROW, columns={"trian": "Zug"})


def test_a_mapped_header_wins_over_one_with_the_usual_name():
    assert read(f"{HEADER},Nummer", f"{ROW},0042", columns={"train": "nummer"})[0].train == "0042"


def test_a_doubled_column_is_refused():
    assert "columns 4 and 7 are both 'Time'" in refusal(f"{HEADER},Time", f"{ROW},x")


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("priorty", "priority"),
        ("length", "length_m"),
        ("primary_min", "primary_minutes"),
        ("primry_start", "primary_start"),
    ],
)
def test_a_header_that_nearly_matches_an_optional_column_gets_a_warning(header, meant):
    read(f"{HEADER},{header},operator", f"{ROW},2,x", warnings=(warnings := []))
    assert [f"--column '{meant}={header}'" in warning for warning in warnings] == [True]


def test_a_row_with_more_cells_than_the_header_is_refused_rather_than_shifted():
    assert "line 2: has 8 cells, but the header has 7" in refusal(f"{HEADER},length_m", f"{ROW},742,5")


@pytest.mark.parametrize("after", [1, 3000])
def test_an_open_quote_does_not_swallow_the_rows_after_it(after):
    assert "line 2: a " in refusal(f"{HEADER},note", f'{ROW},"late', *[f"8{ROW},x"] * after)


def test_an_open_quote_is_seen_though_the_rows_after_it_leave_their_notes_off():
    assert "line 2: a quote" in refusal(f"{HEADER},a,b,note", f'{ROW},,,"late', f"8{ROW}")


@pytest.mark.parametrize("last", ["Totale,,,,,12", "Printed on 2 March"])
def test_a_remark_under_the_table_is_skipped_with_a_warning(last):
    assert len(read(HEADER, ROW, last, warnings=(warnings := []))) == 1
    assert "line 3: warning" in warnings[0]


@pytest.mark.parametrize("last", ["8", "8,export", ROW.replace(",", ";").replace("T", " ")])
def test_a_broken_last_row_is_no_remark(last):
    assert "line 3" in refusal(HEADER, ROW, last)


@pytest.mark.parametrize(
    ("cell", "name"), [("007", "007"), ('"=""007"""', "007"), ("'007", "007"), ("7.0", "7"), ("7.10", "7.10")]
)
def test_a_train_number_is_text(cell, name):
    assert read(HEADER, cell + ROW[1:])[0].train == name


@pytest.mark.parametrize("cell", ["1.23E+11", "#REF!", "####"])
def test_a_train_number_that_a_spreadsheet_spoiled_is_refused(cell):
    assert "type it as text" in refusal(HEADER, cell + ROW[1:])


@pytest.mark.parametrize("cell", ["90", "90.0", "90,0", "1:30", "01:30:00", "90 min"])
def test_minutes_are_read_in_their_usual_forms(cell):
    assert read(f"{HEADER},direct_minutes", f'{ROW},"{cell}"')[0].durations == {"direct": 90}


@pytest.mark.parametrize(
    ("cells", "meant"),
    [
        (["150 000", "150'000", "1.5e5"], [150_000] * 3),
        (["150.000", "12,5"], [150_000, 12.5]),
        (["150.000", "12.5"], [150, 12.5]),
        (["150,000", "1,200,000"], [150_000, 1_200_000]),
        (["1.234,5", "0,125"], [1234.5, 0.125]),
    ],
)
def test_the_numbers_of_a_file_together_say_which_mark_is_decimal(cells, meant):
    assert [each.km for each in wagons("wagon;km\n" + "\n".join(f"{k};{c}" for k, c in enumerate(cells)))] == meant


def test_a_number_that_could_be_thousands_is_refused_until_the_flag_settles_it():
    with pytest.raises(BadInput, match=r"line 2, column km: '150.000' may be 150 or 150000; give --decimal"):
        wagons("wagon;km\n1;150.000")
    assert wagons("wagon;km\n1;150.000", decimal="comma")[0].km == 150_000


def test_a_unique_column_names_both_lines():
    with pytest.raises(BadInput, match="line 3, column wagon: 'a' is on line 2 too"):
        wagons("wagon,km\na,1\na,2")


def test_other_tables_of_trains_take_the_same_forms():
    class Candidate(BaseModel):
        train: str
        direction: str
        earliest: datetime
        latest: datetime
        window_open: datetime | None = None

    source = Source(
        "c.csv", b"Date;Train;Direction;Earliest;Latest\n13/03/2026;7;E;22:00;02:00\n13/03/2026;8;I;0:00;24:00"
    )
    found = [(each.earliest.hour, each.latest) for each in read_trains(source, YARD, Candidate)]
    assert found == [(22, datetime(2026, 3, 14, 2)), (0, datetime(2026, 3, 14))]


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Città", "cp1252"),
        ("Großenbrode", "cp1252"),
        ("Łódź Małaszewicze", "cp1250"),
        ("Новороссийск", "cp1251"),
        ("Göteborg Süd", "cp850"),
    ],
)
def test_a_code_page_is_recognised_and_always_shown(name, page):
    (row,) = read(f"{HEADER}\n{name}{ROW[1:]}".encode(page), warnings=(warnings := []))
    assert row.train == name
    assert f"line 2: warning: is not UTF-8, and was read as {page}" in warnings[0]


def test_the_flag_settles_a_code_page():
    assert read(f"{HEADER}\nPřerov{ROW[1:]}".encode("cp1250"), encoding="cp1250")[0].train == "Přerov"
    assert "--encoding 'latin-99' is unknown" in refusal(HEADER, ROW, encoding="latin-99")


def test_a_stray_byte_in_utf8_is_refused_rather_than_garbling_every_name():
    assert "line 3: byte 0xff is not utf-8" in refusal(f"{HEADER}\nTåg Ö{ROW[1:]}\n".encode() + b"\xff" + ROW.encode())


def test_a_message_cannot_steer_a_terminal():
    assert "\x1b" not in refusal(
        HEADER.replace("train", "t\x1b[2Jrain"), "\x1b[2J" + ROW, columns={"train": "t\x1b[2Jrain"}
    )


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(100), "is not a text file"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "save it as xlsx"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (HEADER.encode() + b"\n" * limits.ROWS + b"x", "100,000 rows"),
        (HEADER.encode() + b"\n" + b"," * 20_000, "too many columns"),
        (HEADER.encode() + b"\n" + b'"a\nb",' * 20_000, "many columns"),
        (HEADER.encode() + b"\nx" + (b"," * 999 + b"\n") * 2100, "2,000,000 cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_timetable_says_what_it_is(data, cause):
    assert cause in refusal(data)


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(2**36)  # sparse: reading it all would exhaust the machine
    with pytest.raises(BadInput, match="the limit is 32 MB"):
        read_timetable(tmp_path / "big.csv", YARD)


def test_a_file_that_is_not_there_is_named(tmp_path):
    with pytest.raises(BadInput, match=r"gone\.csv: cannot be read: No such file"):
        read_timetable(tmp_path / "gone.csv", YARD)


def test_a_flood_of_faults_is_cut_short():
    assert len(refusal(HEADER, *["7,x"] * 5000).splitlines()) == limits.PROBLEMS + 1
