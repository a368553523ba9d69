"""What a swap is asked in: wagons, the next trip, and the yard's costs, times and weights."""

from enum import StrEnum
from typing import Annotated, Self

from pydantic import Field, model_validator

from shunter_models.yard.values import Count, Duration, Minutes, Model, Name

TRAIN_WAGONS = 200
POOL_WAGONS = 10_000
KM_MIN = 150_000
KM_MAX = 172_500

Km = Annotated[float, Field(ge=0, le=10**8, allow_inf_nan=False)]
Distance = Annotated[float, Field(gt=0, le=10**8, allow_inf_nan=False)]
Amount = Annotated[float, Field(ge=0, le=10**7, allow_inf_nan=False)]
Trips = Annotated[int, Field(ge=0, le=10**7)]


class Policy(StrEnum):
    """Which pool wagons are preferred."""

    MIN = "min"  # the least worn
    AVG_LS = "avg-ls"  # for a long trip those that have made short ones, and the reverse
    NCLD = "ncld"  # as worn as the wagons that stay, so that they fall due together
    CURRENT = "current"  # today's practice: only what must come out does, and any fit wagon goes in


class Method(StrEnum):
    EXACT = "exact"
    MDA = "mda"


class Lease(Model):
    """The range of mileage in which a wagon may go to the workshop."""

    km_min: Km = KM_MIN
    km_max: Distance = KM_MAX

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.km_min > self.km_max:
            raise ValueError(f"km_min {self.km_min:,.0f} must not be above km_max {self.km_max:,.0f}")
        return self


class Wagon(Lease):
    id: Name = Field(alias="wagon")
    type: Name
    km: Km = Field(description="Run since its last maintenance.")
    minutes: Minutes = Field(default=0, description="To fetch it from the pool.")
    long_trips: Trips = 0
    short_trips: Trips = 0

    def can_run(self, km: float) -> bool:
        return self.km + km <= self.km_max

    @property
    def may_be_maintained(self) -> bool:
        """By what it has run, not by what it would. A lease with no range leaves nothing to wait for."""
        return self.km >= self.km_min or self.km_min == self.km_max


class Trip(Model):
    """The train's next trip. With neither `need` nor `order`, it keeps its number of each type."""

    km: Distance
    spare_minutes: float = Field(allow_inf_nan=False, description="From the start of shunting to the booked departure.")
    need: dict[Name, Count] | None = Field(default=None, description="The whole train, in any order.")
    order: tuple[Name, ...] | None = Field(default=None, description="The type at each place, from the front.")
    long: bool = False

    @model_validator(mode="after")
    def _asks_for_one_train(self) -> Self:
        if self.need is not None and self.order is not None:
            raise ValueError("give the types as a need or as an order, not both")
        length = sum(self.need.values()) if self.need is not None else None if self.order is None else len(self.order)
        if length is not None and not 1 <= length <= TRAIN_WAGONS:
            raise ValueError(f"asks for {length} wagons; a train must have 1 to {TRAIN_WAGONS}")
        return self


class Rules(Model):
    """The paper's values. Weights are in shunting operations, for each wagon of the arriving train."""

    shunt_out_minutes: Duration = 15
    cancel_minutes: Duration = Field(default=180, description="A train later than this is cancelled.")
    operation_cost: Amount = 350
    delay_weight: Amount = 0.5
    policy_weight: Amount = 0.25
    like_trips: bool = Field(
        default=False, description="Turns avg-ls round: a long trip takes wagons used to long ones."
    )
    low_pool: Count | dict[Name, Count] = Field(
        default=10,
        description="With fewer fit wagons of a type, its optional shunts cost more. One number, or by type.",
    )

    def low_pool_of(self, kind: str) -> int:
        return self.low_pool if isinstance(self.low_pool, int) else self.low_pool.get(kind, 0)
