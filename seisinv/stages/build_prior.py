"""`build-prior`: read and check the inputs, and estimate all that the inversions take as known."""

import numpy as np

from seisinv.execution.job import Job
from seisinv.geostat.dip_attributes import dip_and_azimuth
from seisinv.io import records
from seisinv.io.checkpoint import UNITS, Writer
from seisinv.physics.wavelet import dominant_period_ms
from seisinv.prior.model import Prior
from seisinv.stages.checks.substitute_checks import check_substitutes
from seisinv.stages.checks.tie_checks import check_ties
from seisinv.stages.estimation.depth import estimate_depth, find_markers
from seisinv.stages.estimation.misties import report_misties
from seisinv.stages.estimation.petrophysics import estimate_petrophysics
from seisinv.stages.estimation.prior import Estimates, estimate_prior
from seisinv.stages.estimation.survey import TiedSurvey, tie_survey
from seisinv.stages.estimation.ties import Tied
from seisinv.stages.inputs.velocities import check_velocity_cube
from seisinv.store import results


def run(job: Job) -> None:
    check_velocity_cube(job)
    survey = tie_survey(job)
    check_ties(job, survey)
    wells = [well.on_grid(survey.grid, survey.tied.forward.properties) for well in survey.tied.boreholes]

    found = estimate_prior(job, survey, wells)
    petrophysics = None
    if job.config.petrophysics is not None:
        petrophysics = estimate_petrophysics(job, found.prior, survey.tied.boreholes, found.wells)
    depth = None if job.config.depth is None else estimate_depth(job, survey, found.prior)

    separable = check_substitutes(job, found.prior)

    with job.writing("prior.h5") as writer:
        _write_variables(writer, found.prior, survey.seismic, found.signal_to_noise, survey.tied)
        _write_corrections(job, writer, survey)
        _write_groups(writer, survey, found)
        records.save(writer.file, "petrophysics", petrophysics)
        records.save(writer.file, "separability", separable)
        if depth is not None:
            records.save(writer.file, "depth", depth)
            records.save(writer.file, "depth_markers", find_markers(survey, found.prior))


def _horizons_ms(survey: TiedSurvey) -> np.ndarray:
    return survey.grid.start_ms + survey.grid.dt_ms * survey.horizons


def _write_corrections(job: Job, writer: Writer, survey: TiedSurvey) -> None:
    """What was taken out of the seismic, where it is muted, and how the horizons miss the wells' tops."""
    survey.conditioner.write(writer)
    if survey.mutes is not None:
        muted = np.array([survey.mutes.mask(stack) for stack in range(len(survey.seismic))])
        writer.note(silent_share=survey.silent_share)
        writer.put("muted", slice(None), muted.view(np.int8), leading=("stack",))
    if survey.tops is not None:
        period_ms = dominant_period_ms(survey.tied.forward.wavelets, survey.grid.dt_ms)
        report_misties(job, writer, _horizons_ms(survey), survey.tops, survey.tied.boreholes, period_ms)


def _write_groups(writer: Writer, survey: TiedSurvey, found: Estimates) -> None:
    """What the later stages and the report read back."""
    records.save(writer.file, "prior", found.prior)
    records.save(writer.file, "wells", found.wells)
    records.save(writer.file, "ties", survey.tied.records)
    records.save(writer.file, "horizons", {"twt_ms": _horizons_ms(survey)})
    records.save(writer.file, "vertical_correlation", found.vertical)
    records.save(writer.file, "lateral_correlation", survey.lateral)


def _write_variables(
    writer: Writer, prior: Prior, seismic: np.ndarray, signal_to_noise: np.ndarray, tied: Tied
) -> None:
    """The part of the file that is for users; the stages read the groups."""
    grid, wavelets = prior.grid, prior.forward.wavelets
    whole = results.everything(grid)
    ties, fit = tied.records, tied.calibration.fit
    writer.grid(grid)
    writer.axis("stack", np.arange(len(seismic)))
    writer.axis("lag", (np.arange(wavelets.shape[1]) - wavelets.shape[1] // 2) * grid.dt_ms, "ms")
    writer.axis("well", [tie.name for tie in ties])
    results.facies_axis(writer, prior)
    writer.put("seismic", whole.inlines, seismic, leading=("stack",))
    writer.variable("angle", ("stack",), prior.forward.angles_deg.mean(axis=1), "degree")
    writer.variable("wavelet", ("stack", "lag"), wavelets)
    if fit is not None:
        writer.variable("wavelet_std", ("stack", "lag"), fit.deviations)
    writer.variable("signal_to_noise", ("stack",), signal_to_noise)
    writer.axis("other_stack", np.arange(len(seismic)))
    writer.variable("noise_correlation", ("stack", "other_stack"), prior.noise.correlation)
    writer.variable("well_role", ("well",), [well.role for well in tied.boreholes])
    writer.variable("tie_shift", ("well",), [tie.tie.shifts_ms.mean() if tie.tie else 0.0 for tie in ties], "ms")
    writer.variable("tie_trusted", ("well",), np.array([tie.trusted for tie in ties], np.int8))
    writer.variable("tie_correlation", ("well",), [tie.correlation for tie in ties])
    writer.variable("tie_chance", ("well",), [tie.tie.chance if tie.tie else np.nan for tie in ties])
    dip, azimuth = dip_and_azimuth(grid, prior.structure)
    ratio = np.broadcast_to(prior.structure.trust, dip.shape)
    results.put_cubes(writer, prior, whole, {"dip": dip, "azimuth": azimuth, "anisotropy_ratio": ratio})
    mixture = prior.distribution.mixture
    writer.variable("facies_proportion", ("facies",), mixture.membership @ mixture.weights)
    for name, trend, departure in zip(prior.properties, prior.trend, prior.low_frequency.departure, strict=True):
        writer.variable(f"{name}_trend", ("time",), trend, UNITS[name])
        results.put_cubes(writer, prior, whole, {f"{name}_low_frequency": trend.astype(np.float32) * np.exp(departure)})
