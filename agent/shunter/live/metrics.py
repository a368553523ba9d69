"""What Prometheus reads."""

import time
from collections.abc import Iterable
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from shunter_models.learning.summary import sample_counts
from shunter_models.yard.events import TYPES, Receipt, field_of
from shunter_models.yard.plan import Plan, Status
from shunter_models.yard.state import State

_TYPES = (*TYPES, "taf")  # no set, as a sender's value need not be hashable
_BUCKETS_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 2.5, 5, 10, 30, 60)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def histogram(name: str, meaning: str) -> Histogram:
            return Histogram(name, meaning, ["yard"], buckets=_BUCKETS_S, registry=registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(name, meaning, ["yard", *labels], registry=registry)

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(name, meaning, ["yard", *labels], registry=registry)

        self.solve = histogram("shunter_solve_seconds", "From taking up events to holding the checked plan.")
        self.latency = histogram("shunter_event_to_plan_seconds", "From receiving an event to committing its plan.")
        self.receipt = histogram("shunter_receipt_seconds", "From the sending of an event to committing its receipt.")
        self.events = counter("shunter_events_total", "Events answered.", "type", "outcome")
        self.plans = counter("shunter_plans_total", "Plans published.", "status")
        self.cost = gauge("shunter_plan_cost", "The cost of the plan in force.", "term")
        self.gap = gauge("shunter_plan_gap_ratio", "The share of that cost which is not proven necessary.")
        self.revision = gauge("shunter_plan_revision", "The revision of the plan in force.")
        self.trains = gauge("shunter_trains", "Trains that the yard knows.", "state")
        self.waiting = gauge("shunter_events_waiting", "Events received and not yet answered.")
        self.longest_wait = gauge("shunter_longest_wait_seconds", "How long the oldest of those has waited.")
        self.at_risk = gauge("shunter_trains_at_risk", "Imports with an at_risk alert.")
        self.expected_late = gauge("shunter_expected_late_trains", "The sum of the listed imports' late_probability.")
        self.samples = gauge("shunter_learned_samples", "The reported facts that a robust yard plans by.", "kind")
        self.ready = Gauge("shunter_ready", "Whether it takes events, and can store them.", registry=registry)
        self.repaired = Gauge("shunter_last_repair_timestamp_seconds", "When damage was repaired.", registry=registry)
        self._shown: dict[str, set[tuple[Gauge, tuple[str, ...]]]] = {}

    def answered(self, yard: str, events: Iterable[object], receipts: Iterable[Receipt]) -> None:
        """Only known names become labels, or a sender could make series without end: an unknown yard is ''."""
        for event, receipt in zip(events, receipts, strict=True):
            kind = field_of(event, "type")
            self.events.labels(yard, kind if kind in _TYPES else "unknown", receipt.outcome).inc()

    def published(self, state: State, plan: Plan) -> None:
        self.in_force(state, plan)
        self.solve.labels(plan.yard).observe(plan.solve_ms / 1000)
        self.plans.labels(plan.yard, plan.status).inc()

    def in_force(self, state: State, plan: Plan) -> None:
        """Show a plan, whether new or recovered."""
        yard, total = plan.yard, plan.cost.total
        for term, value in plan.cost.model_dump().items():
            self._set(self.cost, value, yard, term)
        for name, count in state.census().items():
            self._set(self.trains, count, yard, name)
        self._set(self.gap, (total - plan.lower_bound) / total if total else 0, yard)
        self._set(self.revision, plan.revision, yard)
        if state.yard.robust:
            self._set(self.at_risk, sum(alert.kind == "at_risk" for alert in plan.alerts), yard)
            self._set(self.expected_late, sum(train.late_probability or 0 for train in plan.trains), yard)
            for kind, count in sample_counts(state.learned).items():
                self._set(self.samples, count, yard, kind)
        # A series that starts at zero lets `increase()` see its first step.
        for status in get_args(Status):
            self.plans.labels(yard, status)
        self.solve.labels(yard)
        self.latency.labels(yard)
        self.receipt.labels(yard)

    def show_waiting(self, yard: str, count: int, since: float | None) -> None:
        """`since`: when the oldest came, by the monotonic clock."""
        self._set(self.waiting, count, yard)
        self._set(self.longest_wait, 0, yard)
        self.longest_wait.labels(yard).set_function(lambda: 0 if since is None else time.monotonic() - since)

    def forget(self, yard: str) -> None:
        """Stop describing a yard that is removed, or that another worker now owns."""
        for gauge, labels in self._shown.pop(yard, ()):
            gauge.remove(*labels)

    def _set(self, gauge: Gauge, value: float, *labels: str) -> None:
        gauge.labels(*labels).set(value)
        self._shown.setdefault(labels[0], set()).add((gauge, labels))
