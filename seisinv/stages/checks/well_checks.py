"""A result against the wells and the seismic."""

from collections.abc import Sequence

import h5py
import numpy as np

from seisinv.analysis.petrophysics import CURVES, Petrophysics
from seisinv.analysis.seismic_fit import seismic_match
from seisinv.analysis.statistics import score
from seisinv.execution.job import Job
from seisinv.facies.summary import confusion
from seisinv.inversion.analytical.well_posterior import mistied, outside_posterior
from seisinv.inversion.posterior_statistics import STATISTICS
from seisinv.io.checkpoint import UNITS, Writer, reading
from seisinv.physics.properties import with_impedance
from seisinv.physics.wavelet import dominant_period_ms
from seisinv.prior.model import Prior
from seisinv.store import results
from seisinv.wells.log import Well

SCORES = ("error", "correlation", "coverage")
# Logs of fractions are seldom written to more digits than this.
LEAST_FRACTION_RANGE = 1e-3
ALONG_WELLS = ("well", "time")
# The share of a hard well that noise and multiples alone may contradict.
MOST_CONTRADICTED = 0.05


def report_match(job: Job, writer: Writer, sums: np.ndarray) -> None:
    match = seismic_match(sums)
    writer.note(seismic_match=match)
    job.found(f"the mean model's synthetic correlates {match:.3f} with the seismic")


def check_wells(job: Job, writer: Writer, prior: Prior) -> None:
    """Score the cubes already in the file at every well, and summarise the wells that were not honoured."""
    wells = results.load_wells(job.folder)
    writer.axis("well", [well.name for well in wells])
    if not wells:
        return
    writer.variable("well_role", ("well",), [well.role for well in wells])
    logs = with_impedance(prior.properties, np.stack([well.values for well in wells], axis=1))
    _score_wells(job, writer, wells, logs)
    _posterior_along(job, writer, prior, wells)


def _score_wells(job: Job, writer: Writer, wells: Sequence[Well], logs: dict[str, np.ndarray]) -> None:
    """`logs` are (well, time), by the name of their cubes."""
    lines: dict[str, list[str]] = {}
    for name, rows in logs.items():
        found = [figures_along(writer.file, name, well) | {"log": log} for well, log in zip(wells, rows, strict=True)]
        unknown = dict.fromkeys(SCORES, np.nan)
        scores = [score(figures["log"], figures) if _varies(figures["log"], name) else unknown for figures in found]
        for kind in SCORES:
            writer.variable(f"{name}_well_{kind}", ("well",), [entry[kind] for entry in scores])
        for role in ("blind", "prior"):
            members = [figures for figures, well in zip(found, wells, strict=True) if well.role == role]
            if members and _varies(np.hstack([figures["log"] for figures in members]), name):
                lines.setdefault(role, []).append(pooled_score(name, members))
    for role, parts in lines.items():
        job.found(f"error at {role} wells (share within P10-P90): {', '.join(parts)}")


def _varies(log: np.ndarray, name: str) -> bool:
    """The error is over the log's spread, and a well that is wet throughout has none in Sw."""
    known = log[np.isfinite(log)]
    return name not in CURVES or (len(known) > 0 and np.ptp(known) > LEAST_FRACTION_RANGE)


def check_fractions(job: Job, writer: Writer, petrophysics: Petrophysics) -> None:
    """As `check_wells`, which has to come first, for porosity, Vsh and Sw."""
    wells = results.load_wells(job.folder)
    _score_wells(job, writer, wells, {name: petrophysics.logs[name] for name in petrophysics.curves})
    for name in petrophysics.curves:
        writer.variable(f"{name}_well_log", ALONG_WELLS, petrophysics.logs[name].astype(np.float32), "1")


def check_facies(job: Job, writer: Writer, prior: Prior) -> None:
    """Hold the file's most probable facies against the logs: a confusion matrix for each well, and the recalls."""
    if not (wells := results.load_wells(job.folder)):
        return
    codes, names = prior.distribution.facies_codes, prior.distribution.facies_names
    tables = []
    for well in wells:
        mapped = np.nan_to_num(results.along_well(writer.file["facies_map"], well), nan=-1)
        tables.append(confusion(well.facies, np.where(mapped < 0, -1, np.searchsorted(codes, mapped)), len(codes)))
    writer.axis("well", [well.name for well in wells])
    writer.axis("logged_facies", codes)
    writer.variable("well_role", ("well",), [well.role for well in wells])
    writer.variable("confusion", ("well", "logged_facies", "facies"), tables)
    for role in ("blind", "prior"):
        table = np.array(tables)[[well.role == role for well in wells]].sum(axis=0)
        recalls = [f"{names[n]} {row[n] / row.sum():.2f}" for n, row in enumerate(table) if row.any()]
        if recalls:
            job.found(f"recall at {role} wells: {', '.join(recalls)}")


def figures_along(file: h5py.File, name: str, well: Well) -> dict[str, np.ndarray]:
    """The statistics of a property that a file holds, on a well's path."""
    stored = [figure for figure in STATISTICS if f"{name}_{figure}" in file]
    return {figure: results.along_well(file[f"{name}_{figure}"], well) for figure in stored}


def pooled_score(name: str, wells: Sequence[dict[str, np.ndarray]]) -> str:
    """The error and coverage over several wells' `figures_along`, each with its "log", for a summary."""
    pooled = {figure: np.hstack([figures[figure] for figures in wells]) for figure in wells[0]}
    total = score(pooled["log"], pooled)
    return f"{name} {total['error']:.2f}" + (f" ({total['coverage']:.0%})" if np.isfinite(total["coverage"]) else "")


def _posterior_along(job: Job, writer: Writer, prior: Prior, wells: Sequence[Well]) -> None:
    """Each well's log beside the posterior on its path, and where the two disagree."""
    file, flags = writer.file, np.zeros((len(wells), prior.grid.samples), bool)
    suspect = np.array([well.uncertain.suspect if well.uncertain else np.zeros_like(flags[0]) for well in wells])
    means, logs = {}, with_impedance(prior.properties, np.stack([well.logged for well in wells], axis=1))
    for name, log in logs.items():
        found = {figure: _along(file, f"{name}_{figure}", wells) for figure in ("mean", "std", "p10", "p90")}
        for figure, values in ({"log": log} | found).items():
            if figure != "std":
                writer.variable(f"{name}_well_{figure}", ALONG_WELLS, values.astype(np.float32), UNITS[name])
        flags |= suspect & outside_posterior(log, found["mean"], found["std"])
        means[name] = found["mean"]
    # A hard datum is its own posterior, so reliable cells are judged by their synthetic.
    with reading(job.folder / "prior.h5") as source:
        for n, well in enumerate(wells):
            mean = np.array([means[name][n] for name in prior.properties])
            flags[n] |= mistied(prior, well.values, mean, results.along_well(source["seismic"], well))
    writer.variable("well_contradicted", ALONG_WELLS, flags.astype(np.int8))
    writer.variable("well_suspect", ALONG_WELLS, suspect.astype(np.int8))
    if flags.any():
        parts = [f"{well.name} {row.sum()}" for well, row in zip(wells, flags, strict=True) if row.any()]
        job.found(f"cells where the seismic contradicts the log: {', '.join(parts)}")
    # One reflector that is missed marks a period of cells, and a multiple can do that to a sound log.
    period = dominant_period_ms(prior.forward.wavelets, 1.0)
    for well, row in zip(wells, flags & ~suspect, strict=True):
        if well.role == "hard" and row.sum() > max(MOST_CONTRADICTED * well.complete.sum(), period):
            time_ms = prior.grid.time_ms[row]
            job.warn(
                f"the seismic contradicts {row.sum()} cells of well {well.name} that are taken as reliable, "
                f"between {time_ms[0]:g} and {time_ms[-1]:g} ms",
                "check its tie, or mark them under its key suspect; well_contradicted shows where they are",
            )


def _along(file: h5py.File, name: str, wells: Sequence[Well]) -> np.ndarray:
    """(well, time) values of a cube; NaN if the file has no such cube."""
    if name not in file:
        return np.full((len(wells), len(file["time"])), np.nan)
    return np.array([results.along_well(file[name], well) for well in wells])
