"""Whatever is said on a day, the journal can tell it again, and the report accounts for every train and minute."""

from datetime import datetime, timedelta
from random import Random

import pytest

from shunter.review.incident_folder import write_incident
from shunter_models.journal.incident import recorded_plan, state_after
from tests.review.test_incident import incident, published, replayed
from tests.scheduling.random_yards import FEATURES, RandomYard

EVENTS = 14


@pytest.fixture(params=range(8))
def day(request, book):
    """Every other one is under a wall clock."""
    random = Random(request.param)
    drawn = RandomYard(random, {"changes", "facts", *random.sample(FEATURES, 4)})
    yard = book(drawn.layout, *drawn.rows)
    for k in range(EVENTS):
        event = drawn.event(f"e{k}", yard.state)
        wall = datetime.fromisoformat(event["at"]) if request.param % 2 else None
        if wall:
            yard.tick(wall)
        yard.step([event], wall)
    return yard


def test_a_random_day_is_told_again_and_accounted_for(day, workers, tmp_path):
    state = None
    for entry, stored, plan in zip(incident(day).revisions, day.states, day.plans, strict=True):
        state = state_after(entry, state)
        assert state.model_dump_json() == stored.model_dump_json()
        assert published([recorded_plan(entry, state)], "events") == published([plan], "events")

    middle = day.states[len(day.states) // 2].clock
    write_incident(tmp_path / "incident", found := incident(day, middle and middle.isoformat()))
    plans, notes = replayed(workers, tmp_path / "incident")
    assert published(plans) == published(day.plans[-len(found.revisions) :])
    assert [note for note in notes if "as good" not in note] == []

    last = day.state
    layout = last.yard.but(progress="assumed").model_dump(mode="json")
    for days in (0, 1, 10):
        at = (last.clock + timedelta(days=days)).isoformat()
        assert day.step([{"id": at, "at": at, "type": "load", "layout": layout}])[0].outcome == "accepted"
    runs = day.report().runs
    assert sorted(run.train for run in runs) == sorted({*last.trains, *last.cancelled})
    assert {run.train for run in runs if run.outcome == "cancelled"} == {*last.cancelled, *last.stabled}
    for run in runs:
        assert sum(each.minutes for each in run.late_causes) == run.late_minutes * (run.direction == "import")
        assert sum(each.minutes for each in run.window_causes) == abs(run.window_minutes)
