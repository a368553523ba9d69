"""`backup` and `remove`: looking after an agent's data."""

from pathlib import Path
from typing import Annotated

import typer

from shunter.cli.app import app
from shunter.cli.clients import Url
from shunter_models.yard.errors import BadInput


@app.command()
def backup(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder, which `serve --data` can open.")],
    data: Annotated[Path | None, typer.Option(metavar="DIR", help="The agent's data; by default shunter-data.")] = None,
) -> None:
    """Write a checked copy of an agent's data and users. The agent may be running."""
    from shunter.settings import read_settings
    from shunter.sqlite.backup import back_up
    from shunter_models.messages import Message

    made = back_up(read_settings(data=data), folder)
    yards = [Message("backup_yard", yard=yard, revision=number) for yard, number in sorted(made.revisions.items())]
    print(Message("backup_made", path=str(folder), yards=yards))
    if made.access is None:
        print(Message("backup_access_unknown"))
    else:
        print(Message("backup_access", users=bool(made.access.users), settings=made.access.settings))
    print(Message("backup_subscriptions"))


@app.command()
def remove(
    yard_id: str,
    confirm: Annotated[str | None, typer.Option(metavar="YARD_ID", help="The yard's id, once more.")] = None,
    url: Url = None,
) -> None:
    """Remove a yard from an agent, with its plans and its journal. It needs an admin, and cannot be undone."""
    from shunter.clients.session import over_http, run
    from shunter_models.messages import Message

    if confirm != yard_id:
        raise BadInput(Message("removal_unconfirmed", yard=yard_id, field="--confirm"))
    run(over_http(url), lambda client: client.remove(yard_id))
    print(Message("yard_removed", yard=yard_id))
