"""The `shunter` command. Each command imports what it needs when it runs, so that `--help` answers at once."""

import gc
import sys

from shunter.cli import (  # noqa: F401 (each adds its commands)
    advice,
    check,
    clients,
    data,
    demo,
    learned,
    plan,
    review,
    schemas,
    serve,
    simulate,
    size,
    studies,
    users,
    wagons,
)
from shunter.cli.app import app
from shunter.cli.supported import require_supported
from shunter_models.yard.errors import BadInput

# For `--help`: in the order in which a new user meets them. The studies follow.
_FIRST = ["demo", "write_examples", "check", "plan", "replay", "serve", "load", "send", "watch", "what_if", "slots"]
_FIRST += ["learned", "history", "report", "incident", "backup", "remove"]
_PLACES = {name: place for place, name in enumerate(_FIRST)}
app.registered_commands.sort(key=lambda command: _PLACES.get(getattr(command.callback, "__name__", ""), len(_FIRST)))


def main() -> None:
    require_supported()
    # A full collection goes through all yards while none can work, and steps leave no cycles for it to find.
    gc.set_threshold(20_000, 5, 200)
    try:
        app(prog_name="shunter")
    except BadInput as error:
        print(error, file=sys.stderr)
        sys.exit(2)
