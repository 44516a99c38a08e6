"""The velocity cube of the overburden, as the depth of the window's top on the seismic's traces."""

import numpy as np
from scipy import ndimage

from seisinv.analysis.depth.overburden import depth_at_m
from seisinv.config.depth import Depth
from seisinv.errors import InputError, blame
from seisinv.execution.job import Job
from seisinv.grid import Grid
from seisinv.io.segy.reader import Survey, read_cube, scan_segy

M_S = {"m/s": 1.0, "km/s": 1000.0, "ft/s": 0.3048}
# From below the speed of sound in air to above that in any rock of the crust.
PLAUSIBLE_M_S = (300, 8000)
# Samples that are read at once.
BLOCK_SAMPLES = 2**22


def check_velocity_cube(job: Job) -> None:
    """Refuse a cube that is unreadable or in the wrong unit, from one of its traces and before any long work."""
    settings, window_ms = job.config.depth, job.config.seismic.window_ms
    if settings is None or settings.velocity is None:
        return
    survey = scan_segy(settings.velocity.file, **settings.velocity.layout)
    live = np.argwhere(survey.grid.live)
    row, column = live[len(live) // 2]
    with blame(survey.path):
        if window_ms is not None:
            _check_times(survey.grid, settings, window_ms[0])
        _read_part(survey, settings, (slice(row, row + 1), slice(column, column + 1)), window_ms[0] if window_ms else 0)


def read_overburden_m(job: Job, settings: Depth, grid: Grid) -> np.ndarray:
    """The (trace,) depth of the window's top below time zero. It is linear in the line numbers between the cube's."""
    assert settings.velocity is not None
    survey = scan_segy(settings.velocity.file, **settings.velocity.layout)
    job.notes(survey.path, survey.notes)
    own = survey.grid
    with blame(survey.path):
        _check_times(own, settings, grid.start_ms)
        rows = _positions("inlines", own.inlines, grid.inlines)
        columns = _positions("crosslines", own.crosslines, grid.crosslines)
        depth_m = np.full(own.live.shape, np.nan)
        step = max(BLOCK_SAMPLES // (own.shape[1] * own.samples), 1)
        across = slice(int(columns[0]), int(np.ceil(columns[-1])) + 1)
        for first in range(int(rows[0]), int(np.ceil(rows[-1])) + 1, step):
            part = (slice(first, first + step), across)
            depth_m[part] = _read_part(survey, settings, part, grid.start_ms)
        if np.isnan(depth_m).all():
            raise InputError(None, "it has no velocities on the seismic's traces", "check the export")
    nearest = ndimage.distance_transform_edt(np.isnan(depth_m), return_distances=False, return_indices=True)
    places = np.meshgrid(rows, columns, indexing="ij")
    return ndimage.map_coordinates(depth_m[tuple(nearest)], places, order=1, mode="nearest").ravel()


def _check_times(own: Grid, settings: Depth, top_ms: float) -> None:
    first_ms = 0 if settings.velocity_kind == "interval" else top_ms
    if own.start_ms > first_ms + own.dt_ms or own.time_ms[-1] + own.dt_ms < top_ms:
        cause = f"it spans {own.start_ms:g} to {own.time_ms[-1]:g} ms, and the overburden 0 to {top_ms:g} ms"
        raise InputError(None, cause, "export the velocities from time zero down to the window")


def _positions(name: str, own: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The fractional indices of the seismic's lines among the cube's, which may stop one step short of them."""
    step = own[1] - own[0] if len(own) > 1 else 0
    if wanted[0] < own[0] - step or wanted[-1] > own[-1] + step:
        cause = f"its {name} run from {own[0]} to {own[-1]}, and the seismic's from {wanted[0]} to {wanted[-1]}"
        raise InputError(None, cause, "export it with the seismic's line numbers, over the whole survey")
    return np.interp(wanted, own, np.arange(len(own)))


def _read_part(survey: Survey, settings: Depth, part: tuple[slice, slice], top_ms: float) -> np.ndarray:
    """(inline, crossline) depths, with NaN in the dead traces."""
    assert settings.velocity_kind is not None
    own = survey.grid
    cube = read_cube(
        survey,
        window_ms=(0, max(top_ms, own.start_ms, 0) + own.dt_ms),
        inlines=own.inlines[part[0]][[0, -1]].tolist(),
        crosslines=own.crosslines[part[1]][[0, -1]].tolist(),
        may_be_silent=True,
    )
    live, depth_m = cube.grid.live, np.full(cube.grid.live.shape, np.nan)
    if live.any():
        velocity_m_s = cube.values[live] * M_S[settings.velocity_unit]
        low, high = velocity_m_s.min(), velocity_m_s.max()
        if low < PLAUSIBLE_M_S[0] or high > PLAUSIBLE_M_S[1]:
            cause = f"above the window it holds {low:.4g} to {high:.4g} m/s, which are not all velocities of rock"
            raise InputError(None, cause, "set depth.velocity_unit, and fill any gaps in the cube")
        depth_m[live] = depth_at_m(velocity_m_s, cube.grid.time_ms, settings.velocity_kind, top_ms)
    return depth_m
