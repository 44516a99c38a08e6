"""From the Gaussian posterior to that of the facies mixture, cell by cell."""

import numpy as np
from scipy.special import ndtr, ndtri

from seisinv.inversion.analytical.trace_posterior import GaussianPosterior
from seisinv.inversion.posterior_statistics import PERCENTS, STATISTICS
from seisinv.jit import inline, kernel
from seisinv.physics.properties import reported
from seisinv.prior.model import Prior

# A component with less than this share of a cell's greatest weight is dropped there, which saves time on the quantiles.
NEGLIGIBLE_WEIGHT = 5e-4
# Below this share of its overall proportion a facies is rare in a zone, and only then does the zone lower its weight.
RARE_IN_A_ZONE = 0.5
# The normal distribution function is interpolated in a table, for speed. It is then right to about 1e-5.
TABLE_DEVIATIONS, NODES_PER_DEVIATION = 6, 64
# A quantile is found once a step is below this share of the narrowest component's standard deviation. The error that
# is left is of the order of its square. The count only bounds the time.
LAST_STEP_DEVIATIONS, MOST_NEWTON_STEPS = 0.15, 30

_MIDDLE_NODE = TABLE_DEVIATIONS * NODES_PER_DEVIATION
_LAST_NODE = 2 * _MIDDLE_NODE
_SCORES = np.linspace(-TABLE_DEVIATIONS, TABLE_DEVIATIONS, _LAST_NODE + 1)
_NORMAL_CDF = ndtr(_SCORES)
_LEVELS = np.array(PERCENTS) / 100
_LEVEL_SCORES = ndtri(_LEVELS)


class MixturePosterior:
    """The posterior of each cell's properties and facies under the prior's Gaussian mixture.

    Step one gives a cell's log ratios to the trend the posterior Normal(mu, P). The mixture's overall Gaussian,
    Normal(mu0, S), is divided out of it. That leaves a likelihood exp(-m' A m / 2 + m' b), where

        A = P^-1 - S^-1, with negative eigenvalues set to 0
        b = (A + S^-1) mu - S^-1 mu0

    Each component c of the mixture, Normal(mu_c, S_c) with weight pi_c, is then multiplied in:

        P_c = (A + S_c^-1)^-1
        n_c = P_c (b + S_c^-1 mu_c)
        weight_c ~ pi_c z_c sqrt(det P_c / det S_c) exp((n_c' P_c^-1 n_c - mu_c' S_c^-1 mu_c) / 2)

    The posterior is the sum of weight_c Normal(n_c, P_c), with weights that add up to 1. A facies' probability is the
    sum of its components' weights. The factor z_c lets a zone rule a facies out:

        z_c = min(1, the facies' proportion in the zone / (RARE_IN_A_ZONE times its overall proportion))

    Parameters
    ----------
    gaussian
        The result of `invert_traces` or `invert_together` under the same `prior`.

    References
    ----------
    Aleardi (2021), Two-step (analytical + geostatistical) pre-stack seismic inversion for elastic properties estimation
    and litho-fluid facies classification. Its equations give a trace one set of weights; here each cell has its own.

    Examples
    --------
    Where the seismic has told nothing, the Gaussian posterior is the prior. The facies then have their proportions:

    >>> from seisinv.store.results import load_prior
    >>> prior = load_prior(results_folder)
    >>> mixture = prior.distribution.mixture
    >>> mean = np.tile(mixture.mean[:, None, None], (1, 16, 40)).astype(np.float32)
    >>> covariance = np.tile(mixture.covariance, (1, 40, 1, 1))
    >>> unseen = GaussianPosterior(mean, np.zeros((16, 40), np.uint8), covariance, np.empty(0))
    >>> cubes, probability = MixturePosterior(prior, unseen).block(slice(0, 4))
    >>> np.allclose(probability[:, 0, 0], mixture.membership @ mixture.weights)
    True
    >>> cubes["vp_p50"].shape
    (4, 40)
    """

    def __init__(self, prior: Prior, gaussian: GaussianPosterior) -> None:
        self.prior, self.gaussian = prior, gaussian
        mixture, count = prior.distribution.mixture, len(prior.properties)
        precision = np.linalg.inv(gaussian.cell_covariance)
        overall = np.linalg.inv(mixture.covariance)  # S^-1
        values, vectors = np.linalg.eigh(precision - overall)
        seen = (vectors * values.clip(0)[..., None, :]) @ vectors.swapaxes(-1, -2)  # A
        own = np.linalg.inv(mixture.covariances)  # S_c^-1
        covariance = np.linalg.inv(seen[:, :, None] + own)  # P_c
        natural = np.einsum("kpq,kq->kp", own, mixture.means)  # S_c^-1 mu_c
        constant = np.linalg.slogdet(covariance @ own)[1] - (natural * mixture.means).sum(axis=1)
        # Log impedance is the sum of log Vp and log density.
        sums = np.vstack([np.eye(count), [[1, 0, 1]]]) if count == 3 else np.eye(count)
        # An error of the level moves all facies alike, so it widens the properties and leaves the weights alone.
        level = prior.low_frequency.level
        variance = np.einsum("op,gtkpq,oq->gtok", sums, covariance if level is None else covariance + level, sums)
        self._components = (
            seen + overall,
            natural - overall @ mixture.mean,
            covariance,
            np.log(mixture.weights) + constant / 2,
        )
        pooled = mixture.membership @ mixture.weights
        # Zones only rule facies out. Where a facies is common, the low-frequency model has said so already.
        rarer = np.minimum(prior.zone_proportions / (RARE_IN_A_ZONE * pooled), 1)
        self._by_zone = np.ascontiguousarray(np.log(rarer + 1e-300)[:, mixture.facies])
        self._trend = np.exp(sums @ np.log(prior.trend))
        self._outputs = (sums, np.sqrt(variance), np.exp(variance), self._trend)

    def block(self, traces: slice) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The posterior's statistics in a run of traces.

        In component c, the log ratio of a property has some mean n_c and variance v_c. So the property is a mixture of
        lognormals:

            mean = trend * sum of weight_c exp(n_c + v_c / 2)
            mean^2 + std^2 = trend^2 * sum of weight_c exp(2 n_c + 2 v_c)

        Percentiles are those of the whole mixture. Cells outside `Prior.inside` are not masked.

        Returns
        -------
        cubes : each (trace, time)
            `NAME_mean`, `NAME_std`, `NAME_p10`, `NAME_p50` and `NAME_p90` for each property, and always for `ip`.
            Velocities are in m/s, density in kg/m3 and impedances in their product.
        probability : (facies, trace, time)
            In the order of `Distribution.facies_codes`.
        """
        mean = np.ascontiguousarray(self.gaussian.mean[:, traces])
        mixture, names = self.prior.distribution.mixture, reported(self.prior.properties)
        figures = np.empty((len(names), len(STATISTICS), *mean.shape[1:]), np.float32)
        weights = np.empty((len(mixture.weights), *mean.shape[1:]), np.float32)
        cells = (self.gaussian.group[traces].copy(), self.prior.zone[traces].copy(), self._by_zone)
        _update(mean, cells, self._components, self._outputs, figures, weights)
        # The kernel leaves quantiles as logarithms, since numpy's exponential is the faster.
        np.exp(figures[:, 2:], out=figures[:, 2:])
        figures[:, 2:] *= self._trend[:, None, None].astype(np.float32)
        cubes = {f"{n}_{s}": figures[i, j] for i, n in enumerate(names) for j, s in enumerate(STATISTICS)}
        return cubes, np.tensordot(mixture.membership.astype(np.float32), weights, 1)


@inline
def _quantile(level: int, parts: np.ndarray, active: int) -> float:
    """The x at which a mixture of Gaussians has the probability `_LEVELS[level]` below it:

        sum over c of weight_c Phi((x - centre_c) / width_c) = probability

    Phi is the normal distribution function. The root lies between the components' own quantiles. Newton's method starts
    from their weighted mean, and bisects whenever a step would leave the shrinking bracket.

    The rows of `parts`, (4, component), are the weights, centres, widths, and table nodes per unit of x. Only the first
    `active` columns count.
    """
    low, high, x, sharpest = np.inf, -np.inf, 0.0, 0.0
    for c in range(active):
        own = parts[1, c] + parts[2, c] * _LEVEL_SCORES[level]
        low, high, x, sharpest = min(low, own), max(high, own), x + parts[0, c] * own, max(sharpest, parts[3, c])
    for _ in range(MOST_NEWTON_STEPS if active > 1 else 0):
        excess, slope = -_LEVELS[level], 1e-12
        for c in range(active):
            place = min(max((x - parts[1, c]) * parts[3, c] + _MIDDLE_NODE, 0.0), _LAST_NODE - 0.01)
            node = np.uint64(int(place))
            rise = _NORMAL_CDF[node + np.uint64(1)] - _NORMAL_CDF[node]
            excess += parts[0, c] * (_NORMAL_CDF[node] + (place - int(place)) * rise)
            slope += parts[0, c] * rise * parts[3, c]
        low, high = (low, x) if excess > 0 else (x, high)
        step = excess / slope
        if abs(step) * sharpest < LAST_STEP_DEVIATIONS * NODES_PER_DEVIATION:
            return x - step
        x = x - step if low < x - step < high else (low + high) / 2
    return x


@kernel
def _update(
    mean: np.ndarray, cells: tuple, components: tuple, outputs: tuple, figures: np.ndarray, weights: np.ndarray
) -> None:
    """Fill `figures` and `weights`, cell by cell, by the equations of `MixturePosterior` and its `block`.

    An output is a reported property, whose logarithm is a sum of those of the inverted properties.

    Parameters
    ----------
    mean : (property, trace, time)
        mu.
    cells
        group : (trace, time)
        zone : (trace, time)
        by_zone : (zone, component), log z_c
    components
        precision : (group, time, property, property), A + S^-1
        natural : (component, property), S_c^-1 mu_c - S^-1 mu0
        covariance : (group, time, component, property, property), P_c
        constant : (group, time, component), the terms of log weight_c that hold neither n_c nor z_c
    outputs
        sums : (output, property), the coefficients of each sum
        deviation : (group, time, output, component), sqrt(v_c)
        growth : (group, time, output, component), exp(v_c)
        trend : (output, time)
    figures : (output, statistic, trace, time)
        Gets the mean and the standard deviation in the output's unit, then the percentiles as log ratios to the trend.
    weights : (component, trace, time)
        Gets weight_c.
    """
    group, zone, by_zone = cells
    precision, natural, covariance, constant = components
    sums, deviation, growth, trend = outputs
    count, parts = len(mean), len(natural)
    evidence, means, log_weight = np.empty(count), np.empty((parts, count)), np.empty(parts)
    live, which = np.empty((4, parts)), np.empty(parts, np.int64)
    weight, centre, width, steps = live[0], live[1], live[2], live[3]
    for trace in range(mean.shape[1]):
        for k in range(mean.shape[2]):
            g = group[trace, k]
            for p in range(count):
                evidence[p] = 0.0
                for q in range(count):
                    evidence[p] += precision[g, k, p, q] * mean[q, trace, k]
            top = -np.inf
            for c in range(parts):
                log_weight[c] = constant[g, k, c] + by_zone[zone[trace, k], c]
                for p in range(count):
                    means[c, p] = 0.0
                    for q in range(count):
                        means[c, p] += covariance[g, k, c, p, q] * (evidence[q] + natural[c, q])
                    log_weight[c] += means[c, p] * (evidence[p] + natural[c, p]) / 2
                top = max(top, log_weight[c])
            active, total = 0, 0.0
            for c in range(parts):
                weights[c, trace, k] = 0
                if log_weight[c] - top > np.log(NEGLIGIBLE_WEIGHT):
                    which[active], weight[active] = c, np.exp(log_weight[c] - top)
                    total += weight[active]
                    active += 1
            for a in range(active):
                weight[a] /= total
                weights[which[a], trace, k] = weight[a]
            for o in range(len(sums)):
                first, second = 0.0, 0.0
                for a in range(active):
                    c = which[a]
                    centre[a], width[a] = 0.0, deviation[g, k, o, c]
                    steps[a] = NODES_PER_DEVIATION / width[a]
                    for p in range(count):
                        centre[a] += sums[o, p] * means[c, p]
                    expected = np.exp(centre[a] + width[a] * width[a] / 2)
                    first += weight[a] * expected
                    second += weight[a] * expected * expected * growth[g, k, o, c]
                figures[o, 0, trace, k] = trend[o, k] * first
                figures[o, 1, trace, k] = trend[o, k] * np.sqrt(max(second - first * first, 0.0))
                for level in range(len(_LEVELS)):
                    figures[o, 2 + level, trace, k] = _quantile(level, live, active)
