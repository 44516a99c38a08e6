"""Well files to logs in time, and from there onto the grid."""

from dataclasses import dataclass, replace

import numpy as np

from seisinv.config.inputs import Well as WellSettings
from seisinv.errors import InputError, blame
from seisinv.execution.job import Job
from seisinv.grid import Grid
from seisinv.io.logs.fractions import EFFECTIVE_POROSITY
from seisinv.io.logs.reader import Logs, read_logs
from seisinv.io.tables.labels import name_key
from seisinv.io.tables.well_surveys import read_deviation, read_time_depth
from seisinv.physics.forward import ELASTIC, select_properties
from seisinv.stages.inputs import rock_logs, suspect_logs
from seisinv.wells.log import OUTSIDE, TimeLog, Well
from seisinv.wells.missing_curves import bridge_gaps, fill_from_vp
from seisinv.wells.timedepth import calibrated_time_ms, extend
from seisinv.wells.trajectory import nearest_traces, trace_positions, well_path

# Unless `max_offset_m` is set, a well is on the survey within this many bins of a live trace.
OFFSET_BINS = 2
# A log sample is at most this many usual steps thick, so that one beside a gap in the depths does not fill the gap.
MOST_THICKNESS_STEPS = 3
# Realizations store facies codes as 16-bit integers.
MOST_FACIES_CODE = 32767
IF_OUTSIDE = "; if it does lie outside, give it role: prior"


class OffSurvey(InputError):
    """A well is on no trace, which is a mistake unless its role is prior."""


@dataclass(frozen=True, eq=False)
class Borehole:
    """A well at the sampling of its logs, in time. `on_grid` turns it into a `Well`.

    Attributes
    ----------
    filled : (3, sample)
        The log's `elastic`, with Vs and density estimated wherever there is reliable Vp. It is for the tie.
    head_m : (2,)
        The wellhead, in the coordinates of `trace_positions`.
    kb_m
        Height of the depth reference above sea level. If it is unknown, the log's `tvdss_m` takes it as 0.
    outside
        Whether it is on no trace. Only then do the fields below apply, and `head_m` does not.
    hung_ms
        How far its logs were moved in time.
    zone, counts : (time,)
        Each cell's zone, and whether it stands for rock that is inverted.
    """

    name: str
    settings: WellSettings
    log: TimeLog
    filled: np.ndarray
    head_m: np.ndarray
    kb_m: float | None = None
    outside: bool = False
    hung_ms: float = 0.0
    zone: np.ndarray | None = None
    counts: np.ndarray | None = None

    @property
    def role(self) -> str:
        return OUTSIDE if self.outside else self.settings.role

    @property
    def blind(self) -> bool:
        return self.settings.role == "blind"

    @property
    def filled_log(self) -> TimeLog:
        return replace(self.log, elastic=self.filled)

    def traces(self, grid: Grid) -> np.ndarray:
        """The trace that the well is in at each time sample; -1 off the survey."""
        if self.outside:
            return np.full(grid.samples, -1)
        offsets = [
            np.interp(grid.time_ms + grid.dt_ms / 2, self.log.twt_ms, a) for a in (self.log.east_m, self.log.north_m)
        ]
        # A single trace was taken along the well.
        trace, distance_m = nearest_traces(grid, self.head_m + np.transpose(offsets) * (grid.traces > 1))
        limit_m = self.settings.max_offset_m or OFFSET_BINS * grid.spacing_m.max()
        if distance_m.min() > limit_m and grid.traces > 1:
            cause = f"the well is off the survey, {distance_m.min():.0f} m from the nearest live trace"
            remedy = f"check its position, or raise max_offset_m to use that trace{IF_OUTSIDE}"
            raise OffSurvey(self.settings.file, cause, remedy)
        return np.where((distance_m <= limit_m) | (grid.traces == 1), trace, -1)

    def on_grid(self, grid: Grid, properties: tuple[str, ...]) -> Well:
        """The logs upscaled to the grid's time cells, with NaN in those that are suspect or off the survey."""
        trace = self.traces(grid)
        axis = (grid.start_ms, grid.dt_ms, grid.samples)
        on = (trace >= 0) | (self.outside if self.counts is None else self.counts)
        usable = on & ~suspect_logs.suspect_cells(self.log, grid)
        values = np.where(usable, select_properties(properties, self.log.reliable().upscale(*axis)), np.nan)
        uncertain = suspect_logs.local_distributions(self.settings, self.log, grid, properties, values, on)
        if np.isnan(values if uncertain is None else uncertain.logged).all():
            logged_ms = self.log.twt_ms[np.isfinite(select_properties(properties, self.log.elastic)[0])]
            span = f"{logged_ms[0]:.0f} to {logged_ms[-1]:.0f} ms" if len(logged_ms) else "no common interval"
            cause = f"its logs cover {span}, and miss the window of {grid.start_ms:g} to {grid.time_ms[-1]:g} ms"
            move = "move them there with shift_ms or by its tops, " if self.outside else ""
            remedy = f"check time_depth and seismic.window_ms, {move}or leave the well out"
            raise InputError(self.settings.file, cause, remedy)
        facies = np.where(on, self.log.majority_facies(grid), -1)
        md_m = np.interp(grid.time_ms + grid.dt_ms / 2, self.log.twt_ms, self.log.md_m, np.nan, np.nan)
        return Well(self.name, self.role, trace, values, facies, md_m, uncertain=uncertain, zone=self.zone)


def read_wells(job: Job, grid: Grid, properties: tuple[str, ...]) -> tuple[list[Borehole], dict[int, str]]:
    """The wells in the config's order, and the name of each facies code."""
    settings, curve = job.config.wells, job.config.facies.curve
    fractions = rock_logs.wanted_fractions(job.config)
    files = []
    for well in settings:
        given = well.given("curves", "units", "null")
        extra = suspect_logs.extra_curves(well)
        files.append(read_logs(well.file, facies_curve=curve, extra=extra, fractions=fractions, **given))
    informing = [logs for logs, well in zip(files, settings, strict=True) if well.role != "blind"]
    first = next((well.file for well in settings if well.role != "blind"), job.source)
    if curve and informing and all(logs.facies is None for logs in informing):
        raise InputError(
            first,
            f"no well has the facies curve {curve}",
            "set facies.curve to a mnemonic that `seisinv inspect` lists",
        )
    _check_porosity_kinds(job, informing)
    codes = _facies_codes(job, informing)
    timed = []
    for well, logs in zip(settings, files, strict=True):
        job.notes(well.file, logs.notes)
        with blame(well.file):
            log = _to_time(job, well, logs, _facies_log(job, well, logs, codes))
        timed.append(replace(log, suspect=suspect_logs.flag(well, log)) if well.suspect else log)
    if len(properties) > 1 and informing and not any("vs" in logs.curves for logs in informing):
        timed = rock_logs.with_predicted_shear(job, first, timed)
    teachers = [log.reliable().elastic for log, well in zip(timed, settings, strict=True) if well.role != "blind"]
    no_density = not any("rho" in logs.curves for logs in informing)
    boreholes: list[Borehole] = []
    for well, logs, log in zip(settings, files, timed, strict=True):
        filled = fill_from_vp(log.elastic, teachers or [log.elastic])
        if "rho" not in logs.curves and (no_density or properties != ELASTIC):
            law = "Gardner's law" if no_density else "the other wells' relation"
            job.warn(
                f"{well.file.name} has no density, so it is taken from Vp by {law}",
                "name the curve under curves.rho, if there is one",
            )
            log = replace(log, elastic=np.vstack([log.elastic[:2], filled[2:]]))
        filled = replace(log, elastic=filled).reliable().elastic
        name = well.name or logs.name
        while name in (other.name for other in boreholes):
            name += "'"
        boreholes.append(_placed(Borehole(name, well, log, filled, np.zeros(2), _kb_m(well, logs)), grid))
    return boreholes, {code: name for name, code in codes.items()} | job.config.facies.names


def _placed(well: Borehole, grid: Grid) -> Borehole:
    """With its wellhead; or as an outside well, if its role is prior and it has no position or one off the survey."""
    try:
        placed = replace(well, head_m=_wellhead(well.settings, grid))
        placed.traces(grid)
    except OffSurvey:
        if well.settings.role != "prior":
            raise
        return replace(well, outside=True)
    if well.settings.shift_ms is not None:
        cause = "shift_ms is for a well outside the survey, and this one is on it"
        raise InputError(well.settings.file, cause, "remove it, and correct time_depth if the times are wrong")
    return placed


def _check_porosity_kinds(job: Job, informing: list[Logs]) -> None:
    names = sorted({logs.mnemonics["porosity"] for logs in informing if "porosity" in logs.fractions})
    if len({name_key(name) in EFFECTIVE_POROSITY for name in names}) > 1:
        job.warn(
            f"porosity is effective in some wells and may be total in others ({', '.join(names)})",
            "choose one with petrophysics.porosity",
        )


def _facies_codes(job: Job, informing: list[Logs]) -> dict[str, int]:
    """Codes for facies that are logged by name: the config's, or else the next free ones in alphabetical order."""
    logged = {value for logs in informing if logs.facies is not None for value in logs.facies}
    codes = {name.casefold(): code for code, name in job.config.facies.names.items()}
    for name in sorted({value.casefold() for value in logged if isinstance(value, str)} - set(codes)):
        codes[name] = 1 + max([-1, *codes.values(), *(value for value in logged if isinstance(value, int))])
    return codes


def _facies_log(job: Job, well: WellSettings, logs: Logs, codes: dict[str, int]) -> np.ndarray:
    if logs.facies is None:
        if job.config.facies.curve:
            job.found(f"{well.file.name}: it has no facies curve {job.config.facies.curve}")
        return np.full(len(logs.index), -1)
    found = [_facies_code(value, codes) for value in logs.facies]
    if max(found) > MOST_FACIES_CODE or any(isinstance(value, int) and value < 0 for value in logs.facies):
        raise InputError(
            None,
            f"facies codes must lie between 0 and {MOST_FACIES_CODE}",
            "declare the null value with null, or recode the log",
        )
    return np.array([job.config.facies.merge.get(code, code) for code in found])


def _facies_code(logged: str | int | None, codes: dict[str, int]) -> int:
    """-1 for a gap, and for a name that has no code."""
    if isinstance(logged, str):
        return codes.get(logged.casefold(), -1)
    return -1 if logged is None else logged


def _to_time(job: Job, well: WellSettings, logs: Logs, facies: np.ndarray) -> TimeLog:
    """The logs with a two-way time, a vertical thickness and an offset from the wellhead for each sample."""
    if "vp" not in logs.curves or np.isfinite(logs.curves["vp"]).sum() < 2:
        raise InputError(None, "it has no sonic or P-velocity curve (such as DT or VP)", "name one under curves.vp")
    index = logs.index
    elastic = np.array([logs.curves.get(name, np.full(len(index), np.nan)) for name in ELASTIC])
    extra = logs.extra | {rock_logs.FRACTION + name: curve for name, curve in logs.fractions.items()}
    usual = float(np.median(np.diff(index)))
    if logs.domain == "time":
        if well.given("time_depth", "deviation"):
            raise InputError(None, "its logs are already in time", "remove time_depth and deviation for this well")
        # Like a cell, a sample spans the time from its own to the next.
        unknown, zero = np.full(len(index), np.nan), np.zeros(len(index))
        thickness_m = bridge_gaps(elastic[0]) * usual / 2000  # from two-way ms to one-way s
        return TimeLog(index + usual / 2, unknown, thickness_m, elastic, facies, zero, zero, extra)
    if well.time_depth is None:
        raise InputError(
            None, "its logs are in depth, and nothing relates them to time", "add time_depth, with a file or sonic_from"
        )
    survey = None
    if well.deviation is not None:
        options = well.deviation.given("depth_unit", "md_column", "inclination_column", "azimuth_column")
        table = read_deviation(well.deviation.file, **options)
        job.notes(well.deviation.file, table.notes)
        survey = np.array([table.md_m, table.inclination_deg, table.azimuth_deg])
    tvd_m, east_m, north_m = well_path(index, survey)
    if (start := well.time_depth.sonic_from) is not None:
        shots = np.array([start.md_m]), np.array([start.twt_ms])
    else:
        shots = _check_shots(job, well, logs, survey)
    twt_ms = calibrated_time_ms(index, tvd_m, elastic[0], *shots)
    thickness_m = np.minimum(np.gradient(tvd_m), MOST_THICKNESS_STEPS * usual)
    tvdss_m = tvd_m - (_kb_m(well, logs) or 0)
    log = TimeLog(twt_ms, index, thickness_m, elastic, facies, east_m, north_m, extra, tvdss_m=tvdss_m)
    # Where a well turns horizontal or upwards it meets no new layers.
    latest_ms = np.r_[-np.inf, np.maximum.accumulate(twt_ms)[:-1]]
    return log.take(np.flatnonzero(twt_ms > latest_ms))


def _kb_m(well: WellSettings, logs: Logs) -> float | None:
    return logs.kb_m if well.kb_m is None else well.kb_m


def _check_shots(job: Job, well: WellSettings, logs: Logs, survey: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Measured depths and two-way times."""
    settings = well.time_depth
    assert settings is not None and settings.file is not None
    table = read_time_depth(settings.file, **settings.given("depth", "time", "depth_column", "time_column"))
    job.notes(settings.file, table.notes)
    if table.reference == "md":
        return table.depth_m, table.twt_ms
    kb_m = _kb_m(well, logs)
    if kb_m is None:
        raise InputError(
            None, "its time-depth table is in TVDSS, and the height of the depth reference is unknown", "set kb_m"
        )
    md_m = np.arange(0, logs.index[-1] + 2, 1.0)
    tvd_m, deepening = np.unique(np.maximum.accumulate(well_path(md_m, survey)[0]), return_index=True)
    return extend(table.depth_m + kb_m, tvd_m, md_m[deepening]), table.twt_ms


def _wellhead(well: WellSettings, grid: Grid) -> np.ndarray:
    """Its position in the coordinates of `trace_positions`. Line numbers may lie between traces."""
    positions = trace_positions(grid)
    if grid.traces == 1:
        return positions[0]
    if well.x is not None:
        if not grid.has_coordinates:
            raise InputError(
                well.file,
                "it is placed by x and y, and the seismic has no coordinates",
                "give inline and crossline, or set x_byte and y_byte",
            )
        return np.array([well.x, well.y])
    place = []
    for name, number, axis in (("inline", well.inline, grid.inlines), ("crossline", well.crossline, grid.crosslines)):
        if number is None and len(axis) > 1:
            cause, remedy = f"the well has no {name}", "give inline and crossline, or x and y"
            if well.given("inline", "crossline"):
                raise InputError(well.file, cause, remedy)
            raise OffSurvey(well.file, cause, remedy + IF_OUTSIDE)
        if number is not None and not axis[0] <= number <= axis[-1] and (well.deviation is None or len(axis) == 1):
            cause = f"the well is off the survey: {name} {number:g} is outside {axis[0]} to {axis[-1]}"
            raise OffSurvey(well.file, cause, f"check its position, and any sub-volume{IF_OUTSIDE}")
        place.append(0.0 if len(axis) == 1 else float(extend(np.array(number), axis, np.arange(len(axis)))))
    node = np.rint(place).clip(0, np.array(grid.live.shape) - 1).astype(int)
    return positions[node[0] * grid.shape[1] + node[1]] + (place - node) @ grid.steps_m
