import json
from datetime import UTC, datetime

import pytest

from shunter.formats import ReadOptions
from shunter.review.incident_folder import write_incident
from shunter.review.queries import incident_of, period
from shunter.review.replay_sources import open_replay
from shunter.settings import read_settings
from shunter.step import Planner, TimeLimits
from shunter_models.journal.incident import recorded_plan, state_after
from shunter_models.journal.recorder import Occasion
from shunter_models.yard.errors import BadInput
from tests.support import port
from tests.support.desk import PATIENT, export, layout
from tests.support.running import shunter


def incident(book, first=None, until=None):
    return incident_of(book.store.journal, book.yard, period(book.state.yard.grid, first, until), read_settings())


def replayed(workers, folder):
    notes = []
    steps = open_replay(Planner(workers, PATIENT), folder, None, None, ReadOptions(), notes.append).steps
    return [step.outcome.plan for step in steps if step.outcome.plan], notes


def published(plans, *but_for):
    return [plan.model_dump(mode="json", exclude={"solve_ms", *but_for}) for plan in plans]


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_the_journal_gives_every_state_and_plan_back_without_solving(harbour):
    state, entries = None, incident(harbour).revisions
    assert {entry.trigger for entry in entries} == {"events", "clock"}
    assert sum(bool(entry.state) for entry in entries) == 1
    for entry, stored, plan in zip(entries, harbour.states, harbour.plans, strict=True):
        state = state_after(entry, state)
        assert state.model_dump_json() == stored.model_dump_json()
        assert published([recorded_plan(entry, state)], "events") == published([plan], "events")


def test_an_incident_from_the_middle_of_a_day_gives_the_same_revisions(harbour, workers, tmp_path):
    write_incident(tmp_path, found := incident(harbour, "2026-03-02T09:00", "2026-03-02T12:00"))
    expected = [plan for plan, state in zip(harbour.plans, harbour.states, strict=True) if 9 <= state.clock.hour < 12]
    plans, notes = replayed(workers, tmp_path)
    assert (published(plans), len(plans) > 10) == (published(expected), True)
    assert all("as good" in note for note in notes)
    assert len((tmp_path / "events.jsonl").read_text().splitlines()) == len(found.events)


@pytest.fixture
def queue(book, tmp_path):
    """A is late, so B, which is due at 10:00, waits for the lead. The incident begins with that news."""
    yard = book(layout(), export("A", "08:00", "08:00", "10:30"), export("B", "10:00", "10:00", "20:00"))
    yard.tell("06:00", "delay", "B", minutes=0)
    yard.tell("07:00", "delay", "A", minutes=90)
    yard.wait_until("07:30")
    write_incident(folder := tmp_path / "incident", incident(yard, "2026-03-02T07:00"))
    return folder


def waiting(workers, folder):
    plans, notes = replayed(workers, folder)
    return [plan.cost.waiting for plan in plans], bool(notes)


def test_one_more_lead_holds_through_a_later_load(workers, queue):
    assert waiting(workers, queue) == ([30, 30], False)
    edit(queue / "yard.toml", "capacity = 1", "capacity = 2")
    assert waiting(workers, queue) == ([0, 0], True)


def test_events_and_trains_can_be_changed_and_added(workers, queue):
    edit(queue / "events.jsonl", '"minutes": 90', '"minutes": 80')
    assert waiting(workers, queue) == ([20, 20], True)
    with (queue / "events.jsonl").open("a") as file:
        file.write(json.dumps({"id": "new", "at": "2026-03-02T07:40", "type": "suppression", "train": "A"}))
    with (queue / "timetable.csv").open("a") as file:
        file.write("C,export,north,2026-03-02T15:00,2026-03-02T15:00,2026-03-02T20:00\n")
    assert [train.id for train in replayed(workers, queue)[0][-1].trains] == ["B", "C"]


def test_files_that_were_only_saved_again_are_not_edited(workers, queue):
    for name in ("yard.toml", "timetable.csv", "events.jsonl"):
        (queue / name).write_text(
            (queue / name).read_text().replace("+01:00", ""), encoding="utf-8-sig", newline="\r\n"
        )
    assert waiting(workers, queue) == ([30, 30], False)


def test_an_edit_that_cannot_take_effect_is_never_passed_over(workers, queue):
    header, _, other = (queue / "timetable.csv").read_text().splitlines(True)
    (queue / "timetable.csv").write_text(header + other)
    assert replayed(workers, queue)[1][-1].endswith("add a suppression to the events for A.")
    edit(queue / "yard.toml", 'id = "port"', 'id = "other"')
    with pytest.raises(BadInput, match=r"cannot be loaded: .*'other'"):
        replayed(workers, queue)


def test_a_damaged_record_is_said_to_be_so(workers, queue):
    good = json.loads((queue / "incident.json").read_text())
    patches = [[["trains", "nobody", "time"], 1]], [[["now"], "soon"]], [[["now", "deeper"], 1]]
    faults = [{"state": good["state"][:40]}, {"state": None, "events": []}, {"revisions": []}, {"time_limit": -1}]
    faults += [{"revisions": [good["revisions"][0] | {"patch": patch}]} for patch in patches]
    for text in ("", "{}", *(json.dumps(good | fault) for fault in faults)):
        (queue / "incident.json").write_text(text)
        with pytest.raises(BadInput, match="is damaged"):
            replayed(workers, queue)


def test_a_plan_that_a_time_limit_cut_off_is_kept_and_so_is_the_search_that_followed(book, workers, tmp_path):
    """With no time, the trains go in their order; the search finds that the short, urgent one should go first."""
    rows = [
        export("L", "08:00", "08:00", "20:00", haul_minutes=180),
        export("S", "08:10", "08:00", "20:00", haul_minutes=10),
    ]
    yard = book(layout(costs={"disruption": 0}), *rows, limits=TimeLimits(1e-9, 1e-9))
    yard.planner = Planner(workers, PATIENT)
    yard.keep(yard.planner.improve(yard.state, None, lambda: False), [], Occasion("search", None, datetime.now(UTC)))
    yard.tell("07:00", "delay", "S", minutes=0)
    assert [plan.status for plan in yard.plans] == ["feasible", "optimal", "optimal"]
    write_incident(tmp_path / "cut", incident(yard))
    plans, notes = replayed(workers, tmp_path / "cut")
    assert published(plans) == published(yard.plans)
    assert [("hit its time limit" in note, "searching on" in note) for note in notes] == [(True, False), (False, True)]


def test_the_commands_take_an_incident_from_an_agent_to_another_machine(agent, yard, tmp_path):
    for event in (port.delay("a", 40), port.delay("no", train="Z"), port.delay("b", 10, 490, "B")):
        agent.post(f"/yards/{yard}/events", event)
    where, folder = ("--url", agent.url, "--yard", yard), tmp_path / "inc"
    written = shunter("incident", "--from", "2026-03-02", "--until", "2026-03-02", folder, *where)
    assert "revisions 0 to 2" in written.stdout, written.stderr
    lived = [agent.get(f"/yards/{yard}/plan?revision={n}").json() | {"solve_ms": 0} for n in range(3)]
    for files in ([folder], [folder / name for name in ("yard.toml", "timetable.csv", "events.jsonl")]):
        again = shunter("replay", *files, "--json")
        assert ([json.loads(line) | {"solve_ms": 0} for line in again.stdout.splitlines()], again.stderr) == (lived, "")

    refused = (
        shunter("incident", folder, *where),
        shunter("incident", "--from", "2027-01-01", tmp_path / "none", *where),
    )
    assert [each.returncode for each in refused] == [2, 2]
    assert ("exists already" in refused[0].stderr, "no revision in that period" in refused[1].stderr) == (True, True)
