"""What is less certain without a well, or without a tie: the level of the properties, the gain and the wavelets."""

from dataclasses import replace

import numpy as np

from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.physics.covariance import correlation_of
from seisinv.prior.calibration_error import CalibrationError
from seisinv.prior.low_frequency import LowFrequencyModel
from seisinv.prior.model import Distribution
from seisinv.stages.estimation.survey import TiedSurvey
from seisinv.wells.ties.one_well import log_reflectivity

# A rock's mean differs from one place to another by about this share of its own scatter, as it does between zones.
LEVEL_SCATTERS = 0.5
# The error of ln(scale) beside the scatter between logs. The rocks are those of another place, and the share of the
# seismic that is noise is a guess.
UNTIED_GAIN = 0.2
# The error of a wavelet that no tie has checked. It turns the phase by about 20 degrees, which is what processing to
# zero phase usually leaves. One from a file was measured somewhere, and is taken to be twice as good.
UNTIED_WAVELET, FILE_WAVELET = 0.5, 0.25


def with_level_error(
    job: Job, model: LowFrequencyModel, survey: TiedSurvey, distribution: Distribution
) -> LowFrequencyModel:
    """The model with the covariance of its level's error, in the logarithms of the properties:

        level = LEVEL_SCATTERS^2 C_within + c c',    c = (the trend's slope) RMS(the shifts of the outside wells)

    C_within is the covariance within facies. Logs that were moved in time keep their values, though they may be more or
    less compacted than the survey's rocks; c is that difference. `low_frequency.level_std` replaces a property's
    standard deviation.
    """
    properties, stated = survey.tied.forward.properties, job.config.low_frequency.level_std
    if extra := set(stated) - set(properties):
        cause = f"low_frequency.level_std names {min(extra)}, which is not inverted"
        raise InputError(None, cause, f"use {', '.join(properties)}")
    shifts_ms = [well.hung_ms for well in survey.tied.boreholes if well.outside] or [0.0]
    slopes = np.diff(np.log(distribution.trend)).mean(axis=1) / survey.grid.dt_ms
    level = LEVEL_SCATTERS**2 * distribution.mixture.within + np.outer(slopes, slopes) * np.mean(np.square(shifts_ms))
    by_name = dict(zip(properties, np.sqrt(np.diag(level)), strict=True)) | {str(k): v for k, v in stated.items()}
    listed = ", ".join(f"{name} {share:.1%}" for name, share in by_name.items())
    job.found(f"no well in the survey sets the level, which is left uncertain by {listed}")
    deviations = np.array(list(by_name.values()))
    return replace(model, level=correlation_of(level) * np.outer(deviations, deviations))


def untied_error(survey: TiedSurvey, error: CalibrationError) -> CalibrationError:
    """`error`, which has what the conditioning leaves, with the doubt of wavelets that were scaled without a tie.

        gain^2 = error.gain^2 + UNTIED_GAIN^2 + var(ln RMS reflectivity of each well) / their number

    The timing is left as it is: the result is in the seismic's own time.
    """
    grid, tied = survey.grid, survey.tied
    axis = (grid.start_ms, grid.dt_ms, grid.samples)
    series = [log_reflectivity(well.filled_log, tied.forward, *axis) for well in tied.boreholes if not well.blind]
    strengths = [np.log(np.nanmean(own**2)) / 2 for own in series if np.nan_to_num(own).any()]
    scatter = np.var(strengths, ddof=1) / len(strengths) if len(strengths) > 1 else 0.0
    from_files = all(source.settings.wavelet.file for source in survey.sources)
    gain = float(np.sqrt(error.gain**2 + UNTIED_GAIN**2 + scatter))
    return replace(error, gain=gain, wavelet=FILE_WAVELET if from_files else UNTIED_WAVELET)
