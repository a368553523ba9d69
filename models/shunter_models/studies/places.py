"""The parts of a yard that can run short, and a yard with other parts."""

from typing import Any, Literal, NamedTuple

from shunter_models.yard.layout import Yard

Kind = Literal["resource", "area", "terminal"]


class Place(NamedTuple):
    kind: Kind
    name: str

    def __str__(self) -> str:
        return self.name if self.kind == "resource" else f"{self.kind} {self.name}"


def rebuilt(yard: Yard, **changes: Any) -> Yard:
    """Not a copy, which would keep what the old yard has worked out about itself."""
    return Yard.model_construct(**{name: getattr(yard, name) for name in Yard.model_fields} | changes)


def limited(yard: Yard) -> list[Place]:
    """The places that have a capacity."""
    return [
        *(Place("resource", name) for name in yard.resources),
        *(Place("area", name) for name, area in yard.areas.items() if area.tracks),
        *(Place("terminal", name) for name, terminal in yard.terminals.items() if terminal.tracks is not None),
    ]
