"""The sampler's rocks. In a cell of zone z, time k and label l, the log properties less their trend are

    m = means[z, k, l] + background + maps[z, l] e

where e is the residual, one Gaussian field for all facies. A label is a facies, or one of several kinds of it.
"""

from dataclasses import dataclass, replace

import numpy as np

from seisinv.inversion.analytical.trace_posterior import residual_root
from seisinv.prior.estimation import well_cells
from seisinv.prior.low_frequency import LowFrequencyModel, interpolate_wells
from seisinv.prior.mixture import Mixture
from seisinv.prior.model import Prior
from seisinv.prior.substitutes import twins
from seisinv.prior.zones import zone_rocks
from seisinv.wells.uncertain_logs import without_suspect_cells

# A rock whose variance, in some direction, is more than this many times the pooled one is cut into kinds. A lower
# ratio would judge more rocks by their own scatter, at the cost of more labels.
BROAD_VARIANCE_RATIO = 2.5
# Where the kinds lie, in standard deviations of the excess scatter. Evenly spaced, with mean 0 and variance 1.
KIND_OFFSETS = np.array([-3, -1, 1, 3]) / np.sqrt(5)
# The wells' residuals are spread up to this share of the Nyquist frequency; layers are not followed any more finely.
BACKGROUND_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class RockModel:
    """The terms of the module's equation. All are in natural logarithms of the properties.

    Attributes
    ----------
    mixture
        Its components are the labels.
    means : (zone, time, label, property)
    maps : (zone, label, property, property)
        Lower triangular. They turn the residual's pooled covariance into that of the label in the zone.
    background : (trace, property, time), float32
        What is known of a cell before the seismic is seen, beside its label's mean.
    colour : (property, property)
        The residual has the covariance `colour colour'` between properties.
    vertical : (time, time)
        The residual has the covariance `vertical vertical'` in time.
    mean_doubt : (facies, property, property)
        A square root of the covariance of a facies' mean, which is known from a few beds only. 0 with one facies.
    grades : (label,)
        1 for the kinds of a facies that stand out more from the other rocks, -1 for the fainter ones, and 0 for a
        rock that is not cut into kinds.
    """

    mixture: Mixture
    means: np.ndarray
    maps: np.ndarray
    background: np.ndarray
    colour: np.ndarray
    vertical: np.ndarray
    mean_doubt: np.ndarray
    grades: np.ndarray

    @classmethod
    def from_prior(cls, prior: Prior, from_wells: bool = True) -> "RockModel":
        """Estimate the model from the prior's mixture and its wells, without their suspect cells.

        With chol the lower Cholesky factor, and j the component that the label l was cut from:

            colour        = chol(pooled covariance within labels)
            maps[z, l]    = chol(C_l) chol(C_j)^-1 chol(C_j in zone z) colour^-1
            mean_doubt[f] = chol(covariance of the first component of f) / sqrt(independent well samples of f)

        `from_wells` says that the low-frequency model is left to the wells, and so may be made anew: the background
        is then the wells' kriged residuals. Otherwise, and with a single component, it is the part of the low-frequency
        model that lies within facies, C_within C_total^-1 departure.
        """
        prior = replace(prior, wells=tuple(map(without_suspect_cells, prior.wells)))
        whole = prior.distribution.mixture
        cells = well_cells(prior.wells, prior.distribution, prior.zone, prior.inside)
        taught = well_cells((*prior.wells, *twins(prior.distribution)), prior.distribution, prior.zone, prior.inside)
        means, covariances, samples = zone_rocks(taught, whole, len(prior.zone_proportions))
        if from_wells and len(whole.weights) > 1:
            at_wells = means[cells.zone, np.arange(prior.grid.samples), cells.labels]
            low = _krige_residuals(prior, np.where(cells.labels[..., None] >= 0, at_wells, np.nan))
        else:
            # The rest of the model's departure is the facies' doing.
            shared = whole.within @ np.linalg.inv(whole.covariance)
            departure = np.tensordot(shared, prior.low_frequency.departure, 1)
            confidence = prior.low_frequency.confidence * whole.within[0, 0] / whole.covariance[0, 0]
            low = LowFrequencyModel(departure, confidence, prior.low_frequency.high_cut_hz)

        mixture, parents, grades = split_broad(whole)
        offsets = mixture.means - whole.means[parents]
        own = np.linalg.cholesky(mixture.covariances) @ np.linalg.inv(np.linalg.cholesky(whole.covariances[parents]))
        colour = np.linalg.cholesky(mixture.within)
        maps = own @ np.linalg.cholesky(covariances[:, parents]) @ np.linalg.inv(colour)
        confidence = float(low.confidence[prior.grid.live.ravel()].mean())
        first = whole.membership.argmax(axis=1)
        doubt = np.linalg.cholesky(whole.covariances[first]) / np.sqrt(whole.membership @ samples)[:, None, None]
        return cls(
            mixture=mixture,
            means=means[:, :, parents] + offsets,
            maps=maps,
            background=np.ascontiguousarray(low.departure.swapaxes(0, 1), np.float32),
            colour=colour,
            vertical=residual_root(prior, prior.continuity.within_facies, confidence),
            mean_doubt=doubt * (len(doubt) > 1),
            grades=grades,
        )


def _krige_residuals(prior: Prior, means: np.ndarray) -> LowFrequencyModel:
    """What the wells' logs have beside their facies' (well, time, property) means, spread along the layers.

    The low-frequency model will not do for that: it would leave a limestone's shadow in the shale around it.
    """
    wells = [replace(well, values=well.values / np.exp(mean.T)) for well, mean in zip(prior.wells, means, strict=True)]
    variogram = prior.continuity.within_facies
    high_cut_hz = BACKGROUND_SHARE * 500 / prior.grid.dt_ms
    return interpolate_wells(prior.grid, prior.structure, variogram, wells, prior.trend, high_cut_hz)


def split_broad(mixture: Mixture) -> tuple[Mixture, np.ndarray, np.ndarray]:
    """Cut each component that scatters much more than the others into kinds, from faint to strong.

    Labels are judged under the pooled covariance L L', which would take a limestone's own scatter for other beds.
    Let a be the largest eigenvalue of L^-1 C L^-T for a component's covariance C, and v its eigenvector, signed to
    point away from the mixture's mean. If a is above BROAD_VARIANCE_RATIO, the kinds have equal weights and

        excess     = sqrt(a - 1) L v
        means      = mean + KIND_OFFSETS excess
        covariance = C - excess excess'

    So together they keep the component's mean and covariance.

    Returns
    -------
    mixture
        With one component for each label.
    parents : (label,)
        The component of the given mixture that each came from.
    grades : (label,)
        The sign of its offset, or 0 if its parent was not cut.

    Examples
    --------
    >>> whole = Mixture(np.array([0.9, 0.1]), np.array([[0.0], [5.0]]), np.array([[[1.0]], [[11.0]]]), np.arange(2))
    >>> kinds, parents, grades = split_broad(whole)
    >>> parents.tolist(), grades.tolist()
    ([0, 1, 1, 1, 1], [0, -1, -1, 1, 1])
    >>> bool(np.allclose(kinds.covariance, whole.covariance))
    True
    """
    colour = np.linalg.cholesky(mixture.within)
    inverse = np.linalg.inv(colour)
    parts = []
    for n, (weight, mean, covariance) in enumerate(
        zip(mixture.weights, mixture.means, mixture.covariances, strict=True)
    ):
        values, vectors = np.linalg.eigh(inverse @ covariance @ inverse.T)
        steps = KIND_OFFSETS if values[-1] > BROAD_VARIANCE_RATIO else np.zeros(1)
        excess = colour @ vectors[:, -1] * np.sqrt(values[-1] - 1 if len(steps) > 1 else 0)
        excess *= np.copysign(1, vectors[:, -1] @ inverse @ (mean - mixture.mean))
        narrow = covariance - np.outer(excess, excess)
        parts += [(weight / len(steps), mean + step * excess, narrow, n, np.sign(step)) for step in steps]
    weights, means, covariances, parents, grades = map(np.array, zip(*parts, strict=True))
    return Mixture(weights, means, covariances, mixture.facies[parents]), parents, grades.astype(np.int8)
