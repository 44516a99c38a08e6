"""The error of a shear velocity that was predicted and not logged."""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from seisinv.physics.fluid_substitution import SHEAR_SCATTER
from seisinv.wells import uncertain_logs
from seisinv.wells.log import Uncertain, Well
from seisinv.wells.missing_curves import LEAST_PAIRS

# The correlation of that error in successive cells. A law errs alike through a bed, of some four cells.
SHEAR_ERROR_STEP = 0.6


def shear_errors(count: int, seed: int) -> np.ndarray:
    """(count,) factors on a predicted Vs. Their logarithm is a first-order autoregression, scaled to have exactly no
    mean and the standard deviation SHEAR_SCATTER."""
    error = lfilter([1], [1, -SHEAR_ERROR_STEP], np.random.default_rng(seed).standard_normal(max(count, 2)))
    return np.exp(SHEAR_SCATTER * (error - error.mean()) / error.std())[:count]


def with_scatter(well: Well, seed: int) -> Well:
    """With one draw of the error in its shear, so that rock statistics hold the scatter."""
    values = well.values.copy()
    values[1] *= shear_errors(len(values[1]), seed)
    return replace(well, values=values)


def with_doubt(well: Well) -> Well:
    """With a local distribution for the shear of each cell, so that no simulation takes it as exact."""
    shear = uncertain_logs.gaussian(well.values[1], SHEAR_SCATTER * well.values[1])
    none = np.zeros(len(well.trace), bool)
    known = well.uncertain or Uncertain(well.values, none, np.full((len(well.values), *shear.shape), np.nan), none)
    quantiles = known.quantiles.copy()
    quantiles[1] = np.where(np.isnan(shear), quantiles[1], shear)
    return replace(well, uncertain=replace(known, quantiles=quantiles))


def fill_gaps(logged: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """A (sample,) shear log with the prediction in its gaps.

    The prediction takes on the errors that it has where Vs is logged, and so their bias and scatter. With too few of
    those, it takes on `shear_errors`.
    """
    errors = (logged / predicted)[np.isfinite(logged / predicted)]
    errors = np.resize(errors, len(logged)) if len(errors) >= LEAST_PAIRS else shear_errors(len(logged), 0)
    return np.where(np.isnan(logged), predicted * errors, logged)
