"""The application that the command modules add themselves to."""

import typer

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.callback()
def shunter() -> None:
    """Reschedule a port rail yard as events arrive, disturbing its plan as little as possible."""
