import json

import pytest

from shunter.formats import ReadOptions, Source, read_events, read_yard
from shunter_models.yard.errors import BadInput
from tests.formats.port import YARD, YARD_TOML

EVENTS = [{"id": "è1", "type": "delay", "train": "7", "minutes": 5}, {"id": "e2", "type": "suppression", "train": "8"}]
LINES = [json.dumps(event, ensure_ascii=False) for event in EVENTS]


def faults(text, reader=read_yard):
    with pytest.raises(BadInput) as caught:
        reader(Source("f", text.encode()))
    return str(caught.value).splitlines()


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_read_the_same_however_an_editor_saves_them(encoding, end):
    def saved(text):
        return Source("f", text.replace("\n", end).encode(encoding))

    options = ReadOptions(warn=lambda _: None)
    assert read_yard(saved(YARD_TOML), options) == YARD
    pretty = "\n".join(json.dumps(event, indent=2) for event in EVENTS)
    for text in ("\n\n".join(["", *LINES, ""]), json.dumps(EVENTS, indent=1), pretty, "# notes\n" + ",\n".join(LINES)):
        assert read_events(saved(text), options) == EVENTS


def test_every_fault_of_a_yard_is_listed_at_once_with_its_place():
    text = YARD_TOML.replace("Europe/Rome", "Rome").replace("capacity", "capacty").replace('"p1"', '"s1"')
    text = text.replace("minutes = 20", "minutes = -20").replace('{ area = "park" }', '{ area = "prak" }')
    assert faults(text) == [
        "f, line 2, column 1: timezone: 'Rome' must be an IANA time zone such as \"Europe/Rome\"",
        "f, line 9, column 11: areas.park.tracks[1]: 's1' names two tracks; each needs its own name",
        "f, line 12, column 1: resources.teams.capacity: is missing",
        "f, line 12, column 11: resources.teams.capacty: is not a known key; did you mean 'capacity'?",
        "f, line 20, column 23: terminals.Älvsborg.route[2].minutes: -20 must be greater than 0",
        "f, line 21, column 5: terminals.Älvsborg.route[3].area: 'prak' is not an area; did you mean 'park'?",
    ]


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("locations", "location", "line 3, column 1: location: is not a known key; did you mean 'locations'?"),
        ('tracks = ["p1"]', 'tracks = "p1"', "line 9, column 1: areas.park.tracks: 'p1' must be a list"),
        ('["p1"]', '[{ name = "p1", lenght_m = 1 }]', "did you mean 'length_m'?"),
        (
            "30, uses",
            "30, use",
            "line 15, column 65: terminals.1.route[2].use: is not a known key; did you mean 'uses'?",
        ),
        ("minutes = 30", 'minutes = "half"', "route[2].minutes: 'half' must be a valid number"),
        ("teams = { capacity = 1 }", "teams = 1", "line 12, column 1: resources.teams: 1 must be a table"),
        (
            'id = "port"',
            "id = port",
            "line 1, column 6: 'id = port' is not TOML: invalid value; text goes in straight quotes",
        ),
        ('"p1"]', '"p1"', "is not TOML"),
        ("[areas.park]", "[areas.station]", "line 8"),
        ("[resources]", "[costs]\nwindow = -1\n[resources]", "line 12, column 1: costs.window: -1 must be at least 0"),
    ],
)
def test_one_mistake_gives_one_message(old, new, fault):
    (line,) = faults(YARD_TOML.replace(old, new))
    assert fault in line


def test_places_are_found_in_arrays_of_tables():
    steps = (
        '[[terminals.2.route]]\narea = "station" # [not] = {keys}\n[[terminals.2.route]]\nmove = """x"""\nminutes = 0\n'
    )
    assert faults(YARD_TOML + steps) == ["f, line 28, column 1: terminals.2.route[2].minutes: 0 must be greater than 0"]


@pytest.mark.parametrize(
    "text", ["a = " + "[" * 100_000, "a = " + "{b = " * 100_000, "a." * 400_000 + "a = 1"], ids="[{."
)
def test_a_yard_nested_past_the_limit_is_refused(text):
    assert "nested too deeply" in faults(text)[0]


@pytest.mark.parametrize(
    "broken", ['{"id": "e9", "type": ', "oops", '{"minutes": NaN}', '{"a": 1, "a": 2}', '{"a": 1e999}']
)
def test_a_broken_line_costs_only_itself(broken):
    source, warnings = Source("f", "\n".join([LINES[0], broken, LINES[1]]).encode()), []
    assert read_events(source, ReadOptions(warn=warnings.append)) == [EVENTS[0], broken, EVENTS[1]]
    assert warnings[0].startswith("f, line 2")


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("train,minutes\n7,5", "f, line 1: 'train,minutes' is not JSON"),
        (f'[\n{LINES[0]},\n{{"id" 1}}]', "f, line 3, column 7: is not JSON"),
        (f"[\n{LINES[0]},\n", "a closing ] is missing"),
        ('{"a":' * 33 + "1" + "}" * 33, "nested too deeply"),
        ("[" * 100_000, "nested too deeply"),
        ("{}\n" * 200_001, "too many events"),
    ],
    ids=lambda value: value[:20],
)
def test_an_event_file_that_cannot_be_followed_is_refused(text, fault):
    assert fault in faults(text, read_events)[0]
