"""The sampler's moves against enumeration and dense algebra."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats
from tiny import LATERAL, dense, dense_posterior, gaussian_with_a_well, tiny

from seisinv.facies.bodies import BodyField
from seisinv.geostat.markov_field import LateralField
from seisinv.geostat.structure import Structure
from seisinv.inversion.sampler.body_moves import BodyMoves
from seisinv.inversion.sampler.gibbs import Gibbs
from seisinv.inversion.sampler.lateral_fit import NOISE_CORRELATION, noise_field
from seisinv.inversion.sampler.lattice import KNEE, ROWS, polya_gamma_table
from seisinv.inversion.sampler.posterior import Posterior


def start(posterior, rng):
    grid = posterior.prior.grid
    chain = posterior.chain(posterior.setting(0, 0), rng)
    posterior.label(chain, np.zeros_like(chain.labels))
    return chain, Gibbs(posterior, LateralField.from_variogram(grid, LATERAL), noise_field(grid))


def prior_of_labels(posterior, chain, states, draws=40_000):
    """The probability of each (state, cell) row of labels, over fields that are drawn from their dense covariance."""
    rng, cells, logs = np.random.default_rng(1), states.shape[1], 0
    for lattice in chain.setting.lattices:
        sizes = [len(covariance) for covariance in lattice.covariances]
        places = np.meshgrid(*lattice.geometry[:2], lattice.geometry[2][0] * lattice.geometry[3] + lattice.geometry[4])
        knots = np.indices(sizes).reshape(3, 1, -1)
        weights = np.prod(np.maximum(1 - np.abs(np.reshape(places, (3, cells, 1)) - knots), 0), axis=0)
        sheet = np.kron(np.ones((sizes[0] * sizes[1],) * 2), np.linalg.inv(lattice.sheet_precision))
        covariance = np.kron(np.kron(*lattice.covariances[:2]), lattice.covariances[2]) + sheet
        values = rng.multivariate_normal(np.zeros(cells), weights @ covariance @ weights.T, draws)
        odds = (values - lattice.thresholds()[0, 0]) / lattice.field.softness
        patterns, which = np.unique(lattice.signs[states], axis=0, return_inverse=True)
        claims = np.hstack([special.log_expit(odds), special.log_expit(-odds)]).astype(np.float32)
        chosen = np.hstack([patterns > 0, patterns < 0]).astype(np.float32)
        logs += np.log([np.exp(claims @ row).mean() + 1e-300 for row in chosen])[which.ravel()]
    return logs


@pytest.mark.parametrize(
    ("shape", "means", "options", "by_traces", "by_bodies"),
    [
        pytest.param((1, 2, 4), [0.1, -0.12, 0], {}, True, False, marks=pytest.mark.slow),
        pytest.param((1, 1, 8), [0.1, -0.12, 0], {}, True, False, marks=pytest.mark.slow),
        ((1, 3, 4), [0.12, 0], {}, True, True),
        pytest.param((1, 2, 4), [0.1, -0.12, 0], {}, False, True, marks=pytest.mark.slow),
        ((1, 2, 4), [0.07, 0.16, 0], {"facies": [0, 0, 1], "grades": [-1, 1, 0]}, True, True),
        ((1, 2, 4), [0.1, -0.12, 0], {"forbidden": ((0, 1),)}, True, True),
    ],
)
def test_label_frequencies_match_the_enumerated_posterior(
    prior, monkeypatch, shape, means, options, by_traces, by_bodies
):
    options, rng = dict(options), np.random.default_rng(0)
    forbidden = options.pop("forbidden", ())
    prior, rock, seismic = tiny(prior, shape, means, **options)
    turns = range(rock.mixture.facies.max())
    fields = tuple(BodyField(n, np.array([0.3]), np.array([0.2]), np.array([1.5]), np.full(2, 3.0), 0.3) for n in turns)
    posterior = Posterior(prior, seismic, rock, fields, 0.4, forbidden)
    chain, gibbs = start(posterior, rng)

    operator, residual, noise = dense(prior, rock, 0.4, NOISE_CORRELATION)
    states = np.array(list(itertools.product(range(len(means)), repeat=prior.grid.cells)))
    likelihood = stats.multivariate_normal(seismic.ravel(), operator @ residual @ operator.T + noise)
    log = likelihood.logpdf(np.array(means)[states] @ operator.T) + prior_of_labels(posterior, chain, states)
    lines = states.reshape(len(states), *shape[1:])
    for above, below in forbidden:
        log[((lines[:, :, :-1] == above) & (lines[:, :, 1:] == below)).any(axis=(1, 2))] = -np.inf
    exact = special.softmax(log)

    if not by_traces:
        monkeypatch.setattr("seisinv.inversion.sampler.gibbs.sweep_labels", lambda *_: None)
    bodies, draws = BodyMoves(posterior), []
    for _ in range(16_000 if by_traces and by_bodies else 40_000):
        gibbs.sweep(chain, rng, overshoot=0.5)
        chain.update_fields(rng, 1.0)
        if by_bodies:
            bodies.sweep(chain, rng)
        draws.append(chain.labels.ravel().copy())
    draws, likeliest = np.array(draws), states[np.argsort(exact)[-12:]]

    def events(rows):
        """Each label in each cell, and each of the likeliest states."""
        return np.hstack([*(rows == label for label in range(len(means))), (rows[:, None] == likeliest).all(axis=2)])

    stretches = events(draws).reshape(20, len(draws) // 20, -1).mean(axis=1)
    errors = stretches.std(axis=0, ddof=1) / np.sqrt(20)
    assert (np.abs(stretches.mean(axis=0) - exact @ events(states)) < 0.006 + 3.5 * errors).all()
    assert errors.max() < 0.03


def test_the_polya_gamma_table_has_the_closed_form_variance():
    place = (np.arange(ROWS) + 0.5) / ROWS
    x = KNEE * place / (1 - place)
    exact = (2 * np.tanh(x / 2) - x / np.cosh(x / 2) ** 2) / (4 * x**3) / (np.tanh(x / 2) / (2 * x)) ** 2
    np.testing.assert_allclose(polya_gamma_table().var(axis=1), exact, rtol=0.02)


def gaussian_draws(prior, rock, seismic, sweeps, coherent=0.0):
    posterior, rng, draws = Posterior(prior, seismic, rock, (), coherent), np.random.default_rng(0), []
    chain, gibbs = start(posterior, rng)
    for _ in range(sweeps):
        gibbs.sweep(chain, rng, overshoot=0.5)
        draws.append(np.log(posterior.properties(chain, np.arange(prior.grid.traces))).ravel())
    return draws


@pytest.mark.parametrize("coherent", [0.0, 0.6])
def test_one_rock_gives_the_spatial_gaussian_posterior_with_hard_and_noisy_logs(prior, coherent):
    prior, rock, seismic = gaussian_with_a_well(prior)
    mean, covariance = dense_posterior(prior, rock, seismic, coherent, NOISE_CORRELATION)
    draws = gaussian_draws(prior, rock, seismic, 8000, coherent)
    np.testing.assert_allclose(np.mean(draws[50:], axis=0), mean, atol=0.002)
    np.testing.assert_allclose(np.cov(np.transpose(draws[50:])), covariance, atol=0.1 * covariance.max())


def test_dipping_and_broken_layers_give_the_dense_posterior_of_their_ties(prior):
    prior, rock, seismic = tiny(prior, (1, 6, 8), [0.0])
    trust = np.ones((6, 8), np.float32)
    trust[2, 3:6] = 0
    surfaces = (np.arange(-6, 8) + np.arange(6)[:, None]).astype(np.float32)
    prior = replace(prior, structure=Structure(surfaces, 8, trust))
    # The white residual's precision: unit variance along each layer, whichever ties are missing.
    step, precision = LATERAL.covariance(25, 0, 0), np.eye(48)
    for trace, k in itertools.product(range(5), range(7)):
        if trust[trace, k] and trust[trace + 1, k + 1]:
            pair = np.ix_(*[[8 * trace + k, 8 * trace + k + 9]] * 2)
            precision[pair] += np.array([[step**2, -step], [-step, step**2]]) / (1 - step**2)
    operator, _, noise = dense(prior, rock)
    colour = np.kron(np.eye(6), rock.colour[0, 0] * rock.vertical)
    residual = colour @ np.linalg.inv(precision) @ colour.T
    gain = residual @ operator.T @ np.linalg.inv(operator @ residual @ operator.T + noise)
    covariance = residual - gain @ operator @ residual

    draws = gaussian_draws(prior, rock, seismic, 8000)
    np.testing.assert_allclose(np.mean(draws[50:], axis=0), gain @ seismic.ravel(), atol=0.003)
    np.testing.assert_allclose(np.cov(np.transpose(draws[50:])), covariance, atol=0.1 * covariance.max())
