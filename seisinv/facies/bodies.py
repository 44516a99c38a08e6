"""A prior of facies bodies by truncated Gaussian fields, whose proportions and sizes hold by construction.

Facies claim cells in turn, the rarest first, and the commonest takes what is left. Each but the last has a Gaussian
field u of its own in (inline, crossline, layer), and claims a free cell with the probability

    1 / (1 + exp(-(u - threshold) / softness))

The field is the sum of a part with exponential correlation along each axis, and a `sheet` that depends on the layer
alone and makes beds persist across the survey. It is held at the knots of a coarse lattice, and is linear in between.

After Armstrong et al., Plurigaussian Simulations in Geosciences.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import optimize, special

# Knots lie this share of a correlation length apart, and no closer than these many traces and layers. Closer knots
# follow the exponential correlation better, and leave the sampler more unknowns.
KNOT_SHARE, CLOSEST_TRACES, CLOSEST_LAYERS = 0.3, 1.5, 1.0
# Nor are they more than this many layers apart, so that a field of thick beds still varies down a trace.
FARTHEST_LAYERS = 9.0
# Half of the sheet varies from bed to bed, and half over packages of beds that are so many times as thick.
PACKAGE = 8.0
# The softness, as a share of the field's change from one cell to the next below. It blurs a bed's top by a quarter of
# a cell, which is about what the estimated layers miss it by.
SOFTNESS = 0.14
# The vertical correlation length of the grade's field, and its sheet's share. The length is short because a rock's
# contrast changes within a bed, whose top and base cells are mixed with the rock around them.
GRADE_LAYERS, GRADE_SHEET = 1.5, 0.3
# The grade's lateral correlation length where there is one facies, and so no other field to take it from.
GRADE_TRACES = 20.0
# The threshold of a facies that a zone cannot have; no field comes near it.
NEVER = 1e3
# A share within this of 0 or 1 is taken as exactly that.
NEGLIGIBLE_SHARE = 1e-6
# The normal scores at which a field's distribution is summed. Beyond them lies far less than NEGLIGIBLE_SHARE.
MOST_SCORE, SCORES = 7, 1401
# A threshold is sought up to this many softnesses beyond the field, where a claim is rarer than NEGLIGIBLE_SHARE.
MOST_SOFTNESSES = 15
# A covariance is averaged over this many places of a cell between two knots. More would be more exact, and slower.
PLACES_BETWEEN_KNOTS = 8


@dataclass(frozen=True, eq=False)
class BodyField:
    """The Gaussian field of one facies.

    Between knots that are i and j traces and l layers apart, its covariance is

        (1 - sheet) exp(-i / L_i - j / L_j - l / L) + sheet (exp(-l / L) + exp(-l / (PACKAGE L))) / 2

    Attributes
    ----------
    facies
        Its position among the facies, or -1 for the `grade_field`.
    share : (zone,)
        The share of the cells still free at its turn that it claims.
    doubt : (zone,)
        The standard deviation of the field's mean, which lets the seismic move that share.
    length_layers : (zone,)
        The vertical correlation length L.
    length_traces : (2,)
        The correlation lengths L_i and L_j, along the two lateral axes.
    sheet
        The share of the variance that depends on the layer alone.
    share_by_time : (zone, time) or None
        The share at each time, where a fluid makes that differ from `share`.
    """

    facies: int
    share: np.ndarray
    doubt: np.ndarray
    length_layers: np.ndarray
    length_traces: np.ndarray
    sheet: float
    share_by_time: np.ndarray | None = None

    @property
    def knot_layers(self) -> float:
        """The vertical spacing of the knots, which the zone with the thinnest beds sets."""
        return float(np.clip(KNOT_SHARE * self.length_layers.min(), CLOSEST_LAYERS, FARTHEST_LAYERS))

    @property
    def knot_traces(self) -> np.ndarray:
        """(2,): the spacing of the knots along the lateral axes."""
        return np.maximum(KNOT_SHARE * self.length_traces, CLOSEST_TRACES)

    @property
    def softness(self) -> float:
        """SOFTNESS times sqrt(2 (1 - exp(-1 / L))), the RMS change over one layer, for the shortest L of any zone."""
        return SOFTNESS * float(np.sqrt(2 * (1 - np.exp(-1 / self.length_layers.min()))))

    def covariance(self, axes: np.ndarray, lag_layers: float = 0.0, lag_traces: tuple = (0.0, 0.0)) -> np.ndarray:
        """(zone,): the covariance of two cells at those lags, without the `doubt`.

        It is the mean over where the cells lie among the knots. At no lag it is below 1, as interpolation smooths.
        `axes` says which of the two lateral axes have more than one trace.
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
        """(zone,): the thresholds at which the field claims its share, with its softness times `blur`."""
        deviations = np.sqrt(self.covariance(axes) + self.doubt**2)
        found = [threshold(*pair, blur * self.softness) for pair in zip(self.share, deviations, strict=True)]
        return np.array(found, np.float32)

    def level_thresholds(self, axes: np.ndarray, samples: int, blur: float = 1.0) -> np.ndarray:
        """(zone, time): the `thresholds`, moved to give `share_by_time` if the field has that.

            threshold + sqrt(covariance + doubt^2 + (pi blur softness)^2 / 3) (ndtri(share) - ndtri(share_by_time))

        This takes the soft edge as a Gaussian noise on the field. ndtri is the inverse normal distribution function.
        """
        found = np.repeat(self.thresholds(axes, blur)[:, None], samples, axis=1)
        if self.share_by_time is None:
            return found
        deviations = np.sqrt(self.covariance(axes) + self.doubt**2 + (np.pi * blur * self.softness) ** 2 / 3)
        zone, level = (
            special.ndtri(share.clip(NEGLIGIBLE_SHARE, 1 - NEGLIGIBLE_SHARE))
            for share in (self.share, self.share_by_time)
        )
        return found + (deviations[:, None] * (zone[:, None] - level) * (np.abs(found) < NEVER)).astype(np.float32)


def grade_field(fields: tuple[BodyField, ...], zones: int) -> BodyField:
    """The field that picks the stronger half of a facies' kinds of rock, in half of the cells.

    It lets a bed be faint or strong all along. Its lateral lengths are the geometric means of those of the `fields`.
    """
    lengths = np.full(2, GRADE_TRACES)
    if fields:
        lengths = np.exp(np.mean([np.log(field.length_traces) for field in fields], axis=0))
    return BodyField(-1, np.full(zones, 0.5), np.zeros(zones), np.full(zones, GRADE_LAYERS), lengths, GRADE_SHEET)


@lru_cache(4096)
def threshold(share: float, deviation: float, softness: float) -> float:
    """The threshold t at which a field u ~ Normal(0, deviation^2) claims that share of the cells. It solves

        mean over u of 1 / (1 + exp(-(u - t) / softness)) = share

    >>> round(threshold(0.16, 1.0, 0.01), 1)
    1.0
    """
    if not NEGLIGIBLE_SHARE < share < 1 - NEGLIGIBLE_SHARE:
        return NEVER if share < 0.5 else -NEVER
    scores = np.linspace(-MOST_SCORE, MOST_SCORE, SCORES)
    weights = special.softmax(-(scores**2) / 2)
    reach = MOST_SCORE * deviation + MOST_SOFTNESSES * softness
    return optimize.brentq(
        lambda t: weights @ special.expit((deviation * scores - t) / softness) - share, -reach, reach
    )


def both_claimed(share: np.ndarray | float, correlation: np.ndarray | float) -> np.ndarray:
    """The probability that two standard normal values with that correlation are both in their top `share`.

        P = share - 2 T(z, sqrt((1 - correlation) / (1 + correlation)))

    Here z is the normal score of the share, and T is Owen's function (Owen, 1956, Tables for computing bivariate normal
    probabilities).

    >>> both_claimed(0.5, np.array([0.0, 0.5, 1.0])).round(3)
    array([0.25 , 0.333, 0.5  ])
    """
    return share - 2 * special.owens_t(special.ndtri(share), np.sqrt((1 - correlation) / (1 + correlation)))


def claim_order(proportions: np.ndarray) -> np.ndarray:
    """The facies from the rarest to the commonest."""
    return np.argsort(proportions, kind="stable")


def claimed_shares(proportions: np.ndarray, order: np.ndarray) -> np.ndarray:
    """The (zone, turn) share of the cells still free that each facies claims, from (zone, facies) proportions.

        share of turn n = proportion of turn n / sum of the proportions from turn n on

    >>> claimed_shares(np.array([[0.6, 0.2, 0.2]]), np.array([1, 2, 0]))
    array([[0.2 , 0.25, 1.  ]])
    """
    ordered = proportions[:, order]
    free = ordered[:, ::-1].cumsum(axis=1)[:, ::-1]
    return np.divide(ordered, free, out=np.zeros_like(ordered), where=free > 0)


def _between_knots(lag: float, step: np.ndarray | float) -> np.ndarray:
    """The covariance at `lag` knot spacings of a field that is linear between knots of unit variance.

    Neighbouring knots have the correlation `step`. Let one point lie a share a past its knot, and the other a share b
    past a knot that is n further on. The result is the mean over a of

        ((1 - a) (1 - b) + a b) step^n + (1 - a) b step^(n + 1) + a (1 - b) step^|n - 1|
    """
    first = (np.arange(PLACES_BETWEEN_KNOTS) + 0.5) / PLACES_BETWEEN_KNOTS
    whole, second = np.divmod(first + lag, 1)
    same = (1 - first) * (1 - second) + first * second
    terms = ((same, whole), ((1 - first) * second, whole + 1), (first * (1 - second), np.abs(whole - 1)))
    return sum(np.mean(weight * np.asarray(step)[..., None] ** power, axis=-1) for weight, power in terms)  # type: ignore[return-value]
