"""The taper of a mute: amplitudes that processing has faded, in time or from angle to angle, and the rocks have not."""

import numpy as np

LONGEST_TAPER_MS = 200.0
# The log likelihood by which a ramp must beat none. Traces are much alike, so all of them count as one.
CLEAR_RAMP = 1.5
# Unlike a quiet zone, a taper starts from nothing: with at most this share of the power of its first half.
MOST_FIRST_POWER = 0.25
# Over a whole window, reflections do not change their strength with angle by more than this a degree.
MOST_AVO_PER_DEGREE = 0.06


def taper_samples(rows: np.ndarray, dt_ms: float) -> int:
    """The length of the ramp with which (trace, time) rows begin, or 0. They start at their mute, and end in NaN.

    The power at the k-th sample is taken as Gaussian with the variance (a_k s)^2, for a ramp a that is straight or a
    squared sine.

    >>> signal = np.random.default_rng(0).normal(size=(200, 80))
    >>> taper_samples(signal, 4), taper_samples(signal * (np.arange(1, 81) / 13).clip(0, 1), 4)
    (0, 12)
    """
    rows = rows[np.isfinite(rows).any(axis=1), : 2 * round(LONGEST_TAPER_MS / dt_ms)].astype(float)
    rows = rows[:, np.isfinite(rows).any(axis=0)]
    if not rows.size:
        return 0
    power = np.nanmean(rows**2 / (np.nanmean(rows**2, axis=1, keepdims=True) + 1e-300), axis=0) + 1e-12
    best, length = CLEAR_RAMP, 0
    for trial in range(2, len(power) // 2 + 1):
        straight = (np.arange(1, len(power) + 1) / (trial + 1)).clip(0, 1)
        for ramp in (straight, np.sin(np.pi / 2 * straight) ** 2):
            gain = -len(power) / 2 * np.log(np.mean(power / ramp**2) / power.mean()) - np.log(ramp).sum()
            if gain > best and power[0] < MOST_FIRST_POWER * power[1 : trial // 2 + 2].mean():
                best, length = gain, trial
    return length


def full_strength(gathers: np.ndarray, angles_deg: np.ndarray) -> slice:
    """The angles of (angle, ...) gathers that lie between the tapers of an inner and an outer mute.

    A taper is a run from either end in which each angle is weaker than the next one inwards, by more than rocks can
    make it. Zeros count as muted. At least half of the angles are kept.

    >>> full_strength(np.array([0.5, 0.7, 0.9, 1, 1, 0.98, 0.97, 0.96, 0.6])[:, None], np.arange(9.0))
    slice(3, 8, None)
    """
    rows = gathers.reshape(len(gathers), -1).astype(float)
    both = (rows[1:] != 0) & (rows[:-1] != 0)
    nearer, farther = (np.sum(part**2 * both, axis=1) + 1e-300 for part in (rows[:-1], rows[1:]))
    rise = np.log(farther / nearer) / 2 / np.diff(angles_deg)
    most = len(rows) // 4 + 1
    inner, outer = (
        int(np.argmin(np.r_[run[:most], False]))
        for run in (rise > MOST_AVO_PER_DEGREE, rise[::-1] < -MOST_AVO_PER_DEGREE)
    )
    return slice(inner, len(rows) - outer)
