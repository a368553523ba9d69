"""A clean timetable, saved in any mix of forms, reads the same."""

import csv
import io
import random
from datetime import datetime, timedelta

import pytest

from shunter_models.yard.errors import BadInput
from shunter_models.yard.timetable import Row
from tests.formats.port import read, workbook

DATES = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d.%m.%y",
    "%d/%m/%y",
    "%Y/%m/%d",
    "%d %b %Y",
    "%b %d, %Y",
    "%a %d-%b-%y",
]
CLOCKS = ["%H:%M", "%H:%M:%S", "%H.%M", "%I:%M %p"]
DIRECTIONS = [("export", "import"), ("E", "I"), ("arrival", "departure"), ("Arrivo", "Partenza"), ("Ankomst", "Avgång")]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
ITALIAN = {"train": "Treno", "time": "Ora", "direction": "Senso", "window_open": "Apertura finestra"}


def clean(draw):
    rows = []
    for k in range(draw.randint(1, 6)):
        export, step = draw.random() < 0.5, timedelta(minutes=30)
        time = datetime(2026, 5, 15 if k == 0 else draw.randint(1, 30)) + draw.randrange(48) * step
        gap, length = draw.randint(1, 20) * step, draw.randint(1, 16) * step
        opens = time + gap if export else time - gap - length
        row = Row(
            train=draw.choice(["00{}", "4{}", "Tåg {}", "a,b;{}", 'the "{}"']).format(k),
            direction="export" if export else "import",
            terminal=draw.choice(["1", "Älvsborg"]),
            time=time,
            window_open=opens,
            window_close=opens + length,
            length_m=draw.choice([None, 600, 742.5]),
        )
        rows.append(row)
    return rows


def table_of(rows, draw, excel):
    day, clock, joint = draw.choice(DATES), draw.choice(CLOCKS), draw.choice([" ", "  ", ", "])
    native, dated, comma, late = excel and draw.random() < 0.7, *(draw.random() < 0.4 for _ in range(3))
    words, case = draw.choice(DIRECTIONS), draw.choice([str, str.upper, str.lower, str.title])

    def moment(value, may_be_late=False):
        if native:
            return value.time() if dated else value
        if may_be_late and late and value.hour == value.minute == 0:
            return "24:00" if dated else f"{value - timedelta(days=1):{day}} 24:00"
        return f"{value:{clock}}" if dated else f"{value:{day}{joint}{clock}}"

    records = []
    for row in rows:
        number = 1.0 if native else draw.choice(["1", "1.0", "1,0", "01"])
        record = {
            "train": row.train,
            "direction": case(words[row.direction == "import"]),
            "terminal": number if row.terminal == "1" else case(row.terminal),
            "time": moment(row.time),
            "window_open": moment(row.window_open),
            "window_close": moment(row.window_close, may_be_late=True),
            "length_m": row.length_m if native else str(row.length_m or "").replace(".", "," if comma else "."),
            "remarks": draw.choice(["", "call first; then wait, please", "two\nlines"]),
        }
        records.append(record | ({"date": row.time.date() if native else f"{row.time:{day}}"} if dated else {}))
    columns = draw.sample(list(records[0]), len(records[0]))
    renamed = ITALIAN if draw.random() < 0.3 else {}
    header = [case(renamed.get(name, name)).replace("_", draw.choice("_ ")) for name in columns]
    return [header, *([record[name] for name in columns] for record in records)], renamed


def saved(table, draw, excel):
    pad = draw.choice(["{}", " {} ", "{}\xa0"]).format
    table = [[pad(cell) if isinstance(cell, str) else cell for cell in row] for row in table]
    for _ in range(draw.randrange(3)):
        table.insert(draw.randint(0, len(table)), draw.choice([[], ["", "", ""]]))
    table = (
        draw.choice([[], [["Port trains, week 20; draft"]], [["Timetable"], ["train", "planning office"], []]]) + table
    )
    if excel:
        return workbook(table)
    separator, end = draw.choice(",;\t"), draw.choice(["\n", "\r\n"])
    text = io.StringIO()
    text.write(draw.choice(["", f"sep={separator}{end}"]))
    quoting = draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, lineterminator=end, quoting=quoting).writerows(table)
    return text.getvalue().encode(draw.choice(ENCODINGS))


@pytest.mark.parametrize(("excel", "seeds"), [(False, 600), (True, 100)], ids=["text", "xlsx"])
def test_a_clean_timetable_reads_the_same_in_any_mix_of_forms(excel, seeds):
    for seed in range(seeds):
        draw, warnings = random.Random(seed), []
        rows = clean(draw)
        table, renamed = table_of(rows, draw, excel)
        assert read(saved(table, draw, excel), columns=renamed, warnings=warnings) == rows, f"seed {seed}"
        assert all("is not UTF-8" in warning for warning in warnings), f"seed {seed}"


@pytest.mark.parametrize(("excel", "seeds"), [(False, 600), (True, 50)], ids=["text", "xlsx"])
def test_a_damaged_timetable_is_read_or_refused_but_never_crashes(excel, seeds):
    refused = 0
    for seed in range(seeds):
        draw = random.Random(seed)
        data = bytearray(saved(table_of(clean(draw), draw, excel)[0], draw, excel))
        for _ in range(draw.randint(1, 4)):
            at = draw.randrange(len(data))
            data[at : at + draw.randrange(3)] = bytes(draw.choices(b'09:/.,;-+ "\nTe\xe4\x00', k=draw.randrange(4)))
        try:
            read(bytes(data), warnings=[])
        except BadInput as error:
            refused += str(error).startswith("t.csv")
    assert refused > seeds / 3
