"""The section on the conversion from time to depth."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from seisinv.config.base import Number, Positive, Section
from seisinv.config.segy_files import Volume

Percent = Annotated[Positive, Field(le=50)]


class Depth(Section):
    """Whatever is unset comes from the wells."""

    velocity: Volume | None = None
    """A cube of velocities in two-way time, from time zero, for the overburden. Its grid may be coarser."""
    velocity_kind: Literal["interval", "average", "rms"] | None = None
    """What that cube holds. It has to be stated."""
    velocity_unit: Literal["m/s", "km/s", "ft/s"] = "m/s"
    """The unit of that cube."""
    overburden_m_s: Annotated[Number, Field(ge=1000, le=7000)] | None = None
    """Average velocity from time zero to the window's top, for a survey with no such cube and no well in depth."""
    datum_m: Annotated[Number, Field(ge=-5000, le=9000)] = 0.0
    """Height of the seismic's time zero above sea level."""
    bias_percent: Percent = 5.0
    """Standard deviation of the error that the overburden's velocity has everywhere. Any tied well removes it."""
    variation_percent: Percent | None = None
    """The same for its error from place to place; from the wells if unset."""
    range_m: Positive | None = None
    """Practical range of that error; from the wells if unset."""

    @model_validator(mode="after")
    def _one_overburden(self) -> Self:
        if self.velocity is not None and self.overburden_m_s is not None:
            raise ValueError("give velocity or overburden_m_s, not both")
        if (self.velocity is None) != (self.velocity_kind is None):
            raise ValueError("velocity and velocity_kind (interval, average or rms) go together")
        return self
