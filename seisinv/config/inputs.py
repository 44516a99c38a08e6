"""The sections that name the user's files."""

from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictStr, model_validator

from seisinv.config.base import Column, File, Fraction, Number, Positive, Range, Section, Whole
from seisinv.config.conditioning import Align, AlignChoice, Balance, BalanceChoice, Quality, QualityChoice
from seisinv.config.prior import Property, VariogramSettings
from seisinv.config.segy_files import SegyFile, named_file

Curve = Literal["index", "vp", "vs", "rho"]


class Statistical(Section):
    phase_deg: Number = 0
    """Constant phase; 180 if a trough marks a rise in impedance."""


class Wavelet(Section):
    file: File | None = None
    """A table of time and amplitude, resampled to the seismic."""
    time_unit: Literal["ms", "s"] | None = None
    """Of that table, if it does not say."""
    dt_ms: Positive | None = None
    """Interval of a table of amplitudes alone."""
    ricker_hz: Annotated[Number, Field(ge=1, le=5000)] | None = None
    """Peak frequency of a zero-phase Ricker wavelet."""
    statistical: Statistical | None = None
    """The seismic's own spectrum, with a given phase."""
    length_ms: Positive | None = None
    """Length of an estimated or statistical wavelet; five dominant periods if unset."""
    scale: Number | None = None
    """Factor on the amplitudes; from the ties if unset, or else from the prior's reflectivity."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(self.given("file", "ricker_hz", "statistical")) > 1:
            raise ValueError("give only one of file, ricker_hz and statistical")
        if self.scale == 0:
            raise ValueError("scale cannot be 0")
        return self


def _wavelet(value: Any) -> Any:
    return (
        {"estimate": {}, "statistical": {"statistical": {}}}.get(value, {"file": value})
        if isinstance(value, str)
        else value
    )


def _angles(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


WaveletChoice = Annotated[Wavelet, BeforeValidator(_wavelet)]
Angles = Annotated[Range, BeforeValidator(_angles)]


class Gathers(SegyFile):
    wavelet: WaveletChoice = Wavelet.model_construct()
    """`estimate` (tied at the wells), a file name, or the keys below."""
    signal_to_noise: Positive | None = None
    """Ratio of energies; from the data if unset. Where no well ties, it also sets the wavelet's scale."""


class Stack(Gathers):
    angle: Angles
    """Degrees, or `[from, to]` for a partial stack. From a file of gathers, that range is stacked."""

    @model_validator(mode="after")
    def _incident(self) -> Self:
        if self.angle[0] < 0 or self.angle[1] > 75:
            raise ValueError("angle must lie between 0 and 75 degrees")
        return self


class Seismic(Section):
    stacks: list[Stack] = []
    """One entry for each angle stack."""
    gathers: Gathers | None = None
    """In place of `stacks`: a file of angle gathers."""
    max_stacks: Annotated[Whole, Field(ge=1)] | None = None
    """More single angles of one file than this are stacked into so many ranges; if unset, more than 6 into 3 to 6."""
    window_ms: Range | None = None
    """`[from, to]` in two-way time; if unset, the span of the horizon files that bound it, or else the whole trace."""
    bounds: Literal["horizons", "window"] = "horizons"
    """What bounds the inversion. With `window`, above the first horizon and below the last are zones too."""
    inlines: Range | None = None
    """`[from, to]` of a sub-volume."""
    crosslines: Range | None = None
    """The same for crosslines."""
    zeros: Literal["auto", "muted", "data"] = "auto"
    """What zeros at the ends of traces are. `auto` is `muted`, unless amplitudes fade away before them."""
    reflectivity: Literal["auto", "zoeppritz", "aki-richards"] = "auto"
    """Step two's equation. `auto` is Zoeppritz, unless the linear one fits the wells clearly better."""
    align: AlignChoice = Align.model_construct()
    """Residual moveout: `auto`, `false`, the farthest stack's delay in ms, or a delay or a SEG-Y for each stack."""
    balance: BalanceChoice = Balance.model_construct()
    """Lateral gain: `auto`, `false`, the distance in m that it varies over, or a factor or a SEG-Y for each stack."""
    q: QualityChoice = Quality.model_construct()
    """Attenuation down the window: `auto`, `false`, or the quality factor."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if bool(self.stacks) == bool(self.gathers):
            raise ValueError("give either stacks or gathers")
        return self


class SonicStart(Section):
    md_m: Number
    """A depth whose time is known."""
    twt_ms: Number
    """That time."""


class TimeDepth(Section):
    file: File | None = None
    """Check shots or a time-depth table, to which the sonic is calibrated."""
    depth: Literal["md", "tvdss", "md_ft", "tvdss_ft"] = "md"
    """What the depth column holds, in m unless it says ft; either sign."""
    time: Literal["twt_ms", "twt_s", "owt_ms", "owt_s"] = "twt_ms"
    """What the time column holds; either sign."""
    depth_column: Column | None = None
    """Name, or number from 1."""
    time_column: Column | None = None
    """Name, or number from 1."""
    sonic_from: SonicStart | None = None
    """In place of a file: integrate the sonic from one known point."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(self.given("file", "sonic_from")) != 1:
            raise ValueError("give either file or sonic_from")
        return self


class Deviation(Section):
    file: File
    """A table of measured depth, inclination and azimuth from grid north."""
    depth_unit: Literal["m", "ft"] | None = None
    """If the table does not say."""
    md_column: Column | None = None
    """Name, or number from 1."""
    inclination_column: Column | None = None
    """Name, or number from 1."""
    azimuth_column: Column | None = None
    """Name, or number from 1."""


class Caliper(Section):
    curve: str
    """Its mnemonic."""
    limit: Number
    """Samples above this are suspect; in the curve's own unit."""


def _number_or_curve(value: Any) -> Any:
    """YAML reads 6e6 as text."""
    with suppress(ValueError, TypeError):
        return value if isinstance(value, bool) else float(value)
    return value


Entry = Annotated[Positive | StrictStr, BeforeValidator(_number_or_curve)]


class OwnDistribution(Section):
    mean: Entry | None = None
    """Of a Gaussian, in m/s and kg/m3: a number, or the mnemonic of a curve in the well's file."""
    std: Entry | None = None
    """Its standard deviation, likewise."""
    quantiles: list[Entry] = []
    """In place of those: values at evenly spaced probabilities from 0 to 1. Two make a uniform distribution."""

    @property
    def entries(self) -> list[float | str]:
        return self.quantiles or list(self.given("mean", "std").values())

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if len(self.entries) < 2 or (self.quantiles and self.given("mean", "std")):
            raise ValueError("give either mean and std, or at least two quantiles")
        return self


class Suspect(Section):
    caliper: Caliper | None = None
    """Samples where the hole is too wide are suspect."""
    flag_curve: str | None = None
    """So are those where this curve is neither 0 nor null."""
    md_m: list[Range] = []
    """So are those in any of these `[from, to]` measured depths."""
    twt_ms: list[Range] = []
    """The same in two-way time, before the tie."""
    treatment: Literal["uniform", "drop", "linear", "fine-log", "own"] = "uniform"
    """The local distribution of a suspect cell in a hard well. Statistics and ties always leave such cells out."""
    half_width: Positive = 2
    """Of `uniform`, in standard deviations of the well's reliable cells."""
    distributions: dict[Property, OwnDistribution] = {}
    """For `own`, by inverted property."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not (self.caliper or self.flag_curve or self.md_m or self.twt_ms):
            raise ValueError("say which samples are suspect, with caliper, flag_curve, md_m or twt_ms")
        if (self.treatment == "own") != bool(self.distributions):
            raise ValueError("distributions go with treatment own")
        return self


class Well(Section):
    file: File
    """A LAS file, or a CSV or whitespace table, in depth or in time."""
    name: str | None = None
    """From the file if unset."""
    role: Literal["hard", "prior", "blind"] = "hard"
    """`hard` is honoured, `prior` gives statistics only and may lie outside the survey, `blind` is for checks alone."""
    inline: Number | None = None
    """The wellhead's inline; on a 2-D line the number that varies is enough."""
    crossline: Number | None = None
    """The wellhead's crossline or CDP."""
    x: Number | None = None
    """In place of line numbers: the wellhead's easting in m."""
    y: Number | None = None
    """Its northing in m."""
    max_offset_m: Positive | None = None
    """How far the well may be from the nearest live trace; two bins if unset."""
    shift_ms: Number | None = None
    """Added to the times of a well outside the survey; if unset, what hangs its tops on the horizons, or else 0."""
    kb_m: Number | None = None
    """Height of the depth reference above sea level, for a TVDSS table and for `depth`; from the file if unset."""
    time_depth: Annotated[TimeDepth, BeforeValidator(named_file)] | None = None
    """Needed for logs in depth."""
    deviation: Annotated[Deviation, BeforeValidator(named_file)] | None = None
    """The well is vertical if unset."""
    curves: dict[Curve, Column] = {}
    """Mnemonic or column of `index`, `vp`, `vs` and `rho`, velocity or slowness; `none` ignores a curve."""
    units: dict[Curve, str] = {}
    """Their units, where the file's are missing or wrong."""
    null: Number | None = None
    """A null value that the file does not declare."""
    tops_md_m: dict[str, Number | Literal["none"]] = {}
    """Measured depth of each top, by name, in place of the table's under `tops`; `none` leaves one out."""
    suspect: Suspect | None = None
    """Samples that are not to be trusted."""
    upscaling: Literal["exact", "fine-log", "uniform", "linear"] = "exact"
    """The local distribution of the other cells of a hard well; `exact` makes them hard data."""

    @model_validator(mode="after")
    def _one_position(self) -> Self:
        by_map = self.given("x", "y")
        if len(by_map) == 1 or (by_map and self.given("inline", "crossline")):
            raise ValueError("place the well either by x and y or by inline and crossline")
        return self


class Tie(Section):
    max_shift_ms: Annotated[Number, Field(ge=0, le=500)] = 40
    """Most that a log may move; 0 keeps the time-depth relation as given."""
    max_stretch: Annotated[Fraction, Field(le=0.3)] = 0.03
    """Most drift per unit of time; 0 allows one shift only."""
    gain: bool = False
    """Fit an exponential gain against time at the wells, and apply it to the seismic."""
    doubtful: Literal["prior", "hard"] = "prior"
    """The role of a hard well that does not tie."""


class Tops(Section):
    file: File
    """A table of well, surface and measured depth, for all wells."""
    depth_unit: Literal["m", "ft"] | None = None
    """If the table does not say."""
    well_column: Column | None = None
    """Name, or number from 1."""
    surface_column: Column | None = None
    """Name, or number from 1."""
    md_column: Column | None = None
    """Name, or number from 1."""


class Horizon(Section):
    file: File | None = None
    """A table of inline, crossline and time, or X, Y and time. Holes are filled."""
    top: Annotated[str, Field(min_length=1)] | None = None
    """Its name among the wells' tops. A file is checked against them; without one, they stand in for it."""
    coordinates: Literal["lines", "xy"] | None = None
    """From the file if unset."""
    time_unit: Literal["ms", "s"] | None = None
    """From the file if unset."""
    columns: tuple[Column, Column, Column] | None = None
    """The two positions and the time, by name or by number from 1."""
    null: Number | None = None
    """The value of a missing pick."""
    shift_ms: Number = 0
    """Added to every pick."""
    layering: Literal["proportional", "top", "base"] = "proportional"
    """Layers of the zone below: in proportion, or parallel to its top or to its base."""
    variogram: VariogramSettings | None = None
    """For the zone below, in co-simulation; what it leaves out is the overall variogram's."""

    @property
    def name(self) -> str:
        return self.top or (self.file.stem if self.file else "")

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if not self.given("file", "top"):
            raise ValueError("give a file, a top, or both")
        if self.file is None and (self.shift_ms or self.given("coordinates", "time_unit", "columns", "null")):
            raise ValueError("coordinates, time_unit, columns, null and shift_ms go with a file")
        return self


HorizonChoice = Annotated[Horizon, BeforeValidator(named_file)]
TopsChoice = Annotated[Tops, BeforeValidator(named_file)]
