"""`history`, `report` and `incident`: looking back through an agent's journal."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shunter.cli.app import app
from shunter.cli.clients import Url
from shunter_models.yard.errors import BadInput

if TYPE_CHECKING:
    from shunter.clients.http import HttpClient

YardId = Annotated[str | None, typer.Option("--yard", metavar="ID", help="Needed if the agent has several.")]
From = Annotated[str | None, typer.Option("--from", metavar="TIME", help="A day or a time; by default the beginning.")]
Until = Annotated[str | None, typer.Option(metavar="TIME", help="A day, which is included, or a time, which is not.")]


@app.command()
def history(
    train: Annotated[str | None, typer.Option(metavar="ID", help="A run or a train number: its whole story.")] = None,
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Only the events of this sender.")] = None,
    first: From = None,
    until: Until = None,
    yard: YardId = None,
    url: Url = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print each item as one line of JSON.")] = False,
) -> None:
    """Print who told a yard what, oldest first."""
    from shunter.cli.display_review import show_history
    from shunter.clients.session import over_http, run, yard_for
    from shunter_models.journal.history import History

    async def work(client: HttpClient) -> int:
        query, count = {"train": train, "by": by, "from": first, "until": until, "limit": "1000"}, 0
        async for page in client.history(await yard_for(client, [], yard), query):
            items = sorted((*page["entries"], *page["revisions"], *page["runs"]), key=lambda item: item["sequence"])
            count += len(items)
            if as_json:
                sys.stdout.writelines(json.dumps(item) + "\n" for item in items)
            else:
                show_history(History.model_validate(page, extra="ignore"))
        return count

    if not run(over_http(url), work) and not as_json:
        print("The journal has nothing that fits.")


@app.command()
def report(
    first: From = None,
    until: Until = None,
    yard: YardId = None,
    url: Url = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print all of it as JSON.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it as .html, .xlsx or .json.")] = None,
) -> None:
    """Say how a yard did in a period, and why trains were late."""
    from shunter.cli.display_review import show_report
    from shunter.review.report_files import require_writable, write_report
    from shunter_models.journal.figures import YardReport

    if out:
        require_writable(out)
    found = YardReport.model_validate(ask("report", url, yard, {"from": first, "until": until}), extra="ignore")
    if out:
        write_report(out, found)
    if as_json:
        sys.stdout.buffer.write(found.model_dump_json().encode() + b"\n")
    else:
        show_report(found)


@app.command()
def incident(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    first: From = None,
    until: Until = None,
    yard: YardId = None,
    url: Url = None,
) -> None:
    """Write what `replay` needs to give a period's revisions again."""
    import shlex

    from shunter.html import counted
    from shunter.review.incident_folder import require_empty, write_incident
    from shunter_models.journal.incident import Incident

    require_empty(folder)
    found = Incident.model_validate(ask("incident", url, yard, {"from": first, "until": until}))
    if not (revisions := [each for each in found.revisions if each.status]):
        raise BadInput(f"the journal of {found.yard} has no revision in that period; see `shunter history`")
    write_incident(folder, found)
    span = f"revisions {revisions[0].revision} to {revisions[-1].revision}"
    print(f"{folder}: {span} of {found.yard}, with {counted(len(found.events), 'event')}")
    if unproven := sum(each.status != "optimal" or each.trigger == "search" for each in revisions):
        print(
            f"{unproven} of them depended on a time limit; where replay finds another plan, it keeps the recorded one."
        )
    print(f"Play it again: shunter replay {shlex.quote(str(folder))}")


def ask(route: str, url: str | None, yard: str | None, query: dict[str, str | None]) -> Any:
    from shunter.clients.session import over_http, run, yard_for

    async def work(client: HttpClient) -> Any:
        return await client.read(await yard_for(client, [], yard), route, query)

    return run(over_http(url), work)
