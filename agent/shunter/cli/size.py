"""`shunter size`: a port rail network's shunting plan, and its capacity in each scenario."""

import re
import time
from pathlib import Path
from typing import Annotated

import typer

from shunter.cli.app import app
from shunter.cli.options import ReadOptions
from shunter.cli.studies import AsJson, ReportFile
from shunter.files import check_outputs
from shunter_models.yard.errors import BadInput

PLAN_SECONDS, STUDY_SECONDS, LONGEST_SECONDS = 30, 180, 7 * 24 * 3600
MOST_INSTANCES = 10_000  # over all numbers of trains


@app.command()
def size(
    network_file: Annotated[Path, typer.Argument(metavar="NETWORK", help="The network's TOML file.")],
    trains: Annotated[
        str | None, typer.Option(metavar="8-16", help="Study random instances with these numbers of trains, or `auto`.")
    ] = None,
    instances: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="For each number of trains; 10 if left out."),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Of the random instances; 1 if left out.")] = None,
    draw: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Plan only this one of the random instances.")
    ] = None,
    scenarios: Annotated[
        list[str] | None, typer.Option("--scenario", metavar="NAME", help="Only this scenario. Repeatable in a study.")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help=f"In all; {PLAN_SECONDS} for a plan and {STUDY_SECONDS} for a study."),
    ] = None,
    as_json: AsJson = False,
    report_file: ReportFile = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="Such as cp1250, for a file that is not Unicode.")
    ] = None,
) -> None:
    """Plan the shunting in a rail network, or find how many trains it takes."""
    from shunter import html, terminal
    from shunter.formats.toml import read_toml
    from shunter.studies.sizing import show_plan, show_sweep, solving, sweep
    from shunter_models.studies.sizing import draws
    from shunter_models.studies.sizing.result import of_plan
    from shunter_models.studies.sizing.study import Study
    from shunter_models.yard.values import one_of, shown

    started, counts = time.monotonic(), None if trains in (None, "auto") else _counts(str(trains))
    _check_flags(counts, instances, draw, time_limit)
    check_outputs([report_file], [network_file])
    study = read_toml(network_file, Study, ReadOptions(encoding=encoding))
    is_study = not draw and (bool(trains or instances) or seed is not None or not (study.trains or study.containers))
    if len(scenarios or ()) > 1 and not is_study:
        raise BadInput("--scenario: a plan is for one scenario; give it once")
    seed = 1 if seed is None else seed
    networks = study.networks()
    for name in scenarios or ():
        if name not in networks:
            raise BadInput(f"--scenario: {shown(name)} is not in {network_file}; {one_of(name, networks)}")
    networks = {name: networks[name] for name in scenarios or networks}

    if is_study:
        found = sweep.Sweep(study, networks, instances or 10, seed).run(counts, time_limit or STUDY_SECONDS)
        answer_json = found.model_dump_json()
        title, subtitle = f"How many trains {study.name} takes", f"{found.instances} random days, seed {seed}"
        lines, tables, blocks = show_sweep.summary(found), show_sweep.tables(found), show_sweep.blocks(found, study)
    else:
        scenario, network = next(iter(networks.items()))
        traffic = draws.draw(network, study.random, seed, draw, counts[0]) if counts and draw else study.traffic()
        answer, clash, crashes = solving.solve(network, traffic, time_limit or PLAN_SECONDS)
        result = of_plan(network, scenario, traffic, answer, clash, crashes, time.monotonic() - started)
        title, subtitle = f"Shunting in {study.name}", f"{scenario}, draw {draw} of seed {seed}" if draw else scenario
        answer_json, lines, tables = result.model_dump_json(), show_plan.summary(result), show_plan.tables(result)
        blocks = show_plan.blocks(result, network, traffic, answer.plan)

    if as_json:
        typer.echo(answer_json)
    else:
        terminal.show(lines, tables)
    if report_file:
        html.write(report_file, title, f"{network_file.name}: {subtitle}", blocks)


def _counts(text: str) -> range:
    from shunter_models.studies.sizing.traffic import MOST_TRAINS
    from shunter_models.yard.values import shown

    match = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:(?:-|\u2013|\.\.)\s*([0-9]{1,9})\s*)?", text)
    if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= MOST_TRAINS:
        raise BadInput(
            f"--trains: {shown(text)} must be auto, a number, or a range such as 8-16, from 1 to {MOST_TRAINS}"
        )
    return range(int(match[1]), int(match[2] or match[1]) + 1)


def _check_flags(counts: range | None, instances: int | None, draw: int | None, time_limit: float | None) -> None:
    if time_limit is not None and not 0 < time_limit <= LONGEST_SECONDS:
        raise BadInput(f"--time-limit: {time_limit:g} must be above 0 seconds, and at most a week")
    if (sizes := len(counts or range(10))) * (instances or 1) > MOST_INSTANCES:
        raise BadInput(f"--instances: {instances} for each of {sizes} numbers of trains is over {MOST_INSTANCES:,}")
    if draw and len(counts or ()) != 1:
        raise BadInput(f"--draw: plans one instance; give one number of trains, as in --trains {(counts or [12])[0]}")
