"""The exchange by which a connection signs in with OAUTHBEARER."""

from typing import Any

from aiokafka import conn
from aiokafka.errors import KafkaConnectionError


def report_refused_tokens() -> None:
    conn.OAuthAuthenticator = Authenticator


class Authenticator(conn.OAuthAuthenticator):  # type: ignore[misc]
    async def step(self, payload: bytes | None) -> Any:
        """A broker that refuses a token answers with its reason (RFC 7628), which aiokafka takes for a welcome."""
        if payload:
            raise KafkaConnectionError(f"the broker refuses the OAuth token: {payload[:500].decode(errors='replace')}")
        return await super().step(payload)
