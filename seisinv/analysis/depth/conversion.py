"""Each realization in depth: its own velocities, and a draw of their mistie that is conditioned on the wells."""

from collections.abc import Callable
from dataclasses import astuple, dataclass

import numpy as np
from scipy import linalg, special

from seisinv.analysis.depth.control import DepthControl, stacked_m
from seisinv.analysis.depth.misties import MATERN_REACH, MistieModel, Scales, flex_correlation, smooth_correlation

# The plane waves in one realization's field. The ensemble has the right covariance with any number.
WAVES = 24
# The standard deviation of the logarithm of the velocity between the window's top and the first horizon.
ABOVE_ERROR = 0.05
# Wells that contradict a model may squeeze its cells to this share of their thickness, and no further.
LEAST_THICKNESS = 0.1
# Keeps these random numbers apart from the others of the same seed.
STREAM = 0xDE97

# From flat traces to their (property, realization, trace, time) models and their (trace, time) inverted cells.
ModelsAt = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True, eq=False)
class Field:
    """Unconditioned misties at the knots, for the place x and the layers' relief r there:

        e(x) = shared_m + slope_m_per_ms r(x) + sum_j amplitudes_m[j] cos(wavenumbers[j] . x + phases[j])

    Attributes
    ----------
    shared_m : (realization, knot)
    slope_m_per_ms : (realization,)
    wavenumbers : (realization, wave, 2)
    phases, amplitudes_m : (realization, wave)

    References
    ----------
    Shinozuka and Jan (1972), Digital simulation of random processes and its applications.
    """

    shared_m: np.ndarray
    slope_m_per_ms: np.ndarray
    wavenumbers: np.ndarray
    phases: np.ndarray
    amplitudes_m: np.ndarray

    def at(self, control: DepthControl, traces: slice | np.ndarray) -> np.ndarray:
        """(realization, knot, trace). There is no matrix product here, as its rounding would depend on the block."""
        places_m = control.places_m[traces]
        values_m = self.slope_m_per_ms[:, None] * control.relief_at(traces)
        for wave in range(WAVES):
            east, north = self.wavenumbers[:, wave].T[..., None]
            turn = east * places_m[:, 0] + north * places_m[:, 1] + self.phases[:, wave, None]
            values_m += self.amplitudes_m[:, wave, None] * np.cos(turn)
        return self.shared_m[..., None] + values_m[:, None]


@dataclass(frozen=True, eq=False)
class Conversion:
    """Takes an ensemble to depth.

        z(x, t) = top(x) + sum of Vp dt / 2 down to t + e(x, t)
        e = u + k' K^-1 (m - u - n)

    m are the realization's own misties at the wells, and K their covariance under `MistieModel`. u is an unconditioned
    draw of e, and n one of the wells' errors. k is the covariance of the points with e(x, t) and with a tie's error
    near x. So the mean meets each tied well, and the spread there is that of its tie. Each realization has its own
    scales, drawn from their posterior: few wells leave the overburden's variance itself in doubt.

    Attributes
    ----------
    knots : (knot,)
        Edges of the cells.
    scales : (realization, 3)
        The fields of `Scales`.
    above : (realization,)
        The factor on the velocity above the inverted cells.
    field
        u, with the part of k' K^-1 (...) that is c, b, W and g.
    traces : (trace of a well,)
        Where the points are.
    smooth_m : (realization, trace of a well)
        The weight of `smooth_correlation` about each of those.
    flex_m : (realization, trace of a well, knot)
        The same of `flex_correlation`.
    own_misties_m : (point,)
        The mean of m.

    References
    ----------
    Chiles and Delfiner (2012), Geostatistics: modeling spatial uncertainty, on conditioning by kriging.
    """

    control: DepthControl
    knots: np.ndarray
    scales: np.ndarray
    above: np.ndarray
    field: Field
    traces: np.ndarray
    smooth_m: np.ndarray
    flex_m: np.ndarray
    own_misties_m: np.ndarray

    @classmethod
    def fit(cls, control: DepthControl, models_at: ModelsAt, numbers: range, seed: int) -> "Conversion":
        """For the realizations with those `numbers`.

        Realizations 2n and 2n + 1 have opposite draws, which leaves no sampling error of theirs in the mean.
        """
        model = MistieModel(control)
        rngs = [np.random.default_rng([seed, STREAM, number // 2]) for number in numbers]
        signs = np.array([(-1.0) ** number for number in numbers])
        above = np.exp(ABOVE_ERROR * signs * [rng.standard_normal() for rng in rngs])
        traces, which = np.unique(model.trace, return_inverse=True)
        misties_m = np.zeros((len(numbers), 0))
        if len(traces):
            own_m = stacked_m(control.velocities.thickness_m(*models_at(traces), above))
            misties_m = model.depth_m - control.top_m[model.trace] - own_m[:, which, model.edge]

        own_misties_m = misties_m.mean(axis=0)
        tried, logs = model.log_posterior(own_misties_m)
        probability = special.softmax(logs)
        scales = [tried[rng.choice(len(tried), p=probability)] for rng in rngs]
        field = _draw_field(model, scales, rngs, signs)
        misties_m -= np.einsum("rkp,pk->rp", field.at(control, model.trace), model.basis)
        common_m = control.common_timing_ms * model.m_per_ms * np.array([[rng.standard_normal()] for rng in rngs])
        white = np.array([rng.standard_normal(len(which)) for rng in rngs])

        weights = np.zeros((len(numbers), len(traces), len(model.knots)))
        for own in dict.fromkeys(scales) if len(traces) else ():
            rows = np.flatnonzero([other == own for other in scales])
            errors_m = signs[rows, None] * (common_m[rows] + white[rows] @ np.linalg.cholesky(model.noise(own)).T)
            solved = linalg.cho_solve((model.factor(own), True), (misties_m[rows] - errors_m).T).T
            np.add.at(weights, (rows[:, None], which), solved[..., None] * model.basis)
        field.shared_m[...] += weights.sum(axis=1) @ model.shared
        field.slope_m_per_ms[...] += model.slope_m_per_ms**2 * weights.sum(axis=2) @ control.relief_at(traces)
        table = np.array([astuple(own) for own in scales])
        smooth_m = table[:, :1] ** 2 * weights.sum(axis=2)
        flex_m = np.array([w @ model.tie(own) for own, w in zip(scales, weights, strict=True)])
        return cls(control, model.knots, table, above, field, traces, smooth_m, flex_m, own_misties_m)

    def misties_m(self, traces: slice | np.ndarray) -> np.ndarray:
        """e at the knots, as (realization, knot, trace)."""
        places_m = self.control.places_m[traces]
        misties_m = self.field.at(self.control, traces)
        for n, trace in enumerate(self.traces):
            distance_m = np.hypot(*(places_m - self.control.places_m[trace]).T)
            misties_m += self.smooth_m[:, n, None, None] * smooth_correlation(distance_m, self.scales[:, 1, None, None])
            misties_m += self.flex_m[:, n, :, None] * flex_correlation(distance_m)
        return misties_m

    def edges_m(self, traces: slice | np.ndarray, models: np.ndarray, inside: np.ndarray) -> np.ndarray:
        """The depths of the cells' edges below sea level, as float32 (realization, trace, time + 1).

        `models` are the (property, realization, trace, time) of those `traces`, and `inside` their inverted cells.
        """
        misties_m, cells = self.misties_m(traces).swapaxes(1, 2), np.diff(self.knots)
        thickness_m = self.control.velocities.thickness_m(models, inside, self.above)
        stretched_m = np.repeat((np.diff(misties_m) / cells).astype(np.float32), cells, axis=2)
        stretched_m += thickness_m
        thickness_m *= LEAST_THICKNESS
        edges_m = stacked_m(np.maximum(stretched_m, thickness_m, out=stretched_m))
        edges_m += (self.control.top_m[traces] + misties_m[..., 0]).astype(np.float32)[..., None]
        return edges_m


def _draw_field(model: MistieModel, scales: list[Scales], rngs: list[np.random.Generator], signs: np.ndarray) -> Field:
    """The wavenumbers of Matern's correlation of order 5/2 follow Student's distribution with 5 degrees of freedom."""
    parts, root_m = [], np.linalg.cholesky(model.shared)
    for own, rng, sign in zip(scales, rngs, signs, strict=True):
        shared_m = root_m @ rng.standard_normal(len(root_m))
        wavenumbers = MATERN_REACH / own.range_m * rng.standard_normal((WAVES, 2)) / rng.chisquare(5, (WAVES, 1)) ** 0.5
        amplitudes_m = own.overburden_m * rng.standard_normal(WAVES)
        phases = rng.uniform(0, 2 * np.pi, WAVES)
        slope = model.slope_m_per_ms * rng.standard_normal()
        parts.append((sign * shared_m, sign * slope, wavenumbers, phases, sign * np.sqrt(2 / WAVES) * amplitudes_m))
    return Field(*(np.array(part) for part in zip(*parts, strict=True)))
