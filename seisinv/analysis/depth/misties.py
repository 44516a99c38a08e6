"""How a model's own depths miss the true ones: a Gaussian field, and what the wells say of its size and range."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import linalg

from seisinv.analysis.depth.control import DepthControl, stacked_m
from seisinv.wells.ties.all_wells import USUAL_ERROR_MS

# The mistie is linear in time between knots this far apart: about a wavelet's length, below which no tie sees.
KNOT_MS = 40.0
# With many wells or a long window the knots are fewer, since the cost grows as the cube of the points.
MOST_POINTS, MOST_INTERVALS = 400, 24
# Log-normal priors, as the median and the factor of one standard deviation. They are wide, so that a few wells
# outweigh them. First, the share by which the overburden's average velocity varies, apart from the relief.
VARIATION = (0.005, 3.0)
# Its practical range, in thicknesses of the overburden: an average over a column varies no faster than it is high.
RANGE = (2.0, 2.0)
# How far a well's times wander along it, over the error of its tie's shift.
DRIFT = (1.0, 2.0)
# Each prior is tried at so many values, up to this many standard deviations from its median.
TRIED, REACH = (9, 7, 5), 2.5
# Where the layers rise, deep and fast rock takes the place of shallow and slow rock above the window. The standard
# deviation of the share by which their velocities differ.
STRUCTURE_CONTRAST = 0.2
# Sonic logs are faster than seismic waves by a few percent (Stewart et al., 1984), and all models inherit that.
SONIC_BIAS = 0.02
# That bias changes from one unit of rock to the next: by this share, on average over this thickness.
INTERVAL_ERROR, INTERVAL_M = 0.01, 100.0
# The practical range over which the depths bend to meet the error of a well's own tie.
FLEX_M = 500.0
# A tie's error changes along the well, over about this time.
TIE_RANGE_MS = 200.0
# Depths that differ by less are the same. It keeps two wells in one trace from contradicting each other.
NUGGET_M = 0.05
# (1 + x + x^2 / 3) exp(-x) is 0.05 here.
MATERN_REACH = 5.918


@dataclass(frozen=True)
class Scales:
    """The overburden's error and its range, and the drift of a well's tie."""

    overburden_m: float
    range_m: float
    drift_m: float


def smooth_correlation(distance_m: np.ndarray, range_m: np.ndarray | float) -> np.ndarray:
    """Matern's correlation of order 5/2, with a practical range. It is smooth, as an average over a column is.

    >>> smooth_correlation(np.array([0.0, 800.0]), 800.0).round(3)
    array([1.  , 0.05])
    """
    scaled = MATERN_REACH * distance_m / range_m
    return (1 + scaled + scaled**2 / 3) * np.exp(-scaled)


def flex_correlation(distance_m: np.ndarray) -> np.ndarray:
    """Exponential, which never overshoots between two close wells that disagree."""
    return np.exp(-3 * distance_m / FLEX_M)


class MistieModel:
    """The covariance of the mistie e(x, t): the true depth less a model's own, at the place x and the time t.

        e(x, t) = c + b h(t) + W(h(t)) + g r(x) + a(x)

    h is the trend's thickness from the window's top down to t. c is the overburden's error everywhere, and b the bias
    of the sonic logs. W is a random walk, which sums that bias's changes. From place to place, the overburden's error
    follows the layers' relief r by an unknown slope g, and a is the rest of it. How the velocities within the window
    vary is left to the realizations. A well shows e with the error of its tie, a time multiplied by half the velocity.

    All are linear in time between knots. The points are where the wells cross a knot, and where their depths end.

    Attributes
    ----------
    knots : (knot,)
        Edges of the cells, counted from the window's top.
    well, edge, trace, depth_m : (point,)
        Each point's place in `control.wells`, and where it lies.
    basis : (point, knot)
        The weights that give a point's value from those at the knots.

    References
    ----------
    Abrahamsen (1993), Bayesian kriging for seismic depth conversion of a multi-layer reservoir.
    Stewart, Huddleston and Kan (1984), Seismic versus sonic velocities: a vertical seismic profiling study.
    """

    def __init__(self, control: DepthControl) -> None:
        self.control, velocities, wells = control, control.velocities, control.wells
        cells = len(velocities.trend_m_s)
        most = min(MOST_INTERVALS, cells, max(MOST_POINTS // max(len(wells), 1) - 1, 1))
        intervals = int(np.clip(round(cells * velocities.dt_ms / KNOT_MS), 1, most))
        self.knots = np.linspace(0, cells, intervals + 1).round().astype(int)
        self.below_m = stacked_m(velocities.trend_m_s * velocities.dt_ms / 2000)[self.knots]
        points = []
        for n, well in enumerate(wells):
            known = np.flatnonzero(np.isfinite(well.depth_m))
            points += [(n, edge) for edge in np.union1d(np.intersect1d(known, self.knots), known[[0, -1]])]
        self.well, self.edge = np.array(points, int).reshape(-1, 2).T
        self.trace = np.array([wells[n].trace[edge] for n, edge in points], int)
        self.depth_m = np.array([wells[n].depth_m[edge] for n, edge in points], float)
        self.basis = np.array([np.interp(self.edge, self.knots, row) for row in np.eye(len(self.knots))]).T
        self.m_per_ms = float(velocities.trend_m_s.mean()) / 2000
        self.shift_m = control.timing_ms * self.m_per_ms
        self.slope_m_per_ms = STRUCTURE_CONTRAST * self.m_per_ms

    @cached_property
    def shared(self) -> np.ndarray:
        """The (knot, knot) covariance of c + b h + W."""
        everywhere = (self.control.bias * self.control.overburden_m) ** 2
        walk = INTERVAL_ERROR**2 * INTERVAL_M * np.minimum.outer(self.below_m, self.below_m)
        return everywhere + SONIC_BIAS**2 * np.outer(self.below_m, self.below_m) + walk

    def tie(self, scales: Scales) -> np.ndarray:
        """The (knot, knot) covariance of the error of one well's tie: a shift, and a drift."""
        apart_ms = np.abs(np.subtract.outer(self.knots, self.knots)) * self.control.velocities.dt_ms
        return self.shift_m**2 + scales.drift_m**2 * np.exp(-3 * apart_ms / TIE_RANGE_MS)

    @cached_property
    def _apart_m(self) -> np.ndarray:
        places_m = self.control.places_m[self.trace]
        return np.linalg.norm(places_m[:, None] - places_m, axis=2)

    def noise(self, scales: Scales) -> np.ndarray:
        """The (point, point) covariance of the wells' errors. A well that did not tie has that of check shots too."""
        untied = np.array([not well.tied for well in self.control.wells], bool)[self.well]
        shots = (USUAL_ERROR_MS * self.m_per_ms) ** 2 * (self.well[:, None] == self.well) * untied
        ties = flex_correlation(self._apart_m) * (self.basis @ self.tie(scales) @ self.basis.T)
        return ties + shots + NUGGET_M**2 * np.eye(len(untied))

    def factor(self, scales: Scales) -> np.ndarray:
        """The lower Cholesky factor of the (point, point) covariance of what the wells show."""
        following_m = self.slope_m_per_ms * self.control.relief_at(self.trace)
        shared = self.basis @ self.shared @ self.basis.T + np.outer(following_m, following_m)
        varying = scales.overburden_m**2 * smooth_correlation(self._apart_m, scales.range_m)
        return np.linalg.cholesky(shared + varying + self.noise(scales))

    def log_posterior(self, misties_m: np.ndarray) -> tuple[list[Scales], np.ndarray]:
        """The scales that are tried, and the log probability of each given the (point,) misties m, up to a constant.

            P(scales | m) ~ P(scales) |K|^(-1/2) exp(-m' K^-1 m / 2)

        K is the covariance of `factor`. A scale that the control states is not in doubt.
        """
        control = self.control
        units = (control.overburden_m, control.overburden_m, self.shift_m)
        stated = (control.variation and control.variation * control.overburden_m, control.range_m, None)
        choices = map(_tried, (VARIATION, RANGE, DRIFT), TRIED, units, stated)
        tried, logs = [], []
        for choice in product(*choices):
            values, levels = zip(*choice, strict=True)
            tried.append(Scales(*values))
            lower = self.factor(tried[-1])
            white = linalg.solve_triangular(lower, misties_m, lower=True) if len(lower) else misties_m
            logs.append(-(np.dot(levels, levels) + white @ white) / 2 - np.log(np.diag(lower)).sum())
        return tried, np.array(logs)


def _tried(prior: tuple[float, float], count: int, unit: float, stated: float | None) -> list[tuple[float, float]]:
    """Values of a scale, each with its distance from the prior's median in standard deviations."""
    median, factor = prior
    levels = np.linspace(-REACH, REACH, count).tolist()
    return [(stated, 0.0)] if stated else [(unit * median * factor**level, level) for level in levels]
