"""`shunter simulate`: how a timetable fares when forecasts are wrong and moves overrun."""

from pathlib import Path
from typing import Annotated

import typer

from shunter.cli.app import app
from shunter.cli.options import ReadOptions, timetable_options
from shunter.cli.studies import AsJson, ReportFile, TimetableFile, YardFile, time_limit_of
from shunter.files import check_outputs


@app.command()
@timetable_options
def simulate(
    yard_file: YardFile,
    timetable: TimetableFile,
    options: ReadOptions,
    runs: Annotated[int, typer.Option(metavar="N", min=2, max=1000, help="How often it is lived through.")] = 20,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The same seed gives the same draws.")] = 0,
    learned: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="Draw from what `shunter learned --json` wrote.")
    ] = None,
    longer: Annotated[
        int, typer.Option(metavar="PERCENT", min=0, max=200, help="Moves take this much longer than the yard knows.")
    ] = 0,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", callback=time_limit_of, help="Of a revision.")] = 2,
    as_json: AsJson = False,
    report_file: ReportFile = None,
) -> None:
    """Live through a timetable many times: with `robust`, without it, and by a rule of thumb."""
    from shunter import html, terminal
    from shunter.formats import read_timetable, read_yard
    from shunter.formats.learned import read_learned
    from shunter.html.progress import Progress
    from shunter.studies import simulation
    from shunter.studies.simulation import show
    from shunter_models.yard.learned import Learned

    check_outputs([report_file], [yard_file, timetable, learned])
    yard = read_yard(yard_file, options)
    rows, known = read_timetable(timetable, yard, options), read_learned(learned, yard) if learned else Learned()
    with Progress(f"Living through {yard.id}", len(simulation.PLANNED) * (runs + 1)) as progress:
        result = simulation.simulate(
            yard, rows, known, runs=runs, seed=seed, longer=longer / 100, seconds=time_limit, done=progress.advance
        )
    if report_file:
        html.write(report_file, f"How {yard.id} fares on the real day", timetable.name, show.blocks(result))
    if as_json:
        typer.echo(result.model_dump_json())
    else:
        terminal.show(show.summary(result), show.tables(result))
