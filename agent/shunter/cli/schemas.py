"""`schema`: the published schemas, with no server."""

import sys
from typing import Annotated, Literal

import typer

from shunter.cli.app import app

Name = Literal["yard", "event", "receipt", "plan", "openapi", "asyncapi"]


@app.command()
def schema(name: Annotated[Name, typer.Argument(help="A JSON Schema, or the HTTP or Kafka API.")]) -> None:
    """Print a JSON Schema, or the OpenAPI or AsyncAPI document."""
    from shunter.formats.schemas import document

    sys.stdout.buffer.write(document(name))
