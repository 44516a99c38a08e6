"""A facies that no well drilled, added to the distribution that the wells gave."""

from dataclasses import replace

import numpy as np

from seisinv.geostat.density import MOST_POINTS, KernelDensity
from seisinv.prior.estimation import index_facies
from seisinv.prior.mixture import Mixture
from seisinv.prior.model import Distribution, Substitute
from seisinv.wells.log import Well

# A facies keeps at least this many kernels in the density of all zones, however rare it is.
LEAST_KERNELS = 4


def usual_share(wells: int) -> float:
    """The share of a facies that holds the new fluid, after so many wells found none of it: 1 / (wells + 2).

    This is Laplace's rule of succession, with each well as one trial.
    """
    return 1 / (wells + 2)


def twins(distribution: Distribution) -> list[Well]:
    """The wells under each new fluid, with their facies as positions."""
    return [index_facies(twin, distribution) for substitute in distribution.substitutes for twin in substitute.twins]


def add_substitute(
    distribution: Distribution, substitute: Substitute, name: str, before: np.ndarray, after: np.ndarray
) -> Distribution:
    """The distribution with the new facies, which takes `substitute.share` of its parent's weight in every zone.

    `before` and `after` are the (cell, property) m of the parent's cells under the logged and the new fluid. The new
    facies has their scatter about

        mean = the parent's mean + mean(after - before)

    So it moves with any mean that the user has stated for the parent.
    """
    codes, mixture = distribution.facies_codes, distribution.mixture
    parent, new = codes.tolist().index(substitute.parent), len(codes)
    values = after - before.mean(axis=0) + mixture.of_facies(parent).mean
    single = np.zeros(len(values), int)
    own = Mixture.from_labels(values, single)
    kernels = KernelDensity.fit(np.exp(values), single, Mixture.from_labels(np.exp(values), single).covariances)

    # The codes stay in rising order.
    order = np.argsort(np.r_[codes, substitute.code])
    position = np.argsort(order)
    taken = substitute.share * mixture.weights * (mixture.facies == parent)
    facies = position[np.r_[mixture.facies, new]]
    parts = (
        np.r_[mixture.weights - taken, taken.sum()],
        np.vstack([mixture.means, own.means]),
        np.vstack([mixture.covariances, own.covariances]),
        facies,
    )

    def extended(density: KernelDensity, least: int) -> KernelDensity:
        joined = _with_kernels(density, kernels, parent, substitute.share, least)
        return KernelDensity(joined.points, position[joined.facies], joined.bandwidths[order])

    overall = extended(distribution.density, LEAST_KERNELS)
    names = (*distribution.facies_names, name)
    return replace(
        distribution,
        mixture=Mixture(*(part[np.argsort(facies, kind="stable")] for part in parts)),
        density=overall,
        zone_densities=tuple(
            overall if density is distribution.density else extended(density, 0)
            for density in distribution.zone_densities
        ),
        facies_codes=np.r_[codes, substitute.code][order],
        facies_names=tuple(names[n] for n in order),
        substitutes=(*distribution.substitutes, substitute),
    )


def _with_kernels(density: KernelDensity, new: KernelDensity, parent: int, share: float, least: int) -> KernelDensity:
    """The `density` with the `new` kernels as its last facies.

    Kernels have equal weights, so shares are set by repeating them: as often as it takes for each new one to count
    once, within MOST_POINTS. Each facies' kernels are taken at even ranks, and `least` of them at least.
    """
    groups = [density.points[density.facies == n] for n in range(len(density.bandwidths))] + [new.points]
    weights = np.array([len(points) for points in groups], float)
    weights[[parent, -1]] = weights[parent] * (1 - share), weights[parent] * share
    repeats = max(min(len(new.points) / weights[-1], MOST_POINTS / weights.sum()), 1) if weights[-1] else 1
    counts = np.maximum(np.rint(repeats * weights).astype(int), least)
    picked = [
        points[((np.arange(count) + 0.5) * len(points) / max(count, 1)).astype(int)]
        for points, count in zip(groups, counts, strict=True)
    ]
    facies = np.repeat(np.arange(len(groups)), counts)
    return KernelDensity(np.vstack(picked), facies, np.vstack([density.bandwidths, new.bandwidths]))
