"""The simulator of a prior, step one in its scores, and the starting ensemble of step two."""

from dataclasses import dataclass

import numpy as np

from seisinv.geostat.layer_smoothing import remove_scatter
from seisinv.geostat.simulation.joint_distribution import JointDistribution
from seisinv.geostat.simulation.realization_vectors import LANES, random_key
from seisinv.geostat.simulation.simulator import Simulator
from seisinv.grid import sample_traces
from seisinv.inversion.likelihood import Likelihood, as_float32
from seisinv.prior.model import Prior
from seisinv.threads import row_blocks
from seisinv.wells.hard_cells import hard_data

# Below this continuity, from 0 to 1, the layers count as broken. Lateral ranges shrink to this share there, so that
# little is carried across a fault or a chaotic zone.
BROKEN_CONTINUITY, BROKEN_RANGE_SHARE = 0.5, 0.15
# Scores are clipped at this many standard deviations, so that a value far outside the histogram cannot rule.
MOST_SCORE = 4.0
# The least variance of the scores about step one, where the histogram's is 1. It leaves step two room to move.
LEAST_VARIANCE = 0.1
# At least this share of the variance of step one's mean counts as signal, which bounds the filter's strength.
LEAST_SIGNAL_SHARE = 0.05
# The share of step one's noise that is filtered out if the mixture has several components. The mixture has already
# suppressed much of the Gaussian posterior's noise, and a full filter would blur facies edges.
NOISE_SHARE = 0.25
# How far a hard well's misfit with step one is spread. Further would be smoother, and override more of the seismic.
MISTIE_TRACES = 5
# Cells from which the power of the scores is taken. More would steady it and cost time.
SAMPLED_CELLS = 100_000
# The greatest weight of a draw from step one, and the least variance about it. Both leave a fifth of the spread.
MOST_DRAW_WEIGHT, LEAST_START_VARIANCE = 0.98, 0.04
# A draw is scaled to unit power as if its RMS score were at least this, so that a faint one is not blown up.
LEAST_DRAW_RMS = 0.3


@dataclass(frozen=True, eq=False)
class StepOne:
    """What step two takes from step one.

    Attributes
    ----------
    mean : (property, trace, time)
        In the properties' units, NaN outside the data. A deterministic inversion gives nothing else.
    covariance : (property x time, property x time)
        The posterior covariance of a trace's log properties.
    facies : (trace, time)
        The most probable facies, as its position among `Distribution.facies_codes`.
    lateral
        Whether the traces were inverted together.
    """

    mean: np.ndarray
    covariance: np.ndarray | None = None
    facies: np.ndarray | None = None
    lateral: bool = False


@dataclass(frozen=True, eq=False)
class Anchor:
    """Step one in the scores that are simulated.

    Attributes
    ----------
    mean : (property, cell)
        float32 scores.
    spread : (property,)
        The standard deviation of each score about that mean.
    resolution : (property x time, property x time)
        Keeps the part of a trace's scores that the seismic sees.
    factor : (property x time, property x time)
        Turns white noise into a draw with the correlation of step one's posterior, and unit variance.
    """

    mean: np.ndarray
    spread: np.ndarray
    resolution: np.ndarray
    factor: np.ndarray


def make_simulator(prior: Prior, neighbours: int = 16, seed: int = 0, facies: np.ndarray | None = None) -> Simulator:
    """A simulator of the prior's properties, with its histograms, variograms, layers and hard wells.

    Each cell takes its zone's distribution. Its variogram is the last of these that applies:

    1. the prior's overall variogram;
    2. that of its zone;
    3. that of its facies;
    4. where the layers are broken, the overall one with BROKEN_RANGE_SHARE of its lateral ranges.

    Parameters
    ----------
    neighbours
        How many neighbours a cell is kriged from.
    seed
        Sets the random paths and all draws.
    facies : (trace, time)
        Each cell's facies, as its position among `Distribution.facies_codes`. If None, no variogram by facies is used.

    Returns
    -------
    Simulator
        Its `realize` gives (property, trace, time, lane) realizations by direct sequential simulation.

    Examples
    --------
    Every realization passes through the hard wells:

    >>> from seisinv.store.results import load_prior
    >>> prior = load_prior(results_folder)
    >>> models = make_simulator(prior, seed=1).realize()
    >>> models.shape
    (3, 16, 40, 16)
    >>> well = next(well for well in prior.wells if well.role == "hard")
    >>> np.allclose(models.reshape(3, -1, 16)[:, well.cells], well.values[:, :, None])
    True
    """
    variograms = [prior.continuity.variogram]
    region = np.zeros(prior.zone.shape, np.uint8)
    for own, where in ((prior.continuity.by_zone, prior.zone), (prior.continuity.by_facies, facies)):
        for code, variogram in enumerate(own if where is not None else ()):
            if variogram is not None:
                region[where == code] = len(variograms)
                variograms.append(variogram)
    if prior.structure.continuity is not None:
        broken = prior.structure.continuity < BROKEN_CONTINUITY
        if broken.any():
            region[broken] = len(variograms)
            variograms.append(variograms[0].scaled(BROKEN_RANGE_SHARE, BROKEN_RANGE_SHARE))
    joint = JointDistribution.from_densities(prior.distribution.zone_densities)
    cells = (hard_data(prior.wells), prior.zone.ravel(), region.ravel())
    return Simulator(prior.grid, prior.structure, tuple(variograms), joint, prior.trend, *cells, neighbours, seed)


def make_anchor(prior: Prior, simulator: Simulator, step_one: StepOne) -> Anchor:
    """Step one's result as scores, cleaned of noise and bent to the hard wells.

    For the matrices, scores are taken as linear in the log ratios: m = L z, with L = kron(chol(S), I). The symbols are
    those of `seisinv.inversion`. Then

        K_z = kron(I, K),    H_z = L' H L
        P = (K_z^-1 + H_z)^-1              the posterior covariance of z
        R = P H_z                          the resolution

    The posterior mean has the covariance R K_z, of which R P comes from the noise. `seen` and `noise` are the sums of
    their diagonals over time, one for each score. The scores of step one's mean go through these steps:

    1. The noise differs from trace to trace, so it is filtered out along the layers, at a ratio of noise to signal of
       noise / (seen - noise). If the traces were inverted together, this is left out.
    2. Each score but the first is multiplied by min(1, seen / (samples power)), where power is its mean square.
    3. The spread makes up what the mean then lacks of the histogram's variance: sqrt(max(1 - power, LEAST_VARIANCE)).
    4. The mean is bent to the hard wells (`_absorb_misties`).

    `Anchor.factor` comes from step one's own covariance, or from P if it has none.
    """
    count, samples = len(prior.properties), prior.grid.samples
    colour = np.kron(np.linalg.cholesky(prior.distribution.mixture.covariance), np.eye(samples))
    hessian = colour.T @ Likelihood.from_prior(prior).hessian @ colour
    correlation = np.kron(np.eye(count), prior.continuity.variogram.vertical_matrix(samples, prior.grid.dt_ms))
    covariance = np.linalg.solve(np.eye(len(hessian)) + correlation @ hessian, correlation)
    resolution = covariance @ hessian
    noise, seen = (
        (resolution * other).sum(axis=1).reshape(count, -1).sum(axis=1) for other in (covariance, correlation)
    )
    mean = simulator.scores(prior.filled(step_one.mean)).clip(-MOST_SCORE, MOST_SCORE)
    if not step_one.lateral:
        noise_to_signal = noise / np.maximum(seen - noise, LEAST_SIGNAL_SHARE * seen + 1e-30)
        share = NOISE_SHARE if len(prior.distribution.mixture.weights) > 1 else 1
        for scores, ratio in zip(mean, noise_to_signal, strict=True):
            remove_scatter(scores[:, None], prior.grid, prior.structure, prior.continuity.lateral, ratio * share)
    # A mean model lies off a curved relation between the properties. That makes its later scores stray, by more than
    # the seismic can have told.
    power = np.mean(mean[:, _sampled_cells(prior)] ** 2, axis=1)
    trust = np.r_[1, np.minimum(seen / samples / (power + 1e-12), 1)[1:]].astype(np.float32)
    mean *= trust[:, None]
    spread = np.sqrt(np.maximum(1 - power * trust**2, LEAST_VARIANCE))
    _absorb_misties(prior, simulator, mean, resolution)
    if step_one.covariance is not None:
        covariance = np.linalg.solve(colour, np.linalg.solve(colour, step_one.covariance).T)
    scale = np.sqrt(np.diag(covariance))
    factor = np.linalg.cholesky(covariance / scale / scale[:, None] + 1e-6 * np.eye(len(scale)))
    return Anchor(mean, spread, as_float32(resolution), as_float32(factor))


def _sampled_cells(prior: Prior) -> np.ndarray:
    """The inverted cells of traces spread over the survey, for statistics."""
    traces = sample_traces(np.asarray(prior.inside.any(axis=1)), SAMPLED_CELLS // prior.grid.samples + 1)
    return (traces[:, None] * prior.grid.samples + np.arange(prior.grid.samples))[prior.inside[traces]]


def _absorb_misties(prior: Prior, simulator: Simulator, mean: np.ndarray, resolution: np.ndarray) -> None:
    """Bend the (property, cell) mean scores to the hard wells, in place, within the seismic band and near each well.

        mean += max(1 - h / (MISTIE_TRACES + 1), 0)^2 resolution (scores of the log - mean at the well)

    h is the distance from the well in traces, up to MISTIE_TRACES along each axis. The change follows the layers.

    Simulation spreads what a well adds over the whole range of the variogram. That is right for what the seismic cannot
    see, but a mistie would be copied over seismic that contradicts it.
    """
    grid, structure = prior.grid, prior.structure
    cubes = mean.reshape(len(mean), *grid.shape)
    offsets = np.indices([2 * MISTIE_TRACES + 1] * 2).reshape(2, -1).T - MISTIE_TRACES
    for well in (well for well in prior.wells if well.role == "hard"):
        known = np.flatnonzero(well.reliable)
        miss = np.zeros((len(mean), grid.samples))
        miss[:, known] = simulator.cell_scores(well.values[:, known], well.cells[known]) - mean[:, well.cells[known]]
        seen = (resolution @ miss.clip(-MOST_SCORE, MOST_SCORE).ravel()).reshape(miss.shape)
        on = np.flatnonzero(well.trace >= 0)
        for offset in offsets:
            i, j = np.array(np.unravel_index(well.trace[on], grid.live.shape)) + offset[:, None]
            valid = (i >= 0) & (i < grid.shape[0]) & (j >= 0) & (j < grid.shape[1])
            i, j, k = i[valid], j[valid], on[valid]
            beside = structure.beside(well.trace[k], k, i * grid.shape[1] + j)
            within = (beside >= 0) & (beside < grid.samples)
            share = max(1 - np.hypot(*offset) / (MISTIE_TRACES + 1), 0) ** 2
            cubes[:, i[within], j[within], beside[within]] += share * seen[:, k[within]]


def starting_ensemble(
    prior: Prior, simulator: Simulator, batch: int, anchor: Anchor | None
) -> tuple[np.ndarray, np.ndarray]:
    """One batch of starting realizations, each co-simulated with a draw of its own from step one's posterior.

    A draw z of one score is filtered along the layers. It then gives the local moments

        weight = clip(correlation of z with the scores of all wells' reliable logs, 0, MOST_DRAW_WEIGHT)
        mean = weight z / max(rms of z, LEAST_DRAW_RMS)
        spread = sqrt(max(1 - average of mean^2 over cells and lanes, LEAST_START_VARIANCE))

    With no well in the survey, another draw stands in for the logs: under the posterior, the truth is one more draw.
    Without an `anchor`, realizations are conditioned on the hard wells alone, and the weights are 0.

    Returns
    -------
    models : (property, trace, time, lane)
        LANES realizations, in the properties' units.
    weights : (property, lane)

    References
    ----------
    Aleardi (2021), Two-step (analytical + geostatistical) pre-stack seismic inversion for elastic properties estimation
    and litho-fluid facies classification.
    """
    count, grid = len(prior.properties), prior.grid
    if anchor is None:
        return simulator.realize(0, batch), np.zeros((count, LANES))
    draws = simulator.blank()
    rng = np.random.Generator(np.random.SFC64(random_key(simulator.seed, 0, batch, count)))
    _draw_about(anchor, draws, rng)
    placed = [well for well in prior.wells if not well.outside]
    if placed:
        cells = np.hstack([well.cells[well.reliable] for well in placed])
        logs = simulator.cell_scores(np.hstack([well.values[:, well.reliable] for well in placed]), cells)[:, :, None]
    weights = np.zeros((count, LANES), np.float32)
    spread = np.ones((count, grid.cells), np.float32)
    some = _sampled_cells(prior)
    for p, draw in enumerate(draws):
        remove_scatter(draw, grid, prior.structure, prior.continuity.lateral)
        if placed:
            drawn, logged = draw[cells], logs[p]
        else:
            drawn, logged = draw[some], np.roll(draw[some], 1, axis=1)
        drawn, logged = drawn - drawn.mean(axis=0), logged - logged.mean(axis=0)
        correlation = (drawn * logged).mean(axis=0) / (drawn.std(axis=0) * logged.std(axis=0) + 1e-12)
        weights[p] = correlation.clip(0, MOST_DRAW_WEIGHT)
        rms = np.sqrt(np.mean(draw[some] ** 2, axis=0))
        draw *= weights[p] / np.maximum(rms, LEAST_DRAW_RMS)
        spread[p] = np.sqrt(max(1 - np.mean(draw[some] ** 2), LEAST_START_VARIANCE))
    return simulator.realize(0, batch, draws, spread), weights


def _draw_about(anchor: Anchor, draws: np.ndarray, rng: np.random.Generator) -> None:
    """Fill (property, cell, lane) `draws` with mean + spread * (factor @ white noise), each trace on its own."""
    count, size = len(draws), len(anchor.factor)
    factor = anchor.factor * anchor.spread.repeat(size // count)[:, None].astype(np.float32)
    cubes = draws.reshape(count, -1, size // count, LANES)
    means = anchor.mean.reshape(count, -1, size // count, 1)
    for traces in row_blocks(cubes.shape[1], size * LANES):
        noise = factor @ rng.standard_normal((traces.stop - traces.start, size, LANES), np.float32)
        np.add(noise.reshape(len(noise), count, -1, LANES).swapaxes(0, 1), means[:, traces], out=cubes[:, traces])
