"""What all of a worker's partition owners and processors share."""

from dataclasses import dataclass

from aiokafka import AIOKafkaConsumer

from shunter.kafka.replica import StateReplica
from shunter.kafka.settings import Connection
from shunter.kafka.topics import Topics
from shunter.live.metrics import Metrics
from shunter.settings import Settings
from shunter.solver import SolverPool


@dataclass(frozen=True, slots=True)
class Worker:
    settings: Settings
    connection: Connection
    topics: Topics
    replica: StateReplica
    pool: SolverPool
    metrics: Metrics
    probe: AIOKafkaConsumer  # fetches nothing, so that a question about offsets waits behind no fetch
