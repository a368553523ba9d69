"""A real-time rescheduling agent for port rail yards.

The names in `__all__` are the public Python API; all else may change. They load on first use, so that the command
line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from shunter.api import Rescheduler
    from shunter.formats import ReadOptions, read_events, read_timetable, read_yard
    from shunter.formats.export import write_plan
    from shunter_models.yard.errors import BadInput

__all__ = ["BadInput", "ReadOptions", "Rescheduler", "read_events", "read_timetable", "read_yard", "write_plan"]

_ELSEWHERE = {
    "BadInput": "shunter_models.yard.errors",
    "Rescheduler": "shunter.api",
    "write_plan": "shunter.formats.export",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_ELSEWHERE.get(name, "shunter.formats")), name)


def __dir__() -> list[str]:
    return __all__
