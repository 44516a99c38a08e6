"""The proportions of the substituted facies by time, from where step one finds their fluids."""

from dataclasses import replace

import numpy as np

from seisinv.facies.bodies import BodyField, claim_order, claimed_shares
from seisinv.facies.fluid_levels import share_by_time
from seisinv.grid import sample_traces
from seisinv.inversion.sampler.lateral_fit import NOISE_CORRELATION
from seisinv.prior.model import Prior
from seisinv.threads import row_blocks

# Along each axis, step one errs alike in so many traces, as its coherent noise does.
ALIKE_TRACES = (1 + NOISE_CORRELATION) / (1 - NOISE_CORRELATION)


def level_proportions(prior: Prior, probability: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    """(zone, time, facies) proportions, in which each substituted facies and its parent are parted by `share_by_time`.

    Step one errs alike in neighbouring traces, so a cell counts as 1 / ALIKE_TRACES for each lateral axis. The cells of
    a bed count in full: step one judges each as if nothing were known of the others, which understates a thick bed.

    Parameters
    ----------
    probability : (facies, trace, time)
        Step one's.
    fixed : (zone, facies)
        True where a substituted facies keeps its zone's proportion at all times.
    """
    distribution, live = prior.distribution, prior.grid.live
    pooled = distribution.mixture.membership @ distribution.mixture.weights
    proportions = np.repeat(prior.zone_proportions[:, None], prior.grid.samples, axis=1)
    traces = sample_traces(live)
    alike = np.prod(np.minimum(live.shape, ALIKE_TRACES))
    worth = min(live.sum() / alike / len(traces), 1)
    codes = distribution.facies_codes.tolist()
    for substitute in distribution.substitutes:
        own, parent = codes.index(substitute.code), codes.index(substitute.parent)
        pair = [own, parent] if substitute.lighter else [parent, own]
        for zone in np.flatnonzero(~fixed[:, own]):
            cells = prior.inside[traces] & (prior.zone[traces] == zone)
            if cells.any():
                lighter, heavier = (probability[facies, traces] for facies in pair)
                expected = pooled[pair[0]] / pooled[pair].sum()
                share = share_by_time(lighter, heavier, cells, expected, worth)
                both = proportions[zone][:, pair].sum(axis=1)
                proportions[zone, :, pair[0]], proportions[zone, :, pair[1]] = share * both, (1 - share) * both
    return proportions


def with_levels(prior: Prior, fields: tuple[BodyField, ...], proportions: np.ndarray) -> tuple[BodyField, ...]:
    """The fields, with the shares that give those (zone, time, facies) proportions."""
    mixture = prior.distribution.mixture
    order = claim_order(mixture.membership @ mixture.weights)
    shares = claimed_shares(proportions.reshape(-1, len(order)), order).reshape(proportions.shape)
    return tuple(replace(field, share_by_time=shares[..., turn]) for turn, field in enumerate(fields))


def reweighted(prior: Prior, fields: tuple[BodyField, ...], probability: np.ndarray) -> np.ndarray:
    """Step one's (facies, trace, time) probabilities as they would be under the fields' shares by time.

    Each is multiplied by the facies' proportion at its time over that in its zone, and they again add up to 1.
    """
    shares = {field.facies: field.share_by_time for field in fields if field.share_by_time is not None}
    if not shares:
        return probability
    claimed, free = {}, np.ones((len(prior.zone_proportions), prior.grid.samples))
    for facies, share in shares.items():
        claimed[facies], free = free * share, free * (1 - share)
    proportions = np.array([claimed.get(facies, free) for facies in range(len(probability))])
    factors = proportions / prior.zone_proportions.T[:, :, None].clip(1e-12)
    out, time = np.empty_like(probability), np.arange(prior.grid.samples)
    for block in row_blocks(prior.grid.traces, prior.grid.samples):
        weights = probability[:, block] * factors[:, prior.zone[block], time].astype(np.float32)
        out[:, block] = weights / np.maximum(weights.sum(axis=0), 1e-12)
    return out
