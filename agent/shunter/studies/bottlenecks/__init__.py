"""`shunter bottlenecks`: plans the yard as it is, then with each change, then with the pairs and shifts that tell."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future

from shunter.studies.bottlenecks.runs import Week, run, run_with_hindsight
from shunter.studies.cores import Cores, solvers
from shunter_models.studies.bottlenecks import variants
from shunter_models.studies.bottlenecks.ranking import Comparison, Run
from shunter_models.studies.bottlenecks.record import Record
from shunter_models.studies.bottlenecks.result import Bottlenecks
from shunter_models.studies.bottlenecks.variants import Variant

__all__ = ["Study", "Week"]

SINGLES_SHARE = 0.7  # of the time, at most; the rest is for pairs and dated shifts
BASE_SHARE = 0.5  # of that, at most, for the yard as it is: every saving is measured against it
DAY_MINUTES = 24 * 60  # windows so much wider at each end stand for none at all


class Study:
    def __init__(self, week: Week, window_minutes: int = 60) -> None:
        self._week = week
        self._singles = list(variants.single_changes(week.yard, window_minutes))
        self._windowless = variants.wider_windows(week.yard, DAY_MINUTES)
        self._unlimited = {name: variants.unlimited(week.yard, name) for name in week.yard.resources}
        self.runs = 2 + len(self._singles) + len(self._unlimited)

    def run(
        self, seconds: float, shifts: Sequence[str] = (), done: Callable[[str, int], None] = lambda *_: None
    ) -> Bottlenecks:
        """Each run gets its share of the time that is left, so what an easy one saves goes to those after it."""
        week, began = self._week, time.monotonic()
        with Cores(self.runs) as cores:

            def submit(variant: Variant, share: float, record: Record | None = None) -> Future[Run]:
                future = cores.submit(_run, variant, week, record, began + SINGLES_SHARE * seconds, min(1, share))
                future.add_done_callback(lambda _: done(variant.change, 1))
                return future

            # Replays must be cut off alike, or more time would pass for a saving.
            base = submit(Variant("", week.yard), max(cores.at_once / self.runs, BASE_SHARE * (week.events is None)))
            queue, runs = [*self._singles, self._windowless, *self._unlimited.values()], {}
            for k, variant in enumerate(queue):
                hindsight = variant in self._unlimited.values() and week.events is not None  # what trains really needed
                record = base.result().record if hindsight else None
                runs[variant] = submit(variant, cores.at_once / (len(queue) - k), record)
            comparison = Comparison(
                base.result(),
                {variant: runs[variant].result() for variant in self._singles},
                {name: runs[variant].result() for name, variant in self._unlimited.items()},
                (self._windowless, runs[self._windowless].result()),
                shifts,
            )
            queue = comparison.worth_trying()
            further = {
                cores.submit(_run, one, week, None, began + seconds, min(1, cores.at_once / (len(queue) - k))): one
                for k, one in enumerate(queue)
            }
            ended = set()
            for future in cores.finished(further, began + seconds):
                ended.add(future)
                done(f"{len(ended)} of {len(queue)} pairs and shifts", 0)
        comparison.further = {variant: future.result() for future, variant in further.items() if future in ended}
        return comparison.answer(untried=len(queue) - len(ended))


def _run(variant: Variant, week: Week, record: Record | None, deadline: float, share: float) -> Run:
    seconds = max(0, deadline - time.monotonic()) * share
    if record:
        return run_with_hindsight(variant.yard, record, solvers(), seconds)
    return run(variant, week, solvers(), seconds)
