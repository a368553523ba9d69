import io
import tracemalloc
import zipfile
from datetime import date, datetime, time, timedelta

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.formats.port import HEADER, ROW, read, refusal, times, workbook

COLUMNS = HEADER.split(",")
CELLS = [7, "E", 1, datetime(2026, 3, 2, 8, 20), datetime(2026, 3, 2, 10), datetime(2026, 3, 2, 14)]
SHEET = "xl/worksheets/sheet1.xml"


def rewritten(data, name, change):
    out = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for part in old.namelist():
            new.writestr(part, change(old.read(part)) if part == name else old.read(part))
    return out.getvalue()


def test_dates_count_from_1904_where_the_workbook_says_so():
    assert read(workbook([COLUMNS, CELLS], lambda book: setattr(book, "epoch", CALENDAR_MAC_1904))) == read(HEADER, ROW)


def test_a_date_that_arithmetic_left_a_hair_short_is_the_minute_that_excel_shows():
    cells = [*CELLS[:3], datetime(2026, 3, 2, 8, 19, 59, 997000), *CELLS[4:]]
    assert read(workbook([COLUMNS, cells])) == read(HEADER, ROW)


@pytest.mark.parametrize("form", ["h:mm", "[h]:mm", "General"])
def test_excels_own_2400_is_the_end_of_the_day(form):
    def change(book):
        book.active["G2"].number_format = form

    rows = [["date", *COLUMNS], [date(2026, 3, 2), 7, "E", 1, time(8, 20), timedelta(hours=18), 1]]
    assert times(read(workbook(rows, change))[0]) == ["02 08:20", "02 18:00", "03 00:00"]


def test_zeros_that_the_format_shows_are_part_of_the_train_number():
    assert (
        read(workbook([COLUMNS, CELLS], lambda book: setattr(book.active["A2"], "number_format", "00000")))[0].train
        == "00007"
    )


def test_a_stored_number_is_never_taken_for_thousands():
    assert read(workbook([[*COLUMNS, "length_m"], [*CELLS, 612.125]]))[0].length_m == 612.125


def test_a_merged_cell_holds_for_each_of_its_rows():
    rows = [[*COLUMNS, "priority"], [*CELLS, 3], [8, *CELLS[1:]], [9, *CELLS[1:]]]
    assert [row.priority for row in read(workbook(rows, lambda book: book.active.merge_cells("G2:G3")))] == [3, 3, 1]


def test_a_formula_gives_its_stored_value_and_one_without_is_refused():
    data = workbook([[*COLUMNS, "priority"], [*CELLS, "=1+2"]])
    assert "line 2, column priority: holds a formula that was never calculated" in refusal(data)
    assert (
        read(
            rewritten(
                data,
                SHEET,
                lambda xml: (
                    xml.replace(b"</f><v />", b"</f><v>3</v>")
                    .replace(b"</f><v/>", b"</f><v>3</v>")
                    .replace(b"<v></v>", b"<v>3</v>")
                ),
            )
        )[0].priority
        == 3
    )


def test_a_formula_that_gives_no_text_is_an_empty_cell():
    data = workbook([[*COLUMNS, "priority"], [*CELLS, '=""']])
    assert read(rewritten(data, SHEET, lambda xml: xml.replace(b'r="G2"', b'r="G2" t="str"')))[0].priority == 1


def test_rows_past_the_range_that_the_sheet_states_are_read():
    data = workbook([COLUMNS, CELLS, [8, *CELLS[1:]]])
    assert len(read(rewritten(data, SHEET, lambda xml: xml.replace(b'ref="A1:F3"', b'ref="A1"')))) == 2


def test_formatting_far_below_the_table_costs_nothing():
    assert (
        len(read(workbook([COLUMNS, CELLS], lambda book: setattr(book.active["XFD1048576"], "number_format", "0"))))
        == 1
    )


def test_the_sheet_with_the_columns_is_found_and_two_need_the_flag():
    def add(name, rows):
        def change(book):
            sheet = book.create_sheet(name, 0)
            for row in rows:
                sheet.append(row)

        return workbook([COLUMNS, CELLS], change)

    assert read(add("Notes", [["Read me"]]))[0].train == "7"
    both = add("Week 11", [COLUMNS, [8, *CELLS[1:]]])
    assert "sheets 'Week 11', 'Sheet' all have the columns; choose one with --sheet" in refusal(both)
    assert [read(both, sheet=name)[0].train for name in ("week 11", "2")] == ["8", "7"]
    assert "did you mean 'Week 11'?" in refusal(both, sheet="Week 1")


@pytest.mark.parametrize(
    ("part", "old", "new", "cause"),
    [
        (SHEET, b"<sheetData>", lambda: b"<sheetData>" + b" " * 110 * 2**20, "too large once unpacked"),
        (SHEET, b"</row>", lambda: b"<c/>" * 300_000 + b"</row>", "too large"),
        (SHEET, b"<sheetData>", lambda: b"<a>" * 100_000, "too deeply nested"),
        (SHEET, b'<row r="2"', lambda: b'<row r="999999999"', "100,000 rows"),
        (SHEET, b"<worksheet", lambda: b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet', "entities"),
        (SHEET, b"<sheetData>", lambda: b'<sheetData a="' + b"a" * 60 * 2**20 + b'">', "too large"),
        (SHEET, b"</row>", lambda: b"<c><v>" + b"1" * 60 * 2**20 + b"</v></c></row>", "too large"),
        ("xl/styles.xml", b"</cellXfs>", lambda: b"<xf/>" * 300_000 + b"</cellXfs>", "too large"),
    ],
    ids=["unpacked", "wide", "deep", "far", "entities", "long tag", "long text", "styles"],
)
def test_a_workbook_past_the_limits_is_refused_in_little_memory(part, old, new, cause):
    data = rewritten(workbook([COLUMNS, CELLS]), part, lambda xml: xml.replace(old, new(), 1))
    tracemalloc.start()
    try:
        assert cause in refusal(data)
        assert tracemalloc.get_traced_memory()[1] < 30 * 2**20
    finally:
        tracemalloc.stop()
