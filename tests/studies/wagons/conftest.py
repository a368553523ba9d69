import sys
from dataclasses import dataclass

import pytest

from shunter import examples
from shunter.cli import main

EXAMPLE = examples.FOLDER / "wagons"
TRIP = ("--trip-km", 1000, "--arrives", "2026-03-02T08:00", "--departs", "2026-03-02T14:00")


@dataclass
class Result:
    status: int
    out: str
    err: str


@pytest.fixture
def wagons(capsys, monkeypatch):
    """Runs `shunter wagons` in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["shunter", "wagons", *map(str, arguments)])
        monkeypatch.setenv("COLUMNS", "120")
        with pytest.raises(SystemExit) as ended:
            main()
        return Result(ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def swap(wagons):
    """The example's swap: three wagons out and three in, in 87 minutes. Later flags override earlier ones."""

    def run(*flags, train=EXAMPLE / "train.csv", pool=EXAMPLE / "pool.csv"):
        return wagons("swap", train, pool, *TRIP, *flags)

    return run
