"""A scenario: the network with an investment made, or a resource lost."""

from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from shunter_models.studies.sizing.network import Lengths, Network
from shunter_models.yard.values import Model, Name, Offset

AS_IS = "as-is"

Units = Annotated[int, Field(strict=True, ge=-1_000, le=1_000)]
Percent = Annotated[float, Field(strict=True, ge=-100, le=1_000)]

_FOR_WHOM = Discriminator(lambda value: "<each>" if isinstance(value, dict) else "<all>")
UnitsFor = Annotated[Annotated[Units, Tag("<all>")] | Annotated[dict[Name, Units], Tag("<each>")], _FOR_WHOM]
PercentFor = Annotated[Annotated[Percent, Tag("<all>")] | Annotated[dict[Name, Percent], Tag("<each>")], _FOR_WHOM]
MinutesFor = Annotated[Annotated[Offset, Tag("<all>")] | Annotated[dict[Name, Offset], Tag("<each>")], _FOR_WHOM]


class Scenario(Model):
    """A number changes every area, link, terminal or wagon type; a table, those it names. Nothing falls below 0."""

    add_locomotives: UnitsFor = 0
    add_link_tracks: UnitsFor = 0
    add_handling_percent: PercentFor = 0
    add_check_minutes: MinutesFor = 0
    add_shunting_minutes: Offset = 0
    add_tracks_m: dict[Name, Lengths] = Field(default={}, description="The lengths of new tracks, by place.")

    def applied_to(self, network: Network) -> Network:
        changed = network.model_dump(include=set(Network.model_fields))
        _add(changed["areas"], "locomotives", self.add_locomotives)
        _add(changed["links"], "tracks", self.add_link_tracks)
        _add(changed["wagons"], "check_minutes", self.add_check_minutes)
        changed["shunting_minutes"] = max(0, network.shunting_minutes + self.add_shunting_minutes)
        for name, place in changed["places"].items():
            place["tracks_m"] += self.add_tracks_m.get(name, ())
            if place["wagons_per_hour"]:
                place["wagons_per_hour"] *= 1 + _part(self.add_handling_percent, name) / 100
        return Network.model_validate(changed)


def _add(things: dict[str, dict[str, Any]], key: str, change: float | dict[str, Any]) -> None:
    for name, thing in things.items():
        thing[key] = max(0, thing[key] + _part(change, name))


def _part(change: float | dict[str, Any], name: str) -> float:
    return change.get(name, 0) if isinstance(change, dict) else change
