"""A message is a code and its arguments, all JSON, so that what is stored can be worded later in any language."""

from datetime import date
from typing import Annotated, Any

from pydantic import Field
from typing_extensions import TypeAliasType

from shunter_models.messages.catalogue import ENGLISH

Code = TypeAliasType(
    "Code",
    Annotated[
        str,
        Field(
            description="Which sentence `reason` is. Later releases may add codes.",
            json_schema_extra={"enum": list(ENGLISH.sources)},
        ),
    ],
)
Args = Annotated[
    dict[str, Any],
    Field(description="The values in that sentence. A clause within it is an object with its own `code` and `args`."),
]


class Message:
    """An argument that holds train ids or numbers has a name that ends in `train` or `trains`.

    The argument `field` is no part of the sentence, but is put before it.
    """

    __slots__ = ("args", "code")

    def __init__(self, code: str, /, **args: Any) -> None:
        self.code, self.args = code, {name: _as_json(value) for name, value in args.items()}

    def __str__(self) -> str:
        return ENGLISH.sentence(self.code, self.args)

    def __repr__(self) -> str:
        return f"Message({self.code!r}, **{self.args!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and (self.code, self.args) == (other.code, other.args)

    def __hash__(self) -> int:
        return hash(self.code)

    @staticmethod
    def of(fault: "Message | str") -> "Message":
        """A fault that can reach a receipt is a message already; one in a file or a flag may be only text."""
        return fault if isinstance(fault, Message) else Message("bad_input", text=fault)

    def but(self, **args: Any) -> "Message":
        return Message(self.code, **self.args | args)

    def fields(self) -> dict[str, Any]:
        """As a change, an alert or a receipt has it."""
        return {"reason": str(self), "code": self.code, "args": self.args}


def _as_json(value: Any) -> Any:
    if value is None or isinstance(value, (str, int, float, dict)):
        return value
    if isinstance(value, Message):
        return {"code": value.code, "args": value.args}
    if isinstance(value, date):
        return value.isoformat()
    return [_as_json(item) for item in value]
