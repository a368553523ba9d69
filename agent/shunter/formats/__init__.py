"""All that reads or writes a format: tables, TOML, JSON, XML, TAF TSI, CloudEvents and the published schemas.

The readers load on first use, so that the command line can import `options`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from shunter.formats.options import ReadOptions

if TYPE_CHECKING:
    from shunter.formats.events import read_events
    from shunter.formats.source import Source
    from shunter.formats.timetable.reader import read_timetable
    from shunter.formats.yard import read_yard

__all__ = ["ReadOptions", "Source", "read_events", "read_timetable", "read_yard"]

_MODULES = {"Source": "source", "read_events": "events", "read_timetable": "timetable", "read_yard": "yard"}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
