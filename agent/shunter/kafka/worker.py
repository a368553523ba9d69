"""What all of a worker's partition owners and processors share."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from shunter.journal.reader import Journal
from shunter.kafka.cache import Cache
from shunter.kafka.group import Group
from shunter.kafka.index import Index
from shunter.kafka.lookups import Lookups
from shunter.kafka.settings import Connection
from shunter.kafka.signatures import Signatures
from shunter.kafka.topics import Topics
from shunter.live.metrics import Metrics
from shunter.live.turns import Turns
from shunter.settings import Settings
from shunter.solver import SolverPool


@dataclass(frozen=True, slots=True)
class Worker:
    settings: Settings
    connection: Connection
    lookups: Lookups
    group: Group
    index: Index
    cache: Cache
    signatures: Signatures
    journal: Callable[[str], Awaitable[Journal]]
    pool: SolverPool
    metrics: Metrics
    turns: Turns = field(default_factory=Turns)

    @property
    def topics(self) -> Topics:
        """As last seen."""
        return self.cache.topics
