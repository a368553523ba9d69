"""What a yard has learned, beside what its file says, as it is published."""

from collections.abc import Iterator
from typing import Literal, get_args

from pydantic import Field

from shunter_models.learning import series
from shunter_models.learning.chances import Chances
from shunter_models.learning.estimates import Estimates
from shunter_models.yard.layout import HANDLING
from shunter_models.yard.learned import SAMPLES, Learned, Series
from shunter_models.yard.plan import Published
from shunter_models.yard.state import State
from shunter_models.yard.timetable import Direction

Kind = Literal["duration", "slip", "arrival"]


class Likelihood(Published):
    """In minutes."""

    mean: float
    low: float = Field(description="One in ten is below this.")
    high: float = Field(description="One in ten is above this.")
    over: float = Field(description="The share that overruns its timetabled minutes, starts late or arrives late.")


class Finding(Published):
    kind: Kind
    terminal: str | None = None
    move: str | None = None
    direction: Direction | None = None
    crowding: str | None = Field(
        default=None,
        description="How full a start's resources are: quiet, busy or full; or urgent, for an import with no margin.",
    )
    notice: str | None = Field(default=None, description="Of a forecast, up to; or `timetable` where there is none.")
    samples: int
    stated: Likelihood = Field(description="By the yard's file.")
    learned: Likelihood = Field(description="What is planned by.")
    values: tuple[int, ...] = Field(
        max_length=SAMPLES, description="Reported, oldest first: per cent of the timetabled minutes, or minutes."
    )

    @property
    def series(self) -> str:
        if self.kind == "duration":
            return series.of_duration(str(self.terminal), str(self.move))
        if self.kind == "slip" and self.direction and self.crowding in series.SLIPS:
            return series.of_slip(self.direction, series.SLIPS.index(self.crowding))
        return series.of_error(str(self.notice))


class Findings(Published):
    yard: str
    robust: bool = Field(description="A yard learns only while this is so.")
    findings: tuple[Finding, ...]

    def as_learned(self) -> Learned:
        believed = {"duration": series.RATIOS, "slip": series.SLIP_MINUTES, "arrival": series.ERROR_MINUTES}
        known = {each.series: tuple(v for v in each.values if v in believed[each.kind]) for each in self.findings}
        found = {name: Series(values=kept, count=len(kept)) for name, kept in known.items() if kept}
        return Learned(series=found, unrounded=True)


def findings(state: State) -> Findings:
    return Findings(yard=state.yard.id, robust=bool(state.yard.robust), findings=tuple(_findings(state)))


def sample_counts(learned: Learned) -> dict[str, int]:
    counts = dict.fromkeys(get_args(Kind), 0)
    for name, each in learned.series.items():
        counts[name.partition("\t")[0]] += len(each.values) - each.values.count(None)
    return counts


def _findings(state: State) -> Iterator[Finding]:
    yard, estimates = state.yard, Estimates(state.yard, state.learned)

    by_minute = Estimates(yard, state.learned, slot_minutes=1)

    def finding(name: str, stated: Chances, learned: Chances, due: int = 0, past: int = 0, **about: object) -> Finding:
        values = [value for value in estimates.samples(name) if value is not None]
        both = {
            "stated": _figures(stated, due, yard.slot_minutes),
            "learned": _figures(learned, due, yard.slot_minutes),
        }
        return Finding.model_validate(about | both | {"samples": min(SAMPLES, len(values) + past), "values": values})

    for terminal, moves in yard.moves_of.items():
        for move, minutes in (moves | _usual_handling(state, terminal)).items():
            found = finding(
                series.of_duration(terminal, move),
                estimates.stated_duration(move, minutes),
                estimates.duration(terminal, move, minutes),
                due=yard.grid.length(minutes),
                past=len(yard.past_moves.get(terminal, {}).get(move, ())),
                kind="duration",
                terminal=terminal,
                move=move,
            )
            if minutes < 2 * yard.slot_minutes:  # a move holds a slot at least, which would swell a short one's mean
                stated, learned = by_minute.stated_duration(move, minutes), by_minute.duration(terminal, move, minutes)
                found = found.but(
                    stated=found.stated.but(mean=round(stated.mean, 1)),
                    learned=found.learned.but(mean=round(learned.mean, 1)),
                )
            yield found
    for direction in get_args(Direction):
        for level, crowding in enumerate(series.SLIPS if direction == "import" else series.CROWDING):
            stated, learned = estimates.stated_slip(level), estimates.slip(direction, level)
            name = series.of_slip(direction, level)
            yield finding(name, stated, learned, kind="slip", direction=direction, crowding=crowding)
    for lead_time in (*series.LEAD_TIMES, series.TIMETABLE):
        stated, learned = estimates.stated_error(lead_time), estimates.error(lead_time)
        yield finding(series.of_error(lead_time), stated, learned, kind="arrival", notice=lead_time)


def _usual_handling(state: State, terminal: str) -> dict[str, float]:
    """Handling is timetabled train by train, so it is shown for the terminal's middle one."""
    rows = (train.row for train in state.trains.values() if train.row.terminal == terminal)
    minutes = sorted(row.handling_minutes for row in rows if row.handling_minutes)
    if not (minutes or series.of_duration(terminal, HANDLING) in state.learned.series):
        return {}
    return {HANDLING: minutes[len(minutes) // 2] if minutes else 60}


def _figures(chances: Chances, due: int, slot_minutes: int) -> Likelihood:
    low, high = (chances.quantile(share) * slot_minutes for share in (0.1, 0.9))
    mean = round(chances.mean * slot_minutes, 1) + 0.0  # which is never -0
    return Likelihood(mean=mean, low=low, high=high, over=round(chances.chance_above(due), 3))
