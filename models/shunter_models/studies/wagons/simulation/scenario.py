"""What a simulation is run on. The paper's fleet and timetable are confidential, so those here are made up."""

from collections import Counter
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from shunter_models.studies.wagons.terms import POOL_WAGONS, TRAIN_WAGONS, Amount, Distance, Km, Lease, Rules, Wagon
from shunter_models.yard.values import Count, Duration, Minutes, Model, Name, one_of, shown

Several = Annotated[int, Field(ge=1, le=100)]
Hours = Annotated[float, Field(ge=1, le=24 * 366, allow_inf_nan=False)]


class WagonType(Lease):
    wagons: Count = Field(default=0, description="In the generated fleet.")
    day_cost: Amount = Field(default=0, description="Of leasing one.")


class Route(Model):
    """Trains that leave the terminal and come back to it, over and over."""

    km: Distance = Field(description="There and back.")
    away_hours: Hours
    turn_hours: Hours = Field(default=9, description="From the booked arrival to the booked departure.")
    trains: Several = 1
    consist: dict[Name, Count]
    spread_km: Km = Field(default=20_000, description="The range of the mileages with which one train's wagons begin.")
    change_chance: float = Field(default=0.1, ge=0, le=1, description="That a trip asks for a new consist.")
    change_wagons: Count = Field(default=2, description="The most by which a type then differs from `consist`.")
    delay_minutes: Minutes = Field(default=40, description="The mean of the exponential delay on the line.")

    @model_validator(mode="after")
    def _fits_a_train(self) -> Self:
        usual = sum(self.consist.values())
        if usual < 1 or usual + self.change_wagons * len(self.consist) > TRAIN_WAGONS:
            raise ValueError(f"consist has {usual} wagons; must have 1 to {TRAIN_WAGONS}, change_wagons included")
        return self


class Terminal(Model):
    inspection_minutes: Minutes = 35
    handling_minutes: Minutes = Field(default=7.5, description="To load or unload one wagon.")
    cranes: Several = Field(default=2, description="That work on one train.")
    loading_tracks: Several = 3
    workshop_days: float = Field(default=3, ge=0, le=366)
    fetch_minutes: Minutes = Field(default=40, description="The mean time to fetch a wagon from where it is parked.")
    fetch_deviation: Minutes = 12
    late_minutes: Minutes = Field(default=60, description="A train later than this counts as delayed.")
    maintenance_cost: Amount = 10_500


class Locomotive(Model):
    operation_minutes: Duration = Field(default=55, description="The paper's running time of one operation.")
    fuel_kg_per_hour: Amount = 90.9
    co2_kg_per_tonne: Amount = 3190
    nox_kg_per_tonne: Amount = 54.4
    pm10_kg_per_tonne: Amount = 2.1


class Scenario(Model):
    """A settings file. One swap needs only `swap`."""

    swap: Rules = Rules()
    terminal: Terminal = Terminal()
    locomotive: Locomotive = Locomotive()
    types: dict[Name, WagonType] = Field(
        default={"simple": WagonType(wagons=198, day_cost=23), "double": WagonType(wagons=902, day_cost=54)}
    )
    routes: dict[Name, Route] = Field(
        min_length=1,
        max_length=100,
        default={
            "inland": Route(km=280, away_hours=15, consist={"simple": 6, "double": 16}),
            "estuary": Route(km=560, away_hours=39, trains=3, consist={"simple": 5, "double": 22}),
            "valley": Route(km=1040, away_hours=39, trains=2, consist={"simple": 5, "double": 23}),
            "north": Route(km=1500, away_hours=63, trains=3, consist={"simple": 4, "double": 24}),
            "south": Route(km=2100, away_hours=75, trains=5, consist={"simple": 5, "double": 25}),
        },
    )

    @model_validator(mode="after")
    def _knows_its_types(self) -> Self:
        for name, route in self.routes.items():
            for kind in route.consist.keys() - self.types.keys():
                raise ValueError(f"route {shown(name)} asks for type {shown(kind)}; {one_of(kind, self.types)}")
        if (wagons := sum(kind.wagons for kind in self.types.values())) > POOL_WAGONS:
            raise ValueError(f"the types have {wagons} wagons; must have at most {POOL_WAGONS}")
        return self

    def on_trains(self) -> Counter[str]:
        """How many wagons of each type it takes to make up every train."""
        return sum((Counter(route.consist) for route in self.routes.values() for _ in range(route.trains)), Counter())

    def generated_fleet(self) -> list[Wagon]:
        """Always the same one, with mileages spread evenly between two visits to the workshop."""
        random = np.random.default_rng(0)
        return [
            Wagon(id=f"{name}-{number}", type=name, km=int(km), km_min=kind.km_min, km_max=kind.km_max)
            for name, kind in self.types.items()
            for number, km in enumerate(random.uniform(0, kind.km_max, kind.wagons), start=1)
        ]
