"""Users' files, read and written. The readers load on first use, so that the command line can import `options`."""

from importlib import import_module
from typing import TYPE_CHECKING

from shunter.files.options import ReadOptions

if TYPE_CHECKING:
    from shunter.files.events import read_events
    from shunter.files.source import Source
    from shunter.files.timetable import read_timetable
    from shunter.files.yard import read_yard

__all__ = ["ReadOptions", "Source", "read_events", "read_timetable", "read_yard"]

_MODULES = {"Source": "source", "read_events": "events", "read_timetable": "timetable", "read_yard": "yard"}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
