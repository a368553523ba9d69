"""What a train of a robust yard is likely to do, and what was said of it before it did.

A train's costs turn on its own fields alone, never on what the yard has learned since. So a proof holds until the train
is given a new outlook, which marks it unproven like any other news.
"""

from typing import NamedTuple

from shunter_models.yard.values import Model

SURE = 1000  # chances are in thousandths, so that every cost is a whole number
COMMIT_MINUTES = 120  # a move that is due within this time has been promised to its crew
RISK_GRAIN = 2  # expected costs are multiples of this, and so are the next three
# The most that a changed start or end of a reconsidered train counts as, however far it goes:
TOKEN_MINUTES = 2  # beyond the commit horizon
FORWARD_MINUTES = 20  # within it, coming forward on a forecast, which may be taken back
RELEASE_MINUTES = 6  # coming forward for an export that stands there


class Offsets(NamedTuple):
    """The chances that something happens more than 0, 1, 2, ... slots later than planned, and sooner."""

    later: tuple[int, ...] = ()
    sooner: tuple[int, ...] = ()

    def chance_later_than(self, slots: int) -> int:
        if slots >= 0:
            return self.later[slots] if slots < len(self.later) else 0
        return SURE - (self.sooner[-slots - 1] if -slots <= len(self.sooner) else 0)


class Outlook(Model):
    extra: dict[str, int] = {}  # the slots by which a move, or the handling, is planned longer than the file says
    running_until: int | None = None  # the likely end of what runs over its time
    gate: tuple[Offsets, ...] = ()  # on each route
    ready: tuple[Offsets, ...] = ()  # of an import's last move's end, on each route
    ready_if_urgent: tuple[Offsets, ...] = ()  # the same, if others give way to it
    wagons_late: int = 0  # the chance that an import is late though it follows its export with no wait
    crowding: dict[str, int] = {}  # how full each coming move's resources are around its start
    facts: int = 0  # how many were known


class Observed(Model):
    """What its facts will be measured against."""

    forecasts: dict[str, float] = {}  # of its arrival: the last at each lead time
    promised: dict[
        str, tuple[int, int]
    ] = {}  # each move's start and crowding when it first came within the commit horizon
    taught: dict[str, tuple[str, int]] = {}  # for each sample that it gave: the series, and the serial number
