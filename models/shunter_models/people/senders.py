"""Who an event came from, as its credentials show. Nothing in an event's body has a say in it."""

from datetime import datetime
from typing import Literal, NamedTuple, get_args

from shunter_models.yard.values import Model

Role = Literal["viewer", "terminal", "dispatcher", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)  # each may do all that those before it may

Via = Literal["user", "sso", "token", "open", "kafka", "agent"]


class Sender(Model):
    """It holds no secret."""

    name: str
    via: Via
    subject: str | None = None  # the issuer's lasting id for the person, whose name may change or pass to another
    role: Role = "admin"
    terminals: tuple[str, ...] = ()  # of the role `terminal`
    yards: tuple[str, ...] | None = None  # None for all
    own_events: tuple[
        str, ...
    ] = ()  # of those that its request withdraws, the ones that the journal shows it to have sent

    def has(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)

    def sees(self, yard: str) -> bool:
        return self.yards is None or yard in self.yards


class Sent(NamedTuple):
    sender: Sender
    received: datetime


AGENT = Sender(name="shunter", via="agent")  # the files on its command line, and the demo
ANONYMOUS = Sender(name="anonymous", via="open")
KAFKA = Sender(name="kafka", via="kafka")  # whoever the broker lets write to the input topic
