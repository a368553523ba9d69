"""Each document passes its own ecosystem's validator, and describes what the agent really takes and gives."""

import json
import os
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

import shunter
from shunter.formats.schemas import NAMES, document
from shunter.formats.taf import decode_taf
from shunter.kafka.topics import Names
from shunter.step import load_event
from shunter.web.app import make_app
from tests.formats.feeds.messages import cancellation, forecast
from tests.support.running import shunter as command

EXAMPLES = Path(shunter.__file__).parent / "examples"
PARSER = "@asyncapi/parser@3.6.6"
ROW = {"train": 9, "direction": "export", "terminal": 1} | dict.fromkeys(
    ("time", "window_open", "window_close"), "2026-03-02T08:20"
)


def validator(name):
    schema = json.loads(document(name))
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema, format_checker=Draft202012Validator.FORMAT_CHECKER)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*/yard.toml")), ids=lambda path: path.parent.name)
def test_every_shipped_yard_fits_its_schema(path):
    validator("yard").validate(tomllib.loads(path.read_text("utf-8")))


def test_a_real_days_events_receipts_and_plans_fit_their_schemas():
    yard = shunter.read_yard(EXAMPLES / "harbour/yard.toml")
    rows = shunter.read_timetable(EXAMPLES / "harbour/timetable.csv", yard)
    events = [*decode_taf(forecast("1", "2026-03-02T08:20:00Z") + cancellation("1", "2026-03-02"))]
    events += shunter.read_events(EXAMPLES / "harbour/events.jsonl")
    is_event, is_receipt, is_plan = map(validator, ("event", "receipt", "plan"))
    is_event.validate(load_event(yard, rows))
    with shunter.Rescheduler(yard, rows, time_limit=0.3, first_time_limit=2) as live:
        for event in events:
            is_event.validate(event)
        for event in events[:12]:
            is_receipt.validate(live.send(event)[0].model_dump(mode="json"))
            is_plan.validate(json.loads(live.plan.model_dump_json()))


@pytest.mark.parametrize(
    ("event", "valid"),
    [
        ({"type": "delay", "train": 7, "minutes": -5}, True),
        ({"type": "extraordinary", **ROW, "primary_minutes": 25, "handling_minutes": 0}, True),
        ({"type": "extraordinary", **ROW, "primary_minute": 25}, False),
        ({"type": "delay", "train": "7"}, False),
        ({"type": "delay", "train": "7", "minutes": 5, "time": "2026-03-02T08:20"}, False),
        ({"type": "delay", "train": "7", "time": "08:20"}, False),
        ({"type": "duration", "train": "7", "move": "m", "minutes": -5}, False),
        ({"type": "pin", "train": "7", "move": "m"}, False),
        ({"type": "weather"}, False),
    ],
)
def test_the_event_schema_draws_the_line_where_the_agent_does(event, valid):
    assert validator("event").is_valid({"id": "e1"} | event) == valid


def test_the_openapi_is_valid_and_has_every_route_but_the_consoles_files():
    api = json.loads(document("openapi"))
    validate(api)
    served = {(route.method.lower(), route.resource.canonical) for route in make_app(None).router.routes()}
    served = {(method, path) for method, path in served if method != "head" and path not in ("/", "/console/{path}")}
    assert served == {(method, path) for path, item in api["paths"].items() for method in item}


def test_the_asyncapi_has_every_public_topic():
    addresses = {channel["address"] for channel in json.loads(document("asyncapi"))["channels"].values()}
    names = Names("{prefix}")
    assert addresses == set(names.all) - {names.state, names.index, names.journal}


@pytest.mark.skipif(not shutil.which("npm"), reason="needs Node.js and npm")
def test_the_asyncapi_is_valid():
    home = Path(os.environ.get("XDG_CACHE_HOME", "~/.cache")).expanduser() / "shunter" / "asyncapi"
    if not (done := home / PARSER.replace("/", "-")).exists():
        install = ["npm", "install", "--prefix", home, "--ignore-scripts", "--no-audit", "--no-fund", PARSER]
        subprocess.run(install, check=True, timeout=600)
        done.touch()

    def errors(text):
        node, env = (
            ["node", Path(__file__).with_name("validate_asyncapi.cjs")],
            {"NODE_PATH": str(home / "node_modules")},
        )
        return json.loads(
            subprocess.run(node, input=text, env=os.environ | env, check=True, stdout=subprocess.PIPE).stdout
        )

    assert errors(document("asyncapi")) == []
    assert errors(document("asyncapi").replace(b'"receive"', b'"subscribe"'))


def test_the_command_prints_each_document():
    assert command("schema", "event").stdout.encode() == document("event")
    assert "|".join(NAMES) in command("schema", "--help").stdout
