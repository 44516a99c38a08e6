"""The labels that a chain begins with.

Where the seismic says little, a facies' share changes over hundreds of sweeps. The most probable facies of each cell
would lack most of a faint one for that long. So a chain begins with a draw: step one's probabilities, cut by Gaussian
fields from the prior (Srivastava, Reservoir Characterization With Probability Field Simulation).
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from seisinv.facies.bodies import BodyField
from seisinv.inversion.sampler.posterior import Chain, Posterior
from seisinv.prior.model import Prior

# Step one sees one trace and one cell at a time, and spreads a little of each facies everywhere. Bodies made of that
# would be false, so its chances are sharpened by this factor, at the same totals.
SHARPER = 2.0
SHIFTS, FITTED_CELLS = np.linspace(-3, 3, 25, dtype=np.float32), 20_000


def claim_scores(prior: Prior, fields: tuple[BodyField, ...], probability: np.ndarray) -> np.ndarray:
    """From (facies, trace, time) probabilities: the (turn, trace, time) normal score of claiming a free cell."""
    scores, left = np.empty((len(fields), *prior.zone.shape), np.float16), np.ones(prior.zone.shape, np.float32)
    for turn, field in enumerate(fields):
        own = probability[field.facies].astype(np.float32)
        scores[turn] = _sharpened((own / left).clip(0, 1), left * prior.inside, prior.zone)
        left = np.maximum(left - own, 1e-6)
    return scores


def _sharpened(chance: np.ndarray, weight: np.ndarray, zone: np.ndarray) -> np.ndarray:
    """Normal scores of the chances, times SHARPER, and moved so that each zone's weighted mean chance stays."""
    scores, every = np.float32(SHARPER) * ndtri(chance), zone.size // FITTED_CELLS + 1
    for number in np.unique(zone[::every]):
        own = zone[::every] == number
        some, weights = scores[::every][own], weight[::every][own]
        found = [weights @ ndtr(some + shift) for shift in SHIFTS]
        scores[zone == number] += np.interp(weights @ chance[::every][own], found, SHIFTS)
    return scores


def draw_facies(posterior: Posterior, chain: Chain, scores: np.ndarray) -> np.ndarray:
    """(trace, time), from `claim_scores` and the chain's fields, which are draws of the prior without a sheet.

    A sheet would put a false bed across the whole survey now and then.
    """
    zone = posterior.prior.zone
    facies = np.full(zone.shape, posterior.rock.mixture.facies[posterior.turns.argmax()], np.uint8)
    for turn, field in reversed(list(enumerate(posterior.fields))):
        lattice = chain.setting.lattices[turn]
        deviations = np.sqrt((1 - field.sheet) * replace(field, sheet=0).covariance(lattice.axes)).astype(np.float32)
        values = (chain.odds[turn] * np.float32(field.softness) + lattice.thresholds()[zone]) / deviations[zone]
        facies[values + scores[turn] > 0] = field.facies
    return facies


def classify(posterior: Posterior, model: np.ndarray, facies: np.ndarray | None = None) -> np.ndarray:
    """The most probable label of each cell of a (property, trace, time) model, within its `facies` if given."""
    prior, mixture = posterior.prior, posterior.rock.mixture
    by_zone = np.log(prior.zone_proportions / (mixture.membership @ mixture.weights) + 1e-300)[:, mixture.facies]
    labels = np.zeros(model.shape[1:], np.uint8)
    for block in posterior.reduction.blocks(posterior.live) if len(mixture.weights) > 1 else []:
        logs = np.log(model[:, block] / prior.trend[:, None])
        densities = mixture.log_densities(logs.reshape(len(logs), -1).T) + by_zone[prior.zone[block].ravel()]
        if facies is not None:
            densities[facies[block].reshape(-1, 1) != mixture.facies] = -np.inf
        labels[block] = densities.argmax(axis=1).reshape(len(block), -1)
    return labels
