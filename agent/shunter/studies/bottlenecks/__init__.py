"""`shunter bottlenecks`: plans the yard as it is, and again with more of each thing."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future

from shunter.studies.bottlenecks.runs import Week, run, run_with_hindsight
from shunter.studies.cores import Cores, solvers
from shunter_models.studies.bottlenecks import variants
from shunter_models.studies.bottlenecks.ranking import Run, compare
from shunter_models.studies.bottlenecks.record import Record
from shunter_models.studies.bottlenecks.result import Bottlenecks
from shunter_models.yard.layout import Yard

__all__ = ["Study", "Week"]

BASE_SHARE = 0.5  # of the time, at most, for the yard as it is: every saving is measured against it


class Study:
    def __init__(self, week: Week) -> None:
        self._week = week
        self._more = [*variants.one_more(week.yard), *variants.one_more_in_a_shift(week.yard)]
        self._unlimited = list(variants.unlimited(week.yard))
        self.runs = 1 + len(self._more) + len(self._unlimited)

    def run(self, seconds: float, shifts: Sequence[str] = (), done: Callable[[], None] = lambda: None) -> Bottlenecks:
        """Each run gets its share of the time that is left, so what an easy one saves goes to those after it."""
        week, deadline, queue = self._week, time.monotonic() + seconds, [*self._more, *self._unlimited]
        with Cores(self.runs) as cores:

            def submit(yard: Yard, share: float, record: Record | None = None) -> Future[Run]:
                future = cores.submit(_run, yard, week, record, deadline, min(1, share))
                future.add_done_callback(lambda _: done())
                return future

            # Replays must be cut off alike, or more time would pass for a saving.
            base = submit(week.yard, max(cores.at_once / self.runs, BASE_SHARE * (week.events is None)))
            runs = {}
            for k, variant in enumerate(queue):
                hindsight = variant in self._unlimited and week.events is not None  # what the trains really needed
                record = base.result().record if hindsight else None
                runs[variant] = submit(variant.yard, cores.at_once / (len(queue) - k), record)
            more, unlimited = ({each: runs[each].result() for each in some} for some in (self._more, self._unlimited))
            return compare(base.result(), more, unlimited, shifts)


def _run(yard: Yard, week: Week, record: Record | None, deadline: float, share: float) -> Run:
    seconds = max(0, deadline - time.monotonic()) * share
    return run_with_hindsight(yard, record, solvers(), seconds) if record else run(yard, week, solvers(), seconds)
