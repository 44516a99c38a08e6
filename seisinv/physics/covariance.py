"""Covariances of several stacks in time, and solving with them at a cost that is linear in the window.

A lagged covariance is an array c of shape (stack, stack, lag), with c[a, b, l] = E[x_a(t + l) x_b(t)] for l >= 0. It is
zero from its last lag on, so with the samples in order of time the matrix is banded.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft, linalg

# The covariance between two lists of samples, each given as (stack, time) indices of shape (2, sample).
Entries = Callable[[np.ndarray, np.ndarray], np.ndarray]
# Smaller blocks would cost more in calls than they save in arithmetic.
LEAST_BLOCK = 96


def lagged_covariance(series: np.ndarray, lags: int) -> np.ndarray:
    """Of zero-mean (stack, row, time) series with NaN in gaps, pooled over the rows.

    This is the biased estimate, which is a valid covariance.

    >>> lagged_covariance(np.array([[[0.0, 2.0]], [[1.0, 0.0]]]), 2).round(6)[0, 1] + 0
    array([0., 1.])
    """
    size = fft.next_fast_len(series.shape[-1] + lags, real=True)
    known = np.isfinite(series).sum(axis=(1, 2)).clip(1)
    spectra = fft.rfft(np.nan_to_num(series.astype(float)), size).transpose(2, 0, 1) / np.sqrt(known)[:, None]
    return fft.irfft(spectra @ spectra.conj().swapaxes(1, 2), size, axis=0)[:lags].transpose(1, 2, 0)


def parzen_window(lags: int) -> np.ndarray:
    """Weights on the lags that smooth a spectrum without making it negative."""
    x = np.arange(lags) / lags
    return np.where(x < 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3)


def correlation_of(covariance: np.ndarray) -> np.ndarray:
    """A (stack, stack) or lagged covariance, scaled to unit variances."""
    variance = np.diag(covariance if covariance.ndim == 2 else covariance[:, :, 0])
    scale = np.sqrt(np.outer(variance, variance)) + 1e-300
    return covariance / (scale if covariance.ndim == 2 else scale[:, :, None])


def stationary_entries(lagged: np.ndarray) -> Entries:
    """The matrix of a lagged covariance."""
    reach = lagged.shape[2]
    both_ways = np.pad(np.concatenate([lagged.swapaxes(0, 1)[:, :, :0:-1], lagged], axis=2), ((0, 0), (0, 0), (1, 1)))

    def entries(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        lag = (rows[1, :, None] - columns[1]).clip(-reach, reach)
        return both_ways[rows[0, :, None], columns[0], lag + reach]

    return entries


class Whitener:
    """The Cholesky factor L of the covariance of the `known` samples of a (stack, time) record.

    Samples that are `reach` or more apart in time must be independent. Cut into blocks of that length, the matrix is
    block tridiagonal, and L has the blocks L_i on its diagonal and C_i beside them:

        C_i = N_(i,i-1) L_(i-1)^-T,    L_i L_i' = N_(i,i) - C_i C_i'

    (Golub and Van Loan, Matrix Computations, on block tridiagonal systems). LAPACK's banded solver takes one
    right-hand side at a time, which is several times slower for the hundreds that an operator has.
    """

    def __init__(self, entries: Entries, known: np.ndarray, reach: int) -> None:
        self.shape, self.samples = known.shape, np.array(np.nonzero(known.T))[::-1]
        size = max(reach * len(known), LEAST_BLOCK)
        self._blocks = [slice(start, start + size) for start in range(0, self.samples.shape[1], size)]
        self._diagonal: list[np.ndarray] = []
        self._beside: list[np.ndarray] = []
        for n, block in enumerate(self._blocks):
            own = entries(self.samples[:, block], self.samples[:, block])
            if n:
                shared = entries(self.samples[:, self._blocks[n - 1]], self.samples[:, block])
                self._beside.append(linalg.solve_triangular(self._diagonal[-1], shared, lower=True).T)
                own = own - self._beside[-1] @ self._beside[-1].T
            self._diagonal.append(np.linalg.cholesky(own))

    def whiten(self, values: np.ndarray) -> np.ndarray:
        """L^-1 x of (stack, time, column) values: (known sample, column), in order of time."""
        rows = values[self.samples[0], self.samples[1]].astype(float)
        for n, block in enumerate(self._blocks):
            if n:
                rows[block] -= self._beside[n - 1] @ rows[self._blocks[n - 1]]
            rows[block] = linalg.solve_triangular(self._diagonal[n], rows[block], lower=True, check_finite=False)
        return rows

    def solve(self, values: np.ndarray) -> np.ndarray:
        """N^-1 x of (stack, time, column) values, in that shape; zero at the samples that are not known."""
        rows = self.whiten(values)
        for n, block in reversed(list(enumerate(self._blocks))):
            if n < len(self._beside):
                rows[block] -= self._beside[n].T @ rows[self._blocks[n + 1]]
            rows[block] = linalg.solve_triangular(self._diagonal[n], rows[block], "T", lower=True, check_finite=False)
        solved = np.zeros((*self.shape, values.shape[2]))
        solved[self.samples[0], self.samples[1]] = rows
        return solved
