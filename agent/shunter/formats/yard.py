"""Reads a yard's layout."""

from shunter.formats.options import DEFAULTS, ReadOptions
from shunter.formats.source import Readable
from shunter.formats.toml import read_toml
from shunter_models.yard.layout import Yard

_STAND_INS = {"id": "yard", "timezone": "UTC", "capacity": 1, "minutes": 1, "from": "00:00", "until": "24:00"}


def read_yard(file: Readable, options: ReadOptions = DEFAULTS) -> Yard:
    """The yard in a TOML file. Raises `BadInput`, naming every fault."""
    return read_toml(file, Yard, options, _STAND_INS)
