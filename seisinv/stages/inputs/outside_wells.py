"""Wells outside the survey: the times that their logs stand for, and the zones that their tops put them in."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seisinv.config.zones import list_zones
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.geostat.horizons import zones_between
from seisinv.grid import Grid
from seisinv.stages.inputs.tops import Top
from seisinv.stages.inputs.wells import Borehole
from seisinv.wells.log import NO_ZONE


def hang_outside_wells(
    job: Job, grid: Grid, wells: Sequence[Borehole], tops: Sequence[Top], picked: np.ndarray
) -> list[Borehole]:
    """The wells, with each that is outside moved in time by its `shift_ms`, or else onto the horizons:

        shift = mean over its tops of (the horizon's median time - the top's time)

    Only horizons with a file count, and `picked` has them as (horizon, trace) in samples. A well without such a top
    keeps its times. The logs' values are never changed.
    """
    with_file = [n for n, horizon in enumerate(job.config.horizons) if horizon.file]
    usual_ms = {
        n: grid.start_ms + grid.dt_ms * float(np.median(own[grid.live.ravel()]))
        for n, own in zip(with_file, picked, strict=True)
    }
    hung = list(wells)
    for n, well in enumerate(wells):
        if not well.outside:
            continue
        own = [top for top in tops if top.well == n and top.horizon in usual_ms]
        if well.settings.shift_ms is not None:
            shift_ms, how = well.settings.shift_ms, "are moved by {:+.0f} ms, as shift_ms says"
        elif own:
            shift_ms = float(np.mean([usual_ms[top.horizon] - _time_ms(well, top) for top in own]))
            how = "are moved by {:+.0f} ms, to hang its tops on the horizons"
        else:
            shift_ms, how = 0.0, "keep their times"
        job.found(f"well {well.name} is outside the survey, and gives statistics only; its logs {how.format(shift_ms)}")
        hung[n] = replace(well, log=replace(well.log, twt_ms=well.log.twt_ms + shift_ms), hung_ms=shift_ms)
    return hung


def zone_outside_wells(
    job: Job, grid: Grid, wells: Sequence[Borehole], tops: Sequence[Top], inside: np.ndarray
) -> list[Borehole]:
    """The wells, with the zone of each cell of those outside, and whether it stands for rock that is inverted.

    A cell has a zone if the well's own tops leave it only one. Any other counts for all zones together. Where horizons
    bound the inversion, so do their tops; without them, the times at which some trace of the (trace, time) mask
    `inside` is inverted.
    """
    zoned, outer = list(wells), job.config.seismic.bounds == "window"
    for n, well in enumerate(wells):
        if not well.outside:
            continue
        at = np.full(len(job.config.horizons), np.nan)
        for top in (top for top in tops if top.well == n):
            at[top.horizon] = (_time_ms(well, top) - grid.start_ms) / grid.dt_ms
        # A missing top lies somewhere between those above and below it.
        earliest = np.fmax.accumulate(np.r_[-np.inf, at])[1:]
        latest = np.fmin.accumulate(np.r_[np.inf, at[::-1]])[:0:-1]
        zone, _ = zones_between(np.c_[earliest, latest], grid.samples, outer)
        counts = np.ones(grid.samples, bool)
        if len(at) > 1 and not outer:
            times = np.flatnonzero(inside.any(axis=0))
            ends = np.where(np.isnan(at[[0, -1]]), [times[0], times[-1]], at[[0, -1]])
            counts = zones_between(ends[:, None], grid.samples)[1][0]
        zoned[n] = replace(well, zone=np.where(zone[0] == zone[1], zone[0].astype(int), NO_ZONE), counts=counts)
        if not np.isfinite(well.log.upscale(grid.start_ms, grid.dt_ms, grid.samples)[0, counts]).any():
            remedy = "give its tops of those horizons, or move its logs there with shift_ms"
            raise InputError(well.settings.file, "its logs miss the interval between the horizons", remedy)
        if len(list_zones(job.config)) > 1 and np.isnan(at).all():
            job.found(f"well {well.name} has no tops, so it counts for all zones together and for none alone")
    return zoned


def _time_ms(well: Borehole, top: Top) -> float:
    return float(np.interp(top.md_m, well.log.md_m, well.log.twt_ms))
