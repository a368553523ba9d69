import json

import pytest

from shunter.formats.schemas import document
from tests.formats.schemas.compatibility import NAMES, breaks, released


@pytest.mark.parametrize("name", NAMES)
def test_no_published_schema_breaks_a_client_of_the_released_one(name):
    assert breaks(released(name), json.loads(document(name))) == []


def after(name, change):
    api = released(name)
    change(api["components"]["schemas"])
    return breaks(released(name), api)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "change",
    [
        lambda s: s["Plan"]["properties"].pop("alerts"),
        lambda s: s["MoveStep"]["required"].remove("start"),
        lambda s: s["Cost"]["properties"]["total"].update(type="number"),
        lambda s: s["Plan"]["properties"]["status"]["enum"].append("unknown"),
        lambda s: s["Event"]["oneOf"].pop(3),
        lambda s: s["Delay"]["required"].append("yard"),
        lambda s: s["Closure"]["properties"].pop("at"),
        lambda s: s["Closure"]["properties"]["track"].update(maxLength=8),
        lambda s: s["Costs"]["properties"]["window"].update(default=11),
        lambda s: s["Yard"]["properties"]["progress"]["enum"].remove("reported"),
    ],
)
def test_a_breaking_change_is_seen(name, change):
    assert after(name, change)


@pytest.mark.parametrize(
    "change",
    [
        lambda s: s["Plan"]["properties"].update(note={"type": "string"}),
        lambda s: s["Delay"]["properties"].update(cause={"type": "string"}),
        lambda s: s["Event"]["oneOf"].append({"type": "object", "properties": {"type": {"const": "weather"}}}),
        lambda s: s["Closure"]["properties"]["track"].update(maxLength=800),
    ],
)
def test_an_addition_breaks_nothing(change):
    assert after("openapi", change) == []


def test_a_route_or_a_topic_that_goes_is_seen():
    http, topics = released("openapi"), released("asyncapi")
    del http["paths"]["/yards/{yard}/taf"]
    topics["channels"]["plans"]["address"] = "{prefix}.plan"
    assert len(breaks(released("openapi"), http)) == len(breaks(released("asyncapi"), topics)) == 1
