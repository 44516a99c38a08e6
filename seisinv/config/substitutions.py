"""The keys under `facies.substitutions`: facies that no well drilled."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from seisinv.config.base import Fraction, Number, Positive, Section, Whole

# No pore fluid is stiffer or denser than a saturated brine. The limits catch Pa and g/cm3.
FluidModulus = Annotated[Positive, Field(le=6)]
FluidDensity = Annotated[Number, Field(ge=5, le=1500)]


class PoreFluid(Section):
    bulk_gpa: FluidModulus | None = None
    """Bulk modulus of the oil or gas alone, at reservoir conditions."""
    rho: FluidDensity | None = None
    """Its density, in kg/m3."""
    api: Annotated[Number, Field(ge=5, le=70)] | None = None
    """In place of those two: an oil of this API gravity."""
    gas_gravity: Annotated[Number, Field(ge=0.55, le=1.8)] | None = None
    """Relative to air. Alone, it makes the fluid a gas; with `api`, it is of the gas in the oil, and 0.6 if unset."""
    gas_oil_ratio: Annotated[Number, Field(ge=0)] | None = None
    """Litres of gas in a litre of oil, both at the surface; none if unset."""
    pressure_mpa: Annotated[Number, Field(ge=1, le=100)] | None = None
    """Of the pore fluids; hydrostatic at the depth of the logged facies if unset."""
    temperature_c: Annotated[Number, Field(ge=0, le=250)] | None = None
    """Of the pore fluids; by a usual gradient if unset."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        stated, described = self.given("bulk_gpa", "rho"), self.given("api", "gas_gravity")
        if len(stated) == 1 or bool(stated) == bool(described):
            raise ValueError("give either bulk_gpa and rho, or api for an oil, or gas_gravity for a gas")
        if self.gas_oil_ratio is not None and self.api is None:
            raise ValueError("gas_oil_ratio goes with api")
        return self


class Brine(Section):
    salinity_ppm: Annotated[Number, Field(ge=0, le=320_000)] = 35_000
    """Of sodium chloride, by weight."""
    bulk_gpa: Annotated[FluidModulus, Field(ge=1)] | None = None
    """From the salinity, pressure and temperature if unset."""
    rho: Annotated[FluidDensity, Field(ge=700)] | None = None
    """In kg/m3, likewise."""


class Grains(Section):
    kind: Literal["auto", "quartz", "calcite", "dolomite"] = "auto"
    """`auto` is the one whose density the logs give. Clay is mixed in by the Vsh log."""
    bulk_gpa: Annotated[Number, Field(ge=5, le=200)] | None = None
    """In place of that mineral's bulk modulus."""


class Substitution(Section):
    model_config = ConfigDict(serialize_by_alias=True)

    parent: Annotated[Whole, Field(ge=0)] = Field(alias="from")
    """The code of the logged facies that it is made from."""
    fluid: PoreFluid
    """The oil or gas in its pores."""
    sw: Fraction = 0.2
    """Its water saturation."""
    share: Annotated[Fraction, Field(gt=0, lt=1)] | None = None
    """How much of the `from` facies is expected to be this one instead; if unset, 1 / (wells in the survey + 2)."""
    level: bool = True
    """With `mcmc`: let the seismic say down to what time the lighter fluid reaches in each zone."""
    logged_fluid: PoreFluid | None = None
    """The oil or gas that the `from` facies holds where its Sw log is low; `fluid` if unset."""
    brine: Brine = Brine.model_construct()
    """The water in both."""
    mineral: Grains = Grains.model_construct()
    """The grains of both."""
