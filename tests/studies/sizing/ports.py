"""Small ports, in steps of an hour from midnight, so that a step's number is its time."""

from random import Random

from shunter_models.studies.sizing.search import Search, decide
from shunter_models.studies.sizing.study import Study


def port(rate=4, quay=(100,), gate=(100,), link_tracks=1, locomotives=1, minutes=60, check_minutes=0, **more):
    """A terminal and a station an hour apart. A wagon is 10 m long, a group has 2 and a train 4."""
    base = {
        "name": "port",
        "hours": 12,
        "step_minutes": 60,
        "train_wagons": 4,
        "group_wagons": 2,
        "wagons": {
            "a": {"company": "A", "length_m": 10, "check_minutes": check_minutes},
            "b": {"company": "B", "length_m": 10, "check_minutes": check_minutes},
        },
        "places": {
            "quay": {"kind": "terminal", "tracks_m": quay, "wagons_per_hour": rate},
            "gate": {"kind": "external_station", "tracks_m": gate},
        },
        "links": {"line": {"from": "quay", "to": "gate", "minutes": minutes, "tracks": link_tracks}},
        "areas": {"all": {"places": ["quay", "gate"], "locomotives": locomotives}},
    }
    return Study.model_validate(base | more)


def leaves(hour, name="I", **more):
    return {"id": name, "direction": "import", "station": "gate", "time": f"{hour}:00", "wagons": {"a": 4}} | more


def arrives(hour, due, name="E", **more):
    return leaves(hour, name, direction="export", due=due and f"{due}:00") | more


def status(study, solver):
    return decide(Search(study, study), solver, trials=30_000).status


def tiny(seed):
    """A random port that is small enough to search by brute force."""
    random = Random(seed)
    pick = random.choice

    def tracks(*lengths):
        return [pick(lengths) for _ in range(pick([1, 2]))]

    places = {
        "quay": {"kind": "terminal", "tracks_m": tracks(10, 20, 20), "wagons_per_hour": pick([1, 2])},
        "gate": {"kind": "external_station", "tracks_m": tracks(20, 30), "wait_cost": pick([0, 1, 3])},
    }
    links = {"line": {"from": "quay", "to": "gate", "minutes": pick([60, 60, 120]), "tracks": pick([1, 2])}}
    if pick([True, False, False]):
        places["park"] = {"kind": "storage", "tracks_m": [20], "wait_cost": 0}
        links["spur"] = {"from": "gate", "to": "park", "minutes": 60, "both_ways": True, "group_cost": 1}
    wagons = {
        "a": {"company": "A", "length_m": 10, "check_minutes": pick([0, 60])},
        "b": {"company": pick("AB"), "length_m": 10, "check_minutes": pick([0, 60]), "wait_weight": 2},
    }
    loads = [{"a": 2}, {"b": 2}, {"a": 1}] + [{"a": 1, "b": 1}] * (wagons["b"]["company"] == "A")
    trains = [leaves(random.randint(3, 7), wagons=pick(loads), ready=f"{pick([0, 0, 1])}:00")]
    trains.append(arrives(hour := random.randint(0, 2), hour + random.randint(3, 5), wagons=pick(loads)))
    lot = {"place": pick(list(places)), "track": 1, "direction": pick(["import", "export"]), "wagons": {"a": 1}}
    return port(
        hours=7,
        train_wagons=2,
        group_wagons=1,
        shunting_minutes=pick([0, 60]),
        occupancy=pick(["paper", "full"]),
        wagons=wagons,
        places=places,
        links=links,
        areas={"all": {"places": list(places), "locomotives": pick([1, 2])}},
        trains=trains,
        standing=pick([[], [lot]]),
    )
