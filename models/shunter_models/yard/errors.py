"""What goes wrong with users' input."""

from shunter_models.messages import Message


def as_message(fault: Message | str) -> Message:
    """A fault that can reach a receipt is a `Message` already; one in a file or a flag may be only text."""
    return fault if isinstance(fault, Message) else Message("bad_input", value=None, text=fault)


class BadInput(ValueError):
    """Input that cannot be used. Its text names the place, the value and what would be right."""

    @property
    def message(self) -> Message:
        return as_message(self.args[0])


class Refused(BadInput):
    """A fault in one field of an event or a timetable row; `train` says which row, where there are several."""

    def __init__(self, field: str, problem: Message, train: str | None = None) -> None:
        super().__init__(problem.but(field=field) if field else problem)
        self.field, self.problem, self.train = field, problem, train

    def __reduce__(self) -> tuple[type["Refused"], tuple[str, Message, str | None]]:
        """So that it can come back from another process."""
        return Refused, (self.field, self.problem, self.train)
