"""Coloured inversion: a convolution that gives the seismic the spectrum of the wells' impedance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from seisinv.errors import InputError
from seisinv.inversion.analytical.trace_posterior import prior_mean
from seisinv.inversion.deterministic.spectra import Spectra, impedance_variance, impedance_weights
from seisinv.physics.forward import impedance
from seisinv.physics.wavelet import quadrature
from seisinv.prior.model import Prior
from seisinv.wells.log import Well
from seisinv.wells.missing_curves import bridge_gaps

# The band fades in from its low end to this many times that, as the low-frequency model fades out in `high_cut`.
RAMP = 1.5
# It is whole up to this share of its high end. A steeper fall would ring.
WHOLE_SHARE = 0.8
# The operator reaches this many periods of the band's low end each way, which it needs to follow that ramp.
REACH_PERIODS = 2.5
# This share of a stack's peak power is added to its spectrum, which bounds the gain in a notch.
WATER_LEVEL = 1e-3
# Bounds on the noise's share of a coloured stack. The least is independent between the stacks and stands for the errors
# of their scales, which a difference of stacks would otherwise magnify.
NOISE_SHARES = (0.05, 0.9)


@dataclass(frozen=True, eq=False)
class ColouredOperator:
    """What turns stacks d into the log properties within the seismic band.

        O_s(f) = B(f) c_s T(f) / sqrt(P_s(f)) exp(-i (pi / 2 + phase_s) + 2 pi i f (delay_s + dt / 2))
        u_s = o_s * d_s
        m = mix u

    T is the power law of the amplitude spectrum of ln Ip, P_s the power spectrum of stack s, and B the band's taper.
    The quarter turn takes reflections to layers, and the half sample goes from a cell's top to its middle. u_s is the
    relative elastic impedance at the stack's angle, whose spread is c_s times that of ln Ip. With one stack at normal
    incidence, c and `mix` are 1. See `_mix` for several.

    Attributes
    ----------
    band_hz : (2,)
        B is zero outside it.
    target : (frequency,)
        T, at the frequencies of `spectra`, and `exponent` is its power of f.
    phase_deg, delay_ms : (stack,)
        What is taken out of each stack to make it zero-phase.
    residual_deg
        The part of the phase that the tied wells added to the wavelets'. None without any.
    taps : (stack, tap)
        o, with time zero in the middle.
    mix : (property, stack)

    References
    ----------
    Lancaster and Whitcombe (2000), Fast-track 'coloured' inversion.
    """

    spectra: Spectra
    band_hz: np.ndarray
    target: np.ndarray
    exponent: float
    phase_deg: np.ndarray
    delay_ms: np.ndarray
    residual_deg: float | None
    taps: np.ndarray
    mix: np.ndarray

    def apply(self, seismic: np.ndarray) -> np.ndarray:
        """m, (property, trace, time), of (stack, trace, time) seismic."""
        return np.einsum("ps,stk->ptk", self.mix.astype(np.float32), _convolve(seismic, self.taps[:, None]))


def design_operator(
    prior: Prior,
    seismic: np.ndarray,
    spectra: Spectra,
    tied: Sequence[Well] = (),
    band_hz: tuple[float, float] | None = None,
) -> ColouredOperator:
    """The operator for (stack, trace, time) `seismic`. Its phase is the wavelets', corrected at the `tied` wells.

    The band is the seismic's own unless given. It never starts below the high cut of the low-frequency model.
    """
    grid, frequency_hz = prior.grid, spectra.frequency_hz
    low_hz, high_hz = _band(prior, spectra, band_hz)
    taper = _ramp(frequency_hz, low_hz, RAMP * low_hz) * _ramp(frequency_hz, high_hz, WHOLE_SHARE * high_hz)
    target, exponent = spectra.power_law(low_hz, high_hz)
    vs_vp = np.mean(prior.trend[min(1, len(prior.trend) - 1)] / prior.trend[0], keepdims=True)
    elastic = 2 * prior.forward.weights(vs_vp)[:, :, 0]
    covariance = prior.distribution.mixture.covariance / impedance_variance(prior)
    spread = np.sqrt(np.diag(elastic @ covariance @ elastic.T))
    power = spectra.seismic + WATER_LEVEL * spectra.seismic.max(axis=1, keepdims=True)
    gain = taper * spread[:, None] * target / np.sqrt(power)
    mix = _mix(prior, elastic, covariance, _noise_shares(prior, gain, power))
    phase_deg, delay_ms = _phase_and_delay(prior.forward.wavelets, grid.dt_ms)
    half = min(round(REACH_PERIODS * 1000 / low_hz / grid.dt_ms), grid.samples - 1)

    def turned(residual_deg: float | None) -> ColouredOperator:
        total_deg = (phase_deg + (residual_deg or 0) + 180) % 360 - 180
        advance_s = (delay_ms[:, None] + grid.dt_ms / 2) / 1000
        angle = 2 * np.pi * frequency_hz * advance_s - np.radians(90 + total_deg[:, None])
        taps = _taps(gain * np.exp(1j * angle), half)
        band = np.array([low_hz, high_hz])
        return ColouredOperator(spectra, band, target, exponent, total_deg, delay_ms, residual_deg, taps, mix)

    return turned(_residual_deg(prior, seismic, tied, turned(None), _taps(taper, half)))


class Coloured:
    """The low-frequency model, times the exponential of what a `ColouredOperator` makes of the seismic."""

    def __init__(self, prior: Prior, operator: ColouredOperator) -> None:
        self.prior, self.operator = prior, operator

    def synthetic(self, model: np.ndarray) -> np.ndarray:
        """The exact (stack, trace, time) seismic of a (property, trace, time) model."""
        return self.prior.forward.synthetic(model)

    def invert(self, seismic: np.ndarray, traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `SparseSpike.invert`. Nothing is iterated, so every trace has settled."""
        logs = prior_mean(self.prior, traces) + self.operator.apply(seismic[:, traces])
        return np.exp(logs) * self.prior.trend[:, None].astype(np.float32), np.ones(len(traces), bool)

    def relative_impedance(self, model: np.ndarray, traces: slice) -> np.ndarray:
        """(trace, time): the seismic's part of ln Ip in the `model` of those traces, times the trend of Ip."""
        prior = self.prior
        trend = prior.trend.astype(np.float32)
        ratio = model / (np.exp(prior_mean(prior, traces)) * trend[:, None])
        return np.log(impedance(prior.properties, ratio)) * impedance(prior.properties, trend)


def _band(prior: Prior, spectra: Spectra, given_hz: tuple[float, float] | None) -> tuple[float, float]:
    cut_hz, nyquist_hz = prior.low_frequency.high_cut_hz, spectra.frequency_hz[-1]
    low_hz, high_hz = given_hz or spectra.band_hz()
    if given_hz and low_hz < cut_hz:
        cause = f"linear.band_hz starts at {low_hz:g} Hz, and the low-frequency model reaches {cut_hz:.4g} Hz"
        raise InputError(None, cause, "start the band above that, or lower low_frequency.high_cut_hz")
    if high_hz > nyquist_hz:
        cause = f"linear.band_hz ends at {high_hz:g} Hz, and the sampling holds nothing above {nyquist_hz:g} Hz"
        raise InputError(None, cause, "end the band below that")
    low_hz = max(low_hz, cut_hz)
    if high_hz < max(RAMP * low_hz, low_hz + 4 * spectra.frequency_hz[1]):
        cause = f"the band from {low_hz:.3g} to {high_hz:.3g} Hz is too narrow for coloured inversion"
        raise InputError(None, cause, "set a wider linear.band_hz, or lower low_frequency.high_cut_hz")
    return low_hz, high_hz


def _ramp(x: np.ndarray, zero: float, one: float) -> np.ndarray:
    return np.sin(np.pi / 2 * ((x - zero) / (one - zero)).clip(0, 1)) ** 2


def _taps(response: np.ndarray, half: int) -> np.ndarray:
    """The filter of a (..., frequency) response, out to `half` samples each way. Its outer half is tapered."""
    taper = _ramp(np.abs(np.arange(-half, half + 1)), half + 1, half / 2)
    taps = np.roll(np.fft.irfft(response), half, axis=-1)[..., : 2 * half + 1] * taper
    return taps - taper * taps.sum(axis=-1, keepdims=True) / taper.sum()


def _convolve(rows: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Along the last axis, with zeros beyond its ends. The length, timing and precision are kept."""
    samples, half = rows.shape[-1], taps.shape[-1] // 2
    size = fft.next_fast_len(samples + half + 1, real=True)
    return fft.irfft(fft.rfft(rows, size) * fft.rfft(taps.astype(rows.dtype), size), size)[..., half : half + samples]


def _phase_and_delay(wavelets: np.ndarray, dt_ms: float) -> tuple[np.ndarray, np.ndarray]:
    """The time of the peak of each wavelet's envelope, to a 32nd of a sample, and its phase there."""
    finer, size = 32, 4 * wavelets.shape[1]
    analytic = np.fft.ifft(np.fft.rfft(wavelets, size), finer * size)
    peak = np.abs(analytic).argmax(axis=1)
    phase_deg = np.degrees(np.angle(analytic[np.arange(len(peak)), peak]))
    return phase_deg, (peak / finer - wavelets.shape[1] // 2) * dt_ms


def _noise_shares(prior: Prior, gain: np.ndarray, power: np.ndarray) -> np.ndarray:
    """(stack,): the noise's share of each stack's power after the operator."""
    lagged = prior.noise.autocovariance
    noise = 2 * np.fft.rfft(lagged, 2 * gain.shape[1] - 2).real - lagged[:, :1]
    return np.clip(np.sum(gain**2 * noise.clip(0, power), axis=1) / np.sum(gain**2 * power, axis=1), *NOISE_SHARES)


def _mix(prior: Prior, elastic: np.ndarray, covariance: np.ndarray, noise_share: np.ndarray) -> np.ndarray:
    """(property, stack): the regression of the log properties m on the coloured stacks u.

    A stack's elastic impedance is E m, where E is `elastic`, and m has the `covariance` S. The operator gives signal
    and noise together the power of E m, so with n the `noise_share`,

        u = F m + noise,    F = diag(sqrt(1 - n)) E
        mix = k S F' (F S F' + N)^-1

    N has the prior's correlation between the stacks. A regression shrinks, and k undoes that for Ip, which so keeps
    the power of the logs.
    """
    variance, least = np.diag(elastic @ covariance @ elastic.T), NOISE_SHARES[0]
    signal, shared = np.sqrt(1 - noise_share)[:, None] * elastic, np.sqrt((noise_share - least) * variance)
    noise = np.outer(shared, shared) * prior.noise.correlation + np.diag(least * variance)
    stacks = signal @ covariance @ signal.T + noise
    mix = np.linalg.solve(stacks, signal @ covariance).T
    to_ip = impedance_weights(prior) @ mix
    return mix / np.sqrt(to_ip @ stacks @ to_ip)


def _residual_deg(
    prior: Prior, seismic: np.ndarray, tied: Sequence[Well], operator: ColouredOperator, band_pass: np.ndarray
) -> float | None:
    """The angle by which the operator's ln Ip is turned from the wells' own in the same band; None without any."""
    product = 0j
    for well in tied:
        log = np.log(impedance(prior.properties, well.values / prior.trend))
        if (known := np.isfinite(log) & (well.trace >= 0)).any():
            found = impedance_weights(prior) @ operator.apply(np.nan_to_num(well.along(seismic))[:, None])[:, 0]
            filled = np.pad(bridge_gaps(log), len(band_pass), "edge")
            wanted = _convolve(filled, band_pass)[len(band_pass) : -len(band_pass)]
            product += np.sum(((found + 1j * quadrature(found)) * wanted)[known])
    return float(np.degrees(np.angle(product))) if product else None
