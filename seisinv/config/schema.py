"""The whole config, and the sections that steer the methods."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from seisinv.config.base import Count, File, Fraction, Number, Positive, Section, Whole
from seisinv.config.depth import Depth
from seisinv.config.deterministic import Deterministic, LinearMethod
from seisinv.config.inputs import HorizonChoice, Seismic, Tie, TopsChoice, Well
from seisinv.config.meta import Capped, Meta
from seisinv.config.prior import Code, Facies, Property, VariogramSettings
from seisinv.config.products import Decisions, Petrophysics, Report, Validation
from seisinv.config.segy_files import Volume
from seisinv.config.trends import Trends

PROPERTY_SETS = (("vp", "vs", "rho"), ("ip",), ("ip", "is"))


class Structure(Section):
    method: Literal["auto", "flat", "horizons", "dips", "file"] = "auto"
    """What continuity follows. `auto` takes a file, else horizons unless the seismic cuts them, else dips."""
    dip: Volume | None = None
    """For `file`: a SEG-Y of the dip in ms/m, on the seismic's traces."""
    azimuth: Volume | None = None
    """Its direction of deepening, in degrees clockwise from north. Without it, `dip` is signed along a 2-D line."""
    ratio: Volume | None = None
    """Optionally, a SEG-Y of the anisotropy left, from 1 (the variogram's) to 0; below 0.5, layers count as broken."""
    age: Volume | None = None
    """In place of `dip`: a SEG-Y of relative geological time, which rises downwards."""

    @model_validator(mode="after")
    def _has_its_files(self) -> Self:
        files = self.given("dip", "age")
        if len(files) > 1 or (self.azimuth and not self.dip) or (not files and (self.ratio or self.method == "file")):
            raise ValueError("a structure from files needs either dip, with its azimuth, or age")
        return self


class LowFrequency(Section):
    method: Literal["kriging", "inverse-distance", "cokriging", "file", "trend"] = "kriging"
    """How the wells are spread along the layers; `file` takes the user's model and `trend` none at all."""
    high_cut_hz: Positive | None = None
    """Where the wavelet takes over if unset, between 4 and 15 Hz."""
    velocity: Volume | None = None
    """An interval-velocity cube on the seismic's traces, for `cokriging`."""
    files: dict[Property, Volume] = {}
    """For `file`: a SEG-Y on the seismic's traces for each inverted property, in m/s and kg/m3."""
    confidence: Annotated[Fraction, Field(le=0.85)] | None = None
    """Share of the low-frequency variance that the model explains; from the wells if unset."""
    level_std: dict[Property, Annotated[Fraction, Field(le=0.3)]] = {}
    """With no well in the survey: the share by which a property's level may be off; see the summary if unset."""

    @model_validator(mode="after")
    def _has_its_files(self) -> Self:
        if (self.method == "cokriging") != bool(self.velocity) or (self.method == "file") != bool(self.files):
            raise ValueError("velocity goes with method cokriging, and files with method file")
        return self


class Linear(Deterministic):
    method: LinearMethod = "bayesian"
    """Step one. `colored` is read as `coloured`."""
    lateral: bool = False
    """With `bayesian`: invert all traces together, correlated along the layers and conditioned on the hard wells."""
    vertical: bool = True
    """Whether the cells of a trace are correlated."""


class BodySize(Section):
    thickness_ms: Positive | None = None
    """Mean thickness of its beds, in two-way time."""
    range_m: Positive | None = None
    """Practical range of its field along the layers. Bodies are about a third as wide."""


class Geostat(Capped):
    method: Literal["cosimulation", "ava-facies", "mcmc"] = "cosimulation"
    """Step two."""
    start: Literal["linear", "wells"] = "linear"
    """What the starting ensemble is conditioned on: step one and the wells, or the wells alone."""
    realizations: Annotated[Count, Field(ge=2, le=4096)] = 32
    """Per iteration."""
    iterations: Count | None = None
    """If unset, the run stops on a plateau, after 40 at most."""
    target: Fraction | None = None
    """Stop once the mean model's synthetic correlates this well with the seismic."""
    plateau: Count | None = None
    """Stop once that correlation has been level for this many iterations."""
    keep: Count | None = None
    """Realizations to keep, in whole iterations from the end; if unset, 200 (`mcmc`: 128) or what fits in 256 MB."""
    window_ms: Positive | None = None
    """Length of the similarity windows; one and a half dominant periods if unset."""
    neighbours: Annotated[Whole, Field(ge=1, le=40)] = 16
    """Cells that each simulated cell is kriged from."""
    anchor: bool = True
    """With `start: linear`, fall back on step one where the best cubes match poorly. `false` is the paper's update."""
    sweeps: Count = 2
    """With `mcmc`: sweeps over all traces between two draws. Each chain gives two draws an iteration."""
    warm_up: Annotated[Whole, Field(ge=0, le=100_000)] = 40
    """With `mcmc`: sweeps before the first iteration, of which most are tempered."""
    forbidden: list[tuple[Code, Code]] = []
    """With `mcmc`: `[[1, 2]]` never puts facies 1 directly above facies 2, such as brine sand on gas sand."""
    facies_coupling: Annotated[Number, Field(ge=0, le=10)] | None = None
    """Accepted for older configs, and without effect; see `bodies`."""
    bodies: dict[Code, BodySize] = {}
    """With `mcmc`: by code, the size of a facies' bodies; from the wells and step one if unset."""

    @field_validator("forbidden")
    @classmethod
    def _unlike(cls, pairs: list[tuple[int, int]]) -> list[tuple[int, int]]:
        if any(above == below for above, below in pairs):
            raise ValueError("each pair must name two different facies")
        return pairs


class Porosity(Section):
    matrix_vp: Annotated[Number, Field(ge=2000, le=9000)] = 5500
    """Of the grains, in m/s."""
    matrix_rho: Annotated[Number, Field(ge=1500, le=5500)] = 2650
    """Of the grains, in kg/m3."""
    fluid_vp: Annotated[Number, Field(ge=200, lt=2000)] = 1600
    """Of the pore fluid, in m/s."""
    fluid_rho: Annotated[Number, Field(ge=10, lt=1500)] = 1020
    """Of the pore fluid, in kg/m3."""


class Uncertainty(Section):
    leave_one_out: bool = False
    """Leave each well out in turn, as `validate` does, and add the scores at it to uncertainty.h5."""
    burn_in: Annotated[Whole, Field(ge=0)] | None = None
    """Iterations to leave out; from the history if unset."""


class Classify(Section):
    method: Literal["auto", "bayes", "random-forest", "svm"] = "auto"
    """`auto` counts the facies that step two sampled, if it did, and else is `bayes`, on the kernel densities."""


def _switch(value: object) -> object:
    return ({} if value else None) if isinstance(value, bool) else value


class Config(Section):
    seismic: Seismic
    """The stacks and the part of them to invert."""
    wells: list[Well] = []
    """At least one that is not blind, unless `facies.statistics` gives the rocks."""
    tie: Tie = Tie.model_construct()
    """Freedom of the well ties."""
    horizons: Annotated[list[HorizonChoice], Field(max_length=100)] = []
    """Top to base. Each pair makes a zone, and the first and last bound the inversion; see `seismic.bounds`."""
    tops: TopsChoice | None = None
    """The wells' tops, for the horizons that name one."""
    properties: tuple[Property, ...] | None = None
    """`[vp, vs, rho]` with several angles and `[ip]` with one, if unset; or `[ip, is]`."""
    facies: Facies = Facies.model_construct()
    """The facies log and its statistics."""
    trends: Trends | None = None
    """Without wells: how the rocks of `facies.statistics` change with time."""
    structure: Structure = Structure.model_construct()
    """The layering."""
    variogram: VariogramSettings = VariogramSettings.model_construct()
    """Continuity; whatever is unset is fitted."""
    low_frequency: LowFrequency = LowFrequency.model_construct()
    """The low-frequency model."""
    linear: Linear = Linear.model_construct()
    """Settings of `linear-invert`."""
    geostat: Geostat = Geostat.model_construct()
    """Settings of `cosim-init` and `geostat-invert`."""
    uncertainty: Uncertainty = Uncertainty.model_construct()
    """Settings of `uncertainty`."""
    classify: Classify = Classify.model_construct()
    """Settings of `classify`."""
    porosity: Annotated[Porosity | None, BeforeValidator(_switch)] = None
    """`true`, or the rock's constants, adds porosity from impedance by Wyllie's relation to the results."""
    petrophysics: Annotated[Petrophysics | None, BeforeValidator(_switch)] = None
    """`true`, or the curves' names, adds porosity, Vsh and Sw to step two, by relations learned at the wells."""
    depth: Annotated[Depth | None, BeforeValidator(_switch)] = None
    """`true`, or the keys below, adds the depth of each cell and horizon to step two."""
    meta: Meta = Meta.model_construct()
    """Settings of `meta-invert`."""
    decisions: Decisions = Decisions.model_construct()
    """Thickness maps, volumes and probabilities."""
    validation: Validation = Validation.model_construct()
    """Settings of `validate`."""
    report: Report = Report.model_construct()
    """Settings of `report`."""
    output: File = Field(Path("out"), validate_default=True)
    """Folder for the results."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """Of all random numbers."""

    @field_validator("properties")
    @classmethod
    def _known_set(cls, properties: tuple[str, ...] | None) -> tuple[str, ...] | None:
        matches = [known for known in PROPERTY_SETS if sorted(known) == sorted(properties or ())]
        if properties is not None and not matches:
            raise ValueError("must be [vp, vs, rho], [ip] or [ip, is]")
        return matches[0] if matches else None

    @property
    def has_logs(self) -> bool:
        """Whether any well informs the prior. If none does, the config has to state the rocks."""
        return any(well.role != "blind" for well in self.wells)

    @model_validator(mode="after")
    def _has_rocks(self) -> Self:
        facies = self.facies
        if self.has_logs:
            if facies.names and not (facies.curve or facies.count):
                raise ValueError("facies.names need the facies curve, or a count of classes to find")
            if self.trends is not None or any(own.correlation for own in facies.statistics.values()):
                raise ValueError(
                    "trends and a facies' correlation are learned from the wells; leave out one or the other"
                )
        elif not facies.statistics:
            raise ValueError("wells needs one with the role hard or prior, unless facies.statistics gives the rocks")
        elif self.petrophysics is not None or facies.substitutions:
            raise ValueError(
                "petrophysics and facies.substitutions need logs; add a prior well from outside the survey"
            )
        elif facies.count:
            raise ValueError("facies.count finds classes in logs, and without wells facies.statistics gives them")
        return self

    @model_validator(mode="after")
    def _possible(self) -> Self:
        """What would otherwise come out only after the long stages."""
        if self.uncertainty.leave_one_out and sum(well.role != "blind" for well in self.wells) < 2:
            raise ValueError("uncertainty.leave_one_out needs two wells that are not blind")
        if self.geostat.method == "ava-facies" and len(self.properties or PROPERTY_SETS[0]) < 3:
            raise ValueError("ava-facies needs vp, vs and rho as properties")
        if self.porosity is not None and self.petrophysics is not None and "porosity" in self.petrophysics.wanted:
            raise ValueError("porosity and petrophysics would both give a porosity; remove the first")
        return self
