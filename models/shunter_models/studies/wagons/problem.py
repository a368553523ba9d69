"""One train's swap as numbers: what may come out, what may go in, and what a choice costs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise, zip_longest

import numpy as np

from shunter_models.milp.program import Floats, Ints
from shunter_models.studies.wagons.terms import Policy, Rules, Trip, Wagon
from shunter_models.yard.errors import BadInput
from shunter_models.yard.values import shown

ROUNDING = 1e-9  # minutes; a sum of fractions must not cancel a train that is exactly on its deadline


class Role(IntEnum):
    """What becomes of a wagon of the arriving train."""

    STAYS = 0
    MANDATORY = 1  # would pass km_max; replaced by its own type
    OPTIONAL = 2  # has reached km_min, and lies between two that must go; replaced by its own type
    DEMAND = 3  # its type is not wanted


@dataclass(frozen=True, slots=True)
class Choice:
    roles: tuple[Role, ...]
    picks: tuple[int, ...]  # places in `Problem.pool`
    optimal: bool = False  # proven


class PoolShort(BadInput):
    """The pool has too few fit wagons for any swap."""


class Problem:
    """Arrays run over the train from the front, over `pool`, or over `types`."""

    def __init__(self, train: Sequence[Wagon], pool: Sequence[Wagon], trip: Trip, policy: Policy, rules: Rules) -> None:
        name, times = Counter(wagon.id for wagon in (*train, *pool)).most_common(1)[0]
        if times > 1:
            raise BadInput(f"wagon {shown(name)} is listed {times} times in the train and the pool; must be once")
        self.train, self.trip, self.policy, self.rules = train, trip, policy, rules
        self.delay_weight = rules.delay_weight * len(train)
        self.policy_weight = rules.policy_weight * len(train)
        self.allowed_minutes = trip.spare_minutes + rules.cancel_minutes + ROUNDING

        unwanted, surplus, deficit = _demand(train, trip)
        self.types = list(dict.fromkeys([*(wagon.type for wagon in train), *deficit]))
        number = {kind: index for index, kind in enumerate(self.types)}
        self.surplus = np.array([surplus[kind] for kind in self.types])
        self.deficit = np.array([deficit[kind] for kind in self.types])
        self.growth = deficit.total() - surplus.total()

        self.type_of = np.array([number[wagon.type] for wagon in train])
        self.unwanted = np.array(unwanted)
        self.due = np.array([not wagon.can_run(trip.km) for wagon in train])
        self.ripe = np.array([wagon.km >= wagon.km_min for wagon in train]) & ~self.due
        self.wear = self._wear(train)

        self.pool = [wagon for wagon in pool if wagon.type in number and wagon.can_run(trip.km)]
        self.pool_type = np.array([number[wagon.type] for wagon in self.pool], dtype=np.int64)
        self.minutes = np.array([wagon.minutes for wagon in self.pool], dtype=np.float64)
        self.distance = _scaled(self.minutes)
        self.score = self._scores()
        by_minutes = np.argsort(self.minutes, kind="stable")
        self.stock = [by_minutes[self.pool_type[by_minutes] == kind] for kind in range(len(self.types))]
        self.convenience = np.array([self._convenience(place) for place in range(len(train))])

        # No swap fetches fewer of a type: a wagon that is both due and unwanted needs no replacement.
        unreplaced = np.minimum(self.count(self.due & self.unwanted), self.surplus)
        self.fewest: Ints = self.count(self.due) - unreplaced + self.deficit
        self._require_stock(pool)

    def count(self, places: np.ndarray) -> Ints:
        """How many wagons of each type stand in these places of the train."""
        return np.bincount(self.type_of[places], minlength=len(self.types))

    def fetches(self, roles: Sequence[Role]) -> Ints:
        """How many of each type must come from the pool."""
        return np.asarray(self.count(np.isin(roles, (Role.MANDATORY, Role.OPTIONAL))) + self.deficit)

    def nearest(self, counts: Ints) -> Ints:
        return np.concatenate([stock[:count] for stock, count in zip(self.stock, counts, strict=True)])

    def shunting_minutes(self, picks: Sequence[int] | Ints) -> float:
        """To fetch these wagons, and to take out those that they stand for."""
        return float((len(picks) - self.growth) * self.rules.shunt_out_minutes + self.minutes[list(picks)].sum())

    def can_leave(self, counts: Ints) -> bool:
        """Whether the pool has that many of each type, near enough to save the train from cancellation."""
        enough = all(count <= len(stock) for stock, count in zip(self.stock, counts, strict=True))
        return enough and self.shunting_minutes(self.nearest(counts)) <= self.allowed_minutes

    def haste(self, taken: int) -> float:
        """The paper's alpha: the share of the time until cancellation that taking wagons out uses up."""
        minutes = taken * self.rules.shunt_out_minutes
        return minutes / self.allowed_minutes if minutes < self.allowed_minutes else 1.0

    def delay_penalty(self, minutes: float) -> float:
        return self.delay_weight * min(max(minutes - self.trip.spare_minutes, 0) / self.rules.cancel_minutes, 1)

    def clusters(self, roles: Sequence[Role]) -> int:
        """Runs of adjacent wagons that come out. Lengthening the train is one more, unless a run ends at the rear."""
        out = [False, *(role != Role.STAYS for role in roles), self.growth > 0]
        return sum(after and not before for before, after in pairwise(out))

    def cost(self, choice: Choice) -> dict[str, float]:
        """The paper's objective, term by term, in shunting operations."""
        roles, picks = np.array(choice.roles), list(choice.picks)
        stays = roles == Role.STAYS
        haste, score = self.haste(int((~stays).sum())), self.score[picks].sum()
        if self.policy == Policy.NCLD:
            score = abs(score - len(picks) * self.wear[stays].mean()) if stays.any() else 0
        return {
            "clusters": self.clusters(choice.roles),
            "delay": self.delay_penalty(self.shunting_minutes(picks)),
            "policy": self.policy_weight * float(haste * self.distance[picks].sum() + (1 - haste) * score),
            "convenience": float(self.convenience[roles == Role.OPTIONAL].sum()),
        }

    def _wear(self, wagons: Sequence[Wagon]) -> Floats:
        """The paper's virtual rate: the share of km_max that a wagon will have run after the trip."""
        return np.array([(wagon.km + self.trip.km) / wagon.km_max for wagon in wagons], dtype=np.float64)

    def _scores(self) -> Floats:
        """What the policy minds in each pool wagon, from 0 to 1."""
        if self.policy != Policy.AVG_LS:
            return self._wear(self.pool)
        imbalance = np.array([wagon.long_trips - wagon.short_trips for wagon in self.pool], dtype=np.float64)
        return _scaled(imbalance if self.trip.long != self.rules.like_trips else -imbalance)

    def _convenience(self, place: int) -> float:
        """An optional shunt costs more the more mileage it throws away, and the lower the pool is."""
        wagon = self.train[place]
        low, held = self.rules.low_pool_of(wagon.type), len(self.stock[self.type_of[place]])
        if not self.ripe[place] or held >= low or wagon.km_min == wagon.km_max:
            return 0.0
        unused = (wagon.km_max - wagon.km - self.trip.km) / (wagon.km_max - wagon.km_min)
        return self.policy_weight * unused * (low - held) / low

    def _require_stock(self, pool: Sequence[Wagon]) -> None:
        lacks = []
        for kind, needed, stock in zip(self.types, self.fewest, self.stock, strict=True):
            if needed > len(stock):
                worn = sum(wagon.type == kind for wagon in pool) - len(stock)
                unfit = f", and {worn} that would pass km_max on the trip" if worn else ""
                lacks.append(
                    f"{needed - len(stock)} of type {shown(kind)} (the train needs {needed}; "
                    f"the pool has {len(stock)} fit for {self.trip.km:,.0f} km{unfit})"
                )
        if lacks:
            others = sorted({wagon.type for wagon in pool}.difference(self.types))
            hint = f"; it also holds type {', '.join(map(shown, others[:6]))}" if others else ""
            raise PoolShort(f"the pool lacks {' and '.join(lacks)}{hint}")


def _demand(train: Sequence[Wagon], trip: Trip) -> tuple[list[bool], Counter[str], Counter[str]]:
    """Which wagons may go for their type, how many of each type must, and how many of each type are wanted instead."""
    types = [wagon.type for wagon in train]
    if trip.order is None:
        have, need = Counter(types), Counter(types if trip.need is None else trip.need)
        return [have[kind] > need[kind] for kind in types], have - need, need - have
    places = list(zip_longest(types, trip.order))
    wrong = [(has, wanted) for has, wanted in places if has != wanted]
    unwanted = [has != wanted for has, wanted in places[: len(train)]]
    return unwanted, Counter(has for has, _ in wrong if has), Counter(wanted for _, wanted in wrong if wanted)


def _scaled(values: Floats) -> Floats:
    """From 0 for the least to 1 for the greatest; all 0 if they are alike."""
    if not len(values) or not np.ptp(values):
        return np.zeros(len(values))
    return np.asarray((values - values.min()) / np.ptp(values))
