"""`shunter learned`: what a running yard has learned, beside what its file says."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from shunter.cli.app import app
from shunter.cli.clients import Url
from shunter.cli.review import YardId, ask

if TYPE_CHECKING:
    from shunter_models.learning.summary import Finding, Findings


@app.command()
def learned(
    yard: YardId = None,
    url: Url = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print it as JSON, which `simulate` can draw from.")] = False,
) -> None:
    """Show how long moves really take, how far starts slip and how wrong forecasts are."""
    from shunter_models.learning.summary import Findings

    found = Findings.model_validate(ask("learned", url, yard, {}))
    if as_json:
        sys.stdout.buffer.write(found.model_dump_json().encode() + b"\n")
    else:
        _show(found)


def _show(found: Findings) -> None:
    from shunter.html import counted
    from shunter.terminal import Table, show

    def table(kind: str, title: str, over: str, *names: str) -> Table:
        rows = [[*(getattr(f, name) for name in names), *_cells(f)] for f in found.findings if f.kind == kind]
        return Table(title, [*map(str.capitalize, names), "Samples", "By the file", "Learned", over], rows)

    samples = counted(sum(each.samples for each in found.findings), "sample")
    opening = f"{found.yard} plans by {samples}, and by its file where it has few."
    if not found.robust:
        opening = f"{found.yard} does not learn, as its file lacks robust = true."
    tables = [
        table("duration", "How long moves take", "Overrun", "terminal", "move"),
        table("slip", "How much later moves start than promised", "Late", "direction", "crowding"),
        table("arrival", "How much later exports come than forecast", "Late", "notice"),
    ]
    show([opening, "Each figure is the mean in minutes, with the range that holds eight in ten."], tables)


def _cells(finding: Finding) -> list[str | int]:
    both = [f"{each.mean:g} ({each.low:g} to {each.high:g})" for each in (finding.stated, finding.learned)]
    return [finding.samples, *both, f"{finding.learned.over:.0%}"]
