"""One instance's answer, for people."""

from collections.abc import Iterator

from shunter import html
from shunter.html import Html, charts
from shunter.html.charts import Series, Span
from shunter.terminal import Table
from shunter_models.studies.sizing.check import capacities, check
from shunter_models.studies.sizing.network import Network
from shunter_models.studies.sizing.plan import Shunting
from shunter_models.studies.sizing.result import PlanResult
from shunter_models.studies.sizing.traffic import Traffic


def summary(result: PlanResult) -> list[str]:
    where = f"{result.network} ({result.scenario})"
    if result.status == "unknown":
        lines = [f"It is not known whether {where} can serve these trains: time ran out. Give a longer --time-limit."]
    elif result.status == "infeasible":
        proof = "by a proof that was checked without the solver" if result.certified else "as the solver has proven"
        names = html.listed(result.clash)
        cause = f"Trains {names} cannot all" if result.clash[1:] else f"Train {names} cannot"
        bare = "Even with no train, the yard's containers cannot be handled in time."
        lines = [
            f"{where} cannot serve these trains, {proof}.",
            f"{cause} be served, whatever the others do." if result.clash else bare,
        ]
    else:
        least = f"but time ran out with a proof only that none costs less than {result.lower_bound:,.2f}"
        sure = "which is proven the least" if result.status == "optimal" else least
        lines = [f"{where} can serve these trains at a cost of {result.cost:,.2f}, {sure}."]
        lines.append(f"The plan has {html.counted(len(result.moves), 'move')}, and was checked without the solver.")
    return lines + crashed(result.crashes)


def crashed(times: int) -> list[str]:
    return [f"The solver crashed {html.counted(times, 'time')}, which may have cost a proof."] * bool(times)


def tables(result: PlanResult) -> list[Table]:
    trains = [
        (t.id, t.direction, t.station, t.track, t.time, _wagons(t.wagons), t.ready, t.due)
        for t in sorted(result.trains, key=lambda train: (train.direction, train.time))
    ]
    moves = [
        (
            m.start,
            m.end,
            f"{m.direction} {m.cut}",
            f"{m.from_}/{m.from_track}",
            f"{m.to}/{m.to_track}",
            _wagons(m.wagons),
        )
        for m in result.moves
    ]
    return [
        Table("Trains", ["Train", "Direction", "Station", "Track", "Time", "Wagons", "Ready", "Due"], trains),
        Table("Moves", ["Start", "End", "Cut", "From", "To", "Wagons"], moves),
    ]


def blocks(result: PlanResult, network: Network, traffic: Traffic, plan: Shunting | None) -> Iterator[Html]:
    yield from html.opening(summary(result))
    headline = {"Status": result.status, "Trains": len(result.trains), "Moves": len(result.moves)}
    yield html.figures(headline | {"Cost": result.cost, "Lower bound": result.lower_bound} if plan else headline)
    ticks: dict[float, str] = {
        step: network.clock(step) for step in range(0, network.steps + 1, max(60 // network.step_minutes, 1))
    }
    yield charts.gantt("What the trains ask", list(_demands(result, network)), ticks)
    if plan:
        yield html.heading("The plan")
        yield charts.gantt("Moves on each link", list(_moves(result, network)), ticks, list(network.links))
        yield from _use(network, traffic, plan)
    yield from html.titled(*tables(result))


def _wagons(wagons: dict[str, int]) -> str:
    return ", ".join(f"{count} {name}" for name, count in sorted(wagons.items()))


def _demands(result: PlanResult, network: Network) -> Iterator[Span]:
    for train in sorted(result.trains, key=lambda train: network.minute(train.time)):
        row = f"{train.id} ✕" if train.id in result.clash else train.id
        if train.direction == "export":
            end = network.step_by(train.due) + 1 if train.due else network.steps
            yield Span(row, network.step_from(train.time), end, "export: arrival to due date", train.station)
        else:
            checks = min(network.check_step(train.time, wagon) for wagon in train.wagons)
            ready = min(network.step_from(train.ready or network.start), checks)
            yield Span(row, ready, checks, "import: ready to checks", train.station)
            yield Span(row, checks, network.step_at(train.time), "import: under checks")


def _moves(result: PlanResult, network: Network) -> Iterator[Span]:
    for move in result.moves:
        tip = f"{move.start} {move.from_}/{move.from_track} to {move.to}/{move.to_track}: {_wagons(move.wagons)}"
        yield Span(move.link, move.step, network.step_at(move.end), move.direction, str(sum(move.wagons.values())), tip)


def _use(network: Network, traffic: Traffic, plan: Shunting) -> Iterator[Html]:
    use = check(network, traffic, plan).use
    shares = {
        f"{rule}: {name}": [min(100, 100 * used / capacity) for used in use[rule, name]]
        for (rule, name), capacity in capacities(network).items()
        if capacity
    }
    yield html.heading("Use")
    clocks = [network.clock(step) for step in range(network.steps)]
    yield charts.heat_map("Share of each capacity in use", list(shares), clocks, list(shares.values()), "%", full=100)
    means = sorted(((sum(values) / len(values), name) for name, values in shares.items()), reverse=True)[:8]
    series = Series("In use", [round(mean) for mean, _ in means])
    yield charts.bars("The busiest, over the whole horizon", [name for _, name in means], series, "%")
