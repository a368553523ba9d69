import pytest

from shunter.solver import SolverPool
from shunter.step import Planner, load_event
from tests.formats.port import HEADER, YARD, read


@pytest.fixture(scope="package")
def planner():
    with SolverPool() as pool:
        yield Planner(pool)


@pytest.fixture(scope="package")
def state(planner):
    """Train 41 arrives at 08:20 and leaves again at 18:00, on 2 and 3 March. Train 0052 arrives once, at 01:00."""
    rows = [f"2026-03-0{day},41,{run}" for day in (2, 3) for run in ("E,1,8:20,10:00,14:00", "I,1,18:00,12:00,16:00")]
    timetable = read(f"date,{HEADER}", *rows, "2026-03-03,0052,E,1,1:00,2:00,6:00")
    return planner.step(None, [load_event(YARD, timetable)]).state
