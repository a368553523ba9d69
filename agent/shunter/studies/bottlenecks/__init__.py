"""`shunter bottlenecks`: plans the yard as it is, then with each change, then with the pairs and shifts that tell."""

import time
from collections.abc import Sequence

from shunter.html.progress import Progress
from shunter.processes.requests import RequestPool
from shunter.solver import solvers
from shunter.studies.bottlenecks.runs import Week, run, run_with_hindsight
from shunter_models.studies.bottlenecks.ranking import Comparison, Run
from shunter_models.studies.bottlenecks.record import Record
from shunter_models.studies.bottlenecks.result import Bottlenecks
from shunter_models.studies.bottlenecks.variants import Variant

SINGLES_SHARE = 0.7  # of the time, at most; the rest is for pairs and dated shifts
BASE_SHARE = 0.5  # of that, at most, for the yard as it is: every saving is measured against it


def rank(
    week: Week, cores: RequestPool, seconds: float, shifts: Sequence[str] = (), window_minutes: int = 60
) -> Bottlenecks:
    """Each run gets its share of the time that is left, so what an easy one saves goes to those after it."""
    found, began, replayed = Comparison(week.yard, window_minutes, shifts), time.monotonic(), week.events is not None
    queue, until = found.first, began + SINGLES_SHARE * seconds
    with Progress(f"Planning {week.yard.id} with each change", 1 + len(queue)) as progress:
        # Replays must be cut off alike, or more time would pass for a saving.
        share = max(cores.at_once / (1 + len(queue)), BASE_SHARE * (not replayed))
        runs = {(base := cores.submit(_run, found.as_it_is, week, until, share)): found.as_it_is}
        for k, one in enumerate(queue):
            record = base.result().record if replayed and one in found.unlimited.values() else None
            runs[cores.submit(_run, one, week, until, cores.at_once / (len(queue) - k), record)] = one
        for done in cores.finished(runs):
            found.runs[runs[done]] = done.result()
            progress.advance(runs[done].change)
        queue, until = found.worth_trying(), began + seconds
        runs = {
            cores.submit(_run, one, week, until, cores.at_once / (len(queue) - k)): one for k, one in enumerate(queue)
        }
        for k, done in enumerate(cores.finished(runs, until), 1):
            found.runs[runs[done]] = done.result()
            progress.say(f"{k} of {len(queue)} pairs and shifts")
    return found.answer(queue)


def _run(variant: Variant, week: Week, deadline: float, share: float, record: Record | None = None) -> Run:
    """With a replay's record, it finds what the trains really needed."""
    seconds = max(0, deadline - time.monotonic()) * min(1, share)
    if record:
        return run_with_hindsight(variant.yard, record, solvers(), seconds)
    return run(variant, week, solvers(), seconds)
