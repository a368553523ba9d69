"""Choosing a train's swap, and saying why each wagon moves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from shunter_models.studies.wagons import exact, mda, shunt_out
from shunter_models.studies.wagons.problem import Choice, Problem, Role
from shunter_models.studies.wagons.terms import Method, Policy, Rules, Trip, Wagon

Reason = Literal["mandatory", "optional", "demand"]
_REASONS: dict[Role, Reason] = {Role.MANDATORY: "mandatory", Role.OPTIONAL: "optional", Role.DEMAND: "demand"}


@dataclass(frozen=True, slots=True)
class Out:
    wagon: Wagon
    position: int  # in the arriving train, from 1
    reason: Reason
    detail: str

    @property
    def to(self) -> Literal["workshop", "pool"]:
        return "workshop" if self.reason != "demand" and self.wagon.may_be_maintained else "pool"


@dataclass(frozen=True, slots=True)
class In:
    wagon: Wagon
    position: int  # in the departing train, from 1
    reason: Reason  # that of the place it fills
    detail: str
    replaces: Wagon | None


@dataclass(frozen=True, slots=True)
class Swap:
    """If `cancelled`, the swap that would have been needed."""

    taken_out: tuple[Out, ...]
    brought_in: tuple[In, ...]
    consist: tuple[Wagon, ...]
    clusters: int
    shunting_minutes: float
    delay_minutes: float
    cancelled: bool
    objective: dict[str, float]
    optimal: bool  # proven the best that the policy allows


def choose_swap(
    train: Sequence[Wagon],
    pool: Sequence[Wagon],
    trip: Trip,
    policy: Policy = Policy.MIN,
    rules: Rules | None = None,
    method: Method = Method.EXACT,
    seed: int = 0,
) -> Swap:
    """Raises `PoolShort` if no swap gives the trip its wagons. Only `current` draws on the seed."""
    problem = Problem(train, pool, trip, policy, rules or Rules())
    choice = _choose(problem, method, seed)
    minutes = problem.shunting_minutes(choice.picks)
    consist, brought_in = _marshal(problem, choice)
    return Swap(
        taken_out=tuple(_out(problem, place, role) for place, role in enumerate(choice.roles) if role != Role.STAYS),
        brought_in=brought_in,
        consist=consist,
        clusters=problem.clusters(choice.roles),
        shunting_minutes=round(minutes, 6),
        delay_minutes=round(max(minutes - trip.spare_minutes, 0.0), 6),
        cancelled=minutes > problem.allowed_minutes,
        objective=problem.cost(choice),
        optimal=choice.optimal,
    )


def _choose(problem: Problem, method: Method, seed: int) -> Choice:
    if problem.policy == Policy.CURRENT:
        lots = np.random.default_rng(seed).random(len(problem.pool))
        drawn = [stock[np.argsort(lots[stock])[:n]] for stock, n in zip(problem.stock, problem.fewest, strict=True)]
        picks = np.concatenate(drawn)
    elif not problem.can_leave(problem.fewest):
        picks = problem.nearest(problem.fewest)  # the quickest swap shows by how much the train is lost
    else:
        return exact.best_swap(problem) if method == Method.EXACT else mda.shortest_path_swap(problem)
    roles, proven = shunt_out.fewest_wagons(problem)
    return Choice(roles, tuple(picks.tolist()), proven)


def _out(problem: Problem, place: int, role: Role) -> Out:
    wagon = problem.train[place]
    if problem.due[place]:  # even if its type is unwanted too
        why = f"would reach {wagon.km + problem.trip.km:,.0f} km, past its limit of {wagon.km_max:,.0f}"
        early = "" if wagon.may_be_maintained else f", but is not due before {wagon.km_min:,.0f}"
        return Out(wagon, place + 1, "mandatory", why + early)
    if role == Role.OPTIONAL:
        why = f"joins two clusters, and has run {wagon.km:,.0f} km: due from {wagon.km_min:,.0f}"
        return Out(wagon, place + 1, "optional", why)
    order = problem.trip.order
    if order is None:
        why = f"the next trip needs {problem.surplus[problem.type_of[place]]} fewer of type {wagon.type}"
    elif place < len(order):
        why = f"this place needs type {order[place]}"
    else:
        why = f"the train is cut to {len(order)}"
    return Out(wagon, place + 1, "demand", why)


def _marshal(problem: Problem, choice: Choice) -> tuple[tuple[Wagon, ...], tuple[In, ...]]:
    """Put each pool wagon in a gap, from the front. Gaps left over close up, and wagons left over go at the rear."""
    waiting = [problem.pool[pick] for pick in sorted(choice.picks)]
    wanted = [kind for kind, count in zip(problem.types, problem.deficit, strict=True) for _ in range(count)]
    places = [*zip(problem.train, choice.roles, strict=True), *[(None, Role.DEMAND)] * max(problem.growth, 0)]
    consist: list[Wagon] = []
    brought_in = []
    for old, role in places:
        if old and role == Role.STAYS:
            consist.append(old)
            continue
        if old and role != Role.DEMAND:
            kind = old.type
        elif wanted:
            kind = problem.trip.order[len(consist)] if problem.trip.order else wanted[0]
            wanted.remove(kind)
        else:
            continue
        new = next(wagon for wagon in waiting if wagon.type == kind)
        waiting.remove(new)
        consist.append(new)
        purpose = f"replaces {old.id}" if old else "lengthens the train"
        brought_in.append(In(new, len(consist), _REASONS[role], f"{purpose}; {_merit(problem, new)}", old))
    return tuple(consist), tuple(brought_in)


def _merit(problem: Problem, wagon: Wagon) -> str:
    """What the policy saw in a wagon."""
    worn = f"{(wagon.km + problem.trip.km) / wagon.km_max:.0%} worn after the trip"
    merits = {
        Policy.MIN: worn,
        Policy.NCLD: f"{worn}, to match those that stay",
        Policy.AVG_LS: f"{wagon.long_trips} long and {wagon.short_trips} short trips so far",
        Policy.CURRENT: "drawn by lot",
    }
    return f"{merits[problem.policy]}, {wagon.minutes:g} min to fetch"
