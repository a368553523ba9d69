"""What goes wrong with users' input."""


class BadInput(ValueError):
    """Input that cannot be used. The message names the place, the value and what would be right."""


class Refused(BadInput):
    """A fault in one field of an event or a timetable row; `train` says which row, where there are several."""

    def __init__(self, field: str, problem: str, train: str | None = None) -> None:
        super().__init__(f"{field}: {problem}" if field else problem)
        self.field, self.problem, self.train = field, problem, train

    def __reduce__(self) -> tuple[type["Refused"], tuple[str, str, str | None]]:
        """So that it can come back from a study's process."""
        return Refused, (self.field, self.problem, self.train)
