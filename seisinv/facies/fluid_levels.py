"""Where the lighter of two fluids lies. Rocks follow the layers, but fluids lie level, with the lighter on top.

So in each zone, the share of a reservoir rock that holds the lighter fluid is taken to step down at one time:

    s(k) = upper above the contact c, and lower <= upper from c on

A contact (lower near 0), no such fluid at all (both near 0) and pays at all levels (upper = lower) all have this form.
Each trace says little about s, but all traces share it.
"""

import numpy as np
from scipy import special

# The two shares are the larger and the smaller of two draws from a beta distribution about the expected share, whose
# parameters add up to this. Below 1 it is U-shaped: a trap is mostly either full or empty.
CONCENTRATION = 0.5
# That distribution is cut into so many levels. More would be finer, at a logarithm per cell for each.
LEVELS = 16
# No level is nearer than this to 0 or 1, so that a second, small pay below the contact can still be found.
LEAST_SHARE = 0.02


def share_levels(expected: float) -> tuple[np.ndarray, np.ndarray]:
    """(level,) evenly spaced shares, and the probability of each under the beta distribution of the `expected` mean."""
    least = min(LEAST_SHARE, expected, 1 - expected)
    levels = np.linspace(least, 1 - least, LEVELS)
    edges = np.r_[0, (levels[1:] + levels[:-1]) / 2, 1]
    return levels, np.diff(special.betainc(CONCENTRATION * expected, CONCENTRATION * (1 - expected), edges))


def share_by_time(
    lighter: np.ndarray, heavier: np.ndarray, cells: np.ndarray, expected: float, worth: float
) -> np.ndarray:
    """The posterior mean of s(k), (time,), in the `cells` of one zone.

    A first inversion under the share s_0 gave each cell the probabilities p_lighter and p_heavier. Under another share,
    the likelihood of that cell's data is in proportion to

        1 + p_lighter (s / s_0 - 1) + p_heavier ((1 - s) / (1 - s_0) - 1)

    These are multiplied over the cells, each to the power `worth`. The contact is as likely in any cell as in another.

    Parameters
    ----------
    lighter, heavier, cells : (trace, time)
    expected
        s_0.
    worth
        How many independent cells one cell counts as.

    Examples
    --------
    Four times at which the rock holds the lighter fluid, above four at which it does not:

    >>> lighter = np.tile([0.9] * 4 + [0.0] * 4, (50, 1))
    >>> share_by_time(lighter, 0.9 - lighter, np.ones((50, 8), bool), 0.25, 0.1).round(1)
    array([1., 1., 1., 1., 0., 0., 0., 0.])
    """
    (levels, chances), counts = share_levels(expected), cells.sum(axis=0)
    lighter, heavier = (np.where(cells, probability, 0).astype(np.float32) for probability in (lighter, heavier))
    rest = np.maximum(1 - lighter - heavier, 0)
    logs = [
        np.log(rest + lighter * (s / expected) + heavier * ((1 - s) / (1 - expected))).sum(axis=0, dtype=float)
        for s in levels
    ]
    # (level, contact): the contact c is the first time at the lower share.
    above = worth * (np.cumsum(logs, axis=1) - logs)
    below = worth * np.sum(logs, axis=1, keepdims=True) - above
    # (upper, lower): two draws give an unequal pair in two ways.
    pairs = np.outer(chances, chances) * (np.tri(LEVELS) + np.tri(LEVELS, k=-1))
    with np.errstate(divide="ignore"):
        weights = special.softmax(above[:, None] + below[None] + np.log(pairs[..., None] * counts))
    upper, lower = np.einsum("ulc,u->c", weights, levels), np.einsum("ulc,l->c", weights, levels)
    return upper.sum() - np.cumsum(upper) + np.cumsum(lower)
