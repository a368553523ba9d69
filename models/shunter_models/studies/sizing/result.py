"""The answer for one instance, as `--json` prints it."""

from collections import defaultdict
from typing import Literal

from pydantic import Field

from shunter_models.studies.sizing.network import Direction, Network
from shunter_models.studies.sizing.plan import Answer, Shunting
from shunter_models.studies.sizing.traffic import Traffic, Train
from shunter_models.yard.values import Model


class MoveResult(Model):
    step: int
    start: str
    end: str
    direction: Direction
    cut: Literal["train", "group"]
    link: str
    from_: str = Field(alias="from")
    from_track: int
    to: str
    to_track: int
    wagons: dict[str, int]


class HandlingResult(Model):
    step: int
    start: str
    direction: Direction
    place: str
    track: int
    wagons: dict[str, float]


class PlanResult(Model):
    network: str
    scenario: str
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    cost: float | None
    lower_bound: float | None
    certified: bool = Field(description="The plan, or the proof that there is none, was checked without the solver.")
    seconds: float
    trains: list[Train]
    moves: list[MoveResult]
    handling: list[HandlingResult]
    clash: list[str] = Field(description="Of an infeasible instance: trains that cannot all run.")
    crashes: int = Field(description="Of the solver. Each costs only the search that it was in.")


def of_plan(
    network: Network, scenario: str, traffic: Traffic, answer: Answer, clash: list[str], crashes: int, seconds: float
) -> PlanResult:
    plan = answer.plan or Shunting((), (), {})
    return PlanResult(
        network=network.name,
        scenario=scenario,
        status=answer.status,
        cost=answer.cost,
        lower_bound=None if answer.status == "infeasible" else answer.lower_bound,
        certified=answer.certified or answer.plan is not None,
        seconds=round(seconds, 2),
        trains=[train.model_copy(update={"track": plan.tracks.get(train.id, train.track)}) for train in traffic.trains],
        moves=_moves(network, plan),
        handling=_handling(network, plan),
        clash=clash,
        crashes=crashes,
    )


def _moves(network: Network, plan: Shunting) -> list[MoveResult]:
    return [
        MoveResult(
            step=move.step,
            start=network.clock(move.step),
            end=network.clock(move.step + move.way.steps),
            direction=move.way.direction,
            cut="train" if sum(move.wagons.values()) == network.train_wagons else "group",
            link=move.way.link,
            from_=move.way.source,
            from_track=move.source_track,
            to=move.way.target,
            to_track=move.target_track,
            wagons=move.wagons,
        )
        for move in sorted(plan.moves, key=lambda move: (move.step, move.way.link))
    ]


def _handling(network: Network, plan: Shunting) -> list[HandlingResult]:
    lots: dict[tuple[int, str, int, Direction], dict[str, float]] = defaultdict(dict)
    for work in plan.handling:
        wagons = lots[work.step, work.place, work.track, work.direction]
        wagons[work.wagon] = round(wagons.get(work.wagon, 0) + work.count, 6)
    return [
        HandlingResult(step=step, start=network.clock(step), direction=way, place=place, track=track, wagons=wagons)
        for (step, place, track, way), wagons in sorted(lots.items())
    ]
