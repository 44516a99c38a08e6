"""The second half of `build-prior`: rock statistics, continuity, low frequencies and noise from the tied survey."""

from dataclasses import dataclass, replace

import numpy as np

from seisinv.config.zones import list_zones
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.geostat.variogram_fit import Experimental
from seisinv.grid import sample_traces
from seisinv.inversion.analytical.mutes import fill_mutes
from seisinv.prior import estimation
from seisinv.prior.calibration_error import CalibrationError
from seisinv.prior.model import Distribution, Prior
from seisinv.prior.noise import Noise, estimate_noise
from seisinv.stages.estimation import continuity
from seisinv.stages.estimation.proportions import with_proportions
from seisinv.stages.estimation.substitutes import with_substitutes
from seisinv.stages.estimation.survey import TiedSurvey
from seisinv.stages.estimation.untied import untied_error, with_level_error
from seisinv.stages.inputs.mutes import recorded_samples
from seisinv.stages.inputs.rock_logs import SHEAR_DOUBT
from seisinv.wells.log import NO_ZONE, Well
from seisinv.wells.predicted_shear import with_doubt, with_scatter


@dataclass(frozen=True, eq=False)
class Estimates:
    """The prior, and what else `build-prior` stores.

    Attributes
    ----------
    wells
        All of the config's, the blind ones too.
    vertical
        The logs' measured correlation against the lag in time.
    signal_to_noise : (stack,)
        The ratio of energies.
    """

    prior: Prior
    wells: list[Well]
    vertical: Experimental
    signal_to_noise: np.ndarray


def estimate_prior(job: Job, survey: TiedSurvey, wells: list[Well]) -> Estimates:
    """Estimate the prior from the survey and the tied `wells`, whose facies are still the user's codes.

    The muted samples of the survey's seismic are then filled, in place.
    """
    job.step("estimating rock statistics, continuity and noise")
    grid, zone, inside = survey.grid, survey.zone, survey.inside
    forward = survey.tied.forward
    predicted = [SHEAR_DOUBT in borehole.log.extra for borehole in survey.tied.boreholes]
    scattered = [with_scatter(well, n) if predicted[n] else well for n, well in enumerate(wells)]
    wells = [with_doubt(well) if predicted[n] else well for n, well in enumerate(wells)]
    zones = len(list_zones(job.config))
    drawn = survey.drawn.wells() if survey.drawn else []
    samples = estimation.Samples.collect([well for well in scattered if well.role != "blind"] + drawn, zone, inside)
    distribution = _distribution(job, samples, survey, zones)
    distribution = with_substitutes(job, distribution, survey, scattered)
    wells = [estimation.index_facies(well, distribution) for well in wells]
    informing = [well for well in wells if well.role != "blind"]
    informing += [estimation.index_facies(well, distribution) for well in drawn]
    cells = estimation.well_cells(informing, distribution, zone, inside)
    cells = replace(cells, labels=np.where(cells.zone == NO_ZONE, -1, cells.labels))
    distribution = with_proportions(job, distribution, cells)
    fitted, vertical = estimation.estimate_continuity(
        grid, [well.within(inside) for well in informing], distribution, survey.lateral, job.config.variogram.model
    )
    variograms = continuity.apply_settings(job, fitted, distribution)
    low = continuity.build_low_frequency(
        job, grid, forward, survey.layers, variograms.variogram, informing, distribution.trend
    )
    if all(well.outside for well in informing):
        low = with_level_error(job, low, survey, distribution)
    noise, ratio = _noise(job, survey)
    error = _calibration_error(job, survey)
    prior = Prior(
        grid, forward, noise, survey.structure, zone, inside, tuple(informing), distribution, variograms, low, error
    )
    if survey.mutes is not None:
        fill_mutes(prior, survey.seismic, survey.mutes)
    return Estimates(prior, wells, vertical, ratio)


def _distribution(job: Job, samples: estimation.Samples, survey: TiedSurvey, zones: int) -> Distribution:
    properties, drawn = survey.tied.forward.properties, survey.drawn
    stated = {}
    # Logs that were drawn have the stated figures already.
    for code, figures in ({} if drawn else job.config.facies.statistics).items():
        by_name = [{str(name): value for name, value in part.items()} for part in (figures.mean, figures.std)]
        if extra := set(by_name[0] | by_name[1]) - set(properties):
            raise InputError(
                None, f"facies.statistics names {min(extra)}, which is not inverted", f"use {', '.join(properties)}"
            )
        means, spreads = (np.array([part.get(name, np.nan) for name in properties]) for part in by_name)
        stated[code] = (figures.proportion or np.nan, means, spreads)
    distribution = estimation.estimate_distribution(
        samples,
        survey.grid.samples,
        zones,
        survey.facies_names,
        job.config.facies.count,
        stated,
        drawn.trend if drawn else None,
    )
    distribution = estimation.split_facies(distribution, job.config.facies.components)
    mixture = distribution.mixture
    level = np.exp(samples.logs.mean(axis=0))
    for name, own in zip(distribution.facies_names, mixture.membership * mixture.weights, strict=True):
        means = level * np.exp(own @ mixture.means / own.sum())
        job.found(
            f"{name}: {own.sum():.0%}, " + ", ".join(f"{p} {m:.4g}" for p, m in zip(properties, means, strict=True))
        )
    return distribution


def _noise(job: Job, survey: TiedSurvey) -> tuple[Noise, np.ndarray]:
    """The noise, and each stack's ratio of signal to noise in energy.

        ratio = max(P / N_0 - 1, 0)

    P is the stack's mean square on a sample of the traces, and N_0 the variance of its noise.
    """
    grid, structure, seismic = survey.grid, survey.structure, survey.seismic
    sources, tied = survey.sources, survey.tied
    residuals = tied.residuals
    fit = tied.calibration.fit
    cropped = grid.samples < sources[0].survey.grid.samples
    stated = [source.settings.signal_to_noise for source in sources]
    wavelet_error = fit.error if fit else None
    noise = estimate_noise(grid, structure, seismic, tied.forward.wavelets, residuals, cropped, stated, wavelet_error)
    power = np.nanmean(seismic[:, sample_traces(grid.live)].astype(float) ** 2, axis=(1, 2))
    ratio = np.maximum(power / noise.autocovariance[:, 0] - 1, 0)
    basis = "the misfit at the wells" if residuals else "the seismic alone"
    job.found(f"signal to noise, from {basis}: {', '.join(f'{value:.3g}' for value in ratio)}")
    if len(sources) > 1:
        order = np.argsort(tied.forward.angles_deg.mean(axis=1), kind="stable")
        shared = ", ".join(f"{round(value, 2) + 0:.2f}" for value in noise.correlation[order[:-1], order[1:]])
        job.found(f"the noise of adjacent stacks correlates {shared}")
    if survey.mutes is not None:
        noise = replace(noise, recorded=recorded_samples(survey.mutes, grid))
    return noise, ratio


def _calibration_error(job: Job, survey: TiedSurvey) -> CalibrationError:
    """What the trusted ties leave uncertain of the gain, the timing and the wavelets; more if there are none."""
    tied, gain = survey.tied, survey.conditioner.gain
    records = [tied.records[n] for n in tied.trusted]
    fit = tied.calibration.fit
    error = CalibrationError.estimate(
        [(record.observed, record.synthetic) for record in records],
        [record.tie.timing_ms for record in records if record.tie],
        None if gain is None else gain[:, survey.grid.live.ravel()],
        float(np.linalg.norm(fit.deviations) / np.linalg.norm(fit.wavelets)) if fit else 0.0,
    )
    if not records:
        error = untied_error(survey, error)
    job.found(f"left uncertain: gain {error.gain:.0%}, timing {error.timing_ms:.1f} ms, wavelets {error.wavelet:.0%}")
    return error
