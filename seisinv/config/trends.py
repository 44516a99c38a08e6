"""How the stated rocks change with time, in a survey that has no logs to show it."""

from typing import Self

from pydantic import model_validator

from seisinv.config.base import Number, Positive, Section
from seisinv.config.prior import Property


class Trends(Section):
    values: dict[Property, dict[Number, Positive]] = {}
    """By property, values at two-way times in ms: `{vp: {1800: 2700, 2400: 3100}}`. Only their ratios count."""
    gradients_per_s: dict[Property, Number] = {}
    """In place of values: the rise of the mean rock in a second of two-way time, in m/s and kg/m3."""
    reference_ms: Number | None = None
    """The time at which the means of `facies.statistics` hold; the middle of the window if unset."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if both := self.values.keys() & self.gradients_per_s.keys():
            raise ValueError(f"give either values or a gradient for {min(both)}")
        if short := [name for name, points in self.values.items() if len(points) < 2]:
            raise ValueError(f"the values of {short[0]} need at least two times")
        return self
