"""Why a caller is turned away."""

from shunter_models.messages import Message


class TurnedAway(Exception):
    def __init__(self, why: Message, subject: str | None = None) -> None:
        super().__init__(why)
        self.why, self.subject = why, subject  # the issuer's id for the person, if its signature is true


class NotSignedIn(TurnedAway):
    """The credentials are missing, or show nobody."""


class NoRole(TurnedAway):
    """They show somebody who has no part in this agent."""
