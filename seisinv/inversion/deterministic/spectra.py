"""The spectra that a coloured operator is made from. All are powers per sample, at the frequencies of an rfft."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from seisinv.grid import sample_traces
from seisinv.physics.forward import impedance
from seisinv.physics.wavelet import dominant_period_ms
from seisinv.prior.model import Prior
from seisinv.wells.wavelets.statistical import LEAST_FFT_SIZE, NOISE_QUANTILE, power_spectrum

# Enough traces for a mean spectrum.
MOST_TRACES = 1000
# Autocovariances are tapered off at this many dominant periods. A longer lag would keep the notches of single beds.
LAG_PERIODS = 4
# Logs that are shorter in all than this many dominant periods say less of their spectrum than the prior does.
LEAST_LOG_PERIODS = 4
# The band ends where the seismic falls to this share of its peak power, or where white noise is half of it.
BAND_POWER_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Spectra:
    """The mean power spectra of a survey.

    Attributes
    ----------
    frequency_hz : (frequency,)
    seismic : (stack, frequency)
    impedance : (frequency,)
        Of ln Ip.
    from_logs
        False if `impedance` is that of the prior's covariance, for want of logs.
    """

    frequency_hz: np.ndarray
    seismic: np.ndarray
    impedance: np.ndarray
    from_logs: bool

    @classmethod
    def measure(cls, prior: Prior, seismic: np.ndarray, muted: np.ndarray | None = None) -> "Spectra":
        """In the inverted cells. `muted` marks the samples of the (stack, trace, time) `seismic` that are left out."""
        grid = prior.grid
        period = dominant_period_ms(prior.forward.wavelets, grid.dt_ms) / grid.dt_ms
        lags, size = min(round(LAG_PERIODS * period), grid.samples), max(LEAST_FFT_SIZE, 4 * grid.samples)
        traces = sample_traces(grid.live & prior.inside.any(axis=1).reshape(grid.live.shape), MOST_TRACES)
        rows = seismic[:, traces]
        known = prior.inside[traces] & rows.any(axis=2, keepdims=True)
        if muted is not None:
            known &= ~muted[:, traces]
        stacks = np.array([_tapered_power(*pair, period, lags, size) for pair in zip(rows, known, strict=True)])

        frequency = np.fft.rfftfreq(size)
        steps = _impedance_steps(prior)
        if from_logs := bool(np.isfinite(steps).sum() >= LEAST_LOG_PERIODS * period):
            # The steps are nearly white, so that little of their power leaks from one frequency to another.
            power = power_spectrum(steps, lags, size) / (2 * np.sin(np.pi * frequency.clip(frequency[1]))) ** 2
        else:
            correlation = prior.continuity.variogram.covariance(0, 0, grid.dt_ms * np.arange(size // 2))
            power = impedance_variance(prior) * np.maximum(2 * np.fft.rfft(correlation, size).real - correlation[0], 0)
        return cls(frequency * 1000 / grid.dt_ms, stacks, power, from_logs)

    def band_hz(self) -> tuple[float, float]:
        """The lowest and highest frequency at which the stacks' mean spectrum stands out, about its peak."""
        power = np.mean(self.seismic / self.seismic.max(axis=1, keepdims=True), axis=0)
        level = max(BAND_POWER_SHARE * power.max(), min(2 * np.quantile(power, NOISE_QUANTILE), power.max() / 4))
        weak, peak = np.r_[0, np.flatnonzero(power < level), len(power) - 1], np.clip(power.argmax(), 1, len(power) - 2)
        return float(self.frequency_hz[weak[weak < peak].max()]), float(self.frequency_hz[weak[weak > peak].min()])

    def power_law(self, low_hz: float, high_hz: float) -> tuple[np.ndarray, float]:
        """The amplitude a f^b that fits that of `impedance` in a band, and its exponent b.

        b is the slope of a straight line between the logarithms, and a keeps the power of the steps of ln Ip.
        """
        frequency = self.frequency_hz.clip(self.frequency_hz[1])
        band = (frequency >= low_hz) & (frequency <= high_hz) & (self.impedance > 0)
        exponent = np.polyfit(np.log(frequency[band]), np.log(self.impedance[band]), 1)[0] / 2
        shape = frequency**exponent
        return shape * np.sqrt(np.mean(self.impedance[band] / shape[band] ** 2)), float(exponent)


def impedance_weights(prior: Prior) -> np.ndarray:
    """(property,): ln Ip is the sum of the log properties with these weights."""
    return np.log(impedance(prior.properties, np.exp(np.eye(len(prior.properties)))))


def impedance_variance(prior: Prior) -> float:
    """Of ln Ip about its trend, in the prior."""
    weights = impedance_weights(prior)
    return float(weights @ prior.distribution.mixture.covariance @ weights)


def _impedance_steps(prior: Prior) -> np.ndarray:
    """(well, time - 1): the steps of ln Ip about its trend. A well off the survey counts wherever it has a log."""
    # Those without a name were drawn from stated rocks, and have only the prior's spectrum and some scatter.
    logged = [well for well in prior.wells if well.name]
    rows = np.full((len(logged), prior.grid.samples), np.nan)
    for row, well in zip(rows, logged, strict=True):
        values = np.where(well.trace < 0, well.values, well.within(prior.inside).values)
        row[:] = np.log(impedance(prior.properties, values / prior.trend))
    return np.diff(rows)


def _tapered_power(rows: np.ndarray, known: np.ndarray, period: float, lags: int, size: int) -> np.ndarray:
    """Of the `known` samples of (trace, time) rows. They fade in over about a period, since a cut would leak power."""
    ramp = 2 * round(period / 2) + 1
    weights = uniform_filter1d(minimum_filter1d(known.astype(float), ramp, mode="constant"), ramp, mode="constant")
    if weights.sum() < known.sum() / 2:
        # An interval of a period or two has no room for that.
        weights = known.astype(float)
    if not weights.any():
        weights = np.ones(rows.shape)
    return power_spectrum(rows * weights, lags, size) / np.mean(weights**2)
