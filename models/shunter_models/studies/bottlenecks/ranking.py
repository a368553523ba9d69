"""Sets the runs of a bottleneck study side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from shunter_models.studies.bottlenecks.record import Record
from shunter_models.studies.bottlenecks.result import Bottlenecks, Option, Proof
from shunter_models.studies.bottlenecks.use import needs_by_shift, use_by_hour
from shunter_models.studies.bottlenecks.variants import Variant
from shunter_models.yard.plan import Cost


@dataclass(frozen=True, slots=True)
class Run:
    """A yard planned once or taken through a week's events."""

    record: Record
    cost: Cost
    lower_bound: int
    hindsight: "Run | None" = None  # of a replay
    refused_events: int = 0

    @property
    def replayed(self) -> bool:
        return self.hindsight is not None

    @property
    def status(self) -> Proof:
        return "feasible" if self.record.unproven else "optimal"


def compare(
    base: Run, more: Mapping[Variant, Run], unlimited: Mapping[Variant, Run], shifts: Sequence[str]
) -> Bottlenecks:
    options = sorted(
        (_option(base, *pair) for pair in more.items()), key=lambda one: (-one.saving, -one.saving_at_most)
    )
    # Where no limit saves nothing, its plan is one of many that are as good, and may use more for no reason.
    planned = base.hindsight or base
    unhindered = {
        variant.place.name: run.record if run.cost.total < planned.cost.total else planned.record
        for variant, run in unlimited.items()
    }
    return Bottlenecks(
        cost=base.cost.total,
        options=tuple(option for option in options if not option.shift),
        lower_bound=base.lower_bound,
        status=base.status,
        terms=base.cost,
        shift_options=tuple(option for option in options if option.shift),
        use=tuple(use_by_hour(base.record)),
        shifts=tuple(
            need for name, one in unhindered.items() for need in needs_by_shift(base.record, one, name, shifts)
        ),
        replayed=base.replayed,
        revisions=base.record.revisions,
        refused_events=base.refused_events,
    )


def _option(base: Run, variant: Variant, run: Run) -> Option:
    """A plan is still a plan with one more of something. A replay is not: an early choice may turn out badly."""
    keeps_plans = not (run.replayed or variant.ends_pause)
    best = base.cost if keeps_plans and base.cost.total < run.cost.total else run.cost
    cost = best.total
    saving = base.cost.total - cost
    least, most = base.lower_bound - cost, base.cost.total - run.lower_bound
    return Option(
        add=variant.place.name,
        cost=cost,
        saving=saving,
        kind=variant.place.kind,
        shift=variant.shift,
        overuse=best.overuse,
        lower_bound=run.lower_bound,
        status=run.status,
        saving_at_least=max(0, least) if keeps_plans else least,
        saving_at_most=most,
    )
