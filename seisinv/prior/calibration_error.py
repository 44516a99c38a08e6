"""What the ties and the conditioning leave uncertain about the seismic as a whole: its gain, timing and wavelets.

These errors are as large as the reflections that they distort, and alike over many traces. So no noise describes
them: averaging does not reduce them, and they scale every volume that is read off the result.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from seisinv.grid import Grid

# Gain and timing vary over about this distance: smaller features of the overburden heal on the way down.
LENGTH_M, WAVES = 700.0, 16
# A wavelet's error is a filter with taps this far either way, in dominant periods.
FILTER_PERIODS = 0.5
# The share of a gain's spread that balancing leaves, as measured on generated earths with a known gain.
GAIN_MISSED = 0.4


@dataclass(frozen=True, eq=False)
class CalibrationError:
    """Standard deviations: of the log of the `gain`, of the `timing_ms`, and of the `wavelet` as a share of it."""

    gain: float = 0.0
    timing_ms: float = 0.0
    wavelet: float = 0.0

    @classmethod
    def estimate(
        cls,
        ties: Sequence[tuple[np.ndarray, np.ndarray]],
        timings_ms: Sequence[float],
        removed_gain: np.ndarray | None,
        wavelet: float,
    ) -> "CalibrationError":
        """`ties` are the (stack, time) seismic and synthetic of each trusted well, and `timings_ms` their errors.

        The gain is the scatter of the factors that fit the synthetics. A gain that was removed was made to fit them,
        so then it is at least the share of that which balancing misses.
        """
        factors = [np.nansum(seen * made) / (np.nansum(made[np.isfinite(seen)] ** 2) + 1e-300) for seen, made in ties]
        gain = float(np.std(np.log(np.clip(factors, 0.5, 2)), ddof=1)) if len(ties) > 1 else 0.0
        if removed_gain is not None:
            gain = max(gain, GAIN_MISSED * float(np.std(np.log(removed_gain))))
        return cls(gain, float(np.sqrt(np.mean(np.square(timings_ms)))) if len(timings_ms) else 0.0, wavelet)

    def draw(self, grid: Grid, period_ms: float, rng: np.random.Generator, sign: int = 1) -> "Distortion":
        """One such error. The same random numbers with the other `sign` give its opposite."""
        places_m = np.indices(grid.live.shape).reshape(2, -1).T @ grid.steps_m
        gain, timing = (_smooth_map(places_m, rng) for _ in range(2))
        frequency_khz = fft.rfftfreq(
            2 * fft.next_fast_len(int(grid.samples + 2 * period_ms / grid.dt_ms) // 2 + 1, True), grid.dt_ms
        )
        lags_ms = period_ms * FILTER_PERIODS * np.linspace(-1, 1, 5)
        error = np.exp(-2j * np.pi * np.outer(frequency_khz, lags_ms)) @ rng.standard_normal(5) / np.sqrt(5)
        return Distortion(
            sign * self.gain * gain, sign * self.timing_ms * timing, sign * self.wavelet * error, frequency_khz
        )


@dataclass(frozen=True, eq=False)
class Distortion:
    """It multiplies a trace's spectrum by exp(log_gain + log_filter - 2 pi i f delay_ms)."""

    log_gain: np.ndarray
    delay_ms: np.ndarray
    log_filter: np.ndarray
    frequency_khz: np.ndarray

    def apply(self, seismic: np.ndarray, traces: np.ndarray) -> np.ndarray:
        """To those traces of (stack, trace, time) seismic."""
        if not (self.log_gain.any() or self.delay_ms.any() or self.log_filter.any()):
            return seismic[:, traces]
        turn = np.outer(self.delay_ms[traces], -2 * np.pi * self.frequency_khz).astype(np.float32)
        factor = (np.cos(turn) + 1j * np.sin(turn)) * np.exp(self.log_filter).astype(np.complex64)
        factor *= np.exp(self.log_gain[traces, None]).astype(np.float32)
        samples = seismic.shape[2]
        return fft.irfft(fft.rfft(seismic[:, traces], 2 * len(self.frequency_khz) - 2) * factor)[..., :samples]


def _smooth_map(places_m: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Of unit variance, with the correlation exp(-(distance / LENGTH_M)^2), as a sum of plane waves."""
    wavenumbers, phases = rng.normal(0, np.sqrt(2) / LENGTH_M, (2, WAVES)), rng.uniform(0, 2 * np.pi, WAVES)
    return np.sqrt(2 / WAVES) * np.cos((places_m @ wavenumbers + phases).astype(np.float32)).sum(axis=1)
