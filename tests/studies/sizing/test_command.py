import json
import subprocess
import sys
from importlib.resources import files

import pytest

from shunter.cli.size import size
from shunter.formats.toml import read_toml
from shunter_models.studies.sizing.draws import draw
from shunter_models.studies.sizing.search import Search, decide
from shunter_models.studies.sizing.study import Study
from shunter_models.yard.errors import BadInput

LA_SPEZIA = files("shunter.examples") / "la-spezia" / "network.toml"
PORT = """\
name = "<i>Port</i>"
hours = 12
step_minutes = 60
train_wagons = 4
group_wagons = 2
wagons.a = { company = "A", length_m = 10 }
places.quay = { kind = "terminal", tracks_m = [100], wagons_per_hour = 2 }
places.gate = { kind = "external_station", tracks_m = [200] }
links.line = { from = "quay", to = "gate", minutes = 60 }
areas.all = { places = ["quay", "gate"], locomotives = 1 }
trains = [{ id = "I", direction = "import", station = "gate", time = "03:00", wagons = { a = 4 } }]
scenarios.faster = { add_handling_percent = 50 }
scenarios.slower = { add_handling_percent = -50 }
random = { export_share = 0, departures = ["07:00", "07:00"] }
"""


@pytest.fixture
def network(tmp_path):
    (tmp_path / "port.toml").write_text(PORT)
    return tmp_path / "port.toml"


def shunter(*arguments):
    done = subprocess.run(
        [sys.executable, "-m", "shunter", "size", *map(str, arguments)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_plan_comes_with_its_bound_and_a_report(network, tmp_path):
    plan = json.loads(shunter(network, "--json", "--time-limit", 600, "--report", tmp_path / "plan.html"))
    assert (plan["status"], plan["cost"], plan["lower_bound"], plan["certified"]) == ("optimal", 42, 42, True)
    assert [(move["start"], move["cut"], move["from"], move["to"]) for move in plan["moves"]] == [
        ("02:00", "train", "quay", "gate")
    ]
    assert [work["wagons"] for work in plan["handling"]] == [{"a": 2}, {"a": 2}]
    page = (tmp_path / "plan.html").read_text()
    assert "<svg" in page
    assert "<i>Port" not in page


def test_an_instance_that_does_not_fit_names_its_trains(network, tmp_path, capsys):
    size(network, scenarios=["slower"], time_limit=600, report_file=tmp_path / "plan.html")
    assert "Train I cannot be served" in capsys.readouterr().out
    assert "Train I cannot be served" in (tmp_path / "plan.html").read_text()


def test_a_study_by_hand(network, tmp_path):
    # To leave at 07:00, wagons are loaded by 06:00: 12 of them as it is, 18 if faster and 6 if slower.
    flags = ["--instances", 2, "--seed", 1, "--report", tmp_path / "study.html"]
    study = json.loads(shunter(network, *flags, "--json"))
    assert [(one["scenario"], one["capacity"], one["upper_bound"]) for one in study["scenarios"]] == [
        ("as-is", 3, 3),
        ("faster", 4, 4),
        ("slower", 1, 1),
    ]
    assert [share["share"] for share in study["scenarios"][0]["shares"]] == [1, 1, 1, 0, 0]
    assert ([one["rank"] for one in study["scenarios"]], study["crashes"]) == ([[2, 2], [1, 1], [3, 3]], 0)
    page = (tmp_path / "study.html").read_text()
    assert page.count("<svg") == 3
    assert "(as-is) takes 3 trains on each of 2 random days" in page
    assert "it is proven not to take 4 on 2 of them" in page
    assert "The scenario faster is proven to take the most" in page


def test_a_study_without_time_knows_nothing(network, capsys):
    size(network, trains="4-5", instances=2, time_limit=1e-6)
    shown = capsys.readouterr().out
    assert shown.splitlines()[0].endswith("on every one of 2 random days: time ran out before 4 was settled.")
    assert "No one scenario is best: as-is, faster and slower cannot be told apart." in shown
    assert "0 feasible, 12 unknown and 0 infeasible" in shown
    assert "0-100" in shown


def test_any_scenario_may_come_first_in_a_report(network, tmp_path, capsys):
    size(network, trains="4", instances=1, scenarios=["slower", "as-is"], report_file=tmp_path / "study.html")
    assert "it is proven not to take 4 on 1 of them" in capsys.readouterr().out
    assert "<figcaption>as-is</figcaption>" in (tmp_path / "study.html").read_text()


def test_one_instance_of_a_study_can_be_planned(network, capsys):
    size(network, trains="4", draw=2, time_limit=600, as_json=True)
    plan = json.loads(capsys.readouterr().out)
    assert (plan["status"], plan["clash"]) == ("infeasible", ["I1", "I2", "I3", "I4"])


def test_la_spezia_has_the_papers_figures():
    study = read_toml(LA_SPEZIA, Study)
    assert [len(place.tracks_m) for place in study.places.values()] == [4, 2, 2, 11, 4, 4, 9, 11, 11, 18]
    assert [name for name, link in study.links.items() if link.tracks == 2] == ["4-6", "4-9", "7-10"]
    assert (study.steps, study.train_wagons, study.group_wagons, len(study.scenarios)) == (32, 16, 8, 5)
    assert {study.duration(kind.check_minutes) for kind in study.wagons.values()} == {9, 12}


def test_a_network_with_no_trains_is_studied_at_the_sizes_that_matter(network, capsys):
    network.write_text(PORT.replace("trains = [", "# "))
    size(network, scenarios=["slower"], as_json=True)
    assert [share["share"] for share in json.loads(capsys.readouterr().out)["scenarios"][0]["shares"]] == [1, 0]


@pytest.mark.parametrize(
    ("day", "trains", "scenario", "status"),
    [
        (2, 20, "as-is", "feasible"),
        (6, 19, "as-is", "feasible"),
        (3, 20, "as-is", "infeasible"),
        (5, 19, "faster-handling", "infeasible"),
    ],
)
def test_la_spezia_is_settled_near_its_limit(solver, day, trains, scenario, status):
    study = read_toml(LA_SPEZIA, Study)
    assert (
        decide(Search(study.networks()[scenario], draw(study, study.random, 1, day, trains)), solver).status == status
    )


def test_la_spezia_takes_eight_trains_in_every_scenario(capsys):
    size(LA_SPEZIA, trains="8", instances=2, as_json=True)
    assert [one["capacity"] for one in json.loads(capsys.readouterr().out)["scenarios"]] == [8] * 6


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('to = "gate"', 'to = "gaet"', r"line 9, column 31: links.line.to: 'gaet' is not a place; did you mean 'gate'"),
        ('station = "gate"', 'station = "quay"', "'quay' is not an external station"),
        ("{ a = 4 }", "{ c = 4 }", "'c' is not a wagon type"),
        ('"03:00"', '"13:00"', "'13:00' must lie between 00:00 and 11:00"),
        ('"03:00"', "3", "3 must be a time of day"),
        ('"03:00"', '"03:00", track = 2', "2 is not a track of gate"),
        ('"03:00"', '"03:00", due = "04:00"', "exports have `due`, and imports `ready`"),
        ("[100]", "[-100]", r"tracks_m\[1\]: -100 must be greater than 0"),
        (", wagons_per_hour = 2", "", "must have `wagons_per_hour`"),
        ('["quay", "gate"]', '["quay", "quay"]', "has no locomotives"),
        ("hours = 12", "hours = 11.5", "whole steps of 60 minutes"),
        ("group_wagons = 2", "group_wagons = 5", "must not be above train_wagons"),
        ("percent = 50", "percent = { gate = 50 }", "'gate' is not a terminal"),
        ("add_handling_percent = 50", "add_locomotive = 1", "did you mean 'add_locomotives'"),
        ("scenarios.faster", "scenarios.as-is", "name the scenario otherwise"),
        ('["07:00", "07:00"]', '["07:00", "05:00"]', "must run forwards"),
        ("random =", 'standing = [{place="quay", track=1, direction="import", wagons.a=11}]\nrandom =', "110 m of"),
    ],
)
def test_a_faulty_network_is_explained(network, old, new, message):
    network.write_text(PORT.replace(old, new))
    with pytest.raises(BadInput, match=message):
        size(network)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"trains": "16-8"}, "a range such as 8-16"),
        ({"trains": "1-201"}, "from 1 to 200"),
        ({"trains": "1-2", "instances": 5001}, "over 10,000"),
        ({"draw": 1}, "one number of trains"),
        ({"trains": "8-9", "draw": 1}, "one number of trains"),
        ({"scenarios": ["fastr"]}, "did you mean 'faster'"),
        ({"scenarios": ["faster", "slower"]}, "give it once"),
        ({"time_limit": float("nan")}, "above 0 seconds"),
    ],
)
def test_faulty_flags_are_explained(network, flags, message):
    with pytest.raises(BadInput, match=message):
        size(network, **flags)


def test_a_network_in_a_legacy_encoding_is_read_as_told(network, capsys):
    network.write_text(PORT.replace("<i>Port</i>", "Gdańsk"), encoding="cp1250")
    size(network, encoding="cp1250", time_limit=600)
    assert (
        "Gdańsk (as-is) can serve these trains at a cost of 42.00, which is proven the least."
        in capsys.readouterr().out
    )


def test_the_report_never_overwrites_the_network(network):
    with pytest.raises(BadInput, match="would be overwritten"):
        size(network, report_file=network)
