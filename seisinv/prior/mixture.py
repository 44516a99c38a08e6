"""The Gaussian mixture of log properties about the trend."""

import threading
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from seisinv.prior.trend import correlation_length

# A facies' covariance is blended with this many cells' worth of the pooled one, which matters for rare facies only.
POOLED_CELLS = 2
# Its square is added to every variance, so that a constant log still has a covariance that can be inverted. It is 0.05%
# of a property.
LEAST_DEVIATION = 5e-4
# Limits on the classes that are looked for without a facies log. More would follow the wells' histogram more closely,
# each from fewer cells.
MOST_CLASSES, CELLS_PER_CLASS = 4, 20
# A class that was found must have this many cells for each of its parameters, or it may only fit a few outliers.
CELLS_PER_PARAMETER = 2
# Expectation-maximisation finds a local optimum, so the best of this many starts is kept.
STARTS = 3
# The filters of `warnings` belong to the process, and the folds of a validation run on threads.
_FILTERING = threading.Lock()


@dataclass(frozen=True, eq=False)
class Mixture:
    """A Gaussian mixture of the properties in one cell. Each facies has one component or several.

        p(m) = sum_c weights[c] Normal(m; means[c], covariances[c])

    In a prior, m is the log properties less their trend, and has no unit.

    Attributes
    ----------
    weights : (component,)
        They sum to 1.
    means : (component, property)
    covariances : (component, property, property)
    facies : (component,)
        The facies that each component belongs to, counted from 0.

    References
    ----------
    Aleardi (2021), Two-step (analytical + geostatistical) pre-stack seismic inversion for elastic properties
    estimation and litho-fluid facies classification.

    Examples
    --------
    Two equally common facies of unit variance, at -1 and +1. The odds of the second are exp(2 m).

    >>> mixture = Mixture(np.array([0.5, 0.5]), np.array([[-1.0], [1.0]]), np.ones((2, 1, 1)), np.array([0, 1]))
    >>> mixture.mean, mixture.covariance
    (array([0.]), array([[2.]]))
    >>> mixture.probabilities(np.array([[0.0], [np.log(3) / 2]]))
    array([[0.5 , 0.5 ],
           [0.25, 0.75]])
    """

    weights: np.ndarray
    means: np.ndarray
    covariances: np.ndarray
    facies: np.ndarray

    @classmethod
    def from_labels(cls, values: np.ndarray, labels: np.ndarray) -> "Mixture":
        """One component for each label, from the cells that have that label.

        Let component c have n_c of the n cells, and the scatter S_c = sum (m - mean_c) (m - mean_c)'. Then

            weight_c = n_c / n
            pooled = sum_c S_c / (n - components)
            covariance_c = (S_c + POOLED_CELLS pooled) / (n_c - 1 + POOLED_CELLS) + LEAST_DEVIATION^2 I

        Parameters
        ----------
        values : (cell, property)
        labels : (cell,)
            From 0 up, with no number left out. Each becomes a facies.
        """
        counts = np.bincount(labels)
        means = np.array([values[labels == k].mean(axis=0) for k in range(len(counts))])
        centred = values - means[labels]
        scatter = np.array([centred[labels == k].T @ centred[labels == k] for k in range(len(counts))])
        pooled = scatter.sum(axis=0) / max(len(values) - len(counts), 1)
        covariances = (scatter + POOLED_CELLS * pooled) / (counts - 1 + POOLED_CELLS)[:, None, None]
        floor = LEAST_DEVIATION**2 * np.eye(values.shape[1])
        return cls(counts / len(values), means, covariances + floor, np.arange(len(counts)))

    @property
    def mean(self) -> np.ndarray:
        """(property,): sum_c weight_c mean_c."""
        return self.weights @ self.means

    @property
    def within(self) -> np.ndarray:
        """(property, property): the covariance within components, sum_c weight_c covariance_c."""
        return np.einsum("k,kpq->pq", self.weights, self.covariances)

    @property
    def covariance(self) -> np.ndarray:
        """(property, property), of the whole mixture: within + sum_c weight_c (mean_c - mean) (mean_c - mean)'."""
        offsets = self.means - self.mean
        return self.within + (self.weights * offsets.T) @ offsets

    @property
    def membership(self) -> np.ndarray:
        """(facies, component): 1 where the component belongs to the facies."""
        return np.eye(self.facies.max() + 1)[:, self.facies]

    def of_facies(self, facies: int) -> "Mixture":
        """The mixture of that facies' components alone."""
        own = self.facies == facies
        weights = self.weights[own] / self.weights[own].sum()
        return Mixture(weights, self.means[own], self.covariances[own], np.zeros(own.sum(), int))

    def log_densities(self, values: np.ndarray) -> np.ndarray:
        """The (cell, component) log of weight times density at (cell, property) values m, up to a constant.

        ln weight_c - ln det(covariance_c) / 2 - (m - mean_c)' covariance_c^-1 (m - mean_c) / 2
        """
        factors = np.linalg.cholesky(self.covariances)
        whitened = np.linalg.inv(factors) @ (values.T - self.means[:, :, None])
        constant = np.log(self.weights) - np.log(np.einsum("kpp->kp", factors)).sum(axis=1)
        return constant - (whitened**2).sum(axis=1).T / 2

    def probabilities(self, values: np.ndarray) -> np.ndarray:
        """The (cell, facies) probabilities at (cell, property) values m, by Bayes' rule.

        P(f | m) = sum over the components c of f of weight_c Normal(m; mean_c, covariance_c) / p(m)
        """
        return softmax(self.log_densities(values), axis=1) @ self.membership.T


def cluster(values: np.ndarray, count: int | None = None, most: int = MOST_CLASSES) -> np.ndarray:
    """Classes for cells without facies, from a Gaussian mixture that is fitted by expectation-maximisation.

    Without a `count`, the number of classes K is the one with the least Bayesian information criterion:

        BIC = -2 n mean(ln p(m)) + K q ln n

    A class of P properties has q = 1 + P + P (P + 1) / 2 parameters. Successive cells of a log are alike, so they count
    as n = cells / sqrt(L), where L is the `correlation_length` of the first property.

    Parameters
    ----------
    values : (cell, property)
        Log properties, in their order along the wells.
    count
        The number of classes, if it is known.
    most
        The most classes to try otherwise.

    Returns
    -------
    labels : (cell,)
        From 0, in rising order of the classes' summed log properties.

    References
    ----------
    Schwarz (1978), Estimating the dimension of a model.
    """
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    cells, properties = values.shape
    independent = cells / np.sqrt(correlation_length(values[:, 0]))
    parameters = 1 + properties + properties * (properties + 1) / 2
    best = np.zeros(cells, int)
    least = np.inf
    affordable = min(most, max(cells // CELLS_PER_CLASS, 1))
    for classes in [count] if count else range(1, affordable + 1):
        with _FILTERING, warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model = GaussianMixture(min(classes, cells), reg_covar=LEAST_DEVIATION**2, n_init=STARTS, random_state=0)
            labels = np.unique(model.fit_predict(values), return_inverse=True)[1]
        criterion = -2 * independent * model.score(values) + classes * parameters * np.log(independent)
        if criterion < least and (count or np.bincount(labels).min() >= CELLS_PER_PARAMETER * parameters):
            best, least = labels, criterion
    order = np.argsort([values[best == k].sum(axis=1).mean() for k in range(best.max() + 1)])
    return np.argsort(order)[best]


def restate(
    values: np.ndarray, labels: np.ndarray, proportions: np.ndarray, means: np.ndarray, deviations: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A sample in which each facies is moved, stretched and resampled to given figures, and keeps its shape.

        new m = mean_f + (m - sample mean_f) deviation_f / sample deviation_f

    Each facies' cells are then picked at even ranks of the first property, as many as its proportion asks for. A figure
    that is NaN keeps what the sample has. Facies without a proportion share what the others leave, in their old ratio.

    Parameters
    ----------
    values : (cell, property)
    labels : (cell,)
        The facies, from 0.
    proportions : (facies,)
    means, deviations : (facies, property)
        In the units of `values`.

    Returns
    -------
    values : (new cell, property)
    rows : (new cell,)
        The cell that each came from.
    """
    found = np.bincount(labels) / len(labels)
    free = np.isnan(proportions)
    shares = np.where(free, found * max(1 - np.nansum(proportions), 0) / max(found[free].sum(), 1e-12), proportions)
    moved, picked = values.copy(), []
    for k, share in enumerate(shares / shares.sum()):
        rows = np.flatnonzero(labels == k)
        centre, spread = values[rows].mean(axis=0), values[rows].std(axis=0) + 1e-12
        stretch = np.where(np.isnan(deviations[k]), 1, deviations[k] / spread)
        moved[rows] = np.where(np.isnan(means[k]), centre, means[k]) + (values[rows] - centre) * stretch
        count = max(round(share * len(labels)), 2)
        ranked = rows[np.argsort(values[rows, 0])]
        even_ranks = ((np.arange(count) + 0.5) * len(rows) / count).astype(int)
        picked.append(ranked[even_ranks])
    rows = np.sort(np.hstack(picked))
    return moved[rows], rows
