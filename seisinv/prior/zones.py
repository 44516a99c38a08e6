"""Facies proportions and rock statistics by zone, shrunk towards those of all zones where the wells show little."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisinv.prior.mixture import Mixture
from seisinv.prior.trend import correlation_length, fit_slopes

# What all zones together say of a zone is worth so many independent samples: of its proportions, of a rock's mean, and
# of its covariance. Zones are drawn because their facies differ; a rock differs less, and its scatter least.
POOLED_BEDS, POOLED_MEANS, POOLED_SCATTER = 2.0, 4.0, 20.0
LEAST_SLOPE_CELLS = 20


@dataclass(frozen=True, eq=False)
class WellCells:
    """The wells on the grid, as (well, time): each cell's mixture component (-1 where unknown) and zone.

    `departures` are the (well, time, property) log ratios to the trend, NaN where unknown.
    """

    labels: np.ndarray
    zone: np.ndarray
    departures: np.ndarray

    def facies(self, mixture: Mixture) -> np.ndarray:
        return np.where(self.labels >= 0, mixture.facies[self.labels], -1)


def independent_cells(facies: np.ndarray) -> float:
    """The share of a (well, time) facies log's cells that count as independent, if it is a Markov chain."""
    pairs = (facies[:, :-1] >= 0) & (facies[:, 1:] >= 0)
    if not pairs.any():
        return 1.0
    chance = np.sum((np.bincount(facies[facies >= 0]) / (facies >= 0).sum()) ** 2)
    same = np.mean((facies[:, :-1] == facies[:, 1:])[pairs])
    step = float(np.clip((same - chance) / max(1 - chance, 1e-9), 0, 0.95))
    return (1 - step) / (1 + step)


def zone_proportions(cells: WellCells, mixture: Mixture, stated: np.ndarray) -> np.ndarray:
    """(zone, facies), as the mean of a Dirichlet posterior about the mixture's: so no facies is impossible in a zone.

    `stated` has that shape, with NaN where the user leaves a proportion to the wells.
    """
    facies, pooled = cells.facies(mixture), mixture.membership @ mixture.weights
    counts = np.zeros(stated.shape)
    np.add.at(counts, (cells.zone[facies >= 0], facies[facies >= 0]), independent_cells(facies))
    # The user may have given the mixture other proportions than the wells'.
    counts *= pooled * counts.sum() / np.maximum(counts.sum(axis=0), 1e-12)
    found = np.where(np.isnan(stated), counts + POOLED_BEDS * pooled, 0)
    left = np.maximum(1 - np.nansum(stated, axis=1, keepdims=True), 0)
    shares = np.nan_to_num(stated) + left * found / np.maximum(found.sum(axis=1, keepdims=True), 1e-12)
    return shares / shares.sum(axis=1, keepdims=True)


def zone_rocks(cells: WellCells, mixture: Mixture, zones: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each component's (zone, time, component, property) mean and (zone, component, property, property) covariance.

    Also how many independent well samples each component has. A facies has a trend of its own, and so has a zone.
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
            slopes, first, last = fit_slopes(left[rows], at[rows], labels[rows]), at[rows].min(), at[rows].max()
            line = np.outer(time[0].clip(first, last) - at[rows].mean(), slopes)
            means[where[0], :, where[1]] += line
            left[rows] -= line[at[rows]]

    count = len(mixture.weights)
    for label in range(count if count > 1 else 0):
        add_slope(labels == label, (slice(None), label))
    for z, label in np.ndindex(zones if zones > 1 else 0, count):
        rows = (labels == label) & (zone == z)
        if samples := worth * rows.sum():
            offset = left[rows].mean(axis=0) * samples / (samples + POOLED_MEANS)
            means[z, :, label] += offset
            left[rows] -= offset
            add_slope(rows, (z, label))
            own = left[rows].T @ left[rows] / rows.sum()
            covariances[z, label] += (own - covariances[z, label]) * samples / (samples + POOLED_SCATTER)
    return means, covariances, np.maximum(worth * np.bincount(labels, minlength=count), 2)
