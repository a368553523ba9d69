"""Where wagons can get to, and by when."""

from heapq import heappop, heappush
from itertools import count

from shunter_models.studies.sizing.network import Direction, Network, Way
from shunter_models.studies.sizing.traffic import Traffic

Whose = tuple[str, Direction, str]  # place, direction and company
Route = tuple[Way, ...]

ROUTES = 2  # between two places


def steps_along(route: Route) -> int:
    """Wagons can go on in the step after the one in which they come in."""
    return sum(way.steps + 1 for way in route)


def routes(network: Network, direction: Direction, source: str, target: str) -> list[Route]:
    """The quickest few that pass no place twice."""
    found: dict[str, list[Route]] = {place: [] for place in network.places}
    order = count()
    queue: list[tuple[int, int, str, Route]] = [(0, next(order), source, ())]
    while queue:
        _, _, place, route = heappop(queue)
        if len(found[place]) < ROUTES:
            found[place].append(route)
            for way in network.ways:
                if (way.direction, way.source) == (direction, place) and all(way.target != w.source for w in route):
                    heappush(queue, (steps_along((*route, way)), next(order), way.target, (*route, way)))
    return found[target]


def last_useful_steps(
    network: Network, traffic: Traffic, yard_flows: list[tuple[Direction, int, dict[str, int]]]
) -> dict[Whose, int]:
    """The last step in which wagons that come in can still reach a departure or a due date."""
    last: dict[Whose, int] = {}

    def reach(place: str, direction: Direction, company: str, step: int) -> None:
        if step > last.get((place, direction, company), -2):  # those that stand at the start came in step -1
            last[place, direction, company] = step
            for way in network.ways:
                if (way.target, way.direction) == (place, direction):
                    reach(way.source, direction, company, step - way.steps - 1)

    for train in traffic.trains:
        for wagon in train.wagons if train.direction == "import" else ():
            reach(train.station, "import", network.wagons[wagon].company, network.check_step(train.time, wagon))
    for direction, step, wagons in yard_flows:
        for wagon in wagons if direction == "export" else ():
            for place in network.of_kind("terminal"):
                reach(place, "export", network.wagons[wagon].company, step)
    return last
