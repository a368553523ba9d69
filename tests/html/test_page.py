from xml.etree import ElementTree

import pytest

from shunter import html
from shunter.chart.markup import number
from shunter.files import check_writable
from shunter.html import charts
from shunter.html.axes import round_ticks
from shunter.html.charts import Series, Span
from shunter.html.progress import Progress
from shunter_models.yard.errors import BadInput

NAME = '<b>R&D</b> "it\'s"'


def every_block(name):
    series = Series(name, [1, 2], [(0.5, 1.5), (1, 4)])
    return [
        html.heading(name),
        html.paragraph(name),
        html.bullets([name]),
        html.figures({name: name}),
        html.table([name], [[name]], name),
        charts.bars(name, [name, name], series, name, name),
        charts.grouped_bars(name, [name, name], [series, series], name, name, name),
        charts.lines(name, [0, 1], [series, series], name, name, {0: name}, name),
        charts.heat_map(name, [name], [name, name], [[1, None]], name),
        charts.gantt(name, [Span(name, 0, 5, name, name, name), Span(name, 5, 6)], {0: name}),
    ]


def marks(block, name):
    return list(ElementTree.fromstring(block.source).iter(name))


def test_names_stay_text_in_every_block():
    for block in every_block(NAME):
        assert not marks(block, "b")
        assert NAME in "".join(ElementTree.fromstring(block.source).itertext())


def test_a_page_loads_and_runs_nothing():
    page = html.render(NAME, NAME, every_block("north"))
    assert not [word for word in ("<script", "<b>", "src=", "href=", "url(", "@import") if word in page]


def test_bars_are_as_long_as_their_values():
    saving, double, loss = marks(charts.bars("", "abc", Series("", [10, 20, -10])), "rect")
    assert float(double.get("width")) == pytest.approx(2 * float(saving.get("width")), abs=0.1)
    assert float(loss.get("x")) + float(loss.get("width")) == pytest.approx(float(saving.get("x")), abs=0.1)


def test_only_spans_that_overlap_are_stacked():
    first, during, after = marks(charts.gantt("", [Span("a", 0, 2), Span("a", 1, 3), Span("a", 2, 4)], {}), "rect")
    assert first.get("y") == after.get("y") != during.get("y")


def test_a_heat_map_marks_only_what_is_over_full():
    cells = marks(charts.heat_map("", ["teams"], "abcd", [[99, 100, 101, None]], "%", full=100), "rect")
    assert [cell.get("class") for cell in cells] == ["cell", "cell", "cell over"]


def test_charts_of_nothing_are_empty():
    nothing = [
        charts.bars("", [], Series("", [])),
        charts.grouped_bars("", [], []),
        charts.lines("", [], []),
        charts.heat_map("", [], [], []),
        charts.gantt("", [], {}),
    ]
    assert not [mark for block in nothing for mark in marks(block, "rect")]


@pytest.mark.parametrize(
    ("values", "ticks"),
    [([0, 100], [0, 20, 40, 60, 80, 100]), ([0, 2], [0, 1, 2]), ([0], [0, 1]), ([-3, 14], [-5, 0, 5, 10, 15])],
)
def test_ticks_are_round_and_span_the_values(values, ticks):
    assert round_ticks(values) == ticks


@pytest.mark.parametrize(
    ("value", "shown"), [(0, "0"), (-0.0, "0"), (100, "100"), (15300, "15,300"), (2.5, "2.5"), (0.0042, "0.0042")]
)
def test_numbers_are_written_for_people(value, shown):
    assert number(value) == shown


def test_a_path_that_cannot_be_written_is_bad_input(tmp_path):
    with pytest.raises(BadInput, match="no folder"):
        check_writable(tmp_path / "missing" / "report.html")
    with pytest.raises(BadInput, match="is a folder"):
        check_writable(tmp_path)
    with pytest.raises(BadInput, match="cannot be written"):
        html.write(tmp_path, "", "", [])


def test_progress_goes_to_standard_error_as_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr("shunter.html.progress.QUIET_SECONDS", 0)
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    with Progress("Sizing [red]", total=2) as progress:
        progress.advance("north\x1b")
    assert capsys.readouterr() == ("", "Sizing [red]\nSizing [red]: 1 of 2, north \n")
