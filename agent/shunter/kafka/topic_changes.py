"""What an operator does to the topics while a worker runs, and what is short in them."""

import logging

from prometheus_client import CollectorRegistry, Gauge

from shunter.kafka.topics import Topics, too_few_partitions
from shunter_models.yard.errors import BadInput

log = logging.getLogger("shunter.stream.topics")  # users filter on it, so it does not follow the module


class TopicChanges:
    def __init__(self, registry: CollectorRegistry) -> None:
        meaning = "Ways in which a topic is less safe than it should be; the log names them."
        self._gauge = Gauge("shunter_topic_shortfalls", meaning, ["topic"], registry=registry)
        self._first: Topics | None = None
        self._said: set[tuple[str, str]] = set()

    def check(self, topics: Topics) -> None:
        """Say what is newly short. Raises `BadInput` if what the worker holds no longer fits the topics."""
        self._first = first = self._first or topics
        names, short = topics.names, {*topics.faults, *topics.shortfalls}
        faults = too_few_partitions(topics)
        faults += [
            f"topic {topic} was made anew while this worker ran; start it again"
            for topic in (names.state, names.index)
            if topics.ids[topic] != first.ids[topic]
        ]
        if (size := topics.sizes[names.state]) != first.sizes[names.state]:
            faults.append(f"topic {names.state} has {size} partitions; must keep its {first.sizes[names.state]}")
        if faults:
            raise BadInput("\n".join(faults))
        for topic, text in sorted(short - self._said):
            log.warning("topic falls short", extra={"topic": topic, "reason": f"it {text}"})
        self._said = short
        self._gauge.clear()
        for topic in {*names.all, *(topic for topic, _ in short)}:
            self._gauge.labels(topic).set(sum(each == topic for each, _ in short))
