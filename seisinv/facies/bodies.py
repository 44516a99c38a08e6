"""A prior of facies bodies by truncated Gaussian fields (after Armstrong et al., Plurigaussian Simulations in
Geosciences), whose proportions and sizes hold by construction.

Facies claim cells in turn, the rarest first, and the commonest takes what is left. Each but the last has a Gaussian
field u of its own in (inline, crossline, layer), and claims a free cell with the probability

    1 / (1 + exp(-(u - threshold) / softness))

The field is the sum of a part with exponential correlation along each axis, and a `sheet` that depends on the layer
alone and makes beds persist across the survey. It is held at the knots of a coarse lattice, and is linear in between.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import optimize, special

# Knots lie this share of a correlation length apart, and no closer than these many traces and layers.
KNOT_SHARE, CLOSEST_TRACES, CLOSEST_LAYERS = 0.3, 1.5, 1.0
FARTHEST_LAYERS = 9.0
# Half of the sheet varies from bed to bed, and half over packages of beds that are so many times as thick.
PACKAGE = 8.0
# The softness, as a share of the field's change from one cell to the next below. It blurs a bed's top by a quarter of
# a cell, which is about what the estimated layers miss it by.
SOFTNESS = 0.14
# How strong a rock is changes within a bed, whose top and base cells are mixed with the rock around them.
GRADE_LAYERS, GRADE_SHEET = 1.5, 0.3
# The threshold of a facies that a zone cannot have; no field comes near it.
NEVER = 1e3


@dataclass(frozen=True, eq=False)
class BodyField:
    """The field of one `facies`. By zone: the `share` of the free cells that it claims, the standard deviation
    (`doubt`) of the field's mean, and the vertical correlation length in layers.

    `length_traces` are the correlation lengths along the two axes, and `sheet` is that part's share of the variance.
    """

    facies: int
    share: np.ndarray
    doubt: np.ndarray
    length_layers: np.ndarray
    length_traces: np.ndarray
    sheet: float

    @property
    def knot_layers(self) -> float:
        return float(np.clip(KNOT_SHARE * self.length_layers.min(), CLOSEST_LAYERS, FARTHEST_LAYERS))

    @property
    def knot_traces(self) -> np.ndarray:
        return np.maximum(KNOT_SHARE * self.length_traces, CLOSEST_TRACES)

    @property
    def softness(self) -> float:
        return SOFTNESS * float(np.sqrt(2 * (1 - np.exp(-1 / self.length_layers.min()))))

    def covariance(self, axes: np.ndarray, lag_layers: float = 0.0, lag_traces: tuple = (0.0, 0.0)) -> np.ndarray:
        """By zone, between two cells, as the mean over where they lie among the knots and without the `doubt`.

        `axes` says which lateral axes have more than one trace.
        """
        lateral = np.prod(
            [
                _between_knots(lag / step, np.exp(-step / length))
                for lag, step, length, used in zip(lag_traces, self.knot_traces, self.length_traces, axes, strict=True)
                if used
            ]
        )
        beds, packages = (
            _between_knots(lag_layers / self.knot_layers, np.exp(-self.knot_layers / (times * self.length_layers)))
            for times in (1, PACKAGE)
        )
        return (1 - self.sheet) * lateral * beds + self.sheet * (beds + packages) / 2

    def thresholds(self, axes: np.ndarray, blur: float = 1.0) -> np.ndarray:
        """By zone: those at which the field claims its share, with its softness times `blur`."""
        deviations = np.sqrt(self.covariance(axes) + self.doubt**2)
        found = [threshold(*pair, blur * self.softness) for pair in zip(self.share, deviations, strict=True)]
        return np.array(found, np.float32)


def grade_field(fields: tuple[BodyField, ...], zones: int) -> BodyField:
    """The field that claims the stronger half of a facies' kinds, so that a bed can be faint or strong all along."""
    lengths = np.exp(np.mean([np.log(field.length_traces) for field in fields], axis=0)) if fields else np.full(2, 20.0)
    return BodyField(-1, np.full(zones, 0.5), np.zeros(zones), np.full(zones, GRADE_LAYERS), lengths, GRADE_SHEET)


@lru_cache(4096)
def threshold(share: float, deviation: float, softness: float) -> float:
    """At which a zero-mean field of that standard deviation claims that share.

    >>> round(threshold(0.16, 1.0, 0.01), 1)
    1.0
    """
    if not 1e-6 < share < 1 - 1e-6:
        return NEVER if share < 0.5 else -NEVER
    scores = np.linspace(-7, 7, 1401)
    weights = special.softmax(-(scores**2) / 2)
    reach = 7 * deviation + 15 * softness
    return optimize.brentq(
        lambda t: weights @ special.expit((deviation * scores - t) / softness) - share, -reach, reach
    )


def both_claimed(share: np.ndarray | float, correlation: np.ndarray | float) -> np.ndarray:
    """The probability that two standard normal values are both in their top `share` (Owen, 1956).

    >>> both_claimed(0.5, np.array([0.0, 0.5, 1.0])).round(3)
    array([0.25 , 0.333, 0.5  ])
    """
    return share - 2 * special.owens_t(special.ndtri(share), np.sqrt((1 - correlation) / (1 + correlation)))


def claim_order(proportions: np.ndarray) -> np.ndarray:
    """The facies from the rarest to the commonest."""
    return np.argsort(proportions, kind="stable")


def claimed_shares(proportions: np.ndarray, order: np.ndarray) -> np.ndarray:
    """From (zone, facies) proportions: the (zone, turn) share of the cells still free that each facies claims.

    >>> claimed_shares(np.array([[0.6, 0.2, 0.2]]), np.array([1, 2, 0]))
    array([[0.2 , 0.25, 1.  ]])
    """
    ordered = proportions[:, order]
    free = ordered[:, ::-1].cumsum(axis=1)[:, ::-1]
    return np.divide(ordered, free, out=np.zeros_like(ordered), where=free > 0)


def _between_knots(lag: float, step: np.ndarray | float) -> np.ndarray:
    """The covariance, `lag` knots apart, of linear interpolation between knots whose neighbours correlate `step`."""
    first = (np.arange(8) + 0.5) / 8
    whole, second = np.divmod(first + lag, 1)
    same = (1 - first) * (1 - second) + first * second
    terms = ((same, whole), ((1 - first) * second, whole + 1), (first * (1 - second), np.abs(whole - 1)))
    return sum(np.mean(weight * np.asarray(step)[..., None] ** power, axis=-1) for weight, power in terms)  # type: ignore[return-value]
