"""Facies proportions and rock statistics by zone, shrunk towards those of all zones where the wells show little."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisinv.prior.mixture import Mixture
from seisinv.prior.trend import correlation_length, fit_slopes

# What all zones together say of a zone is worth so many independent samples: of its proportions, of a rock's mean, and
# of its covariance. Zones are drawn because their facies differ; a rock differs less, and its scatter least.
POOLED_BEDS, POOLED_MEANS, POOLED_SCATTER = 2.0, 4.0, 20.0
# A facies gets a slope of its own from more well cells than this. With fewer, a slope would mostly be chance.
LEAST_SLOPE_CELLS = 20
# The correlation of successive facies is held below this, so that at most 39 cells count as one.
MOST_FACIES_CORRELATION = 0.95
# A component's mean counts as known from this many independent samples or more, so that its error stays finite.
LEAST_SAMPLES = 2


@dataclass(frozen=True, eq=False)
class WellCells:
    """The wells on the grid.

    Attributes
    ----------
    labels : (well, time)
        Each cell's mixture component, or -1 where it is unknown.
    zone : (well, time)
    departures : (well, time, property)
        m, the log properties less their trend. NaN where unknown.
    """

    labels: np.ndarray
    zone: np.ndarray
    departures: np.ndarray

    def facies(self, mixture: Mixture) -> np.ndarray:
        """(well, time): the facies of each cell's component, or -1."""
        return np.where(self.labels >= 0, mixture.facies[self.labels], -1)


def independent_cells(facies: np.ndarray) -> float:
    """The share of a (well, time) facies log's cells that count as independent, if it is a Markov chain.

        a = (same - chance) / (1 - chance)
        share = (1 - a) / (1 + a)

    Here `same` is how often a cell has the facies of the one above, and `chance` is the sum of the squared proportions.
    """
    pairs = (facies[:, :-1] >= 0) & (facies[:, 1:] >= 0)
    if not pairs.any():
        return 1.0
    chance = np.sum((np.bincount(facies[facies >= 0]) / (facies >= 0).sum()) ** 2)
    same = np.mean((facies[:, :-1] == facies[:, 1:])[pairs])
    step = float(np.clip((same - chance) / max(1 - chance, 1e-9), 0, MOST_FACIES_CORRELATION))
    return (1 - step) / (1 + step)


def zone_proportions(
    cells: WellCells, mixture: Mixture, stated: np.ndarray, parents: np.ndarray | None = None
) -> np.ndarray:
    """The (zone, facies) proportions, as the mean of a Dirichlet posterior about the mixture's proportions w.

        proportion(z, f) = (n(z, f) + POOLED_BEDS w_f) / (n(z) + POOLED_BEDS)

    n counts independent well cells, scaled so that its totals by facies are in the ratio w. So a facies that no well
    shows in a zone is still possible there.

    `stated` is (zone, facies), with NaN where the user leaves a proportion to the wells. Those facies share what the
    stated ones leave, in the ratio above. A facies is spread over the zones like its entry in the (facies,) `parents`.
    """
    facies = cells.facies(mixture)
    pooled = mixture.membership @ mixture.weights
    counts = np.zeros(stated.shape)
    np.add.at(counts, (cells.zone[facies >= 0], facies[facies >= 0]), independent_cells(facies))
    total = counts.sum()
    counts = counts if parents is None else counts[:, parents]
    # The user may have given the mixture other proportions than the wells'.
    counts *= pooled * total / np.maximum(counts.sum(axis=0), 1e-12)
    found = np.where(np.isnan(stated), counts + POOLED_BEDS * pooled, 0)
    left = np.maximum(1 - np.nansum(stated, axis=1, keepdims=True), 0)
    shares = np.nan_to_num(stated) + left * found / np.maximum(found.sum(axis=1, keepdims=True), 1e-12)
    return shares / shares.sum(axis=1, keepdims=True)


def zone_rocks(cells: WellCells, mixture: Mixture, zones: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean and covariance of m for each mixture component, by zone and time.

    Each starts as the mixture's. If there are several components, each gets a slope in time from `fit_slopes`. If there
    are several zones, let e be what is still unexplained of a component's well cells in a zone, and n the number of
    independent ones:

        mean += mean(e) n / (n + POOLED_MEANS)

    A slope is fitted within the zone too. With e as what is left after both,

        covariance += (mean(e e') - covariance) n / (n + POOLED_SCATTER)

    A slope holds between the first and last of its well cells, and the mean is level beyond them.

    Returns
    -------
    means : (zone, time, component, property)
    covariances : (zone, component, property, property)
    samples : (component,)
        The number of independent well cells, in all zones.
    """
    time = np.broadcast_to(np.arange(cells.labels.shape[1]), cells.labels.shape)
    known = (cells.labels >= 0) & np.isfinite(cells.departures).all(axis=2)
    labels, zone, at, left = cells.labels[known], cells.zone[known], time[known], cells.departures[known]
    means = np.tile(mixture.means, (zones, time.shape[1], 1, 1))
    covariances = np.tile(mixture.covariances, (zones, 1, 1, 1))
    for label in np.unique(labels):
        left[labels == label] -= left[labels == label].mean(axis=0)
    worth = 1 / correlation_length(left[:, 0]) if len(left) > 2 else 1.0

    def add_slope(rows: np.ndarray, where: Sequence) -> None:
        if rows.sum() > LEAST_SLOPE_CELLS:
            slopes = fit_slopes(left[rows], at[rows], labels[rows])
            first, last = at[rows].min(), at[rows].max()
            line = np.outer(time[0].clip(first, last) - at[rows].mean(), slopes)
            means[where[0], :, where[1]] += line
            left[rows] -= line[at[rows]]

    count = len(mixture.weights)
    for label in range(count if count > 1 else 0):
        add_slope(labels == label, (slice(None), label))
    for z, label in np.ndindex(zones if zones > 1 else 0, count):
        rows = (labels == label) & (zone == z)
        samples = worth * rows.sum()
        if samples:
            offset = left[rows].mean(axis=0) * samples / (samples + POOLED_MEANS)
            means[z, :, label] += offset
            left[rows] -= offset
            add_slope(rows, (z, label))
            own = left[rows].T @ left[rows] / rows.sum()
            covariances[z, label] += (own - covariances[z, label]) * samples / (samples + POOLED_SCATTER)
    return means, covariances, np.maximum(worth * np.bincount(labels, minlength=count), LEAST_SAMPLES)
