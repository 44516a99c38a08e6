"""The horizons in depth, and the depths against the wells."""

from collections.abc import Sequence

import numpy as np

from seisinv.analysis.depth.control import middles_m
from seisinv.analysis.depth.conversion import Conversion
from seisinv.analysis.depth.markers import Markers, left_out_shifts_m
from seisinv.execution.job import Job
from seisinv.inversion.posterior_statistics import PERCENTS
from seisinv.io.checkpoint import CUBE, Writer
from seisinv.store import results
from seisinv.wells.log import Well

AT_WELLS = ("horizon", "well")
# Wells that are named in one line.
MOST_LISTED = 8
# Wells that miss another by this share of the overburden suggest a wrong datum, or velocities that wells cannot map.
SUSPECT_MISTIE = 0.015


def check_depths(job: Job, writer: Writer, conversion: Conversion, markers: Markers, maps: dict) -> None:
    """Add the horizons and the misties to a file that has the depths and the axis `well`.

    `maps` are the horizons' (horizon, trace) statistics. A mistie is positive where the result is too deep.
    """
    wells, shifts = results.load_wells(job.folder), left_out_shifts_m(conversion)
    overburden_m, range_m, _ = np.median(conversion.scales, axis=0)
    low_m, _, high_m = np.percentile(conversion.scales[:, 0], PERCENTS)
    job.found(
        f"depth: the overburden varies by {overburden_m:.0f} m (P10 to P90: {low_m:.0f} to {high_m:.0f}) over "
        f"{range_m:.0f} m"
    )

    def left_out(misties_m: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """Of (well, ...) misties at those times. A blind well has had no part as it is."""
        moved_m = np.where([well.role == "blind" for well in wells], 0 * misties_m.T, np.nan).T
        for n, (edges, shift_m) in shifts.items():
            moved_m[n] = np.interp(samples[n], edges, shift_m)
        return misties_m + moved_m

    shape = (len(wells), len(writer.file["time"]))
    logs_m = np.reshape([middles_m(well.depth_m) for well in markers.wells], shape)
    along_m = np.reshape([results.along_well(writer.file["depth_mean"], well) for well in wells], shape) - logs_m
    without_m = left_out(along_m, np.broadcast_to(np.arange(shape[1]) + 0.5, shape))
    writer.variable("depth_well_log", ("well", "time"), logs_m.astype(np.float32), "m")
    for name, values_m in (("mistie", along_m), ("left_out_mistie", without_m)):
        writer.variable(f"depth_well_{name}", ("well", "time"), values_m.astype(np.float32), "m")
    _say(job, "mean mistie in depth with the well left out, in m", wells, _mean(without_m))
    _warn(job, wells, _mean(without_m), conversion.control.overburden_m)
    if not len(markers.horizons):
        return

    writer.axis("horizon", [horizon.name for horizon in job.config.horizons])
    for figure, values_m in maps.items():
        writer.variable(f"horizon_depth_{figure}", ("horizon", *CUBE[:2]), values_m.astype(np.float32), "m")
    misties_m = markers.at_wells(maps["mean"]) - markers.depth_m
    without_m = left_out(misties_m.T, markers.at_wells(markers.horizons).T).T
    writer.variable("horizon_well_depth", AT_WELLS, markers.depth_m, "m")
    writer.variable("horizon_well_is_top", AT_WELLS, markers.is_top.astype(np.int8))
    writer.variable("horizon_depth_mistie", AT_WELLS, misties_m, "m")
    writer.variable("horizon_depth_left_out_mistie", AT_WELLS, without_m, "m")
    for horizon, mean_m, std_m, row_m in zip(job.config.horizons, maps["mean"], maps["std"], without_m, strict=True):
        if np.isfinite(mean_m).any():
            span = f"{np.nanmin(mean_m):.0f} to {np.nanmax(mean_m):.0f} m"
            job.found(f"{horizon.name} lies at {span}, give or take {np.nanmedian(std_m):.1f}")
        _say(job, f"mistie of {horizon.name} with the well left out, in m", wells, row_m)


def _mean(rows_m: np.ndarray) -> np.ndarray:
    return np.ma.masked_invalid(rows_m).mean(axis=1).filled(np.nan) if len(rows_m) else np.zeros(0)


def _say(job: Job, subject: str, wells: Sequence[Well], misties_m: np.ndarray) -> None:
    known = np.flatnonzero(np.isfinite(misties_m))
    if len(known):
        largest = np.sort(known[np.argsort(-np.abs(misties_m[known]), kind="stable")[:MOST_LISTED]])
        parts = ", ".join(f"{wells[n].name} {round(misties_m[n], 1) + 0:+.1f}" for n in largest)
        rest = ", ..." if len(largest) < len(known) else ""
        job.found(f"{subject}: {parts}{rest}; RMS {np.sqrt(np.mean(misties_m[known] ** 2)):.1f}")


def _warn(job: Job, wells: Sequence[Well], misties_m: np.ndarray, overburden_m: float) -> None:
    """Only the worst well is named, as it makes its neighbours look wrong too."""
    sizes_m = np.nan_to_num(np.abs(misties_m))
    if sizes_m.max(initial=0) > SUSPECT_MISTIE * overburden_m:
        job.warn(
            f"without well {wells[sizes_m.argmax()].name}, its depths are missed by {sizes_m.max():.0f} m",
            "check its kb_m, its deviation and its tie; if they are right, the overburden varies and needs "
            "depth.velocity",
        )
