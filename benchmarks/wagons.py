"""The exact swap against the shortest-path heuristic, on trains of 40 wagons with a pool of 300.

python benchmarks/wagons.py [TRAINS]
"""

import random
import statistics
import sys
import time
from collections import Counter

from shunter_models.studies.wagons.swap import choose_swap
from shunter_models.studies.wagons.terms import Method, Policy, Trip, Wagon

# The shares of a train's wagons that would pass km_max, and that would pass only km_min.
TRAINS = {"ordinary": (0.05, 0.13), "worn": (0.15, 0.6)}


def case(seed: int, due: float, ripe: float) -> tuple[list[Wagon], list[Wagon], Trip]:
    draw = random.Random(seed)

    def wagon(name: str, km: int) -> Wagon:
        return Wagon(
            id=name,
            type="simple" if draw.random() < 0.18 else "double",
            km=km,
            minutes=draw.randint(5, 40),
            long_trips=draw.randint(0, 60),
            short_trips=draw.randint(0, 60),
        )

    ages = draw.choices([(171_501, 172_500), (149_000, 171_500), (0, 148_999)], [due, ripe, 1 - due - ripe], k=40)
    for place in draw.sample(range(40), 2):  # the heuristic has nothing to decide with fewer than two
        ages[place] = (171_501, 172_500)
    train = [wagon(f"t{place}", draw.randint(*age)) for place, age in enumerate(ages)]
    pool = [wagon(f"p{place}", draw.randint(0, 170_000)) for place in range(300)]
    have = Counter(wagon.type for wagon in train)
    need = {kind: max(have[kind] + draw.randint(-3, 3), 0) for kind in ("simple", "double")}
    return train, pool, Trip(km=1000, spare_minutes=draw.randint(180, 600), need=need, long=draw.random() < 0.75)


def main(count: int) -> None:
    print("| Trains | Policy | Exact: median, p95, worst (ms) | Proven | `mda`: median (ms) | Its loss: mean, worst |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, shares in TRAINS.items():
        cases = [case(seed, *shares) for seed in range(count)]
        for policy in (Policy.MIN, Policy.AVG_LS, Policy.NCLD):
            times: dict[Method, list[float]] = {method: [] for method in Method}
            losses, proven = [], 0
            for train, pool, trip in cases:
                swaps = {}
                for method in Method:
                    started = time.perf_counter()
                    swaps[method] = choose_swap(train, pool, trip, policy, method=method)
                    times[method].append(1000 * (time.perf_counter() - started))
                best, quick = (sum(swaps[method].objective.values()) for method in (Method.EXACT, Method.MDA))
                losses.append(quick / best - 1)
                proven += swaps[Method.EXACT].optimal
            exact = sorted(times[Method.EXACT])
            print(
                f"| {name} | `{policy}` | {statistics.median(exact):.0f}, {exact[int(0.95 * count)]:.0f}, "
                f"{exact[-1]:.0f} | {proven} of {count} | {statistics.median(times[Method.MDA]):.0f} | "
                f"{statistics.fmean(losses):.1%}, {max(losses):.0%} |"
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
