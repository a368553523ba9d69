"""What the journal remembers of runs until they end, and that planning has no use for."""

from datetime import date

from shunter_models.yard.capacity import ClosedTrack, Override
from shunter_models.yard.grid import Span
from shunter_models.yard.values import Model


class Trace(Model):
    """Times are slots."""

    planned: dict[str, Span] = {}  # of the moves that have changed since they fell due
    unrounded: dict[str, tuple[float, ...]] = {}  # every time that was reported for a move's start or end, or a window
    forecasts: tuple[tuple[float, float], ...] = ()  # the latest of its arrival or departure: when said, and what
    assumed: tuple[str, ...] = ()  # times that the state has taken for facts on going over to reported progress
    short_notice: int = 0
    nudges: int = 0


class Traces(Model):
    trains: dict[str, Trace] = {}
    overrides: tuple[Override, ...] = ()  # those that are over, and may yet explain why a train was late
    closures: tuple[ClosedTrack, ...] = ()
    journaled: bool = False
    day: date | None = None  # on which the journal was last given the whole state
