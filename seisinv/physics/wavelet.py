"""Wavelets: arrays of odd length whose middle sample is time zero."""

import numpy as np


def ricker(peak_hz: float, dt_ms: float) -> np.ndarray:
    """A zero-phase Ricker wavelet of unit peak, long enough to have died out.

    >>> len(ricker(50, 2)), float(ricker(50, 2).max())
    (27, 1.0)
    """
    half = int(np.ceil(1300 / peak_hz / dt_ms))
    square = (np.pi * peak_hz * np.arange(-half, half + 1) * dt_ms / 1000) ** 2
    return (1 - 2 * square) * np.exp(-square)


def quadrature(signal: np.ndarray) -> np.ndarray:
    """The Hilbert transform along the last axis: a cosine becomes a sine."""
    size = 4 * signal.shape[-1]
    return np.fft.irfft(-1j * np.fft.rfft(signal, size), size)[..., : signal.shape[-1]]


def derivative(signal: np.ndarray, dt_ms: float) -> np.ndarray:
    """Per ms along the last axis, exact up to the Nyquist frequency for a signal that dies out at its ends."""
    size = 4 * signal.shape[-1]
    spectrum = np.fft.rfft(signal, size) * 2j * np.pi * np.fft.rfftfreq(size, dt_ms)
    return np.fft.irfft(spectrum, size)[..., : signal.shape[-1]]


def rotate(wavelet: np.ndarray, phase_deg: float) -> np.ndarray:
    """Add a constant to the phase spectrum."""
    phase = np.radians(phase_deg)
    return np.cos(phase) * wavelet - np.sin(phase) * quadrature(wavelet)


def resample(time_ms: np.ndarray, amplitude: np.ndarray, dt_ms: float) -> np.ndarray:
    """Band-limited resampling of an evenly sampled wavelet onto multiples of `dt_ms`."""
    step_ms = float(np.diff(time_ms).mean())
    half = int(np.abs(time_ms).max() / dt_ms + 1e-6)
    coarser_ms = max(step_ms, dt_ms)
    lags = np.arange(-half, half + 1)[:, None] * dt_ms - time_ms
    return np.sinc(lags / coarser_ms) @ amplitude * step_ms / coarser_ms


def stack_wavelets(wavelets: list[np.ndarray]) -> np.ndarray:
    """One (stack, tap) array, padded to a common length and cut to the taps that matter."""
    half = max(len(wavelet) for wavelet in wavelets) // 2
    table = np.array([np.pad(wavelet, half - len(wavelet) // 2) for wavelet in wavelets])
    matters = (np.abs(table) > 1e-5 * np.abs(table).max(axis=1, keepdims=True)).any(axis=0)
    reach = np.abs(np.flatnonzero(matters) - half).max(initial=0)
    return table[:, half - reach : half + reach + 1]


def amplitude_spectrum(wavelets: np.ndarray, dt_ms: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies in Hz, and the mean of the wavelets' amplitude spectra with a peak of 1."""
    size = max(1024, 4 * wavelets.shape[-1])
    spectra = np.abs(np.fft.rfft(np.atleast_2d(wavelets), size))
    mean = (spectra / spectra.max(axis=1, keepdims=True)).mean(axis=0)
    return np.fft.rfftfreq(size, dt_ms / 1000), mean / mean.max()


def dominant_period_ms(wavelets: np.ndarray, dt_ms: float) -> float:
    """The inverse of the power-weighted mean frequency."""
    frequency_hz, amplitude = amplitude_spectrum(wavelets, dt_ms)
    return float(1000 / np.average(frequency_hz, weights=amplitude**2))


def convolve(series: np.ndarray, wavelet: np.ndarray) -> np.ndarray:
    """Convolution that keeps the series' length and timing, even where the wavelet is the longer."""
    half = len(wavelet) // 2
    return np.convolve(series, wavelet)[half : half + len(series)]


def convolution_matrix(wavelet: np.ndarray, samples: int) -> np.ndarray:
    """The square matrix that applies `convolve`."""
    lags = np.subtract.outer(np.arange(samples), np.arange(samples)) + len(wavelet) // 2
    return np.where((lags >= 0) & (lags < len(wavelet)), wavelet[lags.clip(0, len(wavelet) - 1)], 0.0)
