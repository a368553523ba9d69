"""A study's progress, on standard error, so that standard output stays the answer alone."""

import time
from typing import Self

from rich import progress
from rich.console import Console

QUIET_SECONDS = 5  # between two lines of a log


class Progress:
    """A bar on a terminal; anywhere else, a line now and then. A context manager, to be called from any thread."""

    def __init__(self, title: str, total: int | None = None) -> None:
        self._title = _printable(title)
        self._console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
        self._bar = progress.Progress(
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(bar_width=24),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.fields[note]}", markup=False),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            disable=not self._console.is_interactive,
        )
        self._task = self._bar.add_task(self._title, total=total, note="")
        self._logged = time.monotonic()

    def __enter__(self) -> Self:
        if self._bar.disable:
            self._console.print(self._title)
        else:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def advance(self, note: str = "", steps: int = 1) -> None:
        """Count finished work, and say where things stand."""
        self._bar.update(self._task, advance=steps, note=_printable(note))
        if self._bar.disable and time.monotonic() - self._logged >= QUIET_SECONDS:
            self._logged = time.monotonic()
            task = self._bar.tasks[0]
            count = f"{task.completed:.0f} of {task.total:.0f}" if task.total else ""
            self._console.print(f"{self._title}: {', '.join(filter(None, [count, task.fields['note']]))}")

    def say(self, note: str) -> None:
        self.advance(note, steps=0)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
