"""The `shunter` command. Each command imports what it needs when it runs, so that `--help` answers at once."""

import sys

from shunter.cli import capacity, check, clients, demo, plan, schemas, serve, size, trials, wagons  # noqa: F401 (each adds its commands)
from shunter.cli.app import app
from shunter_models.errors import BadInput


def main() -> None:
    try:
        app(prog_name="shunter")
    except BadInput as error:
        print(error, file=sys.stderr)
        sys.exit(2)
