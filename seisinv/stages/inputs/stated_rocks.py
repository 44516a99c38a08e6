"""The config's rock statistics and trends, as logs that stand in for wells where there are none."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from seisinv.config import Config
from seisinv.config.trends import Trends
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.grid import Grid
from seisinv.physics.forward import ELASTIC
from seisinv.prior.stated_rocks import StatedRocks
from seisinv.wells.log import NO_ZONE, OUTSIDE, TimeLog, Well
from seisinv.wells.timedepth import extend

# Within one rock, porosity moves all properties together, and the two velocities most alike.
USUAL_CORRELATIONS = {"vp_vs": 0.8, "vp_rho": 0.5, "vs_rho": 0.4, "ip_is": 0.85}
# The vertical practical range unless it is set. It makes beds of some 10 m, which is about what seismic resolves.
USUAL_RANGE_MS = 20.0
# What a rock's mean can be, in m/s, kg/m3 and their product. Beyond it, the figure is in another unit.
POSSIBLE = {"vp": (300, 9000), "vs": (50, 5500), "rho": (900, 5500), "ip": (3e5, 4e7), "is": (5e4, 3e7)}
# A trend may change a property by this factor over the window. More means another unit of time.
MOST_TREND_RATIO = 4
# Proportions may miss a sum of 1 by this much, as rounded figures do.
ROUNDING = 0.02
# Impedances are split into a velocity and this density, which their reflectivity does not depend on.
ANY_DENSITY = 2300.0


@dataclass(frozen=True, eq=False)
class DrawnLogs:
    """What stands in for the wells.

    Attributes
    ----------
    trend : (property, time)
    values : (log, property, time)
        Both in the properties' units.
    facies : (log, time)
        In the user's codes.
    """

    trend: np.ndarray
    values: np.ndarray
    facies: np.ndarray

    def wells(self) -> list[Well]:
        """As wells outside the survey. They are in no zone, or they would pass for evidence of its facies."""
        samples = self.trend.shape[1]
        trace, md_m = np.full(samples, -1), np.full(samples, np.nan)
        zone = np.full(samples, NO_ZONE)
        return [Well("", OUTSIDE, trace, *own, md_m, zone=zone) for own in zip(self.values, self.facies, strict=True)]

    def time_logs(self, grid: Grid) -> list[TimeLog]:
        """With one layer a cell, for their reflectivity."""
        logs, zero = [], np.zeros(grid.samples)
        for elastic, facies in zip(self.values, self.facies, strict=True):
            if len(elastic) < len(ELASTIC):
                shear = elastic[1] if len(elastic) > 1 else elastic[0] / 2
                elastic = np.array([elastic[0] / ANY_DENSITY, shear / ANY_DENSITY, zero + ANY_DENSITY])
            logs.append(TimeLog(grid.time_ms + grid.dt_ms / 2, zero + np.nan, zero + 1, elastic, facies, zero, zero))
        return logs


def draw_logs(job: Job, grid: Grid, properties: tuple[str, ...]) -> DrawnLogs:
    """Logs with the figures of `facies.statistics`, the `trends` and the vertical range of `variogram`."""
    config = job.config
    rocks = _rocks(job, properties)
    level = np.exp(rocks.proportions @ rocks.means)
    change = _change_with_time(job, config.trends or Trends(), grid, dict(zip(properties, level, strict=True)))
    range_ms = _range_ms(config)
    default = "" if range_ms else " by default, which variogram.range_ms changes"
    range_ms = range_ms or USUAL_RANGE_MS
    job.found(
        f"no wells: the rocks are those of facies.statistics, with a vertical range of {range_ms:.3g} ms{default}"
    )
    logs, facies = rocks.draw(grid.samples, np.exp(-3 * grid.dt_ms / range_ms))
    codes = np.array(sorted(config.facies.statistics))
    return DrawnLogs(level[:, None] * change, np.exp(logs) * change, codes[facies])


def _range_ms(config: Config) -> float | None:
    if nested := config.variogram.nested:
        return float(np.exp(np.average(np.log([n.range_ms for n in nested]), weights=[n.sill for n in nested])))
    return config.variogram.range_ms


def _rocks(job: Job, properties: tuple[str, ...]) -> StatedRocks:
    statistics = dict(sorted(job.config.facies.statistics.items()))
    pairs = {f"{properties[p]}_{properties[q]}": (p, q) for p, q in combinations(range(len(properties)), 2)}
    figures, correlations = [], []
    for code, own in statistics.items():
        where = f"facies.statistics.{code}"
        for key, part in (("mean", own.mean), ("std", own.std)):
            if set(part) != set(properties):
                cause = f"{where}.{key} has {', '.join(part) or 'nothing'}, and there are no wells to learn from"
                raise InputError(None, cause, f"give the inverted properties {', '.join(properties)}")
        by_name = {str(name): (mean, own.std[name]) for name, mean in own.mean.items()}
        _check_rock(where, by_name)
        figures.append([by_name[name] for name in properties])
        correlations.append(_correlations(where, {str(k): v for k, v in own.correlation.items()}, pairs, properties))
    if usual := [pair for pair in pairs if any(pair not in own.correlation for own in statistics.values())]:
        listed = ", ".join(f"{pair} {USUAL_CORRELATIONS[pair]}" for pair in usual)
        job.found(f"correlations within a facies, where none is stated: {listed}")
    shares = np.array([own.proportion or (np.nan if len(statistics) > 1 else 1) for own in statistics.values()])
    if not abs(shares.sum() - 1) <= ROUNDING:
        fault = "lacks a proportion" if np.isnan(shares).any() else f"has proportions that add up to {shares.sum():g}"
        raise InputError(None, f"facies.statistics {fault}", "give every facies one, with a sum of 1")
    means, deviations = np.moveaxis(np.array(figures), 2, 0)
    return StatedRocks.from_moments(shares, means, deviations, np.array(correlations))


def _check_rock(where: str, figures: dict[str, tuple[float, float]]) -> None:
    """`figures` are the mean and the standard deviation by property."""
    for name, (mean, deviation) in figures.items():
        if not POSSIBLE[name][0] <= mean <= POSSIBLE[name][1]:
            raise InputError(None, f"{where} has a mean {name} of {mean:g}", "give it in m/s, kg/m3 or their product")
        if not 1e-3 * mean <= deviation <= 0.5 * mean:
            cause = f"{where} has a std of {deviation:g} for a mean {name} of {mean:g}"
            raise InputError(None, cause, "give it in the unit of the mean, from 0.1% to 50% of it")
    for fast, slow in (("vp", "vs"), ("ip", "is")):
        # At this ratio the bulk modulus is 0.
        if slow in figures and figures[fast][0] <= np.sqrt(4 / 3) * figures[slow][0]:
            raise InputError(None, f"no rock has the {slow} of {where} beside its {fast}", "check the two means")


def _correlations(
    where: str, stated: dict[str, float], pairs: dict[str, tuple[int, int]], properties: tuple[str, ...]
) -> np.ndarray:
    if extra := stated.keys() - pairs.keys():
        cause = f"{where}.correlation names {min(extra)}, and the inverted properties are {', '.join(properties)}"
        raise InputError(None, cause, "remove it")
    matrix = np.eye(len(properties))
    for name, (p, q) in pairs.items():
        matrix[p, q] = matrix[q, p] = stated.get(name, USUAL_CORRELATIONS[name])
    if np.linalg.eigvalsh(matrix)[0] <= 1e-6:
        listed = ", ".join(f"{name} {matrix[at]:g}" for name, at in pairs.items())
        raise InputError(None, f"the correlations of {where} contradict each other: {listed}", "state all, and weaker")
    return matrix


def _change_with_time(job: Job, trends: Trends, grid: Grid, levels: dict[str, float]) -> np.ndarray:
    """(property, time): each property over its value at the reference time, where its mean is that in `levels`."""
    if extra := (trends.values.keys() | trends.gradients_per_s.keys()) - levels.keys():
        raise InputError(None, f"trends names {min(extra)}, which is not inverted", f"use {', '.join(levels)}")
    middle_ms = grid.time_ms + grid.dt_ms / 2
    reference_ms = middle_ms.mean() if trends.reference_ms is None else trends.reference_ms
    time_ms = np.r_[reference_ms, middle_ms]
    curves = {
        str(name): levels[name] + g * (time_ms - reference_ms) / 1000 for name, g in trends.gradients_per_s.items()
    }
    for name, points in trends.values.items():
        times_ms, values = np.array(sorted(points.items())).T
        if times_ms[-1] < middle_ms[0] or times_ms[0] > middle_ms[-1]:
            cause = f"trends.values.{name} spans {times_ms[0]:g} to {times_ms[-1]:g} ms, and misses the window"
            raise InputError(None, cause, f"give times in ms, around {grid.start_ms:g} to {grid.time_ms[-1]:g}")
        curves[name] = extend(time_ms, times_ms, values)
    for label, curve in curves.items():
        if curve.min() * MOST_TREND_RATIO <= curve.max():
            cause = f"the trend of {label} runs from {curve.min():.4g} to {curve.max():.4g}"
            raise InputError(None, cause, "check its units, and trends.reference_ms")
    if level := [name for name in levels if name not in curves]:
        job.found(f"no trend is given for {', '.join(level)}, so the rocks keep it at all times")
    change = {name: curve[1:] / curve[0] for name, curve in curves.items()}
    if change:
        listed = ", ".join(f"{name} {own[-1] / own[0] - 1:+.1%}" for name, own in change.items())
        job.found(f"trends down the window: {listed}; the facies' means hold at {reference_ms:g} ms")
    return np.array([change.get(name, np.ones(grid.samples)) for name in levels])
