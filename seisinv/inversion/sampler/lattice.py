"""A `BodyField` on its lattice of knots, and its draw given the facies.

The field u is linear between the knots, whose prior is

    knots = body + sheet
    body  ~ N(0, C_inline (x) C_crossline (x) (1 - s) C_beds)
    sheet ~ N(0, s (C_beds + C_packages) / 2 + doubt^2 between the knots of one zone)

Here (x) is the Kronecker product and s the sheet's share of the variance. Each C is an exponential correlation along
one axis, so its inverse is tridiagonal. The field claims a free cell with the probability 1 / (1 + exp(-x)), where

    x = (u - threshold) / (blur softness)

Given a Polya-Gamma variable for each cell, these claims are Gaussian observations of the field.

References
----------
Polson, Scott and Windle (2013), Bayesian Inference for Logistic Models Using Polya-Gamma Latent Variables.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from seisinv.facies.bodies import NEVER, PACKAGE, BodyField
from seisinv.geostat.simulation.realization_vectors import nearly_normal, random_bits
from seisinv.jit import inline, kernel
from seisinv.prior.model import Prior

# A column of knots lands this share as far on the other side of its conditional mean, which speeds up wide features.
# Any value below 1 leaves the distribution the same.
OVERSHOOT = np.float32(0.5)
# The table of Polya-Gamma variables has so many rows, and 2^QUANTILE_BITS values in each: size against accuracy.
ROWS, QUANTILE_BITS = 64, 7
# Its rows lie at even steps of x / (x + KNEE), so half of them serve log odds below this and none is out of range.
KNEE = 4.0
# A row's density is a series of so many terms, on these multiples of its mean.
SERIES_TERMS = 30
SERIES_RATIOS = np.geomspace(0.01, 20, 1500)
# Beyond these log odds a claim is taken as sure, which is wrong by 6e-6 at most.
FAR = 12
# Below FAR, log(1 + exp(-x)) and tanh(x / 2) are looked up for speed, at so many steps to a unit of log odds.
STEPS = 64
# A layer's zone is the median over at most so many traces, to save time on a large survey.
ZONE_TRACES = 200
_X = (np.arange(FAR * STEPS + 1) + 0.5) / STEPS
_SOFTPLUS = np.r_[np.log1p(np.exp(-_X[:-1])), 0].astype(np.float32)
_TANH = np.r_[np.tanh(_X[:-1] / 2), 1].astype(np.float32)
# Stands in for `polya_gamma_table` to give each variable its mean.
_MEANS_ALONE = np.ones((ROWS, 2**QUANTILE_BITS), np.float32)


@dataclass(eq=False)
class FieldState:
    """The values of one field, as float32.

    Attributes
    ----------
    knots : (inline, crossline, layer)
        The whole field at its knots, with the sheet in it.
    sheet : (layer,)
        The part that all traces share.
    """

    knots: np.ndarray
    sheet: np.ndarray


class Lattice:
    """Where one field's knots lie, and the matrices of their prior.

    Parameters
    ----------
    signs : (label,)
        1 where that label means that the field claimed the cell, -1 that it did not, and 0 that it had no say.
    phases : (3,)
        From 0 to 1, the offset of the knots along each axis. Pairs of chains have their own, so knots leave no mark.

    Attributes
    ----------
    covariances, precisions, roots
        For each of the three axes, the body's (knot, knot) covariance, its inverse and its Cholesky factor.
    bands
        The three precisions as `_bands`.
    geometry
        For the kernels: the places of the inlines and of the crosslines, in knots; each cell's (trace, time) layer, or
        one row for flat layers; knots to a layer; the vertical phase; and each cell's (trace, time) zone.
    sheet_precision : (layer knot, layer knot)
        Of the sheet's prior.
    sheet_root : (layer knot, layer knot)
        The Cholesky factor of the sheet's covariance given the knots.
    """

    def __init__(self, prior: Prior, field: BodyField, signs: np.ndarray, phases: np.ndarray) -> None:
        grid, structure = prior.grid, prior.structure
        self.field = field
        self.signs = np.r_[signs, 0].astype(np.int8)
        self.axes = np.array(grid.live.shape) > 1
        # The label of a cell that nothing is known of.
        self.unknown = len(signs)
        places = [
            np.arange(size) / step + phase * (size > 1)
            for size, step, phase in zip(grid.live.shape, field.knot_traces, phases, strict=False)
        ]
        lateral = [
            _lateral_matrices(int(place[-1]) + (len(place) > 1), np.exp(-step / length))
            for place, step, length in zip(places, field.knot_traces, field.length_traces, strict=True)
        ]
        layers = (np.arange(int(structure.layers / field.knot_layers) + 3) - phases[2]) * field.knot_layers
        zone = layer_zones(prior)[np.rint(layers).astype(int).clip(0, structure.layers - 1)]
        beds, packages = (
            _markov(np.exp(-field.knot_layers / (n * field.length_layers[zone[1:]]))) for n in (1, PACKAGE)
        )
        vertical = _matrices((1 - field.sheet) * beds)
        self.covariances, self.precisions, self.roots = zip(*lateral, vertical, strict=True)
        sheet = field.sheet * (beds + packages) / 2 + (zone[:, None] == zone) * field.doubt[zone] ** 2
        self.bands = tuple(_bands(precision) for precision in self.precisions)
        self.geometry = (
            places[0].astype(np.float32),
            places[1].astype(np.float32),
            structure.layer,
            np.float32(1 / field.knot_layers),
            np.float32(phases[2]),
            prior.zone,
        )
        self.live = np.flatnonzero(grid.live)
        # The weight of each lateral knot in the sheet's conditional mean.
        self.weights = np.outer(*(precision.sum(axis=1) for precision in self.precisions[:2]))
        self.sheet_precision = np.linalg.inv(sheet)
        given_knots = self.sheet_precision + self.weights.sum() * self.precisions[2]
        self.sheet_root = np.linalg.cholesky(np.linalg.inv(given_knots))
        self._thresholds: dict[float, np.ndarray] = {}

    def thresholds(self, blur: float = 1.0) -> np.ndarray:
        """(zone, time): those at which the field claims its share under that blur."""
        if blur not in self._thresholds:
            self._thresholds[blur] = self.field.level_thresholds(self.axes, self.geometry[5].shape[1], blur)
        return self._thresholds[blur]

    def draw(self, rng: np.random.Generator, sign: int = 1) -> FieldState:
        """From the prior, times `sign`, given a sheet of zero: any other would begin a chain with a false bed."""
        knots = rng.standard_normal([len(covariance) for covariance in self.covariances])
        for root in self.roots:
            knots = np.tensordot(knots, root, (0, 1))
        return FieldState(np.ascontiguousarray(sign * knots, np.float32), np.zeros(knots.shape[2], np.float32))

    def log_odds(self, state: FieldState, out: np.ndarray, blur: float = 1.0, traces: np.ndarray | None = None) -> None:
        """Fill the (trace, time) log odds that the facies claims a cell, in those traces or all."""
        scale = np.float32(1 / (blur * self.field.softness))
        traces = self.live if traces is None else traces
        _log_odds(state.knots, self.geometry, traces, self.thresholds(blur), scale, out)

    def values(self, odds: np.ndarray) -> np.ndarray:
        """The field that has those (trace, time) log odds without a blur."""
        return odds * np.float32(self.field.softness) + self.thresholds()[self.geometry[5], np.arange(odds.shape[1])]

    def update(
        self,
        state: FieldState,
        labels: np.ndarray,
        odds: np.ndarray,
        rng: np.random.Generator | None,
        blur: float = 1.0,
        traces: np.ndarray | None = None,
    ) -> None:
        """Draw the field given the labels: a Polya-Gamma variable for each cell, then the knots, then the sheet.

        With Q1, Q2 and Q3 the body's `precisions`, and `weights` the outer product of the row sums of Q1 and Q2:

            knots: precision  Q1 (x) Q2 (x) Q3 + the cells' precision
                   pull       weights (x) (Q3 sheet) + the cells' pull
            sheet: precision  sheet_precision + sum(weights) Q3
                   pull       Q3 (sum over columns of weights * knots)

        A Gaussian's mean is its pull divided by its precision. `_observe` gives the cells' terms.

        Parameters
        ----------
        state
            Changed in place.
        labels : (trace, time)
        odds : (trace, time)
            The field's `log_odds` with that `blur`. They are brought up to date.
        rng
            Without one, the field takes a step towards its most probable values instead.
        traces
            The ones whose labels count, or all.
        """
        if rng:
            key = rng.integers(2**63, dtype=np.uint64)
            table, fresh = polya_gamma_table(), np.sqrt(1 - OVERSHOOT**2)
        else:
            key = np.uint64(0)
            table, fresh = _MEANS_ALONE, np.float32(0)
        scale = np.float32(1 / (blur * self.field.softness))
        pull = (self.weights[:, :, None] * (self.precisions[2] @ state.sheet)).astype(np.float32)
        seen = np.zeros((*pull.shape[:2], 3, 3, 2, pull.shape[2]), np.float32)
        claims = (labels, self.signs, odds, self.thresholds(blur), scale)
        _observe(self.geometry, self.live if traces is None else traces, claims, table, key, seen, pull)
        _draw_knots(state.knots, self.bands, seen, pull, ~key, fresh)

        summed = self.weights.ravel() @ state.knots.reshape(self.weights.size, -1)
        evidence = self.sheet_root.T @ (self.precisions[2] @ summed)
        noise = rng.standard_normal(len(evidence)) if rng else 0
        state.sheet = (self.sheet_root @ (evidence + noise)).astype(np.float32)
        self.log_odds(state, odds, blur, traces)


def layer_zones(prior: Prior) -> np.ndarray:
    """(layer,): the zone that each layer mostly lies in, as the median over a sample of traces."""
    live = np.flatnonzero(prior.grid.live)
    traces = live[:: len(live) // ZONE_TRACES + 1]
    at = prior.structure.surfaces[np.minimum(traces, len(prior.structure.surfaces) - 1)]
    zones = prior.zone[traces[:, None], np.rint(at).astype(int).clip(0, prior.grid.samples - 1)]
    return np.sort(zones, axis=0)[len(zones) // 2]


def _markov(steps: np.ndarray) -> np.ndarray:
    """The correlation matrix of a chain of knots, in which knots n and n + 1 correlate `steps[n]`."""
    distance = np.r_[0, -np.cumsum(np.log(steps))]
    return np.exp(-np.abs(distance[:, None] - distance))


def _matrices(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A covariance, its inverse and its Cholesky factor."""
    return covariance, np.linalg.inv(covariance), np.linalg.cholesky(covariance)


@lru_cache(32)
def _lateral_matrices(steps: int, correlation: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `_matrices` of `steps` + 1 evenly spaced knots. The chains share them, as on a long line they are large."""
    return _matrices(_markov(np.full(steps, correlation)))


def _bands(precision: np.ndarray) -> np.ndarray:
    """(3, knot): a tridiagonal matrix's entries towards the knot before, the knot itself and the knot after."""
    beside = np.diag(precision, 1)
    return np.array([np.r_[0, beside], np.diag(precision), np.r_[beside, 0]], np.float32)


@cache
def polya_gamma_table() -> np.ndarray:
    """(row, quantile): equally likely values of a Polya-Gamma variable PG(1, x), over its mean tanh(x / 2) / (2 x).

    Each is the mean over one range of quantiles of the density, which up to a factor is

        p(omega) = omega^(-3/2) exp(-x^2 omega / 2) sum over n >= 0 of (-1)^n (2n + 1) exp(-(2n + 1)^2 / (8 omega))

    The grid of omega is geometric, so a point's mass is omega p(omega).
    """
    place = (np.arange(ROWS) + 0.5) / ROWS
    x = (KNEE * place / (1 - place))[:, None]
    odd = 2 * np.arange(SERIES_TERMS)[:, None, None] + 1
    omega = SERIES_RATIOS * np.tanh(x / 2) / (2 * x)
    exponent = x / 2 - x**2 * omega / 2 - odd**2 / (8 * omega)
    mass = (np.where(odd % 4 == 1, odd, -odd) * np.exp(exponent)).sum(axis=0).clip(0) / np.sqrt(omega)
    mass /= mass.sum(axis=1, keepdims=True)
    levels = np.linspace(0, 1, 2**QUANTILE_BITS + 1)
    partial_means = [np.interp(levels, np.r_[0, m.cumsum()], np.r_[0, (m * SERIES_RATIOS).cumsum()]) for m in mass]
    table = np.diff(partial_means)
    return (table / table.mean(axis=1, keepdims=True)).astype(np.float32)


@inline
def softplus_tail(x: np.float32) -> np.float32:
    """log(1 + exp(-|x|))."""
    return _SOFTPLUS[np.uint64(min(abs(x), np.float32(FAR)) * np.float32(STEPS))]


@inline
def chance(x: np.float32) -> np.float32:
    """1 / (1 + exp(-x))."""
    half = np.float32(0.5)
    return half + np.copysign(half * _TANH[np.uint64(min(abs(x), np.float32(FAR)) * np.float32(STEPS))], x)


@inline
def corner(geometry: tuple, trace: int) -> tuple[int, int, np.float32, np.float32]:
    """The knot before a trace along each lateral axis, and how far beyond it the trace lies, from 0 to 1."""
    x, y = geometry[0][trace // len(geometry[1])], geometry[1][trace % len(geometry[1])]
    return int(x), int(y), x - np.floor(x), y - np.floor(y)


@kernel
def _log_odds(
    knots: np.ndarray, geometry: tuple, traces: np.ndarray, thresholds: np.ndarray, scale: np.float32, out: np.ndarray
) -> None:
    """Fill those `traces` of the (trace, time) `out` with (u - thresholds[zone, time]) * scale.

    u is the trilinear interpolation of the (inline, crossline, layer) `knots` at the cell's trace and layer.
    """
    layer, per_layer, phase, zone = geometry[2:]
    column, one = np.empty(knots.shape[2], np.float32), np.float32(1)
    for trace in traces:
        i, j, x, y = corner(geometry, trace)
        right, back = min(i + 1, len(knots) - 1), min(j + 1, knots.shape[1] - 1)
        for n in range(len(column)):
            near, far = knots[i, j, n], knots[right, j, n]
            column[n] = (one - x) * (near + y * (knots[i, back, n] - near)) + x * (
                far + y * (knots[right, back, n] - far)
            )
        row = min(trace, len(layer) - 1)
        for k in range(out.shape[1]):
            place = layer[row, k] * per_layer + phase
            above, below = column[np.uint64(place)], column[np.uint64(place) + np.uint64(1)]
            value = above + (place - np.floor(place)) * (below - above)
            out[trace, k] = (value - thresholds[zone[trace, k], k]) * scale


@kernel
def _observe(
    geometry: tuple,
    traces: np.ndarray,
    claims: tuple,
    table: np.ndarray,
    key: np.uint64,
    seen: np.ndarray,
    pull: np.ndarray,
) -> None:
    """Turn the claims in those `traces` into Gaussian observations of the knots.

    A cell with log odds x and the sign s (1 if claimed, -1 if not) draws omega from PG(1, x). With b its trilinear
    weights on the eight knots around it, it adds

        to the precision   omega scale^2 b b'
        to the pull        (s scale / 2 + omega scale^2 threshold) b

    Cells of sign 0 add nothing, and nor do those of a zone in which the field claims none or all.

    Parameters
    ----------
    claims
        The (trace, time) labels, the signs by label, the (trace, time) log odds, the (zone, time) thresholds, and
        scale = 1 / (blur softness).
    table : (row, quantile)
        See `polya_gamma_table`.
    seen : (inline knot, crossline knot, 3, 3, same or next layer, layer knot)
        The precision between each column of knots and the nine around and at it. Added to.
    pull : (inline knot, crossline knot, layer knot)
        Added to.
    """
    layer, per_layer, phase, zone = geometry[2:]
    labels, signs, odds, thresholds, scale = claims
    column, one, half = np.empty((3, pull.shape[2]), np.float32), np.float32(1), np.float32(0.5)
    samples = labels.shape[1]
    weights, forces, flat = np.empty(samples, np.float32), np.empty(samples, np.float32), table.ravel()
    for trace in traces:
        for k in range(samples):
            sign, level, x = np.float32(signs[labels[trace, k]]), thresholds[zone[trace, k], k], abs(odds[trace, k])
            sign *= np.float32(abs(level) < np.float32(NEVER))
            node = np.uint32(min(x, np.float32(FAR)) * np.float32(STEPS))
            mean = half * _TANH[node] / max((np.float32(node) + half) / np.float32(STEPS), x * np.float32(x > FAR))
            quantile = np.uint32(random_bits(key, trace * samples + k) >> np.uint64(64 - QUANTILE_BITS))
            row = np.uint32(np.float32(ROWS - 0.01) * x / (x + np.float32(KNEE)))
            weights[k] = mean * flat[(row << np.uint32(QUANTILE_BITS)) + quantile] * (sign * scale) ** 2
            forces[k] = half * sign * scale + weights[k] * level
        column.fill(0)
        layers = layer[min(trace, len(layer) - 1)]
        for k in range(samples):
            if weights[k] > 0:
                place = layers[k] * per_layer + phase
                n, f = np.uint64(place), place - np.floor(place)
                column[0, n] += weights[k] * (one - f) * (one - f)
                column[0, n + np.uint64(1)] += weights[k] * f * f
                column[1, n] += weights[k] * f * (one - f)
                column[2, n] += forces[k] * (one - f)
                column[2, n + np.uint64(1)] += forces[k] * f
        i, j, u, v = corner(geometry, trace)
        shares = ((one - u) * (one - v), (one - u) * v, u * (one - v), u * v)
        for a in range(4):
            if shares[a] > 0:
                for layer_knot in range(pull.shape[2]):
                    pull[i + a // 2, j + a % 2, layer_knot] += shares[a] * column[2, layer_knot]
            for b in range(4):
                both = shares[a] * shares[b]
                if both > 0:
                    entry = seen[i + a // 2, j + a % 2, 1 + b // 2 - a // 2, 1 + b % 2 - a % 2]
                    for layer_knot in range(pull.shape[2]):
                        entry[0, layer_knot] += both * column[0, layer_knot]
                        entry[1, layer_knot] += both * column[1, layer_knot]


@kernel
def _draw_knots(
    knots: np.ndarray, bands: tuple, seen: np.ndarray, pull: np.ndarray, key: np.uint64, fresh: np.float32
) -> None:
    """Draw each column of `knots` in turn given the others, in place, with over-relaxation.

    A column's precision L L' is tridiagonal: the prior's `bands` plus what `_observe` has `seen`. Its force is its
    `pull` less what the eight columns around it explain. With n standard normal,

        new = L^-T ((1 + OVERSHOOT) L^-1 force + fresh n) - OVERSHOOT old

    `fresh` is sqrt(1 - OVERSHOOT^2) for a draw, and 0 for a step towards the mode.
    """
    rows, columns, size = knots.shape
    force, diagonal, beside = np.empty(size), np.empty(size), np.zeros(size + 1)
    for i in range(rows):
        for j in range(columns):
            for n in range(size):
                force[n] = pull[i, j, n]
            for a in range(3):
                for b in range(3):
                    lateral = bands[0][a, i] * bands[1][b, j]
                    if (a == 1 and b == 1) or not (0 <= i + a - 1 < rows and 0 <= j + b - 1 < columns):
                        continue
                    other, entry = knots[i + a - 1, j + b - 1], seen[i, j, a, b]
                    for n in range(size):
                        force[n] -= (entry[0, n] + lateral * bands[2][1, n]) * other[n]
                    for n in range(size - 1):
                        tie = entry[1, n] + lateral * bands[2][2, n]
                        force[n] -= tie * other[n + 1]
                        force[n + 1] -= tie * other[n]
            lateral, entry = bands[0][1, i] * bands[1][1, j], seen[i, j, 1, 1]
            for n in range(size):
                diagonal[n] = np.sqrt(entry[0, n] + lateral * bands[2][1, n] - beside[n] ** 2)
                force[n] = (force[n] - beside[n] * force[max(n - 1, 0)]) / diagonal[n]
                beside[n + 1] = (entry[1, n] + lateral * bands[2][2, n]) / diagonal[n] if n + 1 < size else 0
            below = 0.0
            for n in range(size - 1, -1, -1):
                noise = fresh * nearly_normal(random_bits(key, (i * columns + j) * size + n))
                below = ((1 + OVERSHOOT) * force[n] + noise - beside[n + 1] * below) / diagonal[n]
                knots[i, j, n] = below - OVERSHOOT * knots[i, j, n]
