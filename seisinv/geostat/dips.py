"""Layers from the seismic's own dips."""

import numpy as np
from scipy import fft, ndimage

from seisinv.geostat.structure import Structure, interpolate_rows
from seisinv.grid import Grid
from seisinv.jit import inline, kernel
from seisinv.threads import row_blocks, share_out

# From regional to local: smoothing in traces and in dominant periods, and how many traces the comparison skips on
# each side. Far traces pin a slope down better, but only once it is known well enough not to skip a cycle.
SCALES = ((6.0, 4.0, 0), (4.0, 4.0, 1), (2.0, 4.0, 2), (2.0, 1.2, 2), (1.5, 0.8, 1))
# Resistance of the layers to changing thickness; it keeps small errors of slope from piling up along a long line.
STIFFNESS = 0.05
LAYER_STRIDE = 4
THINNEST = 0.2
# Slopes are smoothed across narrower gaps than this.
LEAST_GAP_TRACES = 16


def band_limit(seismic: np.ndarray, wavelets: np.ndarray) -> np.ndarray:
    """At most three (inline, crossline, time) cubes of unit power, without the noise outside the wavelets' band."""
    samples = seismic.shape[-1]
    size = fft.next_fast_len(samples + wavelets.shape[1], real=True)
    groups = np.array_split(np.arange(len(seismic)), min(len(seismic), 3))
    cubes = np.zeros((len(groups), *seismic.shape[1:]), np.float32)

    def fill(n: int) -> None:
        cube, response = cubes[n], np.abs(fft.rfft(wavelets[groups[n]], size)).mean(axis=0)
        response = (response / response.max()).astype(np.float32)
        for lines in row_blocks(len(cube), cube[0].size):
            traces = seismic[groups[n], lines]
            traces[np.isnan(traces)] = 0
            cube[lines] = fft.irfft(fft.rfft(traces.mean(axis=0), size) * response, size)[..., :samples]
        cube /= cube.std() + 1e-30

    share_out(fill, range(len(groups)))
    return cubes


@inline
def _derivative(row: np.ndarray, k: int) -> float:
    return (8 * (row[k + 1] - row[k - 1]) - row[k + 2] + row[k - 2]) / 12


@kernel
def _compare(cube: np.ndarray, live: np.ndarray, axis: int, skip: int, slopes: np.ndarray, sums: np.ndarray) -> None:
    """Follow `slopes` from between two traces out to `skip` traces beyond each, compare those two, and add to `sums`:

    misfit x gradient, squared gradient, squared misfit and squared amplitude.
    """
    samples, down, across = cube.shape[2], 1 - axis, axis
    at, pair = np.empty((2, samples), np.float32), np.empty((2, samples), np.float32)
    for i in range(slopes.shape[0]):
        for j in range(slopes.shape[1]):
            if not (live[i, j] and live[i + down, j + across]):
                continue
            span = 1
            for side in range(2):
                sign, a, b = 2 * side - 1, i + side * down, j + side * across
                for k in range(samples):
                    at[side, k] = k + sign * slopes[i, j, k] / 2
                for _ in range(skip):
                    c, d = a + sign * down, b + sign * across
                    if not (0 <= c < live.shape[0] and 0 <= d < live.shape[1] and live[c, d]):
                        break
                    between = slopes[min(a, c), min(b, d)]
                    for k in range(samples):
                        at[side, k] += sign * between[min(max(int(at[side, k] + 0.5), 0), samples - 1)]
                    a, b, span = c, d, span + 1
                for k in range(samples):
                    pair[side, k] = cube[a, b, k]
            first, second = interpolate_rows(pair, at)
            for k in range(2, samples - 2):
                if min(at[0, k], at[1, k]) >= 1 and max(at[0, k], at[1, k]) <= samples - 2:
                    rise, next_rise = span * _derivative(first, k), span * _derivative(second, k)
                    misfit = first[k] - second[k]
                    sums[0, i, j, k] += misfit * (rise + next_rise) / 2
                    # Mostly the cross product, from which independent noise drops out.
                    sums[1, i, j, k] += rise * next_rise + 0.1 * (rise - next_rise) ** 2
                    sums[2, i, j, k] += misfit * misfit / 2
                    sums[3, i, j, k] += (first[k] * first[k] + second[k] * second[k]) / 2


@kernel
def _recursive_blur(rows: np.ndarray, pole: np.float32) -> None:
    """One forward and one backward pass of a one-pole filter along the middle axis, in place."""
    for block in rows:
        for k in range(1, len(block)):
            for n in range(block.shape[1]):
                block[k, n] += pole * block[k - 1, n]
        for k in range(len(block) - 2, -1, -1):
            for n in range(block.shape[1]):
                block[k, n] += pole * block[k + 1, n]


def _blur(cube: np.ndarray, traces: float, samples: float) -> np.ndarray:
    """A weighted sum, nearly Gaussian with these standard deviations, at a cost that does not depend on them."""
    time = np.arange(cube.shape[2])
    vertical = np.exp(-0.5 * ((time[:, None] - time) / samples) ** 2).astype(np.float32)
    vertical[vertical < 1e-6] = 0
    # The constant keeps the filter's tails in dead areas clear of denormal numbers, which are very slow.
    out = (cube.reshape(-1, len(time)) @ (vertical / vertical.sum(axis=0))).reshape(cube.shape) + np.float32(1e-12)
    pole = np.float32(1 + 2 * (1 - np.sqrt(1 + traces**2)) / traces**2)
    for rows in (out.reshape(1, len(out), -1), out):
        for _ in range(2 if rows.shape[1] > 1 else 0):
            _recursive_blur(rows, pole)
            out *= (1 - pole) ** 2
    return out


def _sums(cubes: np.ndarray, live: np.ndarray, axis: int, skip: int, slopes: np.ndarray) -> np.ndarray:
    sums = np.zeros((4, *slopes.shape), np.float32)
    for cube in cubes:
        _compare(cube, live, axis, skip, slopes, sums)
    return sums


def estimate_slopes(cubes: np.ndarray, live: np.ndarray, axis: int, period: float) -> tuple[np.ndarray, np.ndarray]:
    """Samples of shift from each trace to the next along `axis`, and how far each is to be trusted, from 0 to 1.

    One Gauss-Newton step per scale aligns neighbouring traces. Each step is shrunk by the share of it that is noise,
    so noisy data keep the wider scale's slope, and where nothing is coherent the slope stays zero.
    """
    shape = (live.shape[0] - 1 + axis, live.shape[1] - axis, cubes.shape[3])
    slopes = np.zeros(shape, np.float32)
    if not slopes.size:
        return slopes, np.ones(shape, np.float32)
    # Flipping the sign every period cancels the slope and leaves the noise.
    flips = (1 - 2 * (np.arange(shape[2]) // period % 2)).astype(np.float32)
    for traces, periods, skip in SCALES:
        sums = _sums(cubes, live, axis, skip, slopes)
        weight = _blur(sums[1], traces, periods * period)
        weight = np.maximum(weight, 0) + np.float32(0.05) * abs(weight.mean())
        pull = _blur(sums[0], traces, periods * period) / weight
        noise = _blur((sums[0] - pull * sums[1]) * flips, traces, periods * period) / weight
        # Noise is correlated across the flips, which hides about half of its variance.
        noise *= np.float32(1.5)
        signal = max(np.mean(pull**2) - np.mean(noise**2), 0.0)
        doubt = _blur(noise**2, 2 * traces, 2 * periods * period)
        slopes += (pull * signal / (signal + doubt)).clip(-period / 5, period / 5)
    misfit, power = (_blur(part, 0.2, 1.5 * period) for part in _sums(cubes, live, axis, 0, slopes)[2:])
    # Quiet zones differ by the usual noise only; faults and chaotic zones differ by more.
    some = (slice(None, None, 1 + shape[0] // 64), slice(None, None, 1 + shape[1] // 256))
    heard = power[some] > 1e-6
    usual = np.median(misfit[some][heard]) if heard.any() else 0.0
    excess = (misfit - np.float32(2.5 * usual)) / (power + np.float32(1e-6))
    return slopes, (1.3 - 2 * excess).clip(0, 1)


def _solve_poisson(slopes: list[np.ndarray], shape: tuple[int, ...], stiffness: float) -> np.ndarray:
    """The (inline, crossline, layer) field whose lateral differences best match `slopes`; zero mean in each layer."""
    divergence = np.zeros(shape, np.float32)
    divergence[1:] += slopes[0]
    divergence[:-1] -= slopes[0]
    divergence[:, 1:] += slopes[1]
    divergence[:, :-1] -= slopes[1]
    a, b, c = (4 * np.sin(np.pi * np.arange(n) / (2 * n)) ** 2 for n in shape)
    scale = (a[:, None, None] + b[:, None] + stiffness**2 * c).astype(np.float32)
    scale[0, 0] = np.inf
    return fft.idctn(fft.dctn(divergence, norm="ortho") / scale, norm="ortho")


def integrate_slopes(slopes: list[np.ndarray], shape: tuple[int, int, int]) -> np.ndarray:
    """Surfaces that follow two slope cubes as nearly as surfaces can (Lomask et al., 2006), as (trace, layer)."""
    samples = shape[2]
    relief = _solve_poisson([slope.mean(axis=2, keepdims=True) for slope in slopes], (*shape[:2], 1), 0.0)
    margin = 2 * LAYER_STRIDE
    levels = np.arange(-relief.max() - margin, samples - relief.min() + margin, LAYER_STRIDE, dtype=np.float32)
    times = levels + relief

    def on_layers(axis: int) -> np.ndarray:
        at = (times[1:] + times[:-1] if axis == 0 else times[:, 1:] + times[:, :-1]) / 2
        return interpolate_rows(slopes[axis].reshape(-1, samples), at.reshape(-1, len(levels))).reshape(at.shape)

    for _ in range(12):
        times += 0.6 * (
            levels + _solve_poisson(share_out(on_layers, range(2)), times.shape, STIFFNESS / LAYER_STRIDE) - times
        )
    return refine_surfaces(times.reshape(-1, len(levels)), samples)


def refine_surfaces(coarse: np.ndarray, samples: int) -> np.ndarray:
    """Surfaces LAYER_STRIDE apart to ones a sample apart that never cross and that span the window in every trace."""
    least = THINNEST * LAYER_STRIDE * np.arange(coarse.shape[1], dtype=np.float32)
    rising = coarse - least
    rising = (np.maximum.accumulate(rising, axis=1) + np.minimum.accumulate(rising[:, ::-1], axis=1)[:, ::-1]) / 2
    fine = ndimage.zoom(
        rising + least, (1, (LAYER_STRIDE * (len(least) - 1) + 1) / len(least)), order=1, mode="nearest"
    )
    return span_window(fine, samples)


def span_window(surfaces: np.ndarray, samples: int) -> np.ndarray:
    """Add parallel surfaces above and below until every trace is covered, and drop those that no trace needs."""
    above = np.arange(-max(int(np.ceil(surfaces[:, 0].max())), 0), 0)
    below = 1 + np.arange(max(int(np.ceil(samples - 1 - surfaces[:, -1].min())), 0))
    surfaces = np.hstack([surfaces[:, :1] + above, surfaces, surfaces[:, -1:] + below], dtype=np.float32)
    first = max(np.searchsorted(surfaces.max(axis=0), 0, side="right") - 1, 0)
    return np.ascontiguousarray(surfaces[:, first : np.searchsorted(surfaces.min(axis=0), samples - 1) + 1])


def structure_from_dips(grid: Grid, cubes: np.ndarray, period_ms: float) -> Structure:
    """`cubes` come from `band_limit`."""
    continuity = np.ones(grid.shape, np.float32)
    found = share_out(lambda axis: estimate_slopes(cubes, grid.live, axis, period_ms / grid.dt_ms), range(2))
    slopes = []
    for axis, (slope, trust) in enumerate(found):
        slopes.append(slope)
        for side in (slice(1, None), slice(None, -1)):
            part = continuity[(slice(None),) * axis + (side,)]
            np.minimum(part, trust, out=part)
    surfaces = level_islands(integrate_slopes(slopes, grid.shape), grid.live, grid.samples)
    return Structure(surfaces, grid.samples, continuity.reshape(-1, grid.samples))


def level_islands(surfaces: np.ndarray, live: np.ndarray, samples: int) -> np.ndarray:
    """Put patches of live traces that lie further apart than they are wide on one level.

    Their dips say nothing of the gaps between them, and added up they would make a staircase.
    """
    patches, count = ndimage.label(live)
    if count < 2:
        return surfaces
    width = max(part.stop - part.start for box in ndimage.find_objects(patches) for part in box)
    distance, nearest = ndimage.distance_transform_edt(~live, return_indices=True)
    islands, count = ndimage.label(distance <= max(width, LEAST_GAP_TRACES) / 2)
    if count < 2:
        return surfaces
    depth = np.array(ndimage.mean(surfaces.mean(axis=1).reshape(live.shape), islands * live, range(1, count + 1)))
    source = np.ravel_multi_index(tuple(nearest), live.shape).ravel()
    return span_window(surfaces[source] + (depth.mean() - depth)[islands.ravel()[source] - 1, None], samples)
