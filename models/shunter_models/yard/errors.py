"""What goes wrong with users' input."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:  # every command imports this module, and `--help` should not wait for the catalogue
    from shunter_models.messages import Message


class BadInput(ValueError):
    """Input that cannot be used. Its text names the place, the value and what would be right."""


class Refused(BadInput):
    """A fault in one field of an event or a timetable row; `train` says which row, where there are several."""

    def __init__(self, field: str, problem: "Message", train: str | None = None) -> None:
        self.message = problem.but(field=field) if field else problem
        super().__init__(self.message)
        self.field, self.problem, self.train = field, problem, train

    def __reduce__(self) -> tuple[type["Refused"], tuple[str, "Message", str | None]]:
        """So that it can come back from another process."""
        return Refused, (self.field, self.problem, self.train)
