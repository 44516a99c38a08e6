"""Distributions and continuity, estimated from the wells on the grid and from the seismic."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisinv.errors import InputError
from seisinv.geostat.density import KernelDensity
from seisinv.geostat.variogram import MODELS, Variogram
from seisinv.geostat.variogram_fit import Experimental, fit_lateral, fit_vertical, vertical_correlation
from seisinv.grid import Grid
from seisinv.prior.mixture import Mixture, cluster, restate
from seisinv.prior.model import Continuity, Distribution
from seisinv.prior.trend import fit_trend
from seisinv.prior.zones import WellCells
from seisinv.wells.log import Well

# The fewest complete well cells for a prior, or for a regression. Fewer would admit shorter logs, but three properties
# have nine means and covariances to estimate.
LEAST_CELLS = 12
# The fewest well cells of a facies. With fewer, the scatter of three properties about their mean is singular.
LEAST_FACIES_CELLS = 4
# The fewest well cells from which a zone gets its own kernel density. Fewer would give more zones one, but a rough one.
LEAST_ZONE_CELLS = 40
# A log whose logarithm has less standard deviation than this is constant.
CONSTANT_DEVIATION = 1e-5
# Draws from the kernel density to which a facies' components are fitted. More are slower, and fewer fit by chance.
COMPONENT_DRAWS = 6000


@dataclass(frozen=True, eq=False)
class Samples:
    """The inverted cells of all wells that have the first property, in one table.

    Attributes
    ----------
    logs : (cell, property)
        Natural logarithms of the values, with no NaN.
    sample, facies, zone : (cell,)
        The time cell, the user's facies code (-1 if none was logged) and the zone, which may be NO_ZONE.
    """

    logs: np.ndarray
    sample: np.ndarray
    facies: np.ndarray
    zone: np.ndarray

    @classmethod
    def collect(cls, wells: Sequence[Well], zone: np.ndarray, inside: np.ndarray) -> "Samples":
        """From the wells, and the grid's (trace, time) `zone` and `inside`.

        Shear and density logs are often shorter than the sonic, so what a cell lacks of them is filled by `impute`.
        """
        use = np.hstack([np.isfinite(well.values[0]) & well.inverted(inside) for well in wells])
        logs = np.log(np.hstack([well.values for well in wells])[:, use]).T
        facies = np.hstack([well.facies for well in wells])[use]
        complete = np.isfinite(logs).all(axis=1)
        if complete.sum() < LEAST_CELLS:
            raise InputError(
                None,
                f"the wells have every inverted property in only {complete.sum()} cells of the window, and "
                f"{LEAST_CELLS} are needed",
                "widen seismic.window_ms, check the time-depth relation, or add a well",
            )
        if logs[complete, 0].std() < CONSTANT_DEVIATION:
            raise InputError(None, "the logs are constant in the window", "check the curves named under curves")
        zones = np.hstack([well.zones(zone) for well in wells])[use]
        return cls(impute(logs, facies), np.flatnonzero(use) % zone.shape[1], facies, zones)


def scarce_facies(wells: Sequence[Well], inside: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Those `codes` that fill too few well cells for a distribution. There are none if no facies is logged."""
    logged = np.hstack([well.facies[np.isfinite(well.values[0]) & well.inverted(inside)] for well in wells])
    return codes[((logged == codes[:, None]).sum(axis=1) < LEAST_FACIES_CELLS) & (logged >= 0).any()]


def facies_positions(wanted: Iterable[int], codes: np.ndarray, key: str) -> list[int]:
    """Where the codes that the config's `key` names stand among the wells'."""
    wanted, known = list(wanted), codes.tolist()
    if unknown := set(wanted) - set(known):
        raise InputError(
            None, f"the wells have no facies {min(unknown)}", f"remove it from {key}, or use one of {known}"
        )
    return [known.index(code) for code in wanted]


def impute(logs: np.ndarray, facies: np.ndarray) -> np.ndarray:
    """Fill the NaN of (cell, property) log values by regression on the properties that each cell has.

        y = y_donor + (x - x_donor) B

    x is what the cell has and y what it lacks. B holds the least-squares slopes of y on x in the complete cells: those
    of the same facies if there are LEAST_CELLS, or else all. The donor is one of those cells, taken at random. So its
    residual is added to the regression, and the scatter is kept.
    """
    rng = np.random.default_rng(0)
    filled = logs.copy()
    known = np.isfinite(logs)
    complete = known.all(axis=1)
    for *pattern, code in np.unique(np.c_[known, facies][~complete], axis=0):
        given = np.array(pattern, bool)
        alike = complete & (facies == code)
        examples = logs[alike if alike.sum() >= LEAST_CELLS else complete]
        centre = examples.mean(axis=0)
        cells = np.flatnonzero((known == given).all(axis=1) & (facies == code))
        slopes = np.linalg.lstsq((examples - centre)[:, given], (examples - centre)[:, ~given])[0]
        donors = examples[np.resize(rng.permutation(len(examples)), len(cells))]
        filled[np.ix_(cells, ~given)] = donors[:, ~given] + (logs[cells] - donors)[:, given] @ slopes
    return filled


def estimate_distribution(
    samples: Samples,
    time_samples: int,
    zones: int,
    names: dict[int, str],
    count: int | None = None,
    stated: dict[int, tuple[float, np.ndarray, np.ndarray]] | None = None,
    trend: np.ndarray | None = None,
) -> Distribution:
    """The trend, the mixture and the kernel densities of the wells' cells.

    A cell with no logged facies takes the most probable one. If no cell has any, classes are found by `cluster`.

    Parameters
    ----------
    samples
        The wells' cells.
    time_samples, zones
        How many time cells and zones the grid has.
    names
        Of the facies, by code.
    count
        The number of classes to find. With None, it is as many as the data show.
    stated
        By code, the user's proportion, (property,) means and (property,) standard deviations, in the properties' units.
        They replace the wells' where they are not NaN. A mean holds at the mean time of the wells' cells.
    trend : (property, time)
        In the properties' units. With None, it is fitted.
    """
    if trend is None:
        trend = fit_trend(samples.logs, samples.sample, samples.facies, time_samples)
    values = samples.logs - np.log(trend.T[samples.sample])
    logged = samples.facies >= 0
    if logged.any():
        codes, known, cells = np.unique(samples.facies[logged], return_inverse=True, return_counts=True)
        if cells.min() < LEAST_FACIES_CELLS:
            code = int(codes[cells.argmin()])
            raise InputError(
                None,
                f"facies {names.get(code, code)} fills only {cells.min()} well cells, too few for a distribution",
                f"join it to another with facies.merge: {{{code}: {codes[cells.argmax()]}}}, or add a well",
            )
        labels = Mixture.from_labels(values[logged], known).probabilities(values).argmax(axis=1)
        labels[logged] = known
    else:
        labels = cluster(values, count)
        codes = np.arange(labels.max() + 1)
    zone = samples.zone
    if stated:
        blank = (np.nan, *np.full((2, len(trend)), np.nan))
        facies_positions(stated, codes, "facies.statistics")
        shares, means, spreads = (np.array(part) for part in zip(*(stated.get(c, blank) for c in codes), strict=True))
        level = samples.logs.mean(axis=0)
        logged_means = np.exp(level + Mixture.from_labels(values, labels).means)
        relative = spreads / np.where(np.isnan(means), logged_means, means)
        values, rows = restate(values, labels, shares, np.log(means) - level, relative)
        labels, zone = labels[rows], zone[rows]
    return describe(values, labels, zone, zones, trend, codes, tuple(names.get(c, f"facies {c}") for c in codes))


def describe(
    values: np.ndarray,
    labels: np.ndarray,
    zone: np.ndarray,
    zones: int,
    trend: np.ndarray,
    codes: np.ndarray,
    names: tuple[str, ...],
) -> Distribution:
    """The mixture and the kernel densities of (cell, property) `values` of m, whose facies are the (cell,) `labels`.

    The densities are of exp(m). A zone with fewer than LEAST_ZONE_CELLS cells takes the density of all zones.
    """
    ratios = np.exp(values)
    shapes = Mixture.from_labels(ratios, labels).covariances
    overall = KernelDensity.fit(ratios, labels, shapes)
    by_zone = tuple(
        KernelDensity.fit(ratios[zone == z], labels[zone == z], shapes)
        if zones > 1 and (zone == z).sum() >= LEAST_ZONE_CELLS
        else overall
        for z in range(zones)
    )
    return Distribution(trend, Mixture.from_labels(values, labels), overall, by_zone, codes, names)


def split_facies(distribution: Distribution, components: dict[int, int]) -> Distribution:
    """Give facies several Gaussian components, fitted to their kernel densities. `components` is a count by code."""
    codes, density = distribution.facies_codes.tolist(), distribution.density
    facies_positions(components, distribution.facies_codes, "facies.components")
    if not components:
        return distribution
    values = np.log(density.sample(COMPONENT_DRAWS, np.random.default_rng(0)))
    facies = np.resize(density.facies, len(values))
    labels = np.zeros(len(values), int)
    owners: list[int] = []
    for n, code in enumerate(codes):
        found = cluster(values[facies == n], components.get(code, 1))
        labels[facies == n] = len(owners) + found
        owners += [n] * (found.max() + 1)
    return replace(distribution, mixture=replace(Mixture.from_labels(values, labels), facies=np.array(owners)))


def index_facies(well: Well, distribution: Distribution) -> Well:
    """The well with its facies codes turned into positions among the distribution's; -1 for any other."""
    match = well.facies[:, None] == distribution.facies_codes
    return replace(well, facies=np.where(match.any(axis=1), match.argmax(axis=1), -1))


def standard_logs(wells: Sequence[Well], distribution: Distribution, within_facies: bool = False) -> np.ndarray:
    """The wells' (well, property, time) m, with each property scaled to a mean of 0 and a variance of 1.

    With `within_facies`, the mean of each cell's mixture component is taken off first.
    """
    mixture = distribution.mixture
    departures = np.log(np.array([well.values for well in wells]) / distribution.trend)
    if within_facies:
        for well, departure in zip(wells, departures, strict=True):
            departure -= mixture.means[well_components(well, distribution)].T
    departures -= np.nanmean(departures, axis=(0, 2), keepdims=True)
    return departures / (np.nanstd(departures, axis=(0, 2), keepdims=True) + 1e-12)


def well_components(well: Well, distribution: Distribution) -> np.ndarray:
    """(time,): each cell's most probable mixture component, given the properties that it has.

    It is one of the logged facies' components, if a facies was logged. It is -1 where nothing at all was logged.
    """
    mixture = distribution.mixture
    departure = np.log(well.values / distribution.trend).T
    densities = np.zeros((len(departure), len(mixture.weights)))
    for known in np.unique(np.isfinite(departure), axis=0):
        cells = (np.isfinite(departure) == known).all(axis=1)
        marginal = replace(
            mixture, means=mixture.means[:, known], covariances=mixture.covariances[:, known][:, :, known]
        )
        densities[cells] = marginal.log_densities(departure[cells][:, known])
    densities[(well.facies[:, None] >= 0) & (well.facies[:, None] != mixture.facies)] = -np.inf
    return np.where((well.facies >= 0) | np.isfinite(departure).any(axis=1), densities.argmax(axis=1), -1)


def well_cells(wells: Sequence[Well], distribution: Distribution, zone: np.ndarray, inside: np.ndarray) -> WellCells:
    """The wells' cells within the (trace, time) mask `inside`. The wells must have been through `index_facies`."""
    wells = [well.within(inside) for well in wells]
    return WellCells(
        np.array([well_components(well, distribution) for well in wells]),
        np.array([well.zones(zone) for well in wells]),
        np.log(np.array([well.values for well in wells]) / distribution.trend).transpose(0, 2, 1),
    )


def estimate_continuity(
    grid: Grid,
    wells: Sequence[Well],
    distribution: Distribution,
    lateral: Experimental,
    model: str | None = None,
) -> tuple[Continuity, Experimental]:
    """Variograms, with the vertical part from the logs and the lateral part from the seismic.

    Parameters
    ----------
    lateral
        The seismic's measured correlation along the layers.
    model
        The type of variogram. With None, the type is fitted too.

    Returns
    -------
    continuity
        The fitted variograms.
    vertical
        The logs' measured correlation in time.
    """
    logs = [standard_logs(wells, distribution, within_facies) for within_facies in (False, True)]
    whole, within = (fit_vertical(series, grid.dt_ms, model) for series in logs)
    shapes = [Variogram.single(model or "exponential", 1, 1)]
    if not model:
        shapes += [Variogram.single(kind, 1, 1) for kind in MODELS[1:2]]
    in_band = min((fit_lateral(lateral, grid, shape) for shape in shapes), key=lambda fit: fit[1])[0]
    fitted = [fit_lateral(lateral, grid, vertical)[0] for vertical in (whole, within)]
    return Continuity(fitted[0], fitted[1], in_band), vertical_correlation(logs[0], grid.dt_ms)
