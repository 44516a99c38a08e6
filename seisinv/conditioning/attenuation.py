"""Attenuation: a wavelet that loses its high frequencies down the window.

With a constant Q (Kjartansson; Futterman for the dispersion), the wavelet at the time t is that at the middle of the
window, t0, times

    exp(-pi (f - f1) (t - t0) / Q)  exp(2 i f (t - t0) ln(f / f0) / Q)

where f0 is the dominant frequency. Processing may already have restored the level, which makes f1 = f0 in place of 0,
and the phase, which removes the second factor. The wells choose between these forms. The seismic is then filtered so
that it has the wavelet of t0 throughout, which lets every method keep one wavelet a stack.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import fft, linalg

from seisinv.grid import Grid
from seisinv.physics.wavelet import amplitude_spectrum, dominant_period_ms, quadrature
from seisinv.wells.wavelet_fit import WellData

# Rocks lie within these; above the last, the change over a window cannot be seen.
QUALITY_FACTORS = np.geomspace(20, 500, 22)
# The log likelihood by which attenuation must beat none, and by which a mere decay of amplitude must beat attenuation.
CLEAR_EVIDENCE, CLEARLY_NOT_SPECTRAL = 7.0, 2.0
# No frequency is raised or lowered by more than this, nor any beyond where the wavelet falls to this share of its peak.
MOST_GAIN, BAND_EDGE = 5.0, 0.1


@dataclass(frozen=True)
class Attenuation:
    """An infinite `q` changes nothing. With `spectral` false, every frequency decays as the dominant one does."""

    q: float
    dominant_hz: float
    highest_hz: float
    level_restored: bool = False
    phase_restored: bool = False
    spectral: bool = True

    def matrix(self, grid: Grid, undo: bool = False) -> np.ndarray:
        """(time, time): rows @ matrix attenuates stationary (..., time) rows, or with `undo` makes them stationary."""
        size = fft.next_fast_len(2 * grid.samples, real=True)
        frequency_hz = fft.rfftfreq(size, grid.dt_ms / 1000)
        held_hz = frequency_hz.clip(1e-3, self.highest_hz) if self.spectral else self.dominant_hz + 0 * frequency_hz
        elapsed_s = (grid.time_ms - grid.time_ms.mean())[:, None] / (-1000 if undo else 1000)
        loss = np.pi * (held_hz - self.level_restored * self.dominant_hz) * elapsed_s / self.q
        turn = 2 * held_hz * elapsed_s * np.log(held_hz / self.dominant_hz) / self.q * (not self.phase_restored)
        filters = fft.irfft(np.exp(1j * turn - loss.clip(-np.log(MOST_GAIN), np.log(MOST_GAIN))), size)
        lags = np.subtract.outer(np.arange(grid.samples), np.arange(grid.samples))
        return np.take_along_axis(filters, lags % size, axis=1).T

    def __str__(self) -> str:
        restored = [name for name, done in (("level", self.level_restored), ("phase", self.phase_restored)) if done]
        return f"Q of {self.q:.0f}" + f", with the {' and '.join(restored)} restored already" * bool(restored)


def estimate_attenuation(
    grid: Grid, wells: Sequence[WellData], wavelets: np.ndarray, lagged: np.ndarray | None, q: float | None = None
) -> Attenuation | None:
    """What the tied wells show, under noise of that lagged covariance; None if that is nothing clear.

    With a given `q` only the form is chosen. If amplitudes decay and the spectrum stays, the result is not `spectral`.
    Each stack's scale, phase and spectral tilt, and each well's gain and timing, are fitted along with it.
    """
    frequency_hz, amplitude = amplitude_spectrum(wavelets, grid.dt_ms)
    band_hz = (1000 / dominant_period_ms(wavelets, grid.dt_ms), float(frequency_hz[amplitude > BAND_EDGE][-1]))
    if not wells or lagged is None:
        return Attenuation(q, *band_hz) if q else None
    factors = [q] if q else QUALITY_FACTORS.tolist()
    options = [Attenuation(factor, *band_hz, *form) for factor in factors for form in product((False, True), repeat=2)]
    decays = [] if q else [Attenuation(factor, *band_hz, spectral=False) for factor in factors]
    fits = _log_likelihoods(grid, wells, wavelets, lagged, [Attenuation(np.inf, *band_hz), *options, *decays])
    evidence, decay_evidence = np.split(fits[1:] - fits[0], [len(options)])
    best = options[int(evidence.argmax())]
    if q:
        return best
    if evidence.max() > max(CLEAR_EVIDENCE, decay_evidence.max() - CLEARLY_NOT_SPECTRAL):
        return best
    return decays[int(decay_evidence.argmax())] if decay_evidence.max() > CLEAR_EVIDENCE else None


def _log_likelihoods(
    grid: Grid, wells: Sequence[WellData], wavelets: np.ndarray, lagged: np.ndarray, options: Sequence[Attenuation]
) -> np.ndarray:
    stacks, synthetics = len(wavelets), np.array([well.synthetic(wavelets) for well in wells])
    trials = np.stack([synthetics @ option.matrix(grid) for option in options], axis=3)
    whitened, shared, own = [], [], []
    for well, synthetic, trial in zip(wells, synthetics, trials, strict=True):
        slope = np.gradient(synthetic, axis=1)
        changes = np.stack([synthetic, quadrature(synthetic), quadrature(slope)], axis=2)
        by_stack = np.einsum("stc,sq->stqc", changes, np.eye(stacks)).reshape(stacks, grid.samples, -1)
        rows = well.whitener(lagged).whiten(np.dstack([well.observed, trial, slope, by_stack]))
        whitened.append(rows[:, : 1 + len(options)])
        own.append(rows[:, 1 + len(options)])
        # The first stack's scale is in the wells' gains already.
        shared.append(rows[:, 3 + len(options) :])
    observed, nuisance = (
        np.hstack([rows[:, 0] for rows in whitened]),
        np.c_[np.vstack(shared), linalg.block_diag(*own).T],
    )
    misfits = []
    for n in range(len(options)):
        design = np.c_[linalg.block_diag(*(rows[:, 1 + n] for rows in whitened)).T, nuisance]
        misfits.append(np.sum((observed - design @ np.linalg.lstsq(design, observed)[0]) ** 2))
    # The whitened noise has a variance of 1 at most. Where it has more, the noise was taken as too weak.
    return -np.array(misfits) / 2 / max(min(misfits) / len(observed), 1)
