"""The wagon study's tables, settings and flags, read into its models."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime, time
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from shunter.formats import ReadOptions
from shunter.formats.table import read_models
from shunter.formats.toml import read_toml
from shunter_models.messages import Message
from shunter_models.studies.wagons.simulation.scenario import Scenario
from shunter_models.studies.wagons.terms import (
    POOL_WAGONS,
    TRAIN_WAGONS,
    Distance,
    Km,
    Lease,
    Policy,
    Trip,
    Trips,
    Wagon,
)
from shunter_models.yard.errors import BadInput, Refused
from shunter_models.yard.values import Minutes, Model, Moment, Name, one_of, problems, shown, unknown

_USUAL_LEASE = Lease()
_HISTORY = {"long_trips", "short_trips"}
_FLAGS = {"km": "--trip-km", "need": "--need", "order": "--order"}


class _TrainRow(Model):
    wagon: Name
    type: Name
    km: Km
    km_min: Km | None = None
    km_max: Distance | None = None


class _FleetRow(_TrainRow):
    long_trips: Trips = 0
    short_trips: Trips = 0


class _PoolRow(_FleetRow):
    minutes: Minutes


class TypeNames:
    """`Double.` and `double` are one type, which keeps the spelling that was met first."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        self._spellings = {self._key(name): name for name in known}

    def __call__(self, name: str) -> str:
        return self._spellings.setdefault(self._key(name), name)

    @staticmethod
    def _key(name: str) -> str:
        return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")


def read_scenario(path: Path | None) -> Scenario:
    return read_toml(path, Scenario) if path else Scenario()


def read_train(path: Path, names: TypeNames, options: ReadOptions) -> list[Wagon]:
    columns = {name: header for name, header in options.columns.items() if name in _TrainRow.model_fields}
    rows = read_models(path, _TrainRow, replace(options, columns=columns), unique="wagon", flaws=_lease_flaws)
    if not 1 <= len(rows) <= TRAIN_WAGONS:
        raise BadInput(f"{path}: lists {len(rows)} wagons; a train must have 1 to {TRAIN_WAGONS}")
    return [_wagon(row, names) for row in rows]


def read_pool(path: Path, train: list[Wagon], names: TypeNames, options: ReadOptions, history: bool) -> list[Wagon]:
    """`history` says that the policy goes by the wagons' trips."""
    on_train = {wagon.id for wagon in train}

    def flaws(row: _PoolRow) -> Iterator[Refused]:
        yield from _lease_flaws(row)
        if row.wagon in on_train:
            yield Refused("wagon", Message("wagon_in_two_places", wagon=row.wagon))

    rows = read_models(path, _PoolRow, options, unique="wagon", flaws=flaws)
    _require_at_most(path, len(rows))
    if history and rows and (absent := _HISTORY.difference(*(row.model_fields_set for row in rows))):
        options.warn(f"{path}: has no {' or '.join(sorted(absent))}, which avg-ls goes by; taken as 0")
    return [_wagon(row, names) for row in rows]


def read_fleet(path: Path, scenario: Scenario, options: ReadOptions) -> list[Wagon]:
    """A wagon with no km_min or km_max of its own has its type's."""
    names = TypeNames(scenario.types)

    def flaws(row: _FleetRow) -> Iterator[Refused]:
        if kind := scenario.types.get(names(row.type)):
            yield from _lease_flaws(row, kind)
        else:
            yield unknown("type", row.type, scenario.types, Message("not_a_wagon_type"))

    rows = read_models(path, _FleetRow, options, unique="wagon", flaws=flaws)
    _require_at_most(path, len(rows))
    return [_wagon(row, names, scenario.types[names(row.type)]) for row in rows]


def read_time(flag: str, text: str) -> datetime | time:
    try:
        if clock := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", text.strip()):
            return time(int(clock[1]), int(clock[2]))
        return TypeAdapter[datetime](Moment).validate_python(text.strip())
    except ValidationError as error:
        raise BadInput(f"{flag}: {problems(error)[0][1]}, or a time of day such as 08:20") from None


def spare_minutes(arrives: datetime | time, departs: datetime | time) -> float:
    if type(arrives) is not type(departs) or (arrives.tzinfo is None) != (departs.tzinfo is None):
        raise BadInput("--arrives and --departs must be written alike: both with a date, or an offset, or neither")
    start, end = (datetime.combine(date.min, t) if isinstance(t, time) else t for t in (arrives, departs))
    if end < start:
        hint = "; for a train that stays overnight, give dates" if isinstance(departs, time) else ""
        raise BadInput(f"--departs: {departs.isoformat()} is before the arrival at {arrives.isoformat()}{hint}")
    return (end - start).total_seconds() / 60


def read_trip(km: float, spare: float, long_km: float, need: str | None, order: str | None, names: TypeNames) -> Trip:
    if not long_km >= 0:
        raise BadInput(f"--long-km: {long_km:g} must be 0 or more")
    try:
        return Trip(
            km=km,
            spare_minutes=spare,
            long=km > long_km,
            need=None if need is None else _need(need, names),
            order=None if order is None else tuple(_order(order, names)),
        )
    except ValidationError as error:
        where, text = problems(error)[0]
        raise BadInput(f"{_FLAGS[str(where[0])] if where else '--need' if need else '--order'}: {text}") from None


def read_policies(flags: list[str]) -> list[Policy]:
    """All of them, today's practice first, if none is named."""
    names = [name.strip().lower() for flag in flags for name in flag.split(",")]
    for name in names:
        if name not in list(Policy):
            raise BadInput(f"--policy: {shown(name)} is unknown; {one_of(name, map(str, Policy))}")
    return [Policy(name) for name in dict.fromkeys(names or [Policy.CURRENT, *Policy])]


def _need(text: str, names: TypeNames) -> dict[str, int]:
    need: dict[str, int] = {}
    for kind, count in _counts("--need", text, names):
        if count is None or kind in need:
            fault = "has no number" if count is None else "is given twice"
            raise BadInput(f"--need: {shown(kind)} {fault}; write it as in simple=6,double=4")
        need[kind] = count
    return need


def _order(text: str, names: TypeNames) -> list[str]:
    return [kind for kind, count in _counts("--order", text, names) for _ in range(1 if count is None else count)]


def _counts(flag: str, text: str, names: TypeNames) -> Iterator[tuple[str, int | None]]:
    for item in text.strip().removesuffix(",").split(","):
        kind, equals, count = map(str.strip, item.partition("="))
        if not kind or (equals and not (re.fullmatch("[0-9]{1,3}", count) and int(count) <= TRAIN_WAGONS)):
            raise BadInput(f"{flag}: {shown(item)} must be a type and 0 to {TRAIN_WAGONS} wagons, such as simple=6")
        yield names(kind), int(count) if equals else None


def _wagon(row: _TrainRow, names: TypeNames, usual: Lease = _USUAL_LEASE) -> Wagon:
    km_max = row.km_max or usual.km_max
    lease = {"km_min": min(usual.km_min, km_max), "km_max": km_max}
    return Wagon.model_validate(lease | row.model_dump(exclude_none=True) | {"type": names(row.type)})


def _lease_flaws(row: _TrainRow, usual: Lease = _USUAL_LEASE) -> Iterator[Refused]:
    km_max = row.km_max or usual.km_max
    if row.km_min is not None and row.km_min > km_max:
        yield Refused("km_min", Message("lease_reversed", km_min=round(row.km_min), km_max=round(km_max)))


def _require_at_most(path: Path, wagons: int) -> None:
    if wagons > POOL_WAGONS:
        raise BadInput(f"{path}: lists {wagons:,} wagons; must have at most {POOL_WAGONS:,}")
