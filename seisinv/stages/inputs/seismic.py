"""Stacks, gathers and attribute cubes on one grid."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seisinv.config.inputs import Gathers
from seisinv.config.segy_files import SegyFile
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.grid import Grid
from seisinv.inversion.analytical.mutes import Mutes
from seisinv.io.segy.reader import Cube, Survey, read_cube, scan_segy
from seisinv.io.tables.wavelets import read_wavelet
from seisinv.physics.wavelet import resample, ricker, stack_wavelets
from seisinv.wells.ties.calibration import WaveletSource

# The length of a window that can be inverted. The matrices of one trace grow with its square.
LEAST_SAMPLES, MOST_SAMPLES = 8, 4000
# Gathers with larger angles are taken to hold something else in that header field.
MOST_ANGLE_DEG = 75
# The highest peak frequency of a Ricker wavelet times the sample interval: half of the Nyquist frequency.
MOST_RICKER_HZ_MS = 250
# A wavelet's length is measured between the first and the last sample above this share of its peak.
MAIN_SHARE_OF_PEAK = 0.1


@dataclass(frozen=True, eq=False)
class Source:
    """One stack to be read: a whole file, or a range of angles from a file of gathers.

    If that range stands for several of the config's own angles, they are its `members`.
    """

    settings: Gathers
    survey: Survey
    angles_deg: tuple[float, float]
    members: tuple["Source", ...] = ()

    @property
    def label(self) -> str:
        return "-".join(f"{angle:g}" for angle in dict.fromkeys(self.angles_deg))


def scan_stacks(job: Job) -> list[Source]:
    """A source for each stack of the config, or for each angle of its gathers. Only headers are read."""
    seismic = job.config.seismic
    surveys: dict[str, Survey] = {}

    def scan(settings: Gathers) -> Survey:
        key = f"{settings.file} {settings.layout}"
        if key not in surveys:
            surveys[key] = scan_segy(settings.file, **settings.layout)
            job.notes(settings.file, surveys[key].notes)
        return surveys[key]

    if seismic.gathers is None:
        return [Source(stack, scan(stack), stack.angle) for stack in seismic.stacks]
    survey = scan(seismic.gathers)
    if survey.angles is None or survey.angles.min() < 0 or survey.angles.max() > MOST_ANGLE_DEG:
        remedy = "set angle_byte, or list the file under seismic.stacks if it is a stack"
        raise InputError(
            survey.path, f"no angles between 0 and {MOST_ANGLE_DEG} degrees were found in its gathers", remedy
        )
    return [Source(seismic.gathers, survey, (float(angle), float(angle))) for angle in survey.angles]


def read_stacks(
    job: Job, sources: list[Source], window_ms: tuple[float, float] | None
) -> tuple[Grid, np.ndarray, list[Source]]:
    """Read the samples of all sources, which have to share one grid.

    Returns
    -------
    grid
        A trace is live only if it is live in every stack.
    seismic : (stack, trace, time)
        Float32, and zero in the traces that are not live.
    sources
        With the ranges of angles that the files turned out to hold.
    """
    part = {"window_ms": window_ms, **job.config.seismic.given("inlines", "crosslines")}
    found = []
    for n, asked in enumerate(sources):
        if asked.survey.angles is None:
            cube, source = read_cube(asked.survey, **part), asked
        else:
            cube, source = _stack(job, asked, part)
        found.append(source)
        job.notes(source.settings.file, cube.notes)
        if n == 0:
            grid = cube.grid
            _check_length(grid, source)
            seismic = np.empty((len(sources), grid.traces, grid.samples), np.float32)
        elif difference := _difference(cube.grid, grid):
            cause = f"it does not share the grid of {sources[0].settings.file.name}: {difference}"
            remedy = "export all stacks on one grid, or cut them to it with seismic.inlines, crosslines and window_ms"
            raise InputError(source.settings.file, cause, remedy)
        elif lost := int((cube.grid.live != grid.live).sum()):
            job.found(f"{source.settings.file.name}: {lost} traces are not live in every stack, and are left out")
        grid = replace(grid, live=grid.live & cube.grid.live)
        seismic[n] = cube.values.reshape(grid.traces, -1)
    if not grid.live.any():
        raise InputError(sources[-1].settings.file, "no trace is live in all stacks", "check that they cover one area")
    seismic[:, ~grid.live.ravel()] = 0
    return grid, seismic, found


def _stack(job: Job, source: Source, part: dict[str, Any]) -> tuple[Cube, Source]:
    """A range of angles from gathers, and the source with the range that the file holds of it.

    The tapers of the angles' mutes stay out of the mean. Where over half of the angles are muted, so is the stack,
    since the rest would stand for another angle.

    If the user gave one angle's ratio R of signal to noise in energy, that of the stack of n angles is S / E, with

        S = P_angle R / (1 + R)
        E = max(P_stack - S, S / (R n))

    P_angle is the mean power of the single angles, and P_stack that of the stack. The second term of E is what
    independent noise would leave.
    """
    survey = source.survey
    low, high = source.angles_deg
    assert survey.angles is not None
    held = survey.angles[(survey.angles >= low - 1e-6) & (survey.angles <= high + 1e-6)].tolist()
    angles = [member.angles_deg[0] for member in source.members] or held
    if len(angles) < 2:
        cube = read_cube(survey, angles=source.angles_deg, **part)
        return cube, replace(source, angles_deg=(held[0], held[0]) if held else (low, high))
    powers = []
    for n, angle in enumerate(angles):
        cube = read_cube(survey, angles=(angle, angle), may_be_silent=True, **part)
        job.notes(source.settings.file, (note for note in cube.notes if "all zero" not in note))
        rows = cube.values.reshape(1, cube.grid.traces, -1)
        recorded = np.broadcast_to(cube.grid.live.reshape(-1, 1), rows.shape[1:])
        mutes = None if job.config.seismic.zeros == "data" else Mutes.find(rows)
        if mutes is not None and (job.config.seismic.zeros == "muted" or mutes.are_abrupt(rows)):
            recorded = recorded & ~mutes.with_tapers(rows, cube.grid.dt_ms).mask(0)
        if n == 0:
            total, fold = np.zeros(recorded.shape, np.float32), np.zeros(recorded.shape, np.uint16)
        total += rows[0] * recorded
        fold += recorded
        powers.append(np.mean(rows[0][recorded].astype(float) ** 2) if recorded.any() else np.nan)
    enough = (2 * fold >= fold.max(axis=1, keepdims=True)) & (fold > 0)
    if not enough.any():
        cause = f"the angles from {low:g} to {high:g} are all zero in the part that was asked for"
        raise InputError(survey.path, cause, "check window_ms, inlines and crosslines, or leave those angles out")
    values = np.where(enough, total / np.maximum(fold, 1), np.float32(0))
    grid = replace(cube.grid, live=enough.any(axis=1).reshape(cube.grid.live.shape))
    if not source.members:
        job.notes(source.settings.file, [f"{len(held)} angles from {held[0]:g} to {held[-1]:g} degrees were stacked."])
    elif ratios := [r for member in source.members if (r := member.settings.signal_to_noise)]:
        # The user's ratio is that of one angle. Stacking keeps the signal, and the power that is left shows the noise.
        ratio = float(np.mean(ratios))
        signal = np.nanmean(powers) * ratio / (1 + ratio)
        noise = max(np.mean(values[enough].astype(float) ** 2) - signal, signal / ratio / len(angles))
        source = replace(source, settings=source.settings.model_copy(update={"signal_to_noise": signal / noise}))
    stacked = replace(cube, grid=grid, values=values.reshape(grid.shape), notes=())
    return stacked, replace(source, angles_deg=(angles[0], angles[-1]))


def _check_length(grid: Grid, source: Source) -> None:
    if not LEAST_SAMPLES <= grid.samples <= MOST_SAMPLES:
        cause = f"the window has {grid.samples} samples, and {LEAST_SAMPLES} to {MOST_SAMPLES} can be inverted"
        raise InputError(source.settings.file, cause, "set seismic.window_ms around the target")


def _difference(grid: Grid, other: Grid) -> str | None:
    """How two grids differ, in words, or None if they do not."""
    axes = {"inlines": "inlines", "crosslines": "crosslines", "time_ms": "times in ms"}
    for name, label in axes.items():
        a, b = getattr(grid, name), getattr(other, name)
        if len(a) != len(b) or not np.allclose(a, b, rtol=0, atol=1e-3):
            return f"{len(a)} {label} from {a[0]:g} to {a[-1]:g}, against {len(b)} from {b[0]:g} to {b[-1]:g}"
    if grid.has_coordinates and other.has_coordinates:
        apart_m = np.nan_to_num(np.hypot(grid.x_m - other.x_m, grid.y_m - other.y_m)).max()
        if apart_m > other.spacing_m.max():
            return f"traces with the same numbers lie up to {apart_m:.0f} m apart"
    return None


def read_attribute(job: Job, settings: SegyFile, grid: Grid, may_be_silent: bool = False) -> np.ndarray:
    """A cube that covers the grid's traces, resampled in time, as (trace, time). Dead traces read as zero."""
    survey = scan_segy(settings.file, **settings.layout)
    margin_ms = survey.grid.dt_ms
    lines = {"inlines": tuple(grid.inlines[[0, -1]]), "crosslines": tuple(grid.crosslines[[0, -1]])}
    window_ms = (grid.start_ms - margin_ms, grid.time_ms[-1] + margin_ms)
    cube = read_cube(survey, window_ms=window_ms, may_be_silent=may_be_silent, **lines)
    job.notes(settings.file, survey.notes)
    own = cube.grid
    covers = own.start_ms <= grid.start_ms + margin_ms and own.time_ms[-1] >= grid.time_ms[-1] - margin_ms
    compared = replace(own, start_ms=grid.start_ms, dt_ms=grid.dt_ms, samples=grid.samples) if covers else own
    if difference := _difference(compared, grid):
        raise InputError(
            settings.file, f"it does not cover the seismic: {difference}", "export it on the seismic's traces"
        )
    weights = np.array([np.interp(grid.time_ms, own.time_ms, unit) for unit in np.eye(own.samples)], np.float32)
    return cube.values.reshape(own.traces, -1) @ weights


def wavelet_source(job: Job, source: Source, grid: Grid) -> WaveletSource:
    """What the config says of a stack's wavelet. A stack of angles that have given wavelets has their mean."""
    parts = [_wavelet_source(job, member.settings, grid) for member in source.members or [source]]
    ratio = source.settings.signal_to_noise
    from_file = source.settings.wavelet.ricker_hz is None
    if len(parts) == 1 or parts[0].given is None:
        return replace(parts[0], signal_to_noise=ratio, has_amplitude=from_file)
    given = stack_wavelets([(part.scale or 1) * part.given for part in parts if part.given is not None])
    return WaveletSource(
        given.mean(axis=0),
        scale=1.0 if all(part.scale for part in parts) else None,
        signal_to_noise=ratio,
        has_amplitude=from_file,
    )


def _wavelet_source(job: Job, settings: Gathers, grid: Grid) -> WaveletSource:
    wavelet = settings.wavelet
    given = None
    if wavelet.file is not None:
        table = read_wavelet(wavelet.file, **wavelet.given("time_unit", "dt_ms"))
        job.notes(wavelet.file, table.notes)
        given = resample(table.time_ms, table.amplitude, grid.dt_ms)
    elif wavelet.ricker_hz is not None:
        if wavelet.ricker_hz > MOST_RICKER_HZ_MS / grid.dt_ms:
            cause = f"a {wavelet.ricker_hz:g} Hz Ricker wavelet is aliased at {grid.dt_ms:g} ms"
            raise InputError(None, cause, f"keep ricker_hz below {MOST_RICKER_HZ_MS / grid.dt_ms:g}")
        given = ricker(wavelet.ricker_hz, grid.dt_ms)
    if given is not None:
        main = np.flatnonzero(np.abs(given) > MAIN_SHARE_OF_PEAK * np.abs(given).max())
        if len(main) < 2:
            cause = f"the wavelet is no more than a spike at {grid.dt_ms:g} ms"
            raise InputError(wavelet.file, cause, "check its time_unit")
        if np.ptp(main) >= grid.samples:
            cause = f"the window is shorter than the wavelet's {np.ptp(main) * grid.dt_ms:g} ms"
            raise InputError(wavelet.file, cause, "widen seismic.window_ms")
    phase_deg = wavelet.statistical.phase_deg if wavelet.statistical else None
    return WaveletSource(given, phase_deg, wavelet.length_ms, wavelet.scale)
