"""Residual moveout: how late each stack is against the nearest, as a smooth field in place and time.

Each stack is compared with the next nearer one, in their common band. In a patch and a band of layers, with the
analytic signals a and b, their coherence r and their mean angular frequency w,

    delay = -arg(sum b a*) / w,    weight = w^2 r^2 / (1 - r^2)

The weight is the Fisher information of a delay. A change of waveform with angle also looks like a delay, but in one
band alone. So the smoothing is the one under which the other bands best predict each band, and nothing is done unless
they agree beyond chance or the wells tie better for it. The constant part is told from a difference of phase by its
slope against frequency.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy import fft

from seisinv.conditioning.patches import Patches, analytic, chance_of_agreement, products_by_tile, separate
from seisinv.conditioning.warp import advance
from seisinv.conditioning.well_match import WellMatch
from seisinv.physics.wavelet import dominant_period_ms
from seisinv.threads import row_blocks

# Standard deviations of the smoothing that is tried: in patches, and in bands.
WIDTHS_PATCHES, WIDTHS_BANDS = (1.0, 2.0, 4.0, 8.0, 32.0), (1.2, 2.0, 4.0, 64.0)
# The weight of no delay, as a share of the mean weight under the smoothing.
DAMPINGS = (0.02, 0.08, 0.3, 1.0)
# No band is taken to be more coherent than this, so that one strong reflector does not speak for all.
MOST_COHERENCE = 0.97
# Standard deviations, between adjacent stacks, of the phase of estimated wavelets and of the constant delay.
USUAL_PHASE_RAD, USUAL_DELAY_PERIODS = np.radians(10), 0.15
# A constant delay is a flaw if it is this many standard errors, and any delay only if it is this share of a period.
CLEAR_ERRORS, LEAST_PERIODS = 4.0, 0.012
# Stacks that correlate less than this many standard errors of unrelated ones have no delay to be measured.
LEAST_LIKENESS = 4.0
# A delay that varies is a flaw if the bands agree with so little chance, and predict this share of each other.
SIGNIFICANCE, LEAST_PREDICTED = 0.05, 0.04
STEPS = 3
# Smoothing flattens peaks, so what it left is smoothed and added again (Tukey's twicing).
SMOOTHINGS = 3


@dataclass(frozen=True, eq=False)
class Moveout:
    """`delays` is (stack, row, column, band), in samples, positive where a stack is later than the nearest."""

    patches: Patches
    delays: np.ndarray

    def on_traces(self, stack: int, traces: np.ndarray) -> np.ndarray:
        """Float32 (trace, time), in samples."""
        patches = self.patches
        return patches.structure.unflatten(patches.on_layers(patches.on_traces(self.delays[stack], traces)), traces)

    def cube(self, stack: int) -> np.ndarray:
        """The same on all traces."""
        blocks = row_blocks(self.patches.grid.traces, self.patches.grid.samples)
        return np.vstack([self.on_traces(stack, np.arange(block.start, block.stop)) for block in blocks])

    def improves(self, wells: Sequence[WellMatch]) -> bool:
        """Whether the wells tie better with it taken out, although their wavelets were fitted without that."""
        stacks = range(len(self.delays))
        delays = [np.vstack([self.on_traces(stack, np.array([well.trace])) for stack in stacks]) for well in wells]
        return sum(well.correlation(delay) - well.correlation() for well, delay in zip(wells, delays, strict=True)) > 0


@dataclass(eq=False)
class _Pair:
    """Two stacks as (row, column, layer), with the filters that bring them to one wavelet, and what is known so far of
    the farther one's `delay`, (row, column, band). Stacks that are not `related` give no weight."""

    patches: Patches
    near: np.ndarray
    far: np.ndarray
    response: np.ndarray
    delay: np.ndarray
    related: bool = True

    def signal(self) -> np.ndarray:
        """The farther stack's analytic signal, with the delay taken out."""
        return analytic(advance(self.far, self.patches.on_layers(self.delay)), self.response)

    def measure(self) -> tuple[np.ndarray, np.ndarray]:
        """Each patch's and band's own delay, in all, and its weight."""
        near, far, in_bands = self.near, self.signal(), self.patches.in_bands
        cross = in_bands(far * near.conj()).sum(axis=3)
        energies = [in_bands(np.abs(signal) ** 2).sum(axis=3) for signal in (near, far)]
        turning = np.pad(near[..., 1:] * near[..., :-1].conj(), ((0, 0), (0, 0), (0, 1)))
        usual = np.angle(turning.sum())
        frequency = np.angle(in_bands(turning).sum(axis=3)).clip(usual / 2, 2 * usual)
        coherence = np.minimum(np.abs(cross) ** 2 / (energies[0] * energies[1] + 1e-30), MOST_COHERENCE**2)
        covered = in_bands((near != 0) & (far != 0)).mean(axis=3)
        phase = np.angle(cross)
        # A reflector that changes its sign with angle is half a period off, and says nothing of timing.
        weight = frequency**2 * coherence / (1 - coherence) * covered**2 * np.cos(phase).clip(0) ** 2
        return self.delay - phase / frequency, weight * self.related


def estimate_moveout(
    patches: Patches,
    seismic: np.ndarray,
    angles_deg: np.ndarray,
    wavelets: np.ndarray,
    known_phase: bool,
    wells: Sequence[WellMatch] = (),
) -> Moveout | None:
    """Of (stack, trace, time) seismic, whose stacks have those mean angles. None if it shows no moveout.

    The phases of the (stack, tap) `wavelets` count only with `known_phase`: those from the wells have taken up the
    moveout there.
    """
    order, period = np.argsort(angles_deg, kind="stable"), dominant_period_ms(wavelets, 1.0)
    size = patches.spectrum_size(wavelets.shape[1])
    spectra = fft.rfft(np.roll(np.pad(wavelets, ((0, 0), (0, size - wavelets.shape[1]))), -(wavelets.shape[1] // 2), 1))
    spectra /= np.abs(spectra).max(axis=1, keepdims=True)
    stacked, pairs, shifted = [patches.stack(cube) for cube in seismic], [], []
    for a, b in pairwise(order):
        to_near, to_far = (spectra[b], spectra[a]) if known_phase else (np.abs(spectra[b]), np.abs(spectra[a]))
        near, far = (rows / (np.sqrt(np.mean(np.nan_to_num(rows) ** 2)) + 1e-30) for rows in (stacked[a], stacked[b]))
        pair = _Pair(patches, analytic(near, to_near), far, to_far, np.zeros((*patches.shape, patches.bands)))
        shifted.append(_remove_constant(pair, known_phase, period))
        pairs.append(pair)

    def summed() -> Moveout:
        steps = [pair.delay for pair in pairs]
        return Moveout(patches, np.cumsum([0 * steps[0], *steps], axis=0)[np.argsort(order)])

    constant, smoothing = summed(), _choose_smoothing(patches, pairs)
    # Stacks that are clearly late as a whole need no proof that their delay varies.
    if smoothing.predicted_share <= (0 if any(shifted) else LEAST_PREDICTED):
        return constant if any(shifted) else None
    for pair in pairs:
        _add_variation(pair, smoothing)
    varying = summed()
    size = (varying.delays - constant.delays)[:, (patches.traces >= 0).any(axis=2)].std(axis=(1, 2)).max()
    proven = size > LEAST_PERIODS * period and (smoothing.chance < SIGNIFICANCE or varying.improves(wells))
    return varying if proven or any(shifted) else None


def _remove_constant(pair: _Pair, known_phase: bool, period: float) -> bool:
    """Put the constant delay and phase into the pair. Returns whether the delay is clearly not 0."""
    # Loud bands would otherwise decide alone.
    level = np.sqrt(pair.patches.in_bands(np.abs(pair.near) ** 2).mean(axis=(0, 1, 3)))
    level = np.maximum(level, np.median(level[level > 0])).repeat(pair.patches.band_layers)[: pair.near.shape[2]]
    near, far = pair.near / level, pair.signal() / level
    lags = np.arange(-int(period), int(period) + 1)
    cross = np.array([np.vdot(near, np.roll(far, -lag, axis=2)) for lag in lags])
    by_chance = np.linalg.norm(near) * np.linalg.norm(far) / np.sqrt(max(np.count_nonzero(near) / period, 1))
    pair.related = bool(np.abs(cross).max() > LEAST_LIKENESS * by_chance)
    if not pair.related:
        return False
    # A reversed stack would fit half a period off, so the sign is read at the peak of the envelope.
    sign = 1 if known_phase else np.sign(cross[np.abs(cross).argmax()].real) or 1
    pair.delay += lags[np.argmax((sign * cross).real)]
    pair.response = sign * pair.response
    delay, error = _refine_constant(pair, level, known_phase, period)
    return abs(delay) > max(CLEAR_ERRORS * error, LEAST_PERIODS * period)


def _refine_constant(pair: _Pair, level: np.ndarray, known_phase: bool, period: float) -> tuple[float, float]:
    """Fit far = near exp(i (p - w d)) by Gauss-Newton steps, with both over each layer's `level`.

    Returns the delay d and its standard error, in samples.
    """
    near, in_bands = pair.near / level, pair.patches.in_bands
    frequency = np.angle(np.vdot(near[..., :-1], near[..., 1:]))
    prior = np.diag([1e12 if known_phase else USUAL_PHASE_RAD**-2, (USUAL_DELAY_PERIODS * period) ** -2])
    estimate, slope = np.array([0.0, pair.delay.flat[0]]), np.gradient(near, axis=2)
    # Central differences understate a derivative.
    columns = np.array([1j * near, -slope * frequency / np.sin(frequency)])
    start = pair.response
    for _ in range(STEPS):
        far = pair.signal() / level
        scale = max(np.vdot(near, far).real / np.vdot(near, near).real, 1e-3)
        normal = np.einsum("prck,qrck->pqk", columns.conj(), columns).real
        pull = np.einsum("prck,rck->pk", columns.conj(), far / scale - near).real
        normal, pull = in_bands(normal).sum(axis=3), in_bands(pull).sum(axis=2)
        inverse = np.linalg.pinv(normal.sum(axis=2))
        step = inverse @ pull.sum(axis=1)
        # The scatter of the bands about the fit gives its covariance (the sandwich estimate).
        scores = inverse @ (pull - np.einsum("pqb,q->pb", normal, step))
        precision = np.linalg.inv(scores @ scores.T + 1e-6 * np.eye(2))
        covariance = np.linalg.inv(precision + prior)
        estimate = covariance @ precision @ (estimate + step)
        pair.delay[:], pair.response = estimate[1], start * np.exp(-1j * estimate[0])
    return float(estimate[1]), float(np.sqrt(covariance[1, 1]))


def _band_kernel(bands: int, width: float) -> np.ndarray:
    return np.exp(-0.5 * (np.subtract.outer(np.arange(bands), np.arange(bands)) / width) ** 2)


class _Smoothing(NamedTuple):
    """Lateral and vertical widths, and the damping; the share of each band that the others then predict, and the chance
    of such an agreement by accident."""

    width_m: float
    width_bands: float
    damping: float
    predicted_share: float
    chance: float


def _choose_smoothing(patches: Patches, pairs: list[_Pair]) -> _Smoothing:
    measured = [(delay - pair.delay, weight) for pair in pairs for delay, weight in [pair.measure()]]
    gains, products = dict[tuple[float, float, float], float](), []

    def flat(values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, patches.bands)

    for width_m in np.array(WIDTHS_PATCHES) * patches.spacing_m:
        blurred = [[patches.blur(part, width_m) for part in (delay * weight, weight)] for delay, weight in measured]
        shared = sum(
            products_by_tile(
                patches.tiles, flat(delay * weight), flat(sums / (weights.sum(axis=2, keepdims=True) + 1e-30))
            )
            for (delay, weight), (sums, weights) in zip(measured, blurred, strict=True)
        )
        for width in WIDTHS_BANDS:
            along = _band_kernel(patches.bands, width)
            products.append(shared * along)
            others = along * separate(patches.bands)
            for damping, ((delay, weight), (sums, weights)) in product(DAMPINGS, zip(measured, blurred, strict=True)):
                predicted = sums @ others / (weights @ others + _prior_weight(weight, weights @ along, damping))
                gain = np.sum(weight * predicted * (2 * delay - predicted))
                gains[width_m, width, damping] = gains.get((width_m, width, damping), 0.0) + gain
    best = max(gains, key=lambda key: gains[key])
    predicted_share = gains[best] / (sum(np.sum(weight * delay**2) for delay, weight in measured) + 1e-30)
    return _Smoothing(*best, predicted_share, chance_of_agreement(products))


def _prior_weight(weight: np.ndarray, smoothed: np.ndarray, damping: float) -> float:
    return damping * float(np.sum(smoothed * (weight > 0)) / max(np.sum(weight > 0), 1)) + 1e-30


def _add_variation(pair: _Pair, smoothing: _Smoothing) -> None:
    """To a pair whose delay is still constant. It is measured again as the stacks come into line."""
    patches, constant = pair.patches, pair.delay

    def blur(values: np.ndarray) -> np.ndarray:
        return patches.blur(values, smoothing.width_m) @ _band_kernel(patches.bands, smoothing.width_bands)

    for _ in range(STEPS):
        (delay, weight), pair.delay = pair.measure(), constant
        weights = blur(weight)
        weights += _prior_weight(weight, weights, smoothing.damping)
        for _ in range(SMOOTHINGS):
            pair.delay = pair.delay + blur((delay - pair.delay) * weight) / weights
