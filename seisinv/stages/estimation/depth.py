"""What takes the realizations to depth: the wells' depths at their tied times, and the overburden."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from seisinv.analysis.depth.control import DepthControl, Velocities, WellDepths, stacked_m
from seisinv.analysis.depth.markers import Markers, crossing
from seisinv.config.depth import Depth
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.grid import Grid
from seisinv.physics.forward import ELASTIC
from seisinv.physics.wavelet import dominant_period_ms
from seisinv.prior.model import Prior
from seisinv.stages.estimation.survey import TiedSurvey
from seisinv.stages.inputs.velocities import read_overburden_m
from seisinv.stages.inputs.wells import Borehole
from seisinv.wells.missing_curves import GARDNER_EXPONENT, GARDNER_FACTOR, LEAST_PAIRS
from seisinv.wells.ties.all_wells import USUAL_ERROR_MS
from seisinv.wells.trajectory import trace_positions

# A window that starts near time zero still has this much above it in doubt, as by statics.
LEAST_OVERBURDEN_M = 200.0
# Velocities from processing miss the wells by less than this share, anisotropy included.
MOST_MISS = 0.15
# No tie places a log better than this share of a sample.
LEAST_TIMING_SAMPLES = 0.1


def estimate_depth(job: Job, survey: TiedSurvey, prior: Prior) -> DepthControl:
    """Blind wells have no part in it."""
    settings, grid, tied = job.config.depth, prior.grid, survey.tied
    assert settings is not None
    informing = {n: well for n, well in enumerate(tied.boreholes) if not well.blind}
    found = (well_depths(n, well, tied.records[n].trusted, prior) for n, well in informing.items())
    wells = tuple(well for well in found if np.isfinite(well.depth_m).any())
    velocities = _velocities(prior, list(informing.values()), [informing[well.number] for well in wells])
    top_m = _top_m(job, settings, grid, wells, velocities)
    _report_wells(job, informing, wells)
    timings_ms = [tied.records[well.number].tie.timing_ms for well in wells if well.tied]  # type: ignore[union-attr]
    timing_ms = max(float(np.sqrt(np.mean(np.square(timings_ms or [0])))), LEAST_TIMING_SAMPLES * grid.dt_ms)
    return DepthControl(
        velocities=velocities,
        places_m=trace_positions(grid),
        top_m=top_m,
        overburden_m=max(float(top_m.mean()) + settings.datum_m, LEAST_OVERBURDEN_M),
        wells=wells,
        timing_ms=timing_ms,
        common_timing_ms=_common_timing_ms(prior),
        bias=settings.bias_percent / 100,
        variation=settings.variation_percent and settings.variation_percent / 100,
        range_m=settings.range_m,
        relief_ms=_relief_ms(prior),
    )


def find_markers(survey: TiedSurvey, prior: Prior) -> Markers:
    """A well's top goes before its depth at the horizon's time."""
    grid, boreholes, horizons = prior.grid, survey.tied.boreholes, survey.horizons
    shape = (len(horizons), len(boreholes))
    trace, depth_m, is_top = np.full(shape, -1), np.full(shape, np.nan), np.zeros(shape, bool)
    for n, well in enumerate(boreholes):
        path = well.traces(grid)
        for h, horizon in enumerate(horizons if well.log.tvdss_m is not None else ()):
            if survey.tops is not None and survey.tops.trace[h, n] >= 0:
                met, twt_ms, is_top[h, n] = survey.tops.trace[h, n], survey.tops.twt_ms[h, n], True
            elif (met := crossing(path, horizon)) >= 0:
                twt_ms = grid.start_ms + grid.dt_ms * horizon[met]
            else:
                continue
            depth_m[h, n] = _depth_m(well, twt_ms)
            trace[h, n] = met if np.isfinite(depth_m[h, n]) else -1
    wells = tuple(well_depths(n, well, survey.tied.records[n].trusted, prior) for n, well in enumerate(boreholes))
    return Markers(wells, horizons, trace, depth_m, is_top)


def _top_m(job: Job, settings: Depth, grid: Grid, wells: Sequence[WellDepths], velocities: Velocities) -> np.ndarray:
    """The (trace,) depth of the window's top: the cube's or a level one, moved by the wells' mean mistie."""
    if settings.velocity is not None:
        top_m = read_overburden_m(job, settings, grid) - settings.datum_m
    elif settings.overburden_m_s is not None or wells:
        top_m = np.full(grid.traces, (settings.overburden_m_s or 0) * grid.start_ms / 2000 - settings.datum_m)
    else:
        cause = "depth needs a well in the survey that is logged in depth and is not blind, and there is none"
        raise InputError(None, cause, "give a cube under depth.velocity, or set depth.overburden_m_s")
    if not wells:
        job.found(f"depth: no well ties it, so the overburden is left uncertain by {settings.bias_percent:g}%")
        return top_m
    below_m = stacked_m(velocities.trend_m_s * grid.dt_ms / 2000)
    shift_m = float(np.mean([np.nanmean(well.depth_m - below_m - top_m[well.trace]) for well in wells]))
    if stated := settings.given("velocity", "overburden_m_s"):
        key = f"depth.{next(iter(stated))}"
        job.found(f"depth: the wells move the overburden of {key} by {shift_m:+.0f} m")
        if abs(shift_m) > MOST_MISS * max(top_m.mean() + settings.datum_m, LEAST_OVERBURDEN_M):
            cause = f"{key} misses the wells' depths by {abs(shift_m):.0f} m"
            job.warn(cause, "check its unit and its kind, depth.datum_m, and the wells' kb_m")
    return top_m + shift_m


def _report_wells(job: Job, informing: Mapping[int, Borehole], wells: Sequence[WellDepths]) -> None:
    def names(numbers: Iterable[int]) -> str:
        return ", ".join(informing[n].name for n in numbers)

    if tied := names(well.number for well in wells if well.tied):
        job.found(f"depth: tied at {tied}")
    if untied := names(well.number for well in wells if not well.tied):
        job.found(f"depth: {untied} did not tie to the seismic, and may be off by {USUAL_ERROR_MS:g} ms")
    if timed := names(n for n, well in informing.items() if well.log.tvdss_m is None):
        job.found(f"depth: {timed} came in time, with no depths")
    if unknown := names(well.number for well in wells if informing[well.number].kb_m is None):
        job.warn(
            f"the height of the depth reference is unknown in {unknown}, so it is taken to be at sea level",
            "set kb_m for each well, even if it is 0",
        )


def _depth_m(well: Borehole, twt_ms: np.ndarray | float) -> np.ndarray:
    """At tied times; NaN beyond the logs, and for logs that came in time."""
    if well.log.tvdss_m is None:
        return np.full(np.shape(twt_ms), np.nan)
    return np.asarray(np.interp(twt_ms, well.log.twt_ms, well.log.tvdss_m, np.nan, np.nan))


def _common_timing_ms(prior: Prior) -> float:
    """A wavelet that is wrong by a share e may be turned by e radians, and all ties take that for a delay."""
    return prior.calibration_error.wavelet * dominant_period_ms(prior.forward.wavelets, prior.grid.dt_ms) / (2 * np.pi)


def _relief_ms(prior: Prior) -> np.ndarray | None:
    """How far the layers lie below their mean time in each trace."""
    if len(prior.structure.surfaces) == 1:
        return None
    times_ms = prior.grid.dt_ms * prior.structure.surfaces.mean(axis=1, dtype=float)
    return times_ms - times_ms[prior.grid.live.ravel()].mean()


def well_depths(number: int, well: Borehole, tied: bool, prior: Prior) -> WellDepths:
    """At the edges of the inverted cells that the well passes through."""
    grid, trace = prior.grid, well.traces(prior.grid)
    inverted = (trace >= 0) & prior.inside[trace, np.arange(grid.samples)]
    # An edge goes with the cell below it, or else with the one above.
    below, above = np.r_[np.where(inverted, trace, -1), -1], np.r_[-1, np.where(inverted, trace, -1)]
    trace = np.asarray(np.where(below >= 0, below, above))
    edges_ms = grid.start_ms + grid.dt_ms * np.arange(len(trace))
    return WellDepths(number, trace, np.where(trace >= 0, _depth_m(well, edges_ms), np.nan), tied)


def _velocities(prior: Prior, informing: Sequence[Borehole], placed: Sequence[Borehole]) -> Velocities:
    """Above the inverted cells, the velocity is that of the `placed` wells between the window's top and those cells."""
    grid, from_ip = prior.grid, _vp_from_ip(prior, informing)
    trend_m_s = prior.trend[0] if prior.properties == ELASTIC else from_ip[0] * prior.trend[0] ** from_ip[1]
    first = prior.inside.argmax(axis=1)[prior.inside.any(axis=1)]
    # Depth changes with the first horizon's time by the velocity over the span of its relief.
    span_ms = np.ptp(first) * grid.dt_ms
    crossed_m = crossed_ms = 0.0
    for well in placed:
        trace = well.traces(grid)
        met_ms = grid.time_ms[((trace >= 0) & prior.inside[trace, np.arange(grid.samples)]).argmax()]
        times_ms = np.clip([met_ms - span_ms, met_ms], *well.log.twt_ms[[0, -1]])
        crossed_m += np.ptp(_depth_m(well, times_ms))
        crossed_ms += np.ptp(times_ms)
    above_m_s = 2000 * crossed_m / crossed_ms if crossed_ms >= grid.dt_ms else trend_m_s[first.min()]
    return Velocities(prior.properties, from_ip, trend_m_s.astype(float), float(above_m_s), grid.dt_ms)


def _vp_from_ip(prior: Prior, wells: Sequence[Borehole]) -> np.ndarray:
    """a and b in Vp = a Ip^b, fitted to the wells' cells. With too few, Gardner's law gives them."""
    grid = prior.grid
    cells = [well.log.reliable().upscale(grid.start_ms, grid.dt_ms, grid.samples) for well in wells]
    vp, _, rho = np.log(np.hstack([np.empty((3, 0)), *cells]))
    known = np.isfinite(vp + rho)
    if known.sum() < LEAST_PAIRS or not np.ptp((vp + rho)[known]):
        exponent = 1 / (1 + GARDNER_EXPONENT)
        return np.array([GARDNER_FACTOR**-exponent, exponent])
    exponent, offset = np.polyfit((vp + rho)[known], vp[known], 1)
    return np.array([np.exp(offset), exponent])
