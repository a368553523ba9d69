"""What all of a worker's lanes and desks share."""

from dataclasses import dataclass

from aiokafka import AIOKafkaConsumer

from shunter.live.metrics import Metrics
from shunter.settings import Settings
from shunter.solver import SolverPool
from shunter.stream.mirror import Mirror
from shunter.stream.settings import Connection
from shunter.stream.topics import Topics


@dataclass(frozen=True, slots=True)
class Worker:
    settings: Settings
    connection: Connection
    topics: Topics
    mirror: Mirror
    pool: SolverPool
    metrics: Metrics
    probe: AIOKafkaConsumer  # fetches nothing, so that a question about offsets waits behind no fetch
