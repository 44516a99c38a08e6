"""The sections that override what is estimated about distributions and continuity."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from seisinv.config.base import Fraction, Number, Positive, Section, Whole
from seisinv.config.substitutions import Substitution

Property = Literal["vp", "vs", "rho", "ip", "is"]
Model = Literal["exponential", "spherical", "gaussian"]
Code = Annotated[Whole, Field(ge=0, le=32767)]


class Nested(Section):
    model: Model = "exponential"
    """Type of this structure."""
    sill: Positive
    """Its share of the variance; shares are scaled to sum to 1 with the nugget."""
    range_ms: Positive
    """Vertical practical range."""
    range_m: Positive
    """Lateral practical range along the azimuth."""
    minor_range_m: Positive | None = None
    """Across the azimuth; `range_m` if unset."""


class VariogramSettings(Section):
    model: Model | None = None
    """The best-fitting type if unset."""
    range_ms: Positive | None = None
    """Vertical practical range, where correlation has fallen to 5% (spherical: to 0); from the logs if unset."""
    range_m: Positive | None = None
    """Lateral practical range along the azimuth; from the seismic if unset."""
    minor_range_m: Positive | None = None
    """Across the azimuth; if unset, `range_m` where that is set."""
    azimuth_deg: Number | None = None
    """Clockwise from north."""
    nugget: Annotated[Fraction, Field(lt=1)] | None = None
    """Share of the variance."""
    nested: list[Nested] = []
    """Several structures, in place of `model` and the ranges."""


class FaciesStatistics(Section):
    proportion: Annotated[Fraction, Field(gt=0)] | None = None
    """Share of the cells."""
    mean: dict[Property, Positive] = {}
    """By property, in m/s and kg/m3, at the middle of the logged interval; without wells, at `trends.reference_ms`."""
    std: dict[Property, Positive] = {}
    """Standard deviation by property."""
    correlation: dict[Literal["vp_vs", "vp_rho", "vs_rho", "ip_is"], Annotated[Number, Field(gt=-1, lt=1)]] = {}
    """Without wells: between two properties within the facies; 0.8, 0.5, 0.4 and 0.85 in that order if unset."""


class Facies(Section):
    curve: str | None = None
    """Mnemonic of the facies log, of codes or names; without one, classes are found in the elastic logs."""
    names: dict[Code, str] = {}
    """Name of each code. It also gives codes to a log of names."""
    merge: dict[Code, Code] = {}
    """`{3: 1}` counts facies 3 as facies 1."""
    count: Annotated[Whole, Field(ge=1, le=12)] | None = None
    """Number of classes to find without a facies log; from the data if unset."""
    components: dict[Code, Annotated[Whole, Field(ge=1, le=4)]] = {}
    """By code, Gaussian components for a facies that is skewed or has several peaks; one if unset."""
    statistics: dict[Code, FaciesStatistics] = {}
    """By code, figures to use in place of the wells'."""
    proportions: dict[Annotated[Whole, Field(ge=0)], dict[Code, Fraction]] = {}
    """By zone and code, in place of the wells': `{1: {2: 0.1, 3: 0}}`. Zone 1 lies below the first horizon."""
    variograms: dict[Code, VariogramSettings] = {}
    """By code, a variogram for co-simulation where step one finds that facies."""
    substitutions: dict[Code, Substitution] = {}
    """By a code that no log has, a facies that is made from a logged one by changing its pore fluid."""
    predict_shear: bool | None = None
    """If no well has shear, predict it from Vp and lithology. If unset, only where there are `substitutions`."""

    @model_validator(mode="after")
    def _names_have_owners(self) -> Self:
        if self.names and not (self.curve or self.count or self.statistics):
            raise ValueError("names need the facies curve, or a count of classes to find")
        return self
