"""A prior small enough for dense algebra, and the sampler's model of it."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from seisinv.geostat.structure import Structure
from seisinv.geostat.variogram import Variogram
from seisinv.grid import Grid
from seisinv.inversion.likelihood import Likelihood
from seisinv.inversion.sampler.rocks import RockModel
from seisinv.physics.forward import ForwardModel
from seisinv.prior.calibration_error import CalibrationError
from seisinv.prior.low_frequency import LowFrequencyModel
from seisinv.prior.mixture import Mixture
from seisinv.prior.noise import Noise
from seisinv.wells.log import Well

LATERAL = Variogram.single("exponential", 6, 200)


def tiny(prior, shape, means, wells=(), facies=None, grades=None, noise=0.035):
    """Acoustic, with a label for each of the `means`. Returns the prior, its rocks, and some seismic."""
    grid, count, samples = Grid.regular(shape), len(means), shape[2]
    facies = np.arange(count) if facies is None else np.array(facies)
    mixture = Mixture(np.full(count, 1 / count), np.array(means)[:, None], np.full((count, 1, 1), 0.04**2), facies)
    prior = replace(
        prior,
        grid=grid,
        forward=ForwardModel(("ip",), np.zeros((1, 2)), np.array([[-0.3, 0.4, 1.0, 0.4, -0.3]])),
        noise=Noise(noise**2 * 0.4 ** np.arange(samples)[None], np.zeros(1)),
        structure=Structure.flat(samples),
        zone=np.zeros((grid.traces, samples), np.uint8),
        inside=np.ones((grid.traces, samples), bool),
        wells=wells,
        distribution=replace(prior.distribution, trend=np.ones((1, samples)), mixture=mixture),
        continuity=replace(prior.continuity, variogram=LATERAL, within_facies=LATERAL, lateral=LATERAL),
        low_frequency=LowFrequencyModel(np.zeros((1, grid.traces, samples), np.float32), np.zeros(grid.traces), 5.0),
        calibration_error=CalibrationError(),
    )
    rock = RockModel(
        mixture=mixture,
        means=np.tile(mixture.means, (1, samples, 1, 1)),
        maps=np.ones((1, count, 1, 1)),
        background=np.zeros((grid.traces, 1, samples), np.float32),
        colour=np.array([[0.04]]),
        vertical=linalg.sqrtm(LATERAL.vertical_matrix(samples, 2)),
        mean_doubt=np.zeros((facies.max() + 1, 1, 1)),
        grades=np.zeros(count, np.int8) if grades is None else np.array(grades, np.int8),
    )
    return prior, rock, 0.05 * np.random.default_rng(4).standard_normal((1, grid.traces, samples)).astype(np.float32)


def dense(prior, rock, coherent=0.0, adjacent=0.0):
    """Operator, residual covariance and noise covariance of a whole line.

    The share `coherent` of the noise has the correlation `adjacent` from trace to trace.
    """
    lags = np.abs(np.arange(prior.grid.traces)[:, None] - np.arange(prior.grid.traces))
    residual = np.kron(LATERAL.covariance(25 * lags, 0, 0), rock.colour[0, 0] ** 2 * rock.vertical @ rock.vertical.T)
    noise = np.kron(
        (1 - coherent) * (lags == 0) + coherent * adjacent**lags, linalg.toeplitz(prior.noise.autocovariance[0])
    )
    return np.kron(np.eye(len(lags)), Likelihood.from_prior(prior).operator), residual, noise


def gaussian_with_a_well(prior):
    logs, doubt = np.full((1, 10), np.nan), np.zeros((1, 10))
    logs[0, 2:8], doubt[0, 6:8] = [0.03, 0.05, 0.01, -0.02, 0.06, 0.05], 0.03
    well = Well("W", "hard", np.full(10, 2), np.exp(logs), np.full(10, -1), np.zeros(10), doubt)
    return tiny(prior, (1, 7, 10), [0.0], (well,))


def dense_posterior(prior, rock, seismic, *coherence):
    operator, residual, noise = dense(prior, rock, *coherence)
    well = prior.wells[0]
    operator = np.vstack([operator, np.eye(70)[22:28]])
    noise = linalg.block_diag(noise, np.diag(well.doubt[0, 2:8] ** 2))
    gain = residual @ operator.T @ np.linalg.inv(operator @ residual @ operator.T + noise)
    return gain @ np.r_[seismic.ravel(), np.log(well.values[0, 2:8])], residual - gain @ operator @ residual
