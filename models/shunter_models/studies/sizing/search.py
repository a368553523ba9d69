"""Decides one instance, and finds its cheapest plan.

Plans come from the annealing, or from a relaxed program whose moves are then given wagons and tracks. Proofs and
bounds come from the relaxed programs. One whose moves cannot be made is given more detail, up to the whole model.
"""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from math import inf

from shunter_models.milp.infeasibility import refuted
from shunter_models.milp.program import OutOfTime, Program, Solution, Solver, SolverFailed
from shunter_models.studies.sizing.annealing import Annealer
from shunter_models.studies.sizing.check import check
from shunter_models.studies.sizing.flows import Flows
from shunter_models.studies.sizing.network import Network
from shunter_models.studies.sizing.plan import Answer, Shunting
from shunter_models.studies.sizing.stock import Detail, Start
from shunter_models.studies.sizing.traffic import Traffic

FIRST_TRIALS = 40_000  # of the annealing, which take about as long as one linear program
CLOSE = 0.011  # costs are given to two decimals
UNKNOWN = Answer("unknown")


class Portion:
    """A solver that takes a share of another's time, and leaves the rest."""

    def __init__(self, solver: Solver, share: float) -> None:
        self.solver, self.reserve = solver, solver.seconds_left() * (1 - share)

    def seconds_left(self) -> float:
        return max(0, self.solver.seconds_left() - self.reserve)

    def solve(self, program: Program, share: float = 1.0) -> Solution:
        if not (left := self.seconds_left()):
            raise OutOfTime
        return self.solver.solve(program, share * left / (left + self.reserve))


class Search:
    def __init__(
        self,
        network: Network,
        traffic: Traffic,
        waived: Collection[str] = (),
        say: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.network, self.traffic, self.waived, self._say = network, traffic, waived, say
        self.running = traffic.without(waived)
        self.coarse = Detail(alike=True, forgetful=True, waived=waived)
        self.best = UNKNOWN

    def screen(self, solver: Solver, trials: int, seed: int = 0) -> Answer:
        """What can be told without branching."""
        annealer = Annealer(self.network, self.running, seed)
        if self._keep(annealer.search(min(trials, FIRST_TRIALS), solver)):
            return self.best
        with suppress(OutOfTime, SolverFailed):
            flows = Flows(self.network, self.traffic, self.coarse, solver)
            if refuted(flows.builder.program(), solver):
                return Answer("infeasible", certified=True)
        self._keep(annealer.search(trials - FIRST_TRIALS, solver))
        return self.best

    def branch(self, solver: Solver) -> Answer:
        """Whether there is a plan."""
        return self._refine(self.coarse, solver)

    def cheapen(self, solver: Solver) -> Answer:
        """The cheapest plan, once one is known."""
        assert self.best.plan
        with suppress(OutOfTime, SolverFailed):
            self._lift(self.best.plan.starts(self.network), Detail(priced=True), Portion(solver, 0.15))
        return self._refine(Detail(priced=True), solver)

    def _refine(self, detail: Detail, solver: Solver) -> Answer:
        wanted = "optimal" if detail.priced else "feasible"
        with suppress(OutOfTime, SolverFailed):
            while True:
                flows, found = self._solve(detail, solver, 0.8)
                if found.bound == inf:
                    return self.best if self.best.plan else Answer("infeasible")
                if detail.priced:
                    self._raise_bound(found.bound)
                if found.x is None or self.best.status == wanted:
                    break
                starts = flows.moves.starts(found.x)
                if flows.inventory.exact:
                    self._keep(flows.plan(found.x))
                    break
                self._lift(starts, detail, solver)
                if self.best.status == wanted or not found.proven:
                    break
                detail = self._finer(detail, starts, solver)
        return self.best

    def _lift(self, starts: Mapping[Start, int], detail: Detail, solver: Solver) -> None:
        """Try to make these moves with real wagons, on real tracks."""
        pooled = Detail(only=starts, priced=detail.priced, waived=self.waived)
        flows, found = self._solve(pooled, solver, 0.5)
        if found.x is None:
            return
        exact = replace(pooled, named=self.network.places, only=flows.moves.starts(found.x))
        for few in (flows.tracks_needed(found.x), None):  # most tracks are alike, and only slow the search
            flows, found = self._solve(replace(exact, few=few), solver, 0.6)
            if found.x is not None and self._keep(flows.plan(found.x)):
                return

    def _finer(self, detail: Detail, starts: Mapping[Start, int], solver: Solver) -> Detail:
        """With wagon types; then with every wagon; then with the tracks of one more place where these moves fail."""
        if detail.alike or detail.forgetful:
            return replace(detail, alike=False, forgetful=detail.alike)
        named = set(detail.named)
        for place in [place for place in self.network.places if place not in named]:
            named.add(place)
            _, found = self._solve(replace(detail, named=named, only=starts), solver, 0.2)
            if found.x is None or (detail.priced and found.bound > self.best.lower_bound + CLOSE):
                return replace(detail, named={*detail.named, place})
        return replace(detail, named=named)

    def _solve(self, detail: Detail, solver: Solver, share: float) -> tuple[Flows, Solution]:
        flows = Flows(self.network, self.traffic, detail, solver)
        program = replace(flows.builder.program(gap=CLOSE / 4 if detail.priced else 1e9), cuts=True)
        return flows, solver.solve(program, share)

    def _keep(self, plan: Shunting | None) -> bool:
        """No plan counts until the check has passed it."""
        if plan is None:
            return False
        if self.waived:  # only a proof is wanted, and the check knows no trains that may or may not run
            self.best = Answer("feasible")
            return True
        verdict = check(self.network, self.traffic, plan)
        if not verdict.breaches and (self.best.cost is None or verdict.cost < self.best.cost):
            cheaper = self.best.plan is not None
            self.best = Answer("feasible", plan, verdict.cost, min(self.best.lower_bound, verdict.cost))
            if cheaper:
                self._raise_bound(0)
        return not verdict.breaches

    def _raise_bound(self, bound: float) -> None:
        cost = self.best.cost
        assert cost is not None
        if bound > cost + CLOSE:
            raise SolverFailed("its bound is above the cost of a plan")
        bound = max(self.best.lower_bound, round(bound, 2))
        if bound >= cost - CLOSE:
            self.best = replace(self.best, status="optimal", lower_bound=cost)
        else:
            self.best = replace(self.best, lower_bound=bound)
        self._say(f"cost {cost:,.0f}, and none below {self.best.lower_bound:,.0f}")


def decide(search: Search, solver: Solver, trials: int = 500_000) -> Answer:
    answer = search.screen(Portion(solver, 0.5), trials)
    return search.branch(solver) if answer.status == "unknown" else answer


def settle(
    networks: Mapping[str, Network], traffic: Traffic, known: Mapping[str, Answer], effort: int, solver: Solver
) -> dict[str, Answer]:
    """One instance in each scenario that is still unknown. Below effort 2 nothing branches.

    A plan for one scenario is tried in all the others, and often serves.
    """
    answers = dict(known)
    for name, network in networks.items():
        if answers[name].status != "unknown" or not solver.seconds_left():
            continue
        unknown = unsettled(answers)
        time = Portion(solver, 1 / len(unknown[unknown.index(name) :]))
        search = Search(network, traffic)
        answers[name] = search.screen(Portion(time, 0.5 if effort > 1 else 1), FIRST_TRIALS * 12**effort, effort)
        if effort > 1 and answers[name].status == "unknown":
            answers[name] = search.branch(time)
        if plan := answers[name].plan:
            for other in unknown:
                if other != name and not check(networks[other], traffic, moved := _on(networks[other], plan)).breaches:
                    answers[other] = Answer("feasible", moved)
    return answers


def unsettled(answers: Mapping[str, Answer]) -> list[str]:
    return [name for name, answer in answers.items() if answer.status == "unknown"]


def _on(network: Network, plan: Shunting) -> Shunting:
    """The same moves, taking as long as they do in this network."""
    ways = {(way.link, way.direction, way.source): way for way in network.ways}
    moves = (replace(move, way=ways[move.way.link, move.way.direction, move.way.source]) for move in plan.moves)
    return replace(plan, moves=tuple(moves))


def clashing_trains(network: Network, traffic: Traffic, solver: Solver) -> list[str]:
    """Of an infeasible instance: trains that cannot all run, whatever the others do. As few as time allows."""
    waived: set[str] = set()
    for k, train in enumerate(traffic.trains):
        search = Search(network, traffic, waived | {train.id})
        if decide(search, Portion(solver, 2 / (len(traffic.trains) - k + 1)), trials=100_000).status == "infeasible":
            waived.add(train.id)
    return [train.id for train in traffic.trains if train.id not in waived]
