"""One instance: the trains that come and go, the wagons there at the start, and what the container yard asks."""

from collections.abc import Collection
from typing import Annotated

from pydantic import Field

from shunter_models.studies.sizing.network import Clock, Direction, Network, Size
from shunter_models.yard.values import Model, Name

MOST_TRAINS = 200

Wagons = Annotated[dict[Name, Size], Field(min_length=1, description="How many of each type.")]


class Train(Model):
    """An export arrives at an external station at `time`; an import leaves one."""

    id: Name
    direction: Direction
    station: Name
    time: Clock
    wagons: Wagons
    track: Size | None = None
    ready: Clock | None = Field(default=None, description="When an import's containers can be loaded.")
    due: Clock | None = Field(default=None, description="When an export's containers must be unloaded.")


class Standing(Model):
    place: Name
    track: Size
    direction: Direction
    wagons: Wagons


class Containers(Model):
    """Wagon loads that are ready in the yard from `time` (imports), or due there by then (exports)."""

    direction: Direction
    time: Clock
    wagons: Wagons


class Traffic(Model):
    trains: tuple[Train, ...] = Field(default=(), max_length=MOST_TRAINS)
    standing: tuple[Standing, ...] = Field(default=(), max_length=2_000)
    containers: tuple[Containers, ...] = Field(default=(), max_length=2_000)

    def without(self, trains: Collection[str]) -> "Traffic":
        return self.model_copy(update={"trains": tuple(train for train in self.trains if train.id not in trains)})

    def yard_flows(self, network: Network, waived: Collection[str] = ()) -> list[tuple[Direction, int, dict[str, int]]]:
        """The step and wagon loads of all that becomes ready or falls due, but for what `waived` trains owe."""
        flows = [(lot.direction, lot.time, lot.wagons) for lot in self.containers]
        for train in self.trains:
            if train.direction == "import":
                flows.append(("import", train.ready or network.start, train.wagons))
            elif train.due and train.id not in waived:
                flows.append(("export", train.due, train.wagons))
        return [
            (direction, network.step_from(time) if direction == "import" else network.step_by(time), wagons)
            for direction, time, wagons in flows
        ]
