"""Who sent an input record.

Anybody who may write to the input topic can write any header. So the worker that checked a sender's credentials signs
the record, with a key from the checkpoint of the yard's partition, which only workers need to read.
"""

import hmac
from collections.abc import Mapping

from shunter.kafka.index import Index
from shunter.kafka.records import SENDER, SIGNATURE
from shunter.kafka.topics import Topics
from shunter_models.people.senders import KAFKA, Sender


class Signatures:
    def __init__(self, index: Index, topics: Topics) -> None:
        """The index must be complete."""
        self._index, self._topics = index, topics

    def headers(self, yard: str, sender: Sender, value: bytes) -> dict[str, str]:
        if sender == KAFKA:
            return {}
        said = sender.model_dump_json(exclude_defaults=True)
        return {SENDER: said, SIGNATURE: self._signature(yard, said, value)}

    def sender(self, yard: str | None, headers: Mapping[str, str], value: bytes) -> Sender:
        """Without a true signature, whoever the broker lets write there."""
        if yard is None or SENDER not in headers:
            return KAFKA
        expected, given = self._signature(yard, headers[SENDER], value), headers.get(SIGNATURE, "")
        signed = hmac.compare_digest(expected.encode(), given.encode())
        return Sender.model_validate_json(headers[SENDER]) if signed else KAFKA

    def _signature(self, yard: str, said: str, value: bytes) -> str:
        key = self._index.signing_key(self._topics.home(yard))
        message = b"%d %d %s%s%s" % (len(name := yard.encode()), len(who := said.encode()), name, who, value)
        return hmac.digest(key.encode(), message, "sha256").hex()
