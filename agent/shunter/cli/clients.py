"""`load`, `send` and `watch`: clients of a running agent."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shunter.cli.app import app
from shunter.cli.options import ReadOptions, timetable_options
from shunter_models.yard.errors import BadInput

if TYPE_CHECKING:
    from shunter.clients import Client
    from shunter_models.yard.events import Receipt

Url = Annotated[str | None, typer.Option("--url", metavar="URL", help="The agent; by default http://127.0.0.1:8080.")]
Kafka = Annotated[str | None, typer.Option("--kafka", metavar="HOST:PORT", help="Go through Kafka, not HTTP.")]
YardId = Annotated[str | None, typer.Option("--yard", metavar="ID", help="Needed only if nothing else names the yard.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, one value a line.")]
Events = Annotated[Path, typer.Argument(help="JSON events, one a line or in an array; - for standard input.")]


@app.command()
@timetable_options
def load(
    options: ReadOptions,
    yard: Path,
    timetable: Path,
    url: Url = None,
    kafka: Kafka = None,
    as_json: Json = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what it would do, and store nothing.")] = False,
    cancel_unlisted: Annotated[
        bool,
        typer.Option(
            "--cancel-unlisted",
            help="Cancel the runs that the timetable lacks, from its first train to its last, or --from to --until.",
        ),
    ] = False,
) -> None:
    """Give an agent a new yard, or a live yard its next days and a changed layout."""
    from shunter.cli.display import show_effects, show_plan
    from shunter.clients.session import over_either, over_http, run, try_load
    from shunter.formats import read_yard
    from shunter.formats.timetable.reader import read_for_load
    from shunter.step import load_event

    if dry_run and kafka:
        raise BadInput("--dry-run asks over HTTP, also of an agent on Kafka; give --url in place of --kafka")
    layout = read_yard(yard, options)
    rows, more = read_for_load(timetable, layout, options, live=True, cancel_unlisted=cancel_unlisted)
    event, plan = load_event(layout, rows, **more), None
    if dry_run:
        receipt, plan = run(over_http(url), lambda client: try_load(client, layout.id, event))
    else:
        (receipt,) = run(over_either(url, kafka), lambda client: client.send(layout.id, [event]))
    if as_json:
        tried = plan.model_dump(mode="json", include={"changes", "alerts"}) if plan else {"changes": [], "alerts": []}
        print(json.dumps(receipt.model_dump() | tried | {"dry_run": True}) if dry_run else receipt.model_dump_json())
    if receipt.outcome == "refused":
        raise BadInput(f"{layout.id} {'would not be' if dry_run else 'is not'} loaded: {receipt.reason}")
    trains = f"{len(rows)} train{'s' * (len(rows) != 1)}"
    if not as_json and dry_run:
        print(f"{layout.id}: would load {trains}{'' if plan else ' as a new yard'}; nothing is stored")
    elif not as_json:
        print(f"{layout.id}: loaded {trains}, as revision {receipt.revision}")
    show_effects(receipt, only_warnings=as_json)
    if plan and not as_json:
        show_plan(plan)


@app.command()
def send(events: Events, url: Url = None, kafka: Kafka = None, yard: YardId = None, as_json: Json = False) -> None:
    """Send a file of events to an agent, and print their receipts."""
    from collections import Counter

    from shunter.clients.session import over_either, run, send_all
    from shunter.formats import read_events

    values, outcomes = read_events(events), Counter(accepted=0, duplicate=0, refused=0)

    async def work(client: Client) -> None:
        async for receipt in send_all(client, values, yard):
            outcomes[receipt.outcome] += 1
            _show_receipt(receipt, as_json)

    if values:
        run(over_either(url, kafka), work)
    if not as_json:
        print(", ".join(f"{count} {outcome}" for outcome, count in outcomes.items()))


@app.command()
def watch(
    yard_id: str,
    url: Url = None,
    kafka: Kafka = None,
    as_json: Json = False,
    count: Annotated[int | None, typer.Option(min=1, metavar="N", help="Stop after this many plans.")] = None,
) -> None:
    """Print a yard's plan in force, and then each revision as it is published."""
    from shunter.cli.display import show_plan
    from shunter.clients.session import over_either, run
    from shunter_models.yard.plan import Plan

    async def work(client: Client) -> None:
        seen, before = 0, None
        async for body in client.watch(yard_id):
            if as_json:
                sys.stdout.buffer.write(body + b"\n")
            else:
                show_plan(plan := Plan.model_validate_json(body), before)
                before = plan
            sys.stdout.flush()
            if (seen := seen + 1) == count:
                return

    run(over_either(url, kafka), work)


def _show_receipt(receipt: Receipt, as_json: bool) -> None:
    from shunter.cli.display import show_refusal

    if as_json:
        print(receipt.model_dump_json(), flush=True)
    elif receipt.outcome in ("accepted", "duplicate"):
        print(f"{receipt.id}: {receipt.outcome}, revision {receipt.revision}", flush=True)
    if receipt.reason and receipt.outcome != "duplicate":
        show_refusal(receipt)
