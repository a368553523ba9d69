"""What a yard has learned from reported facts, as it is stored: the latest samples of each thing."""

from typing import Self

from pydantic import Field

from shunter_models.yard.values import Model

SAMPLES = 256  # kept of each thing


class Series(Model):
    """Oldest first. A sample keeps its serial number, so that a corrected report can replace it."""

    values: tuple[int | None, ...] = ()  # None for one that was taken back
    count: int = 0  # of all that it has had

    def added(self, value: int) -> Self:
        return self.but(values=(*self.values, value)[-SAMPLES:], count=self.count + 1)

    def replaced(self, serial: int, value: int | None) -> Self:
        k = serial - self.count + len(self.values)
        if not 0 <= k < len(self.values) or self.values[k] == value:
            return self
        return self.but(values=(*self.values[:k], value, *self.values[k + 1 :]))


class Learned(Model):
    series: dict[str, Series] = {}
    new_samples: int = Field(default=0, alias="unreviewed")  # since the trains ahead were last looked at in their light
    refreshed: int | None = Field(default=None, alias="reviewed")  # the slot in which they were
    unrounded: bool = False  # stored format 2 rounded each report to the grid before it took a sample

    @property
    def is_rounded(self) -> bool:
        return bool(self.series) and not self.unrounded
