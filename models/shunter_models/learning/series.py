"""The things that a yard learns: their names, their units, and which samples are too absurd to believe."""

from shunter_models.yard.timetable import Direction

RATIOS = range(20, 501)  # per cent of the timetabled minutes
SLIP_MINUTES = range(181)
ERROR_MINUTES = range(-720, 721)

CROWDING = ("quiet", "busy", "full")
# An import with no more than this to spare is given way to, so its starts slip less, however full the yard is.
URGENT_MINUTES, URGENT = 10, len(CROWDING)
SLIPS = (*CROWDING, "urgent")
# The lead time of a forecast, up to these minutes.
LEAD_TIMES = {"30 min": 30, "1 h": 60, "2 h": 120, "4 h": 240, "longer": float("inf")}
TIMETABLE = "timetable"  # in place of a lead time, for a train that has no forecast


def of_duration(terminal: str, move: str) -> str:
    """Names have no control characters, so a tab keeps them apart."""
    return f"duration\t{terminal}\t{move}"


def of_slip(direction: Direction, crowding: int) -> str:
    """An import has a departure to catch, so an export is made to give way more often."""
    return f"slip\t{direction}\t{SLIPS[crowding]}"


def is_of_slip(name: str) -> bool:
    return name.startswith("slip\t")


def of_error(lead_time: str) -> str:
    return f"arrival\t{lead_time}"


def lead_time_of(minutes: float) -> str:
    return next(name for name, most in LEAD_TIMES.items() if round(minutes, 3) <= most)
