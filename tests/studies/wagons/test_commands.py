import json

import pytest

from shunter.formats import ReadOptions
from shunter.studies.wagons.inputs import read_fleet, read_scenario
from shunter_models.studies.wagons.simulation.scenario import Scenario
from tests.studies.wagons.conftest import EXAMPLE


@pytest.fixture
def file(tmp_path):
    def write(text, name="table.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return write


def test_the_json_gives_each_wagon_its_reason(swap):
    found = json.loads(swap("--json").out)
    assert [(w["wagon"], w["reason"]) for w in found["out"]] == [
        ("W03", "mandatory"),
        ("W04", "optional"),
        ("W05", "mandatory"),
    ]
    assert [(w["wagon"], w["replaces"]) for w in found["in"]] == [("P01", "W03"), ("P07", "W04"), ("P17", "W05")]
    assert [w["wagon"] for w in found["consist"]] == ["W01", "W02", "P01", "P07", "P17", "W06", "W07", "W08"]
    assert [found[key] for key in ("clusters", "delay_minutes", "cancelled", "shunting_minutes")] == [1, 0, False, 87]


def test_people_see_the_train_before_and_after(swap):
    before, after = swap().out.split("After")
    assert "│  W02   │║  W03   ║" in before
    assert "│  W02   │║  P01   ║" in after
    assert before.startswith(
        "The train leaves on time with 3 out and 3 in, in 1 cluster and 87 min, at a cost of 350. That is proven the"
    )


def test_a_name_is_never_taken_for_markup(swap, file):
    assert swap(train=file("wagon,type,km\n[/b]:ok:,double,172000\n")).out.count("[/b]:ok:") == 3


def test_need_and_order_take_types_in_any_case(swap):
    def types(*flags):
        return "".join(w["type"][0] for w in json.loads(swap("--json", *flags).out)["consist"])

    assert sorted(types("--need", "Simple=6, DOUBLE=4")) == list("ddddssssss")
    assert types("--order", "double=2,Simple.,\uff44ouble") == "ddsd"


def test_tables_are_read_as_a_european_spreadsheet_saves_them(swap, file):
    train = file("Zug 41\n\nWagen;Type;KM;km_max\nÄ1;Double;172 000;\nÄ2;Double;172 000;180 000\n", encoding="utf-16")
    pool = file("Wagen;type;km;Zeit\n007;double;1.000;7,5\n", "pool.csv")
    found = json.loads(
        swap("--json", "--column", "wagon=Wagen", "--column", "minutes=Zeit", train=train, pool=pool).out
    )
    assert found["in"][0].items() >= {"wagon": "007", "km": 1000, "minutes": 7.5, "replaces": "Ä1"}.items()
    assert len(found["out"]) == 1


def test_a_pool_that_spells_a_type_otherwise_shows_its_spelling(swap, file):
    assert "it also holds type 'doppel'" in swap(pool=file("wagon,type,km,minutes\nA,doppel,0,5\n")).err


def test_a_km_max_below_the_usual_km_min_needs_no_km_min(swap, file):
    found = json.loads(swap("--json", train=file("wagon,type,km,km_max\nA,double,99500,100000\n")).out)
    assert [w["wagon"] for w in found["out"]] == ["A"]


def test_long_km_decides_which_way_avg_ls_leans(swap, file):
    train = file("wagon,type,km\nW,a,172000\n")
    pool = file("wagon,type,km,minutes,long_trips,short_trips\nfar,a,0,5,9,0\nnear,a,0,5,0,9\n", "pool.csv")
    for long_km, chosen in (999, "near"), (1000, "far"):
        result = swap("--json", "--policy", "avg-ls", "--long-km", long_km, train=train, pool=pool)
        assert (json.loads(result.out)["in"][0]["wagon"], result.err) == (chosen, "")


def test_avg_ls_warns_of_a_pool_without_its_trips(swap, file):
    pool = file("wagon,type,km,minutes\nA,double,0,5\nB,double,0,5\n")
    assert "has no long_trips or short_trips" in swap("--policy", "avg-ls", pool=pool).err


def test_settings_change_the_swap(swap, file):
    settings = file("[swap]\nshunt_out_minutes = 300\noperation_cost = 10\n", "settings.toml")
    found = json.loads(swap("--json", "--settings", settings).out)
    assert (found["cancelled"], found["cost"]) == (True, 20)
    verdict = swap("--settings", settings).out.splitlines()[0]
    assert verdict.startswith("The train is CANCELLED: it would leave")
    assert verdict.endswith("No swap is quicker.")


def test_the_example_settings_are_the_defaults():
    assert read_scenario(EXAMPLE / "settings.toml").model_dump() == Scenario().model_dump()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--need", "simple"], "--need: 'simple' has no number"),
        (["--need", "simple=1,Simple=2"], "is given twice"),
        (["--need", "simple=-1"], "--need: 'simple=-1' must be a type and 0 to 200 wagons"),
        (["--need", "simple=0"], "--need: asks for 0 wagons"),
        (["--need", "simple=20"], "the pool lacks 6 of type 'simple'"),
        (["--order", "simple=200,double"], "--order: asks for 201 wagons"),
        (["--order", "simple", "--need", "simple=1"], "not both"),
        (["--trip-km", "0"], "--trip-km: 0.0 must be greater than 0"),
        (["--long-km", "nan"], "--long-km: nan must be 0 or more"),
        (["--arrives", "soon"], "--arrives: 'soon' must be an ISO 8601 date and time"),
        (["--arrives", "2026-03-02T15:00"], "is before the arrival"),
        (["--arrives", "2026-03-02T08:00Z"], "must be written alike"),
        (["--arrives", "23:00", "--departs", "01:00"], "for a train that stays overnight, give dates"),
        (["--yard", "port"], "need --send URL or --kafka HOST:PORT"),
    ],
)
def test_a_bad_flag_is_named(swap, flags, message):
    result = swap(*flags)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize(
    ("table", "text", "parts"),
    [
        ("train", "wagon,type,km\n", ["lists 0 wagons"]),
        ("train", "wagon,type,km\nA,a,-5\n", ["2", "km", "-5"]),
        ("train", "wagon,type,km\nA,a,5\nA,a,6\n", ["'A' is on line 2 too"]),
        ("train", "wagon,type,km,km_min\nA,a,5,180000\n", ["180,000 must not be above km_max, which is 172,500"]),
        ("pool", "wagon,type,km\nA,a,5\n", ["column 'minutes' is missing"]),
        ("pool", "wagon,type,km,minutes\nW01,a,5,5\n", ["'W01' is on the train too"]),
        ("pool", "wagon,type,km,minutes\nA,a,5,5\nA,a,5,5\n", ["wagon", "'A' is on line 2 too"]),
    ],
)
def test_a_bad_table_is_named(swap, file, table, text, parts):
    result = swap(**{table: file(text)})
    assert result.status == 2
    assert all(part in result.err for part in ["table.csv", *parts]), result.err


def test_a_fleet_takes_its_limits_from_its_types(file):
    scenario = read_scenario(file("[types]\nsimple = { km_max = 200000 }\ndouble = {}\n", "settings.toml"))
    fleet = read_fleet(file("wagon,type,km,km_max\nA,Simple,5,\nB,simple,5,160000\n"), scenario, ReadOptions())
    assert [(w.type, w.km_max) for w in fleet] == [("simple", 200_000), ("simple", 160_000)]


def test_simulate_sets_the_policies_side_by_side_and_writes_a_report(wagons, tmp_path):
    result = wagons("simulate", "--days", 6, "--seeds", 2, "--json", "--report", tmp_path / "report.html")
    found = json.loads(result.out)
    assert (found["fleet"], found["seeds"]) == ({"wagons": 1100, "generated": True}, [1, 2])
    assert list(found["policies"]) == ["current", "min", "avg-ls", "ncld"]
    assert len({policy["trains"]["mean"] for policy in found["policies"].values()}) == 1
    operations = found["policies"]["min"]["operations"]
    assert operations["mean"] == sum(run["operations"] for run in found["runs"]["min"]) / 2 > 0
    assert "Simulating 8 x 6 days" in result.err
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count("<svg") >= 8
    assert "generated fleet and timetable" in page
    assert "At 95% confidence the change is" in page


@pytest.mark.parametrize("flag", ["--fleet", "--settings"])
def test_the_report_never_overwrites_an_input(wagons, file, flag):
    result = wagons("simulate", flag, own := file("kept"), "--report", own)
    assert (result.status, "would be overwritten" in result.err, own.read_text()) == (2, True, "kept")


def test_simulate_runs_a_users_own_fleet_and_routes(wagons, file, tmp_path):
    routes = "[routes]\nonly = { km = 100, away_hours = 3, change_chance = 0, consist = { simple = 2 } }\n"
    fleet, settings = file("wagon,type,km\nA,simple,0\nB,simple,0\n"), file(routes, "settings.toml")
    flags = ["--fleet", fleet, "--settings", settings, "--report", tmp_path / "report.html"]
    result = wagons("simulate", "--days", 3, "--seeds", 1, "--policy", "min", *flags)
    assert result.out.startswith("Shunting operations come to 0 under min. There are none under current")
    assert "Your fleet of 2 wagons over 3 days; seed 1." in result.out
    assert ["Wagons", "needed", "2"] in [line.split() for line in result.out.splitlines()]
    assert "generated" not in result.out


@pytest.mark.parametrize(
    ("flag", "text", "message"),
    [
        ("--fleet", "wagon,type,km\nA,simpel,0\n", "did you mean 'simple'?"),
        ("--fleet", "wagon,type,km\nA,simple,0\n", "of type 'simple', and the fleet has 1"),
        ("--settings", "[types]\nflat = {}\n", "route 'inland' asks for type"),
        ("--settings", "[swap]\ndelay_wieght = 1\n", "did you mean 'delay_weight'?"),
    ],
)
def test_simulate_refuses_a_bad_file_before_it_starts(wagons, file, flag, text, message):
    result = wagons("simulate", flag, file(text))
    assert result.status == 2
    assert message in result.err
