"""`what-if` and `slots`: questions to a running agent, which change nothing."""

from __future__ import annotations

import json
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from shunter.cli.app import app
from shunter.cli.clients import Events, Json, Url, YardId
from shunter_models.yard.errors import BadInput

if TYPE_CHECKING:
    from shunter.clients.http import HttpClient

Time = Annotated[str | None, typer.Option(metavar="TIME")]


@app.command("what-if")
def what_if(events: Events, url: Url = None, yard: YardId = None, as_json: Json = False) -> None:
    """Print the plan that events would give. Nothing is stored or published."""
    from shunter.cli.display import show_plan, show_refusal
    from shunter.clients.session import over_http, run, yard_for
    from shunter.formats import read_events
    from shunter_models.yard.events import Receipt
    from shunter_models.yard.plan import Plan

    values = read_events(events)

    async def work(client: HttpClient) -> tuple[Any, Any]:
        name = await yard_for(client, values, yard)
        return await client.read(name, "plan", {}), await client.ask(name, "what-if", values)

    in_force, answer = run(over_http(url), work)
    receipts = [Receipt.model_validate(each, extra="ignore") for each in answer["receipts"]]
    for receipt in receipts:
        if receipt.outcome == "refused":
            show_refusal(receipt)
    if as_json:
        print(json.dumps(answer))
    elif any(receipt.outcome == "accepted" for receipt in receipts):
        show_plan(Plan.model_validate(answer))
        print(f"It would cost {answer['cost']['total']}; the plan in force costs {in_force['cost']['total']}.")
    else:
        print("No event would be accepted, so the plan in force would stay.")


@app.command()
def slots(
    request: Annotated[
        Path | None, typer.Argument(help="The train as a JSON object; - for standard input. Flags add to it.")
    ] = None,
    train: Annotated[str | None, typer.Option(metavar="NUMBER")] = None,
    direction: Annotated[Literal["export", "import"] | None, typer.Option()] = None,
    terminal: Annotated[str | None, typer.Option(metavar="NAME")] = None,
    earliest: Time = None,
    latest: Time = None,
    window_open: Time = None,
    window_close: Time = None,
    count: Annotated[int | None, typer.Option(metavar="N", help="How many times to offer.")] = None,
    url: Url = None,
    yard: YardId = None,
    as_json: Json = False,
) -> None:
    """Find the best times for an extra train, between --earliest and --latest."""
    from shunter.clients.session import over_http, run, yard_for
    from shunter.formats import read_events

    values = read_events(request) if request else [{}]
    if len(values) != 1 or not isinstance(values[0], dict):
        raise BadInput(f"{request}: must hold one JSON object, a train with `earliest` and `latest`")
    flags = {"train": train, "direction": direction, "terminal": terminal, "earliest": earliest, "latest": latest}
    more = {"window_open": window_open, "window_close": window_close, "count": count}
    question = values[0] | {name: value for name, value in (flags | more).items() if value is not None}

    async def work(client: HttpClient) -> Any:
        return await client.ask(await yard_for(client, [question], yard), "slots", question)

    answer = run(over_http(url), work)
    if as_json:
        print(json.dumps(answer))
    elif not answer["slots"]:
        print("No time was found in that range at which the train can be served.")
    else:
        print(f"{'Time':16}  {'Cost':>8}  {'Added':>8}  Trains moved")
        for slot in answer["slots"]:
            time, moved = datetime.fromisoformat(slot["time"]), ", ".join(slot["moved"]) or "none"
            print(f"{time:%a %d %b %H:%M}  {slot['cost']:8}  {slot['added_cost']:+8}  {moved}")
            for reason in slot.get("reasons", ()):
                print(f"    {reason}")
    if not as_json and answer.get("blocked"):
        print("In the way of other times:")
        for times in answer["blocked"]:
            first, last = (datetime.fromisoformat(times[end]) for end in ("earliest", "latest"))
            print(f"    {first:%a %d %b %H:%M} to {last:%a %H:%M}: {times['reason']}")
    if not (as_json or answer["complete"]):
        print(f"Time ran out after {answer['tried']} times were tried; a shorter range may have better ones.")
