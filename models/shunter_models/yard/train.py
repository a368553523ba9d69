"""One run of a train: its timetable row, what has been said of it since, and its part of the plan in force."""

import math
from typing import Self

from shunter_models.yard.grid import NEVER, Span
from shunter_models.yard.layout import HANDLING, Leg, Yard
from shunter_models.yard.outlook import Observed, Outlook
from shunter_models.yard.timetable import Row
from shunter_models.yard.values import Model

Turns = tuple[tuple[str | None, int], ...]
"""The units that work a move, each from so many slots into it: one, unless it is relieved. None if there is none."""
Crews = dict[str, dict[str, Turns]]
"""By move and resource."""


class Train(Model):
    """Times are slots. The clock alone does not change a train, so what is derived from one can be kept."""

    id: str
    row: Row
    export: bool
    numbers: tuple[str, ...] = ()  # those that it has been given since, the latest last
    extraordinary: bool = False  # an event has given it, so no timetable need list it
    unlisted_at: float | None = None  # when a load that covers its time first lacked it

    # Whose wagons it shares
    exports: tuple[str, ...] = ()  # that an import takes wagons from, cancelled ones too; the rest follow from these
    partner: str | None = None  # the other train of its turnaround, with which it holds a terminal track
    links: tuple[str, ...] = ()  # the other exports that it takes wagons from, or imports that it gives them to
    lost_export: str | None = None  # a cancelled export whose wagons it was to have

    # Forecasts
    time: float  # arrival or departure, not rounded
    open: int
    close: int
    minutes: dict[str, float] = {}  # of moves, from `duration` events
    said_at: dict[str, float] = {}  # when each forecast was made, so that an older one does not overwrite it
    interruption: str | None = None  # why nobody can say when it will run
    stabled: int | None = None  # of an import that was cancelled on its way: the moves that it had made
    revived: bool = False  # it was cancelled, and is planned because of a fact, or a forecast from its canceller

    # Facts
    time_reported: bool = False
    track_reported: bool = False  # the first track of an export
    reported_tracks: dict[str, str] = {}  # by area: where its moves have left it
    started: dict[str, int] = {}
    finished: dict[str, int] = {}
    reported_units: dict[str, dict[str, str]] = {}  # by move and resource
    handling_started: int | None = None
    handling_finished: int | None = None
    delivered_by: int | None = None  # of an export: the first report of its wagons' handling
    unrounded: dict[
        str, float
    ] = {}  # of the starts and ends that lie between two slots, by "started haul" and the like

    # In place of reports that have not come
    assumed: dict[str, int] = {}  # which of those facts, named likewise or "time", are only assumed, and since when
    closed_until: float | None = None  # by a `catch_up`
    awaited_starts: dict[str, int] = {}  # its plan when it fell silent
    overdue_slots: int = 0  # for how long since then a start has been overdue

    # Decisions
    start_pins: dict[str, int] = {}
    track_pins: dict[str, str] = {}
    unit_pins: dict[str, dict[str, str]] = {}  # by move and resource

    # The plan in force
    route: int | None = None
    spans: dict[str, Span] = {}
    tracks: dict[str, str] = {}
    units: Crews = {}
    handling: Span | None = None
    missed: dict[str, int] = {}  # when a move that nobody has reported was first due
    left_out: bool = False
    lapsed: bool = False
    ends: float = NEVER  # it is done, or lapses, once the clock is past this

    # In a robust yard
    outlook: Outlook | None = None
    observed: Observed | None = None
    reconsidered: bool = False  # until the next plan, its disruption counts by how near each move is

    # Assumptions that late reports have withdrawn, until the next plan
    most_begun: int | None = None
    first_track_freed: bool = False

    @classmethod
    def from_row(cls, yard: Yard, id: str, row: Row) -> Self:
        grid, export = yard.grid, row.direction == "export"
        opens = grid.up(row.window_open)
        closes = max(opens, grid.down(row.window_close))
        train = cls(id=id, row=row, export=export, time=grid.position(row.time), open=opens, close=closes)
        if not (row.starts or row.tracks):
            return train
        routes = train.routes(yard)
        complete = [k for k, legs in enumerate(routes) if all(leg.move in row.starts for leg in legs)]
        route = max(complete, key=lambda k: (k + 1 == row.route, len(routes[k])), default=None)
        starts = {leg: grid.up(row.starts[leg.move]) for leg in (() if route is None else routes[route])}
        spans = {leg.move: (start, start + train.length(yard, leg)) for leg, start in starts.items()}
        areas = {leg.area for legs in routes for leg in legs}
        return train.but(route=route, spans=spans, tracks={a: t for a, t in row.tracks.items() if a in areas})

    def routes(self, yard: Yard) -> tuple[tuple[Leg, ...], ...]:
        routes = yard.legs[self.row.terminal, self.export]
        return routes if self.stabled is None else tuple(legs[: self.stabled] for legs in routes)

    @property
    def number(self) -> str:
        return self.numbers[-1] if self.numbers else self.row.train

    @property
    def sharers(self) -> tuple[str, ...]:
        """The trains that it shares wagons with."""
        return (self.partner, *self.links) if self.partner else self.links

    @property
    def sources(self) -> tuple[str, ...]:
        """As `exports`, which a state of format 1 lacks."""
        return () if self.export else self.exports or tuple(filter(None, (self.partner, self.lost_export)))

    @property
    def unlisted(self) -> bool:
        """Whether the last word on whether it runs is a timetable that lacks it."""
        return self.unlisted_at is not None and self.said_at.get("running", -math.inf) < self.unlisted_at

    @property
    def leaves_wagons(self) -> bool:
        return self.stabled is not None and not self.time_reported

    def length(self, yard: Yard, leg: Leg) -> int:
        return self._length(yard, leg.move, self.row.durations.get(leg.move) or leg.minutes)

    def handling_length(self, yard: Yard) -> int:
        """Pauses aside."""
        return self._length(yard, HANDLING, self.row.handling_minutes)

    def _length(self, yard: Yard, move: str, timetabled: float) -> int:
        """A forecast beats what the yard has learned, which beats the timetable."""
        if said := self.minutes.get(move):
            return math.ceil(said / yard.slot_minutes)
        slots = math.ceil(timetabled / yard.slot_minutes)
        return max(1, slots + self.outlook.extra[move]) if self.outlook and move in self.outlook.extra else slots

    def slot_of(self, fact: str, move: str) -> int | None:
        """In which a move, or the handling, is known to have `started` or `finished`."""
        if move == HANDLING:
            return self.handling_started if fact == "started" else self.handling_finished
        return (self.started if fact == "started" else self.finished).get(move)

    def time_of(self, fact: str, move: str) -> float | None:
        """The same, as it was reported."""
        slot = self.slot_of(fact, move)
        return None if slot is None else self.unrounded.get(f"{fact} {move}", slot)

    def as_reported(self) -> Self:
        """Without the facts that are only assumed."""
        if not (assumed := self.assumed):
            return self
        return self.but(
            assumed={},
            time_reported=self.time_reported and "time" not in assumed,
            started={move: slot for move, slot in self.started.items() if f"started {move}" not in assumed},
            finished={move: slot for move, slot in self.finished.items() if f"finished {move}" not in assumed},
            handling_finished=None if f"finished {HANDLING}" in assumed else self.handling_finished,
        )

    def strays(self, legs: tuple[Leg, ...]) -> tuple[int, int]:
        """How many of the planned moves a route lacks, and the planned gate time, which those count as following."""
        count = len(self.spans.keys() - {leg.move for leg in legs})
        spans = list(self.spans.values())
        return count, 0 if not count else spans[-1][1] if self.export else spans[0][0]

    def is_reported_in(self, yard: Yard, area: str) -> bool:
        """Whether its track there is a fact."""
        arrives = self.track_reported and area == self.routes(yard)[self.route or 0][0].area
        return arrives or area in self.reported_tracks

    @property
    def due(self) -> int:
        """By when an import's last move must end. Once it has gone, the slot that it left in will do."""
        if self.stabled is not None:
            return NEVER
        return math.ceil(self.time) if self.time_reported else math.floor(self.time)

    @property
    def has_moved(self) -> bool:
        """Whether it is a fact, not an assumption, that a move has begun."""
        gone = self.delivered_by is not None if self.export else self.time_reported
        return bool(self.started or self.finished or gone)

    @property
    def has_come(self) -> bool:
        """Whether it is a fact that an export has arrived, or that an import has departed."""
        return self.time_reported or (self.export and self.has_moved)

    @property
    def pinned(self) -> bool:
        return bool(self.start_pins or self.track_pins)
