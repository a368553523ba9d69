"""`shunter wagons`: which wagons to swap on a train, and what a policy for that does to a fleet."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

import typer

from shunter.cli.app import app
from shunter.cli.options import ReadOptions, table_options
from shunter.cli.studies import AsJson, ReportFile
from shunter.files import check_outputs

wagons = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
app.add_typer(wagons, name="wagons", help="Choose which wagons to swap on a train, or simulate a fleet's year.")

Method = Annotated[Literal["exact", "mda"], typer.Option(help="The best swap, or the shortest-path heuristic's.")]
Settings = Annotated[Path | None, typer.Option(metavar="FILE", help="Costs, times and weights, as TOML.")]


@wagons.command()
@table_options
def swap(
    train: Annotated[Path, typer.Argument(metavar="TRAIN", help="A table of wagon, type and km, from the front.")],
    pool: Annotated[Path, typer.Argument(metavar="POOL", help="The same, and the minutes to fetch each wagon.")],
    trip_km: Annotated[float, typer.Option(metavar="N", help="The length of the next trip.")],
    arrives: Annotated[str, typer.Option(metavar="TIME", help="As 2026-03-02T08:20, or 08:20.")],
    departs: Annotated[str, typer.Option(metavar="TIME", help="The booked departure.")],
    options: ReadOptions,
    need: Annotated[
        str | None, typer.Option(metavar="TYPE=N,...", help="The whole departing train, as simple=6,double=4.")
    ] = None,
    order: Annotated[
        str | None, typer.Option(metavar="TYPE[=N],...", help="Its types from the front, as double=2,simple,double.")
    ] = None,
    policy: Annotated[
        Literal["min", "avg-ls", "ncld", "current"], typer.Option(help="Which pool wagons to prefer.")
    ] = "min",
    long_km: Annotated[float, typer.Option(metavar="N", help="For avg-ls, a trip above this is long.")] = 500,
    method: Method = "exact",
    seed: Annotated[int, typer.Option(min=0, help="For the lots that `current` draws.")] = 0,
    settings: Settings = None,
    as_json: AsJson = False,
    send: Annotated[str | None, typer.Option(metavar="URL", help="Send the shunting time to this agent.")] = None,
    kafka: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Send it through Kafka.")] = None,
    yard: Annotated[str | None, typer.Option(metavar="ID", help="The yard, if the agent has several.")] = None,
    train_id: Annotated[str | None, typer.Option("--train", metavar="ID", help="The train in its plan.")] = None,
    move: Annotated[str | None, typer.Option(metavar="NAME", help="The move in which wagons are swapped.")] = None,
    extra_minutes: Annotated[float, typer.Option(min=0, metavar="N", help="What the move takes besides.")] = 0,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="The event's `at`; by default the yard's now.")] = None,
) -> None:
    """Choose which wagons to take out of a train, and which to bring in from the pool."""
    import json

    from shunter.studies.wagons import inputs, swap_report
    from shunter_models.studies.wagons import terms
    from shunter_models.studies.wagons.swap import choose_swap

    arrival = inputs.read_time("--arrives", arrives)
    spare = inputs.spare_minutes(arrival, inputs.read_time("--departs", departs))
    target = None
    if (send, kafka, yard, train_id, move, at) != (None,) * 6 or extra_minutes:
        from shunter.studies.wagons import live  # only a swap that is sent waits for the clients to load

        target = live.Target(send, kafka, yard, train_id, move, extra_minutes, at)
    scenario = inputs.read_scenario(settings)
    names = inputs.TypeNames(() if isinstance(scenario.swap.low_pool, int) else scenario.swap.low_pool)
    arriving = inputs.read_train(train, names, options)
    parked = inputs.read_pool(pool, arriving, names, options, history=policy == "avg-ls")
    trip = inputs.read_trip(trip_km, spare, long_km, need, order, names)

    chosen = choose_swap(arriving, parked, trip, terms.Policy(policy), scenario.swap, terms.Method(method), seed)
    sent = live.send(target, chosen, arrival, options.warn) if target else None
    if as_json:
        print(json.dumps(swap_report.as_json(chosen, scenario.swap) | ({"sent": sent} if target else {})))
    else:
        swap_report.show(arriving, chosen, scenario.swap, terms.Policy(policy))
        if sent:
            print(live.describe(sent))


@wagons.command()
@table_options
def simulate(
    options: ReadOptions,
    policy: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="min, avg-ls, ncld or current. Repeatable; by default all four."),
    ] = None,
    years: Annotated[int | None, typer.Option(min=1, max=30, help="How long to run; by default 1.")] = None,
    days: Annotated[int | None, typer.Option(min=1, max=30 * 365, help="The same in days.")] = None,
    seeds: Annotated[int, typer.Option(min=1, max=1000, help="How many runs of each policy.")] = 5,
    seed: Annotated[int, typer.Option(min=0, help="The first run's seed; the others count up from it.")] = 1,
    fleet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of wagon, type and km; by default a generated fleet.")
    ] = None,
    method: Method = "exact",
    settings: Settings = None,
    report: ReportFile = None,
    as_json: AsJson = False,
) -> None:
    """Run a fleet through a terminal under each policy, on the same random draws."""
    import json

    from shunter.studies.wagons import fleet_report, inputs, runs
    from shunter_models.studies.wagons import terms

    if years and days:
        raise typer.BadParameter("give --years or --days, not both")
    check_outputs([report], [fleet, settings])
    policies = inputs.read_policies(policy or [])
    scenario = inputs.read_scenario(settings)
    own_fleet = inputs.read_fleet(fleet, scenario, options) if fleet else None

    length = days or 365 * (years or 1)
    comparison = runs.compare(scenario, own_fleet, policies, length, range(seed, seed + seeds), terms.Method(method))
    if as_json:
        print(json.dumps(fleet_report.as_json(comparison), default=asdict))
    else:
        fleet_report.show(comparison)
    if report:
        fleet_report.write(comparison, report)
        typer.echo(f"Wrote {report}", err=True)
