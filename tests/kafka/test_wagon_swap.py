"""Here, and not with the other wagon tests, so that it shares the broker."""

import json

from tests.studies.wagons.conftest import EXAMPLE, TRIP
from tests.studies.wagons.port import moves, two_exports
from tests.support.running import wait_for


def test_a_swap_sent_through_kafka_is_planned_round(cluster, tmp_path):
    worker = cluster.start(*two_exports(tmp_path))
    cluster.owner("port")
    swap = ["wagons", "swap", EXAMPLE / "train.csv", EXAMPLE / "pool.csv", *TRIP]
    result = cluster.command(*swap, "--yard", "port", "--train", "A", "--move", "swap", "--json")
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout)["sent"]["receipt"]["revision"] == 1
    wait_for(lambda: worker.get("/yards/port/plan").json().get("revision") == 1, "the revised plan")
    assert moves(worker) == {"A": ("08:00", "09:30"), "B": ("09:30", "10:00")}
