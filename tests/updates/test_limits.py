"""What is past a limit is refused in the yard's words."""

import pytest

from shunter.formats import Source, read_yard
from shunter_models.yard import limits
from shunter_models.yard.errors import BadInput, Refused
from shunter_models.yard.events import parse
from tests.support.port import YARD_TOML, delay, layout, load, row

ROUTE = layout()["terminals"]["north"]["route"]


def names(count):
    return [f"n{k}" for k in range(count)]


def with_row(**changes):
    return load(rows=[row("A", 600) | changes])


PAST_A_LIMIT = {
    "has too many trains; the limit is 20,000, and it has 20001": load(rows=[row("A", 600)] * (limits.TRAINS + 1)),
    "has too many tracks; the limit is 200, and it has 201": load(areas={"station": {"tracks": names(201)}}),
    "has too few tracks; it needs at least 1, and it has 0": load(areas={"station": {"tracks": []}}),
    "has too many areas; the limit is 200": load(areas={name: {} for name in names(201)}),
    "has too few terminals; it needs at least 1, and it has 0": load(terminals={}),
    "has too many units; the limit is 100, and it has 101": load(resources={"team": {"units": names(101)}}),
    "has too many routes; the limit is 8, and it has 9": load(terminals={"north": {"routes": [ROUTE] * 9}}),
    "has too many moves and areas; the limit is 24, and it has 26": load(terminals={"north": {"routes": [ROUTE * 13]}}),
    "is too long; the limit is 200 characters": delay("e", train="x" * 201),
    "train: must not be empty": delay("e", train=""),
    "10081 must be at most 10,080 minutes, which is 7 days": with_row(durations={"push": 10081}),
    "600000 must be at most 576,000 minutes, which is 400 days": delay("e", 600_000),
    "100001 must be at most 100,000 m": with_row(length_m=100_001),
    "101 must be at most 100": with_row(priority=101),
    "0 must be at least 1": with_row(priority=0),
    "10000001 must be at most 10,000,000": load(costs={"window": limits.COST + 1}),
}


@pytest.mark.parametrize("said", PAST_A_LIMIT)
def test_an_event_past_a_limit_is_told_the_limit_and_what_it_counts(said):
    with pytest.raises(Refused) as refusal:
        parse(PAST_A_LIMIT[said])
    assert str(refusal.value).endswith(said)


def test_a_yards_file_is_told_the_same():
    text = YARD_TOML.replace('["s1", "s2", "s3"]', str(names(201)))
    with pytest.raises(BadInput, match="tracks: has too many tracks; the limit is 200, and it has 201"):
        read_yard(Source("yard.toml", text.encode()))
