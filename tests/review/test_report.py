import io
import json
from datetime import datetime
from html.parser import HTMLParser

import openpyxl

from shunter.review.report_files import report_bytes
from tests.journal.small_day import small_day, two_terminals
from tests.support import port
from tests.support.desk import import_
from tests.support.running import shunter


def sheets(report):
    return openpyxl.load_workbook(io.BytesIO(report_bytes(report, "xlsx")))


def test_the_workbook_has_each_figure_by_terminal_and_day_and_says_what_is_assumed(book):
    saved = sheets(small_day(book).report("2026-03-02", "2026-03-02"))
    found = {sheet.title: list(sheet.values) for sheet in saved}
    assert saved["Late minutes"].column_dimensions["C"].width > len("Other trains had lead")
    assert [row[:5] for row in found["Totals"]] == [
        ("Terminal", "Day", "Departures", "Left late", "Late minutes"),
        ("(all)", "(all)", 2, 1, 30),
        ("north", "(all)", 0, 0, 0),
        ("south", "(all)", 2, 1, 30),
        ("(all)", datetime(2026, 3, 2), 2, 1, 30),
    ]
    assert ("south", "(all)", "Other trains had lead", 20, 66.7, 1) in found["Late minutes"]
    moves = {row[0]: row[4:8] for row in found["Moves"]}
    assert moves["X1"] == (datetime(2026, 3, 2, 8, 12), "reported", datetime(2026, 3, 2, 9, 15), "reported")
    assert moves["X2"] == (datetime(2026, 3, 2, 16, 40), "assumed", datetime(2026, 3, 2, 17, 40), "assumed")


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_names_stay_text_in_the_workbook_and_the_page(book):
    name, layout = "=1+<script>x</script>", two_terminals()
    layout["terminals"] = {name: {"route": [{"area": "station"}, {"move": name, "minutes": 30, "uses": [name]}]}}
    yard = book(
        layout | {"id": "<img>", "resources": {name: {"capacity": 1}}}, import_(name, "09:30", "08:00", "12:00", name)
    )
    yard.ran(name, name, "09:00", "09:50")
    yard.wait_until("2026-03-04T00:00")
    cells = [cell for sheet in sheets(yard.report()) for row in sheet.iter_rows() for cell in row if cell.value == name]
    assert ({cell.data_type for cell in cells}, len(cells) > 10) == ({"s"}, True)
    page = Page(report_bytes(yard.report(), "html").decode())
    assert (page.tags & {"script", "img", "svg"}, f"Overrun of {name}" in page.text) == ({"svg"}, True)


def test_an_agent_the_command_and_replay_give_the_same_report(serve, files, tmp_path):
    events = [
        port.delay("a", 50),
        {"id": "in", "at": port.moment(1500), "type": "arrival", "train": "B", "time": port.moment(667)},
    ]
    (tmp_path / "events.json").write_text(json.dumps(events))
    agent = serve(*files, "--clock", "events")
    agent.post("/yards/port/events", events)
    served = agent.get("/yards/port/report").json()
    assert (served["arrivals"], served["late_arrival_minutes"]) == (2, 57)
    assert shunter("replay", *files, tmp_path / "events.json", "--report", tmp_path / "r.json").returncode == 0
    assert json.loads((tmp_path / "r.json").read_text()) == served

    said = shunter("report", "--url", agent.url, "--out", tmp_path / "r.html")
    assert "0 of 0 departures left late" in said.stdout
    page = agent.get("/yards/port/report.html")
    assert (tmp_path / "r.html").read_bytes() == page.body
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]
    wrong = shunter("report", "--url", agent.url, "--out", tmp_path / "r.pdf")
    assert (wrong.returncode, "must end in .html, .xlsx or .json" in wrong.stderr) == (2, True)
