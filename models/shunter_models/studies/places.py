"""The parts of a yard that can run short."""

from typing import Literal, NamedTuple

from shunter_models.yard.layout import Yard

Kind = Literal["resource", "area", "terminal"]


class Place(NamedTuple):
    kind: Kind
    name: str

    def __str__(self) -> str:
        return self.name if self.kind == "resource" else f"{self.kind} {self.name}"


def limited(yard: Yard) -> list[Place]:
    """The places that have a capacity."""
    return [
        *(Place("resource", name) for name in yard.resources),
        *(Place("area", name) for name, area in yard.areas.items() if area.tracks),
        *(Place("terminal", name) for name, terminal in yard.terminals.items() if terminal.tracks is not None),
    ]
