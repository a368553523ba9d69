"""The trains as services, with those that differ only in name gathered into kinds."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from shunter_models.studies.saturation.network import Network
from shunter_models.studies.saturation.paths import cheapest
from shunter_models.studies.saturation.pools import Pools
from shunter_models.studies.saturation.problem import Ask


@dataclass(eq=False, slots=True)
class Kind:
    """Services that can take one another's paths. The solver counts them, rather than telling them apart."""

    network: Network
    members: list["Service"] = field(default_factory=list)


@dataclass(eq=False, slots=True)
class Service:
    """A train, or the two of a turnaround."""

    kind: Kind
    trains: tuple[Ask, ...]
    replaces: "Service | None" = None  # the timetabled export alone, where a candidate is formed of its wagons

    @property
    def network(self) -> Network:
        return self.kind.network

    @property
    def worth(self) -> int:
        """The candidates that it adds."""
        return sum(train.candidate for train in self.trains)


def gather(pools: Pools) -> tuple[list[Service], list[Service]]:
    """The timetable's services, and the candidates'."""
    kinds: dict[object, Kind] = {}
    services = []
    for trains in pools.problem.services:
        likeness = tuple(train.likeness for train in trains)
        if likeness not in kinds:
            kinds[likeness] = Kind(Network(pools, trains))
        services.append(Service(kinds[likeness], trains))
        kinds[likeness].members.append(services[-1])
    timetabled = {one.trains[0].id: one for one in services if not one.worth}
    candidates = [one for one in services if one.worth]
    for one in candidates:
        one.replaces = timetabled.get(one.trains[0].id)
    return list(timetabled.values()), candidates


def least_held(network: Network, charged: NDArray[np.bool_], pools: Pools) -> float:
    """The fewest of the `charged` cells that a service can hold."""
    slots = np.arange(network.first, network.first + network.length)
    prices = {pool: charged[pools.cells(pool, slots)].astype(np.float64) for pool in network.pools}
    return cheapest(network, prices)[0]
