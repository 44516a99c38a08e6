"""The facies' Gaussian fields, from the thickness of beds in the wells and their reach in a first inversion."""

from dataclasses import replace

import numpy as np
from scipy import special

from seisinv.facies.bodies import PACKAGE, BodyField, both_claimed
from seisinv.geostat.variogram_fit import Experimental

# In a zone's bed thickness, that of all zones counts as this many more beds, so that a zone with few is not misled.
POOLED_BEDS = 2.0
# In the thickness of all zones, one more bed of this many cells is counted, so that a facies with no top has one too.
USUAL_CELLS = 4.0
# The correlation lengths, in layers and in traces, and the sheet's shares that are tried. No fit lies beyond them.
LAYER_LENGTHS = np.geomspace(0.5, 80, 40)
TRACE_LENGTHS = np.geomspace(3, 60, 16)
SHEETS = np.array([0.03, 0.12, 0.25, 0.4, 0.6])
# The scale of the half-normal prior on the sheet's share. A smaller one asks more evidence for beds that go on and on.
SHEET_DEVIATION = 0.4
# The standard error of a first inversion's lateral correlations, if it explains ENOUGH_EXPLAINED of an indicator's
# variance or more. Smaller values of either trust that inversion more, and the usual lengths less.
CORRELATION_ERROR, ENOUGH_EXPLAINED = 0.1, 0.1
# The measured correlations may be this many times the indicator's. Noise lowers them, so little above 1 is allowed.
MOST_SCALE = 1.25
# With fewer measured lags, the correlations are not used.
LEAST_LAGS = 3
# Shares are held this far from 0 and 1, where their normal scores are infinite: in general, and in the lateral fit.
LEAST_SHARE, LEAST_FITTED_SHARE = 1e-4, 0.01
# A larger doubt would let a facies that no well shows in a zone fill it.
MOST_DOUBT = 0.5


def bed_thickness(facies: np.ndarray, zone: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """The mean thickness of each facies' beds in each zone, in cells.

        pooled = (cells in all zones + USUAL_CELLS) / (beds in all zones + 1)
        thickness = (cells + POOLED_BEDS pooled) / (beds + POOLED_BEDS)

    Both are counted over pairs of successive known cells. Each top and each base counts as half a bed, so the end of a
    log does not end a bed.

    Parameters
    ----------
    facies, zone : (well, time)
        Both are -1 where unknown. Cells of no zone count in the pooled thickness only.
    shape
        The numbers of zones and of facies, which is the shape of the result.
    """
    cells, ends = np.zeros((2, shape[0] + 1, shape[1]))
    pairs = (facies[:, :-1] >= 0) & (facies[:, 1:] >= 0)
    for part in (np.s_[:, :-1], np.s_[:, 1:]):
        at = (zone[part][pairs], facies[part][pairs])
        np.add.at(cells, at, 0.5)
        np.add.at(ends, at, 0.5 * (facies[:, :-1] != facies[:, 1:])[pairs])
    pooled = (cells.sum(axis=0) + USUAL_CELLS) / (ends.sum(axis=0) + 1)
    return (cells[:-1] + POOLED_BEDS * pooled) / (ends[:-1] + POOLED_BEDS)


def share_doubt(share: np.ndarray, thickness_cells: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The standard error, in normal scores, of a share q that was counted in so many cells of beds that thick.

        a = max(1 - 1 / (thickness (1 - q)), 0)
        n = cells (1 - a) / (1 + a) + POOLED_BEDS
        doubt = min(sqrt(q (1 - q) / n) / phi(z), MOST_DOUBT)

    Here a is the correlation of successive cells in a Markov chain with such beds, and n is the number of independent
    cells. phi(z) is the standard normal density at the normal score of q. All arrays are (zone,).
    """
    share = share.clip(LEAST_SHARE, 1 - LEAST_SHARE)
    step = (1 - 1 / (thickness_cells * (1 - share))).clip(0)
    independent = cells * (1 - step) / (1 + step) + POOLED_BEDS
    density = np.exp(-(special.ndtri(share) ** 2) / 2) / np.sqrt(2 * np.pi)
    return np.minimum(np.sqrt(share * (1 - share) / independent) / density, MOST_DOUBT)


def less_sheet_doubt(field: BodyField, layers: np.ndarray) -> BodyField:
    """The field with a smaller `doubt`, since the sheet's mean over a zone already varies by chance.

    Over x correlation lengths, the mean of an exponentially correlated series has the variance

        v(x) = 2 (x - 1 + exp(-x)) / x^2

    So sheet (v(layers / L) + v(layers / (PACKAGE L))) / 2 is taken off doubt^2, down to 0. `layers` is (zone,), the
    thickness of each.
    """
    spans = layers.clip(1) / (np.array([[1], [PACKAGE]]) * field.length_layers)
    variance = field.sheet * np.mean(2 * (spans - 1 + np.exp(-spans)) / spans**2, axis=0)
    return replace(field, doubt=np.sqrt(np.maximum(field.doubt**2 - variance, 0)))


def both_in_body(field: BodyField, axes: np.ndarray) -> np.ndarray:
    """(zone,): the probability that the field claims two cells, one below the other.

    The soft edge acts as a noise on the field, with the logistic distribution's variance (pi softness)^2 / 3. That
    noise is taken as Gaussian, so the result is `both_claimed` at

        correlation = (covariance(1 layer) + doubt^2) / (covariance(0) + doubt^2 + (pi softness)^2 / 3)
    """
    blur = (np.pi * field.softness) ** 2 / 3
    correlation = (field.covariance(axes, 1) + field.doubt**2) / (field.covariance(axes) + field.doubt**2 + blur)
    return both_claimed(field.share.clip(LEAST_SHARE, 1 - LEAST_SHARE), correlation)


def fit_thickness(field: BodyField, axes: np.ndarray, stays: np.ndarray) -> BodyField:
    """The field with the vertical lengths at which `both_in_body` / share = `stays`, by interpolation in LAYER_LENGTHS.

    `stays` is (zone,): the probability that a claimed cell has a claimed one below it. For beds of T cells that no
    other facies cuts, it is 1 - 1 / T.
    """

    def solve(trials: list[np.ndarray]) -> np.ndarray:
        chances = np.array([both_in_body(replace(field, length_layers=trial), axes) for trial in trials])
        rising = np.maximum.accumulate(chances / field.share.clip(LEAST_SHARE), axis=0).T
        return np.array([np.interp(*pair, LAYER_LENGTHS) for pair in zip(stays, rising, strict=True)])

    alone = solve([np.full(len(stays), length) for length in LAYER_LENGTHS])
    # The thinnest beds set the knots and the softness of all zones.
    thinnest = alone == alone.min()
    others = solve([np.where(thinnest, alone, max(length, alone.min())) for length in LAYER_LENGTHS])
    return replace(field, length_layers=np.where(thinnest, alone, others.clip(alone.min())))


def fit_reach(
    found: Experimental, share: float, explained: float, usual_traces: np.ndarray
) -> tuple[np.ndarray, float]:
    """A field's lateral correlation lengths L and its sheet's share, from the lateral correlation of its facies.

    At a lag of i and j traces, the field and the facies' indicator have the correlations

        rho = sheet + (1 - sheet) exp(-|i| / L_i - |j| / L_j)
        model = (both_claimed(share, rho) - share^2) / (share - share^2)

    Noise only scales the measured correlations, so that scale is fitted by least squares. Each trial then costs

        sum ln(L / usual_traces)^2 + (sheet / SHEET_DEVIATION)^2 + sum (scale model - measured)^2 / error^2

    with error = CORRELATION_ERROR / min(explained / ENOUGH_EXPLAINED, 1). The results are the means of ln L and of the
    sheet over all trials, with the weights exp(-cost / 2).

    Parameters
    ----------
    found
        The measured correlation of the facies' probability in a first inversion, along the layers.
    share
        The facies' proportion.
    explained
        The share of the indicator's variance that the inversion explains.
    usual_traces : (2,)
        The lengths that are expected beforehand, to within a factor of e.

    Returns
    -------
    length_traces : (2,)
    sheet
    """
    share = float(np.clip(share, LEAST_FITTED_SHARE, 1 - LEAST_FITTED_SHARE))
    first, second, sheets = (part.ravel() for part in np.meshgrid(TRACE_LENGTHS, TRACE_LENGTHS, SHEETS))
    lengths = np.column_stack([first, second])
    costs = np.sum(np.log(lengths / usual_traces) ** 2, axis=1) + (sheets / SHEET_DEVIATION) ** 2
    if len(found.lags) >= LEAST_LAGS:
        field = sheets[:, None] + (1 - sheets[:, None]) * np.exp(-(1 / lengths) @ np.abs(found.lags).T)
        model = (both_claimed(share, field) - share**2) / (share - share**2)
        scale = (model @ found.correlation / np.sum(model**2, axis=1)).clip(0, MOST_SCALE)
        weight = (min(explained / ENOUGH_EXPLAINED, 1) / CORRELATION_ERROR) ** 2
        costs += np.sum((scale[:, None] * model - found.correlation) ** 2, axis=1) * weight
    weights = special.softmax(-costs / 2)
    return np.exp(weights @ np.log(lengths)), float(weights @ sheets)
