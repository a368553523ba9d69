import json
import subprocess
import sys

from tests.formats.port import HEADER, ROW, write_port
from tests.support.running import shunter


def events_file(folder, *events):
    lines = [
        e if isinstance(e, str) else json.dumps({"id": f"e{k}", "at": "2026-03-02T07:00"} | e)
        for k, e in enumerate(events)
    ]
    (folder / "events.jsonl").write_text("\n".join(lines))
    return folder / "events.jsonl"


def test_check_says_what_sound_files_hold(tmp_path):
    cancel, delay = {"type": "suppression", "train": "7"}, {"type": "delay", "train": "7", "minutes": 5}
    done = shunter("check", *write_port(tmp_path), events_file(tmp_path, delay | {"at": None}, cancel, delay))
    assert done.returncode == 0
    assert [line.partition(": ok: ")[2] for line in done.stdout.splitlines()] == [
        "yard port, 2 terminals, 3 tracks",
        "2 trains, Mon 02 Mar 2026 to Mon 02 Mar 2026",
        "3 events",
    ]
    assert "line 3: warning: train: '7' is cancelled; if it runs after all" in done.stderr


def test_check_lists_every_faulty_event_with_a_suggestion(tmp_path):
    events = events_file(
        tmp_path,
        {"type": "dealy", "train": "7"},
        "{oops",
        {"type": "duration", "train": "8", "move": "primry", "minutes": -5},
        {"type": "suppression", "train": "77"},
    )
    done = shunter("check", *write_port(tmp_path), events)
    assert done.returncode == 2
    wanted = [
        "did you mean 'delay'?",
        "line 2, column 2",
        "line 3: minutes: -5",
        "did you mean 'primary'?",
        "line 4: train: '77'",
    ]
    assert [part in line for part, line in zip(wanted, done.stderr.splitlines(), strict=True)] == [True] * 5


def test_check_goes_on_past_a_faulty_file(tmp_path):
    files = write_port(tmp_path, f"{HEADER}\n{ROW.replace('export', 'up')}")
    done = shunter("check", *files, events_file(tmp_path, {"type": "closure", "track": "s9"}))
    assert done.returncode == 2
    assert "column direction: 'up'" in done.stderr
    assert "track: 's9' is unknown" in done.stderr


def test_an_italian_weekly_pattern_is_planned_with_the_flags(tmp_path):
    yard, timetable = write_port(tmp_path)
    timetable.write_bytes(
        "Treno;Direction;Terminal;Ora;Window open;Window close;Giorni\r\n"
        "007;Arrivo;ÄLVSBORG;22.00;23.00;3.00;lun-mer".encode("cp1252")
    )
    columns = [part for pair in ("train=Treno", "time=Ora", "days=Giorni") for part in ("--column", pair)]
    done = shunter("plan", yard, timetable, "--json", *columns, "--from", "2026-03-03", "--until", "2026-03-09")
    assert [train["id"] for train in json.loads(done.stdout)["trains"]] == [f"007@2026-03-0{day}" for day in (3, 4, 9)]


def test_a_wrong_flag_exits_2_without_a_traceback(tmp_path):
    for flag, value in (("--column", "Treno"), ("--from", "3/3")):
        done = shunter("check", *write_port(tmp_path), flag, value)
        assert (done.returncode, "must be" in done.stderr, "Traceback" in done.stderr) == (2, True, False)


def test_plain_files_load_no_library_for_workbooks_code_pages_or_xml(tmp_path):
    code = (
        "import shunter, sys; yard = shunter.read_yard(sys.argv[1]); shunter.read_timetable(sys.argv[2], yard);"
        "shunter.read_events(sys.argv[3]); print({'openpyxl', 'charset_normalizer', 'defusedxml'} & set(sys.modules))"
    )
    files = *write_port(tmp_path), events_file(tmp_path, {})
    assert subprocess.run([sys.executable, "-c", code, *files], capture_output=True, text=True).stdout == "set()\n"
