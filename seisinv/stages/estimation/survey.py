"""The first half of `build-prior`: the seismic read and conditioned, the wells tied, and the layers found."""

from dataclasses import dataclass, replace

import numpy as np

from seisinv.errors import InputError
from seisinv.execution import budget, problem_size
from seisinv.execution.job import Job
from seisinv.geostat.dips import band_limit
from seisinv.geostat.horizons import zones_between
from seisinv.geostat.structure import Structure
from seisinv.geostat.variogram_fit import Experimental, lateral_correlation
from seisinv.grid import Grid
from seisinv.inversion.analytical.mutes import Mutes
from seisinv.physics.forward import ELASTIC, ForwardModel
from seisinv.physics.wavelet import dominant_period_ms
from seisinv.stages.estimation.conditioning import Conditioner
from seisinv.stages.estimation.horizons_from_tops import with_stand_ins
from seisinv.stages.estimation.structure import build_structure, guide_layers
from seisinv.stages.estimation.tie_summary import summarise_ties
from seisinv.stages.estimation.ties import Tied, TieMaker
from seisinv.stages.inputs.gathers import group_angles
from seisinv.stages.inputs.horizons import read_horizons
from seisinv.stages.inputs.mutes import mark_mutes
from seisinv.stages.inputs.outside_wells import hang_outside_wells, zone_outside_wells
from seisinv.stages.inputs.seismic import MOST_SAMPLES, Source, read_stacks, scan_stacks, wavelet_source
from seisinv.stages.inputs.stated_rocks import DrawnLogs, draw_logs
from seisinv.stages.inputs.tops import TiedTops, gather_tops, tie_tops
from seisinv.stages.inputs.wells import Borehole, read_wells

# Seismic this far beyond the horizons still carries the wavelets of reflectors between them.
HORIZON_MARGIN_MS = 60
# Impedance alone is inverted at normal incidence. A stack whose middle angle is larger than this gets a warning.
MOST_ACOUSTIC_ANGLE_DEG = 20


@dataclass(frozen=True, eq=False)
class TiedSurvey:
    """The survey, ready for the prior to be estimated from it.

    Attributes
    ----------
    conditioner
        Holds the (stack, trace, time) seismic and the ties.
    lateral
        That seismic's correlation along the layers.
    structure, layers
        The layers that continuity follows, and those that the low-frequency model follows.
    horizons : (horizon, trace)
        In samples from the top of the window.
    zone, inside : (trace, time)
        Each cell's zone, and whether it is inverted.
    silent_share
        The share of the cells that mutes took out of `inside`.
    drawn
        What stands in for the wells, if the config has none that informs the prior.
    """

    sources: list[Source]
    conditioner: Conditioner
    lateral: Experimental
    structure: Structure
    layers: Structure
    horizons: np.ndarray
    tops: TiedTops | None
    zone: np.ndarray
    inside: np.ndarray
    mutes: Mutes | None
    silent_share: float
    facies_names: dict[int, str]
    drawn: DrawnLogs | None = None

    @property
    def grid(self) -> Grid:
        return self.conditioner.grid

    @property
    def seismic(self) -> np.ndarray:
        return self.conditioner.seismic

    @property
    def tied(self) -> Tied:
        return self.conditioner.tied


def tie_survey(job: Job) -> TiedSurvey:
    """Read the inputs, tie the wells, find the layers, and condition the seismic.

    The order matters. The layers are found in the band of the tied wavelets. Conditioning follows the layers, and ties
    the wells again. Horizons that have no file come last, since they need the tops at their final times.
    """
    sources = scan_stacks(job)
    properties = _properties(job, sources)
    grid, seismic, sources, horizons = _read_survey(job, sources, len(properties))
    # Horizons that are made from tops have to wait for the ties, and until then nothing is bounded.
    waiting = len(horizons) < len(job.config.horizons)
    zone, inside = _zones(job, grid, horizons[:0] if waiting else horizons)
    plural = "s" if len(sources) > 1 else ""
    job.found(
        f"grid: {' x '.join(map(str, grid.shape))} cells, {grid.live.sum()} live traces, {grid.start_ms:g} to "
        f"{grid.time_ms[-1]:g} ms; {len(sources)} stack{plural} for {', '.join(properties)}"
    )
    bounded = inside.sum()
    mutes = mark_mutes(job, grid, seismic, inside)

    job.step("tying the wells")
    boreholes, names = read_wells(job, grid, properties)
    _check_wells_inside(job, boreholes)
    tops = gather_tops(job, boreholes)
    boreholes = hang_outside_wells(job, grid, boreholes, tops, horizons)
    drawn = None if job.config.has_logs else draw_logs(job, grid, properties)
    angles = ForwardModel(properties, np.array([source.angles_deg for source in sources]), np.ones((len(sources), 1)))
    starts = [wavelet_source(job, source, grid) for source in sources]
    tie_maker = TieMaker(job, grid, angles, starts, boreholes, drawn.time_logs(grid) if drawn else [])
    tied = tie_maker.tie(seismic)

    job.step("estimating structure, and conditioning the seismic")
    cubes = band_limit(seismic.reshape(-1, *grid.shape), tied.forward.wavelets)
    period_ms = dominant_period_ms(tied.forward.wavelets, grid.dt_ms)
    if waiting:
        structure = guide_layers(job, grid, cubes, period_ms)
    else:
        structure, layers = build_structure(job, grid, cubes, period_ms, horizons)
    conditioner = Conditioner(job, tie_maker, seismic, structure, tied)
    conditioner.run()
    if conditioner.tied is not tied:
        del cubes
        tied = conditioner.tied
        cubes = band_limit(seismic.reshape(-1, *grid.shape), tied.forward.wavelets)
    summarise_ties(job, grid, sources, tied)
    tied_tops = tie_tops(job, grid, tied.boreholes, tops)
    if waiting:
        horizons = with_stand_ins(job, grid, horizons, structure, tied_tops, tied.boreholes)
        structure, layers = build_structure(job, grid, cubes, period_ms, horizons, guide=structure)
        zone, within = _zones(job, grid, horizons)
        bounded = within.sum()
        inside = inside & within
    conditioner.tied = replace(tied, boreholes=zone_outside_wells(job, grid, tied.boreholes, tops, inside))
    lateral = lateral_correlation(grid, structure, cubes.reshape(len(cubes), grid.traces, -1))
    return TiedSurvey(
        sources=sources,
        conditioner=conditioner,
        lateral=lateral,
        structure=structure,
        layers=layers,
        horizons=horizons,
        tops=tied_tops if tops else None,
        zone=zone,
        inside=inside,
        mutes=mutes,
        silent_share=1 - inside.sum() / max(bounded, 1),
        facies_names=names,
        drawn=drawn,
    )


def _check_wells_inside(job: Job, wells: list[Borehole]) -> None:
    """Refuse the settings that need a well in the survey, or that need there to be none."""
    config = job.config
    if any(not (well.blind or well.outside) for well in wells):
        if config.low_frequency.level_std:
            cause = "low_frequency.level_std is for a survey with no well in it, and this one has wells"
            raise InputError(None, cause, "leave it out")
        return
    needing = {
        "uncertainty.leave_one_out": (config.uncertainty.leave_one_out, "leave it out"),
        "low_frequency.method cokriging": (
            config.low_frequency.method == "cokriging",
            "turn the velocities into a model of each property, and give those with method file",
        ),
    }
    for key, (wanted, remedy) in needing.items():
        if wanted:
            raise InputError(None, f"{key} needs a well in the survey that is not blind, and there is none", remedy)


def _zones(job: Job, grid: Grid, horizons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each (trace, time) cell's zone, and whether it is to be inverted."""
    zone, inside = zones_between(horizons, grid.samples, outer=job.config.seismic.bounds == "window")
    return zone, inside & grid.live.reshape(-1, 1)


def _properties(job: Job, sources: list[Source]) -> tuple[str, ...]:
    """The config's properties, or else Vp, Vs and density from several angles, and impedance from one."""
    angles = {sum(source.angles_deg) / 2 for source in sources}
    properties = job.config.properties or (ELASTIC if len(angles) > 1 else ("ip",))
    if len(properties) > 1 and len(angles) == 1:
        raise InputError(
            None, f"one angle cannot separate {', '.join(properties)}", "add stacks, or set properties: [ip]"
        )
    if len(properties) == 1 and max(angles) > MOST_ACOUSTIC_ANGLE_DEG:
        job.warn(f"a stack at {max(angles):g} degrees is inverted as if at normal incidence", "use near angles for ip")
    return properties


def _read_survey(job: Job, sources: list[Source], properties: int) -> tuple[Grid, np.ndarray, list[Source], np.ndarray]:
    """The grid, the seismic, its stacks, and the horizons that have a file as (horizon, trace) in samples."""
    settings, whole = job.config.seismic, sources[0].survey.grid
    lines = [
        np.ones(len(axis), bool) if span is None else (axis >= span[0]) & (axis <= span[1])
        for axis, span in ((whole.inlines, settings.inlines), (whole.crosslines, settings.crosslines))
    ]
    horizons_ms = read_horizons(job, whole)[:, lines[0]][:, :, lines[1]]
    window_ms = settings.window_ms
    listed = job.config.horizons
    bounding = settings.bounds == "horizons" and len(listed) > 1 and listed[0].file and listed[-1].file
    if window_ms is None and bounding and horizons_ms.size:
        window_ms = (
            max(horizons_ms.min() - HORIZON_MARGIN_MS, whole.start_ms),
            min(horizons_ms.max() + HORIZON_MARGIN_MS, whole.time_ms[-1]),
        )
    samples = (
        whole.samples
        if window_ms is None
        else np.sum((whole.time_ms >= window_ms[0]) & (whole.time_ms <= window_ms[1]))
    )
    sources = group_angles(job, sources, window_ms)
    traces = int(lines[0].sum() * lines[1].sum())
    if 0 < samples <= MOST_SAMPLES and traces:
        budget.announce(job, problem_size.Size(traces, int(samples), properties, len(sources)))
        budget.apply(job, "build-prior")
    grid, seismic, sources = read_stacks(job, sources, window_ms)
    horizons = (horizons_ms.reshape(-1, grid.traces) - grid.start_ms) / grid.dt_ms
    return grid, seismic, sources, horizons
