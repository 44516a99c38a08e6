"""The sections on what is made of a finished run."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from seisinv.config.base import Column, File, Number, Positive, Range, Section, Whole
from seisinv.config.prior import Property

Quantity = Literal["vp", "vs", "rho", "ip", "is", "vp_vs", "porosity", "vsh", "sw"]


class Report(Section):
    after_run: bool = True
    """Write the report at the end of `run`."""
    property: Property = "ip"
    """The property of the time slices and of the line-by-line view."""
    slices_ms: Annotated[list[Number], Field(max_length=4)] = []
    """Times of the slices of a 3-D result; if unset, three spread over the inverted interval."""


class Validation(Section):
    folds: Annotated[Whole, Field(ge=2, le=10_000)] = 8
    """With more wells than this, they are left out in this many groups."""
    radius_m: Positive | None = None
    """How far around a left-out well to invert. If unset: 12 traces, 100 on a line, or all if there are up to 400."""


class Petrophysics(Section):
    porosity: str | None = None
    """The curve of porosity, in percent or fractions. If unset, one of a usual name; `none` leaves it out."""
    vsh: str | None = None
    """That of shale or clay volume, likewise."""
    sw: str | None = None
    """That of water saturation, likewise."""

    @property
    def wanted(self) -> dict[str, str | None]:
        return {key: name for key, name in self.model_dump().items() if name is None or name.lower() != "none"}


def _listed(value: Any) -> Any:
    return value if value is None or isinstance(value, list | tuple) else [value]


class Polygon(Section):
    file: File | None = None
    """A table of corners: plain, CSV, Irap or ZMAP. It may hold several polygons; one inside another is a hole."""
    points: Annotated[list[tuple[Number, Number]], Field(min_length=3)] | None = None
    """The corners in their order round it, as `[x, y]` in m or as `[inline, crossline]`."""
    inlines: Range | None = None
    """In place of corners: the inlines `[from, to]`."""
    crosslines: Range | None = None
    """The crosslines `[from, to]`, such as a stretch of a 2-D line."""
    coordinates: Literal["lines", "xy"] | None = None
    """If unset, as the file names its columns, or else whichever puts the polygon on the survey."""
    columns: tuple[Column, Column] | None = None
    """The two positions in the file, by name or by number from 1."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        ranges = self.given("inlines", "crosslines")
        if len(self.given("file", "points")) + bool(ranges) != 1:
            raise ValueError("give one of file, points, or a range of inlines and crosslines")
        if self.columns and not self.file:
            raise ValueError("columns goes with file")
        if ranges and self.coordinates == "xy":
            raise ValueError("inlines and crosslines are not in xy; remove coordinates")
        return self


def _polygon(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else {"points": value} if isinstance(value, list) else value


def _check_limits(above: dict[Quantity, float], below: dict[Quantity, float]) -> None:
    if any(above[name] >= below[name] for name in above.keys() & below.keys()):
        raise ValueError("the limit under above must be less than that under below")
    limits = [*above.items(), *below.items()]
    if any(name in Petrophysics.model_fields and not 0 <= limit <= 1 for name, limit in limits):
        raise ValueError("give limits on porosity, vsh and sw as fractions, such as 0.15")


class Body(Section):
    facies: Annotated[Annotated[list[Whole | str], Field(min_length=1)] | None, BeforeValidator(_listed)] = None
    """The facies that count as net, by name or code; all of them if unset."""
    above: dict[Quantity, Number] = {}
    """Cut-offs that a net cell exceeds, such as `{porosity: 0.15}`, in m/s, kg/m3 and fractions."""
    below: dict[Quantity, Number] = {}
    """Cut-offs that it stays under, such as `{vsh: 0.4, sw: 0.6}`."""
    window_ms: Range | None = None
    """Count only the cells that start within `[from, to]`."""
    zone: Annotated[Whole, Field(ge=0, le=100_000)] | None = None
    """Count only this zone; zone 1 lies below the first horizon, and with `seismic.bounds: window` zone 0 above it."""
    polygon: Annotated[Polygon | None, BeforeValidator(_polygon)] = None
    """Count only the traces in it or on its edge. A file's name or a list of corners may stand for the keys."""
    contact_m: Number | None = None
    """Count only what lies above this depth below sea level. It needs `depth`."""
    velocity_m_s: Positive | None = None
    """Turns time into thickness; if unset, each realization's own depths or Vp, or Gardner's law with only `ip`."""

    @model_validator(mode="after")
    def _says_what_counts(self) -> Self:
        if not (self.above or self.below or self.given("facies", "window_ms", "zone", "polygon", "contact_m")):
            raise ValueError("say what counts: give facies, a cut-off under above or below, or a zone")
        _check_limits(self.above, self.below)
        return self

    @property
    def is_cut(self) -> bool:
        """Whether it takes more than a cell's place and facies to say if the cell is net."""
        return bool(self.above or self.below) or self.contact_m is not None


class Condition(Section):
    below: dict[Quantity, Number] = {}
    """Upper limits, such as `{ip: 5.5e6}`, in m/s, kg/m3 and fractions."""
    above: dict[Quantity, Number] = {}
    """Lower limits. A cell meets the condition if it is within all limits."""

    @model_validator(mode="after")
    def _can_hold(self) -> Self:
        if not self.below and not self.above:
            raise ValueError("give a limit under below or above")
        _check_limits(self.above, self.below)
        return self


class Decisions(Section):
    """Figures that are computed realization by realization."""

    thickness: Annotated[dict[str, Body], Field(max_length=32)] = {}
    """Net thickness maps and total volumes, each under a name of your choice."""
    connected: Annotated[Whole, Field(ge=0, le=100)] = 5
    """How many of each body's connected parts to rank by volume; 0 leaves them out."""
    conditions: Annotated[dict[str, Condition], Field(max_length=32)] = {}
    """Cubes of the probability that limits are met, each under a name of your choice."""

    @property
    def wanted(self) -> bool:
        return bool(self.thickness or self.conditions)
