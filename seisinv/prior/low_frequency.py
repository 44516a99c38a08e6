"""The low-frequency model: well logs, high-cut and spread along the layers, with how far each trace can trust it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from seisinv.geostat.structure import Structure
from seisinv.geostat.variogram import Variogram
from seisinv.grid import Grid
from seisinv.physics.wavelet import amplitude_spectrum
from seisinv.threads import row_blocks, share_out
from seisinv.wells.log import Well
from seisinv.wells.missing_curves import bridge_gaps

# The model never explains more than this share of the variance, even at a well, so that the seismic can still move it.
MOST_CONFIDENCE = 0.85
# The share of the variance that is each well's own error. It keeps the kriging stable where wells stand close together.
NUGGET = 0.02
# By default, the seismic takes over where the wavelets' spectrum reaches this share of its peak, within these bounds.
# A higher cut leans more on the wells, and a lower one on the seismic where it is weak.
TAKEOVER_LEVEL, HIGH_CUT_BOUNDS_HZ = 0.2, (4, 15)
# The trial values of the share that all wells have in common: the middles of 20 equal steps from 0 to 1.
TRIAL_SHARES = np.linspace(0.025, 0.975, 20)
# A velocity cube's correlation with the wells is held below this, so that it never wholly replaces them.
MOST_CORRELATION = 0.95


@dataclass(frozen=True, eq=False)
class LowFrequencyModel:
    """The mean of m before the seismic is seen, and how far it can be trusted.

    Attributes
    ----------
    departure : (property, trace, time)
        ln(model / trend), as float32.
    confidence : (trace,)
        The share of the variance below `high_cut_hz` that the model explains.
    high_cut_hz
        The frequency above which the model is tapered off: see `high_cut`.
    level : (property, property) or None
        The covariance of an error of m that all cells share, where no well in the survey sets the level. The seismic is
        blind to it, so it passes into the result whole.
    """

    departure: np.ndarray
    confidence: np.ndarray
    high_cut_hz: float
    level: np.ndarray | None = None

    def draw_level(self, rng: np.random.Generator) -> np.ndarray:
        """One (property,) error of the level."""
        count = len(self.departure)
        return np.zeros(count) if self.level is None else rng.multivariate_normal(np.zeros(count), self.level)


def default_high_cut_hz(wavelets: np.ndarray, dt_ms: float) -> float:
    """Where the seismic takes over: the first frequency at which the (stack, tap) wavelets reach TAKEOVER_LEVEL."""
    frequency_hz, amplitude = amplitude_spectrum(wavelets, dt_ms)
    return float(np.clip(frequency_hz[np.argmax(amplitude > TAKEOVER_LEVEL)], *HIGH_CUT_BOUNDS_HZ))


def cosine_frequencies_hz(samples: int, dt_ms: float) -> np.ndarray:
    """The frequency of each term j of a discrete cosine transform: j / (2 samples dt)."""
    return np.arange(samples) * 500 / (samples * dt_ms)


def high_cut(values: np.ndarray, dt_ms: float, cut_hz: float) -> np.ndarray:
    """A zero-phase filter along the last axis, applied to the discrete cosine transform.

    H = 1                                      up to cut_hz
    H = cos^2(pi (frequency / cut_hz - 1))     from there to 1.5 cut_hz
    H = 0                                      above
    """
    ramp = (2 * cosine_frequencies_hz(values.shape[-1], dt_ms) / cut_hz - 2).clip(0, 1)
    return fft.idct(fft.dct(values) * (np.cos(np.pi / 2 * ramp) ** 2).astype(values.dtype))


def _on_layers(well: Well, trend: np.ndarray, grid: Grid, structure: Structure, cut_hz: float = np.inf) -> np.ndarray:
    """A well's high-cut departure from the trend as (property, layer); NaN outside the logged interval."""
    rows = np.full((len(trend), structure.layers), np.nan)
    for row, departure in zip(rows, np.log(well.values / trend), strict=True):
        known = np.flatnonzero(np.isfinite(departure))
        if len(known) > 2:
            span = np.arange(known[0], known[-1] + 1)
            layers = np.maximum.accumulate(structure.layer_at(well.trace[span].clip(0), span))
            smooth = high_cut(bridge_gaps(departure[span]), grid.dt_ms, cut_hz)
            within = np.arange(int(layers[0]), min(int(np.ceil(layers[-1])) + 1, len(row)))
            row[within] = np.interp(within, layers, smooth)
    return rows


def layer_cake_share(logs: np.ndarray, nearness: np.ndarray, freedom: float) -> float:
    """The share a of the low-frequency variance that all wells have in common, however far apart they are.

    The wells' values y on a layer, scaled by the RMS of all layers, are taken as Gaussian:

        K = a + (1 - a) nearness + NUGGET I
        ln likelihood(a) = -freedom / 2 sum over layers of (y' K^-1 y + ln det K)

    The result is the mean of a's posterior, under a uniform prior. With one well it is one half.

    Parameters
    ----------
    logs : (well, layer)
        High-cut departures from the trend, with NaN where there is no log.
    nearness : (well, well)
        The lateral correlation between the wells.
    freedom
        The independent values in each layer, 2 cut dt. It is below 1, as high-cut layers are alike.
    """
    scale = np.sqrt(np.nanmean(logs**2)) + 1e-12
    likelihood = np.zeros(len(TRIAL_SHARES))
    patterns, which = np.unique(np.isfinite(logs).T, axis=0, return_inverse=True)
    for n, known in enumerate(patterns):
        if not known.any():
            continue
        values = logs[known][:, which.ravel() == n] / scale
        for i, share in enumerate(TRIAL_SHARES):
            covariance = share + (1 - share) * nearness[np.ix_(known, known)] + NUGGET * np.eye(known.sum())
            misfit = np.sum(values * np.linalg.solve(covariance, values))
            likelihood[i] -= freedom * (misfit + values.shape[1] * np.linalg.slogdet(covariance)[1]) / 2
    return float(np.average(TRIAL_SHARES, weights=np.exp(likelihood - likelihood.max())))


def interpolate_wells(
    grid: Grid,
    structure: Structure,
    variogram: Variogram,
    wells: Sequence[Well],
    trend: np.ndarray,
    cut_hz: float,
    method: str = "kriging",
    traces: np.ndarray | None = None,
) -> LowFrequencyModel:
    """The wells' departures m from the trend, spread along the layers and then high-cut.

    On each layer, among the wells i and j that have logged it, simple kriging gives at a trace x:

        K_ij = a + (1 - a) rho(x_i - x_j) + NUGGET [i = j]
        t_i = a + (1 - a) rho(x - x_i)
        weights = K^-1 t
        m(x) = sum_i weights_i m_i
        explained(x) = 2 weights' t - weights' K weights

    Here rho is the variogram's lateral correlation, and a is the `layer_cake_share`. Only hard wells count where they
    stand. Any other has rho = 0 with every trace and every other well, and so counts only towards the shared part.
    A well outside the survey is on none of its layers, and does not count at all.
    A trace's confidence is the mean down the trace of the first property's `explained`, up to MOST_CONFIDENCE.

    Parameters
    ----------
    trend : (property, time)
        In the units of the wells' values.
    cut_hz
        For `high_cut`.
    method
        "kriging", or "inverse-distance". That gives the hard wells weights in proportion to 1 / distance^2, which sum
        to 1. Layers that no hard well has logged are still kriged.
    traces
        The traces that the model is to hold, in order. None is all.
    """
    wanted = np.arange(grid.traces) if traces is None else traces
    departure = np.zeros((len(trend), len(wanted), grid.samples), np.float32)
    confidence = np.zeros(len(wanted), np.float32)
    wells = [well for well in wells if not well.outside]
    if not wells:
        return LowFrequencyModel(departure, confidence, cut_hz)
    # The filter comes last: near the window's ends, what it leaves depends on where the layers lie in each trace.
    logs = np.array([_on_layers(well, trend, grid, structure) for well in wells])
    smooth = np.array([_on_layers(well, trend, grid, structure, cut_hz)[0] for well in wells])
    hard = np.array([well.role == "hard" for well in wells])
    where = np.array([np.mean(np.unravel_index(w.trace[w.trace >= 0], grid.live.shape), axis=1) for w in wells])
    nearness = variogram.on_grid(where[:, None] - where, grid.steps_m)
    share = layer_cake_share(smooth, nearness, 2 * cut_hz * grid.dt_ms / 1000)
    between = share + (1 - share) * np.where(hard & hard[:, None], nearness, np.eye(len(wells)))
    between += NUGGET * np.eye(len(wells))
    # Layers that the same wells have logged share their weights.
    patterns, which = np.unique(np.isfinite(logs).reshape(len(wells), -1).T, axis=0, return_inverse=True)
    flat_logs = np.nan_to_num(logs).reshape(len(wells), -1)

    def spread(block: slice) -> None:
        traces = wanted[block]
        lags = np.column_stack(np.unravel_index(traces, grid.live.shape))[:, None] - where
        target = share + (1 - share) * hard * variogram.on_grid(lags, grid.steps_m)
        closeness = 1 / (((lags @ grid.steps_m) ** 2).sum(axis=2) + 1e-3)
        estimate, explained = np.zeros((2, len(traces), flat_logs.shape[1]), np.float32)
        for n, known in enumerate(patterns):
            columns = which.ravel() == n
            among = between[np.ix_(known, known)]
            if method == "kriging" or not (known & hard).any():
                weights = target[:, known] @ np.linalg.inv(among)
            else:
                weights = (closeness * hard)[:, known]
                weights /= weights.sum(axis=1, keepdims=True)
            estimate[:, columns] = weights @ flat_logs[known][:, columns]
            explained[:, columns] = (weights * (2 * target[:, known] - weights @ among)).sum(axis=1, keepdims=True)
        for p, rows in enumerate(np.split(estimate, len(trend), axis=1)):
            departure[p, block] = high_cut(structure.unflatten(rows, traces), grid.dt_ms, cut_hz)
        confidence[block] = structure.unflatten(explained[:, : structure.layers], traces).mean(axis=1)

    share_out(spread, row_blocks(len(wanted), grid.samples))
    return LowFrequencyModel(departure, confidence.clip(0, MOST_CONFIDENCE), cut_hz)


def _at_wells(cube: np.ndarray, wells: Sequence[Well], trend: np.ndarray, dt_ms: float, cut_hz: float) -> np.ndarray:
    """(2, property, cell): the high-cut log departures of the wells, and a (property, trace, time) cube beside them."""
    pairs = []
    for well in (well for well in wells if well.complete.any()):
        logs = high_cut(bridge_gaps(np.log(well.values / trend)), dt_ms, cut_hz)
        pairs.append(np.array([logs, np.broadcast_to(well.along(cube), logs.shape)])[:, :, well.complete])
    return np.concatenate(pairs, axis=2)


def cokrige(
    kriged: LowFrequencyModel, velocity: np.ndarray, grid: Grid, wells: Sequence[Well], trend: np.ndarray
) -> LowFrequencyModel:
    """Collocated cokriging, as a Bayesian update of the kriged model by a velocity cube.

    The secondary variable y is ln(velocity), less a straight line in time, and high-cut. For each property, it is
    centred on its mean at the wells, and scaled to the standard deviation of their high-cut logs. With r the
    correlation of the two there, m the kriged departure, and v = 1 - confidence its relative variance:

        new m = (r v y + (1 - r^2) m) / (1 + r^2 (v - 1))
        new v = v (1 - r^2) / (1 + r^2 (v - 1))

    The new confidence is 1 - new v, as the mean of the properties, up to MOST_CONFIDENCE.

    Parameters
    ----------
    velocity : (trace, time)
        In any unit. Cells that are not positive are unknown.
    trend : (property, time)

    References
    ----------
    Doyen, den Boer and Pillet (1996), Seismic porosity mapping in the Ekofisk field using a new form of collocated
    cokriging.
    """
    logs = np.log(np.where(velocity > 0, velocity, np.nan))
    time = np.arange(grid.samples)
    line = np.polyval(np.polyfit(time, bridge_gaps(np.nanmean(logs, axis=0)), 1), time)
    secondary = high_cut(np.nan_to_num(logs - line).astype(np.float32), grid.dt_ms, kriged.high_cut_hz)
    departure = kriged.departure.copy()
    left = (1 - kriged.confidence)[:, None]
    pairs = _at_wells(secondary[None], wells, trend, grid.dt_ms, kriged.high_cut_hz)
    confidences = []
    for p, (log, seen) in enumerate(pairs.swapaxes(0, 1)):
        correlation = np.cov(log, seen, bias=True)[0, 1] / (log.std() * seen.std() + 1e-12)
        r = float(np.clip(correlation, -MOST_CORRELATION, MOST_CORRELATION))
        standard = (secondary - seen.mean()) * log.std() / (seen.std() + 1e-12)
        scale = r * r * (left - 1) + 1
        departure[p] = (r * left * standard + (1 - r * r) * departure[p]) / scale
        confidences.append(1 - left[:, 0] * (1 - r * r) / scale[:, 0])
    return LowFrequencyModel(departure, np.mean(confidences, axis=0).clip(0, MOST_CONFIDENCE), kriged.high_cut_hz)


def from_cubes(
    model: np.ndarray, grid: Grid, wells: Sequence[Well], trend: np.ndarray, cut_hz: float
) -> LowFrequencyModel:
    """The user's own (property, trace, time) model, in the properties' units, trusted as far as it explains the wells.

        confidence = 1 - sum (m_well - m_model)^2 / sum m_well^2

    Both are high-cut, and the sums are over all properties and well cells. The confidence is the same in every trace,
    and is held between 0 and MOST_CONFIDENCE. Without a well it is 0.
    """
    departure = np.nan_to_num(np.log(np.where(model > 0, model, np.nan) / trend[:, None])).astype(np.float32)
    departure = high_cut(departure, grid.dt_ms, cut_hz)
    if not wells:
        return LowFrequencyModel(departure, np.zeros(grid.traces), cut_hz)
    logs, given = _at_wells(departure, wells, trend, grid.dt_ms, cut_hz)
    explained = 1 - np.sum((logs - given) ** 2) / (np.sum(logs**2) + 1e-12)
    return LowFrequencyModel(departure, np.full(grid.traces, np.clip(explained, 0, MOST_CONFIDENCE)), cut_hz)
