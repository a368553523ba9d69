"""Every private part of aiokafka that the worker replaces or reads, each with its reason.

`OVERRIDDEN`, `REPLACED` and `READ` list them for the test that fails if an upgrade takes one away.
"""

from aiokafka import conn
from aiokafka.consumer import fetcher
from aiokafka.record._crecords import default_records

from shunter.kafka.aiokafka_internals.batches import Batches
from shunter.kafka.aiokafka_internals.client import CONNECTING, Client
from shunter.kafka.aiokafka_internals.oauth import Authenticator
from shunter.kafka.aiokafka_internals.topic_ids import TopicsRequest

OVERRIDDEN: dict[type, tuple[str, ...]] = {
    Client: ("bootstrap", "close", "get_random_node", "send", "_metadata_update", "_get_conn"),
    TopicsRequest: ("build",),
    Batches: ("next_batch",),
    Authenticator: ("step",),
}
REPLACED = ((fetcher, "MemoryRecords"), (default_records, "gzip_encode"), (conn, "OAuthAuthenticator"))
READ = {
    "client": (
        *(f"_{name}" for name in CONNECTING),
        "_connections_max_idle_ms",
        "_conns",
        "_loop",
        "_md_synchronizer",
        "_on_connection_closed",
        "_sync_task",
        "_topics",
    ),
    "consumer": (
        "_client",
        "_coordinator._coordination_task",
        "_coordinator.check_errors",
        "_coordinator.request_rejoin",
        "_subscription.subscription.assignment.state_value",
        "_subscription.subscription.assignment.tps",
    ),
    "producer": ("_sender.sender_task", "_txn_manager._transaction_waiter", "_txn_manager.maybe_add_partition_to_txn"),
    "admin": ("_client",),
    "batches": ("_next_slice",),
    "batch": ("_buffer",),
}
