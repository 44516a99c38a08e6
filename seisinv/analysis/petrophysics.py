"""Porosity, shale volume and water saturation from elastic realizations, by a relation that the wells teach.

For each curve y and facies f, at the scale of the cells,

    y = clip(a_f + b_f' (x - mean_f(x)) / s + e, 0, 1)

x holds the log ratios of the inverted properties to their trend, and the time. s is their standard deviation within
facies. The scatter e is drawn from the residuals of that facies in the wells, so it keeps their skew.
"""

from dataclasses import dataclass

import numpy as np

from seisinv.geostat.simulation.realization_vectors import random_bits, random_key
from seisinv.jit import kernel
from seisinv.prior.trend import correlation_length

CURVES = ("porosity", "vsh", "sw")
# A facies with fewer logged cells has no scatter to speak of, and takes the relation of all cells together.
LEAST_CELLS = 4
# The prior variances of a facies' slopes about the shared ones that are tried, over the variance of the scatter.
SLOPE_VARIANCES = np.logspace(-3, 2, 16)


@dataclass(frozen=True, eq=False)
class Relation:
    """One curve in one facies.

    Attributes
    ----------
    centre : (predictor,)
        The mean of x. The predictors are the properties, and then the time in samples.
    coefficients : (1 + predictor,)
        a, and b / s.
    root : (1 + predictor, 1 + predictor)
        Times its transpose, the covariance of the coefficients.
    residuals : (cell,)
        In the order of the wells' cells.
    time_span : (2,)
        The first and last logged sample. The relation is not carried on in time beyond them.
    """

    centre: np.ndarray
    coefficients: np.ndarray
    root: np.ndarray
    residuals: np.ndarray
    time_span: np.ndarray


def fit_relations(x: np.ndarray, y: np.ndarray, facies: np.ndarray, count: int) -> tuple[Relation, ...]:
    """A `Relation` for each of `count` facies, from (cell, predictor) `x`, and (cell,) `y` and `facies`.

    The slopes that all facies share are fitted first. Each facies' own then depart from them by a ridge regression, so
    one that the wells barely met leans on the others.

    >>> x = np.c_[np.sin(np.arange(40.0)), np.arange(40.0)]
    >>> (relation,) = fit_relations(x, 0.2 - 0.05 * x[:, 0], np.zeros(40, int), 1)
    >>> float(relation.coefficients[1].round(3))
    -0.05
    """
    centred = np.c_[x, y]
    for own in np.unique(facies):
        centred[facies == own] -= centred[facies == own].mean(axis=0)
    scale = centred[:, :-1].std(axis=0) + 1e-12
    shared = _ridge(centred[:, :-1] / scale, centred[:, -1])[0]
    relations = []
    for own in range(count):
        cells = facies == own if np.sum(facies == own) >= LEAST_CELLS else np.ones(len(y), bool)
        relations.append(_fit_facies(x[cells], y[cells], scale, shared))
    return tuple(relations)


def _fit_facies(x: np.ndarray, y: np.ndarray, scale: np.ndarray, shared: np.ndarray) -> Relation:
    centre = x.mean(axis=0)
    z = (x - centre) / scale
    # A curve that never varies in a facies, as Sw in a tight limestone, is not to borrow a slope.
    start = shared * bool(np.ptp(y))
    departure, covariance, leverage = _ridge(z, y - y.mean() - z @ start)
    slopes = start + departure
    # Each as it would be had its own cell been left out of the fit.
    residuals = (y - y.mean() - z @ slopes) / (1 - leverage)
    residuals -= residuals.mean()
    root = np.zeros((len(slopes) + 1,) * 2)
    root[0, 0] = np.sqrt(correlation_length(residuals) / len(y))
    root[1:, 1:] = np.linalg.cholesky(covariance) / scale[:, None]
    time_span = np.array([x[:, -1].min(), x[:, -1].max()])
    return Relation(centre, np.r_[y.mean(), slopes / scale], residuals.std() * root, residuals, time_span)


def _ridge(z: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Slopes of centred (cell,) `y` on centred (cell, predictor) `z`, their covariance over the scatter's variance, and
    each cell's leverage.

    Neighbouring cells have like residuals, so n cells count as n / L, for their correlation length L. The prior
    variance v of the slopes is that of SLOPE_VARIANCES with the largest evidence:

        A = z' z / L + I / v,    b = A^-1 z' y / L
        -2 ln evidence = (n / L) ln(|y - z b|^2 / L + |b|^2 / v) + ln det(v A)
    """
    length = correlation_length(y - z @ np.linalg.lstsq(z, y)[0])
    trials = []
    for variance in SLOPE_VARIANCES:
        precision = z.T @ z / length + np.eye(z.shape[1]) / variance
        slopes = np.linalg.solve(precision, z.T @ y / length)
        squares = np.sum((y - z @ slopes) ** 2) / length + slopes @ slopes / variance
        cost = len(y) / length * np.log(squares + 1e-30) + np.linalg.slogdet(variance * precision)[1]
        trials.append((cost, slopes, np.linalg.inv(precision)))
    _, slopes, covariance = min(trials, key=lambda trial: trial[0])
    leverage = 1 / len(y) + np.einsum("ci,ij,cj->c", z, covariance, z) / length
    # A cell that alone decides a slope would have its residual blown up without bound.
    return slopes, covariance, leverage.clip(max=0.5)


@dataclass(frozen=True, eq=False)
class Petrophysics:
    """`relations` are by curve and then by facies, and `logs` are each curve's (well, time) cell means in all wells."""

    relations: dict[str, tuple[Relation, ...]]
    logs: dict[str, np.ndarray]

    @property
    def curves(self) -> list[str]:
        return [name for name in CURVES if name in self.relations]

    def draw(
        self, models: np.ndarray, facies: np.ndarray, trend: np.ndarray, first_trace: int, seed: int
    ) -> dict[str, np.ndarray]:
        """Each curve as float32 (realization, trace, time) fractions; NaN where the facies is -1.

        Each realization has coefficients of its own, so totals carry the doubt in the relation. A trace reads its
        scatter as a run of successive residuals from a random start, which keeps their likeness from cell to cell and
        between the curves. The draws depend on the seed, the realization and the trace alone.

        Parameters
        ----------
        models : (property, realization, trace, time)
        facies : (realization, trace, time)
            Positions among the facies.
        trend : (property, time)
        first_trace
            The survey's flat index of the first of these traces.
        """
        count = len(facies)
        departures = np.log(models / trend[:, None, None].astype(np.float32))
        keys = np.array([random_key(seed, realization) for realization in range(count)])
        drawn = {}
        for name in self.curves:
            relations, rng = self.relations[name], np.random.default_rng([seed, CURVES.index(name)])
            white = rng.standard_normal((count, len(relations), len(trend) + 2))
            coefficients = np.stack([own.coefficients + white[:, f] @ own.root.T for f, own in enumerate(relations)], 1)
            drawn[name] = np.empty(facies.shape, np.float32)
            _apply(
                departures,
                facies,
                coefficients,
                np.array([own.centre for own in relations]),
                np.array([own.time_span for own in relations]),
                np.concatenate([own.residuals for own in relations]),
                np.cumsum([0, *(len(own.residuals) for own in relations)]),
                keys,
                first_trace,
                drawn[name],
            )
        return drawn


@kernel
def _apply(
    departures: np.ndarray,
    facies: np.ndarray,
    coefficients: np.ndarray,
    centres: np.ndarray,
    time_spans: np.ndarray,
    residuals: np.ndarray,
    bounds: np.ndarray,
    keys: np.ndarray,
    first_trace: int,
    out: np.ndarray,
) -> None:
    """The module's equation. Facies f has the `residuals` from `bounds[f]` up to `bounds[f + 1]`."""
    properties, realizations, traces, samples = departures.shape
    for r in range(realizations):
        for t in range(traces):
            start = np.int64(random_bits(keys[r], first_trace + t) >> np.uint64(33))
            for k in range(samples):
                f = facies[r, t, k]
                if f < 0:
                    out[r, t, k] = np.nan
                    continue
                time = min(max(k, time_spans[f, 0]), time_spans[f, 1])
                value = coefficients[r, f, 0] + coefficients[r, f, -1] * (time - centres[f, -1])
                for p in range(properties):
                    value += coefficients[r, f, 1 + p] * (departures[p, r, t, k] - centres[f, p])
                value += residuals[bounds[f] + (start + k) % (bounds[f + 1] - bounds[f])]
                out[r, t, k] = min(max(value, 0.0), 1.0)
