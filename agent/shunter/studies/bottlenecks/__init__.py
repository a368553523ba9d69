"""`shunter bottlenecks`: plans the yard as it is, and again with more of each thing."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Event

from shunter.solver import SolverPool
from shunter.studies.bottlenecks.runs import Week, run, run_with_hindsight
from shunter_models.capacity.bottlenecks import variants
from shunter_models.capacity.bottlenecks.ranking import Run, compare
from shunter_models.capacity.bottlenecks.result import Bottlenecks

__all__ = ["Study", "Week"]

AT_ONCE = 2  # solver processes
BASE_SHARE = 0.5  # of the time, at most, for the yard as it is: every saving is measured against it


class Study:
    def __init__(self, week: Week) -> None:
        self._week = week
        self._more = [*variants.one_more(week.yard), *variants.one_more_in_a_shift(week.yard)]
        self._unlimited = list(variants.unlimited(week.yard))
        self.runs = 1 + len(self._more) + len(self._unlimited)

    def run(
        self, pool: SolverPool, seconds: float, shifts: Sequence[str] = (), done: Callable[[], None] = lambda: None
    ) -> Bottlenecks:
        """Each run gets its share of the time that is left, so what an easy one saves goes to those after it."""
        week, whole, abandoned = self._week, pool.until(seconds), Event()
        queue = [*self._more, *self._unlimited]

        def planned(variant: variants.Variant | None) -> Run:
            share = min(1, AT_ONCE / (len(queue) - queue.index(variant) if variant else self.runs))
            if (
                not variant and week.events is None
            ):  # replays must be cut off alike, or more time would pass for a saving
                share = max(share, BASE_SHARE)
            if variant and variant in self._unlimited and week.events is not None:
                record = base.result().record  # what the trains needed, as they really came
                result = run_with_hindsight(variant.yard, record, pool, whole.seconds_left() * share)
            else:
                result = run(
                    variant.yard if variant else week.yard, week, pool, whole.seconds_left() * share, abandoned
                )
            done()
            return result

        threads = ThreadPoolExecutor(AT_ONCE)
        try:
            base = threads.submit(planned, None)
            futures = {variant: threads.submit(planned, variant) for variant in queue}
            return compare(
                base.result(),
                {variant: futures[variant].result() for variant in self._more},
                {variant: futures[variant].result() for variant in self._unlimited},
                shifts,
            )
        finally:
            abandoned.set()
            threads.shutdown(wait=False, cancel_futures=True)
