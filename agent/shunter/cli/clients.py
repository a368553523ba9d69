"""`load`, `send` and `watch`: clients of a running agent."""

from __future__ import annotations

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
    options: ReadOptions, yard: Path, timetable: Path, url: Url = None, kafka: Kafka = None, as_json: Json = False
) -> None:
    """Give an agent a new yard, or a live yard its next days and a changed layout."""
    from shunter.cli.display import show_refusal
    from shunter.clients.session import over_either, run
    from shunter.formats import read_timetable, read_yard
    from shunter.step import load_event

    layout = read_yard(yard, options)
    rows = read_timetable(timetable, layout, options, live=True)
    (receipt,) = run(over_either(url, kafka), lambda client: client.send(layout.id, [load_event(layout, rows)]))
    if as_json:
        print(receipt.model_dump_json())
    if receipt.outcome == "refused":
        raise BadInput(f"{layout.id} is not loaded: {receipt.reason}")
    if receipt.reason:
        show_refusal(receipt)
    if not as_json:
        print(f"{layout.id}: loaded {len(rows)} train{'s' * (len(rows) != 1)}, as revision {receipt.revision}")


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
