"""`user add`, `list` and `remove`: the file of named users. A running agent takes up a change at once."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from shunter.cli.app import app
from shunter_models.yard.errors import BadInput

user = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Add, list and remove named users.")
app.add_typer(user, name="user")

File = Annotated[Path | None, typer.Option("--file", metavar="FILE", help="By default what SHUNTER_USERS names.")]
Name = Annotated[str, typer.Argument(metavar="NAME")]


@user.command()
def add(
    name: Name,
    role: Annotated[Literal["viewer", "terminal", "dispatcher", "admin"], typer.Option(help="What they may do.")],
    terminal: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="For the role terminal: one of theirs. Repeatable.")
    ] = None,
    yard: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="One of their yards; by default all. Repeatable.")
    ] = None,
    file: File = None,
) -> None:
    """Add a user, and print their token. It is stored only as a hash, so it cannot be shown again."""
    from shunter.users.file import add_user

    token = add_user(path := _path(file), name, role, terminal or [], yard or [])
    print(f"{name} is added to {path}. This is their token, which cannot be shown again:", file=sys.stderr)
    print(token)


@user.command("list")
def list_users(file: File = None) -> None:
    """Print each user's role, terminals and yards."""
    from shunter.users.file import read_users

    rows = [
        (name, each.role, ", ".join(each.terminals) or "-", ", ".join(each.yards or ["all"]))
        for name, each in read_users(_path(file)).items()
    ]
    table = [("Name", "Role", "Terminals", "Yards"), *rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


@user.command()
def remove(name: Name, file: File = None) -> None:
    """Remove a user. Their token stops working, and the journal keeps their name."""
    from shunter.users.file import remove_user

    remove_user(path := _path(file), name)
    print(f"{name} is removed from {path}")


def _path(given: Path | None) -> Path:
    from shunter.settings import read_settings

    if path := given or read_settings().users:
        return path
    raise BadInput("no file of users is named; set SHUNTER_USERS, or give --file")
