import random
from collections import Counter

import pytest

from shunter_models.studies.saturation.clashes import Clash
from shunter_models.studies.saturation.model import Model, kinds_of
from shunter_models.studies.saturation.problem import Problem
from shunter_models.studies.saturation.room import Room
from shunter_models.studies.saturation.services import services_of
from shunter_models.studies.saturation.timetable import as_timetable
from tests.studies.saturation.brute import Brute
from tests.studies.saturation.yards import candidate, route, row, yard


def tiny(seed, more=None):
    """A case that mixes the rules, with one `more` of something. No wait can be longer than brute force tries."""
    dice = random.Random(seed)

    def count(name, *choices):
        return dice.choice(choices) + (more == name)

    def area(name):
        lengths = [dice.choice([500, 750, 750]) for _ in range(dice.randint(1, 2))] + [750] * (more == name)
        tracks = [{"name": f"{name}{k}", "length_m": length} for k, length in enumerate(lengths)]
        return {"tracks": dice.choice([tracks, tracks, None]), "max_wait_minutes": dice.choice([None, None, 0, 60])}

    def resource(name):
        start, capacity = dice.randint(3, 9), dice.randint(0, 1)
        shift = {"from": f"{start:02}:00", "until": f"{start + 1:02}:00", "capacity": capacity}
        clearance = dice.choice([0, 0, 60])
        return {"capacity": count(name, 1, 1, 2), "clearance_minutes": clearance, "shifts": dice.choice([[], [shift]])}

    routes = [
        route(("station", "direct", dice.choice([60, 120]), "teams")),
        route(("station", "outer", 60, dice.choice(["teams", "crane"])), ("park", "inner", 60, "teams")),
    ]
    layout = yard(
        slot_minutes=60,
        areas={name: area(name) for name in ("station", "park")},
        resources={name: resource(name) for name in ("teams", "crane")},
        routes=dice.choice([routes[:1], routes[1:], routes, routes[::-1]]),
        tracks=count("north", 1, 2),
        handling_uses=dice.choice([[], ["crane"], ["crane", "teams"]]),
    )
    timetable, candidates = [], []

    def add(name, direction, time, timetabled, **fields):
        window = (
            (time + 2, time + dice.randint(2, 4)) if direction == "export" else (time - dice.randint(2, 3), time - 2)
        )
        fields |= {"direction": direction, "length_m": dice.choice([None, None, 600])}
        if timetabled:
            off_grid = dice.choice([0, 0.25]) * (-1 if direction == "export" else 1)
            timetable.append(row(name, time + off_grid, *window, **fields))
        else:
            candidates.append(candidate(name, time, time + dice.randint(0, 1), window, **fields))

    if dice.random() < 0.6:
        kept = dice.choice([0, 0, 1, 2])
        add("in", "export", dice.randint(1, 3), kept > 0)
        add("out", "import", dice.randint(9, 11), kept > 1, after="in", handling_minutes=dice.choice([0, 60, 120]))
    for k in range(dice.randint(2, 3) - bool(timetable or candidates)):
        add(f"t{k}", dice.choice(["export", "import"]), dice.randint(4, 7), dice.random() < 0.25)
    twins = [one for one in candidates if one.train in dice.choice([("t0",), ("t0",), ("in", "out")])]
    if not any(one.train == "out" for one in twins) or any(one.train == "in" for one in twins):
        candidates += [one.model_copy(update={"train": one.train + "2", "after": one.after and "in2"}) for one in twins]
    return layout, timetable, candidates, dice.choice([None, None, 360, 720]), dice.choice([None, None, 0.5, 0.7])


def added(study, case):
    try:
        result = study(*case)
    except Clash as clash:
        return None if clash.proven else "unknown"
    assert result.added == result.upper_bound
    assert len(as_timetable(Problem(*case), result)) == len(case[1]) + result.added
    return result.added


def by_the_model_alone(pool, case):
    room = Room(Problem(*case))
    services = services_of(room.problem, room.places)
    if not all(one.modes for one in services):
        return None
    model = Model(room, Counter(services))
    solution = pool.until(300).solve(model.whole(len(case[2])))
    if solution.x is None:
        return None
    draft = model.draft(solution.x)
    assert draft.fits
    least_left_out = pool.until(300).solve(Model(room, kinds_of(services)).relaxed()).bound
    assert least_left_out <= len(case[2]) - draft.added + 1e-6
    return draft.added


@pytest.mark.parametrize("seed", range(120))
def test_the_study_and_its_exact_model_add_what_brute_force_does(study, pool, seed):
    case = tiny(seed)
    assert added(study, case) == by_the_model_alone(pool, case) == Brute(*case).most()


@pytest.mark.parametrize("seed", range(1000, 1020))
def test_more_of_anything_never_lowers_capacity(study, seed):
    before = added(study, tiny(seed))
    for more in ("teams", "crane", "station", "park", "north"):
        after = added(study, tiny(seed, more))
        assert before is None or after >= before
