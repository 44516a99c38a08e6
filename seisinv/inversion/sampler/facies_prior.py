"""The sampler's prior of facies bodies, from the wells, step one and what the user says."""

from dataclasses import dataclass, field, replace

import numpy as np

from seisinv.facies import body_sizes
from seisinv.facies.bodies import BodyField, claim_order, claimed_shares
from seisinv.geostat.variogram_fit import lateral_correlation
from seisinv.inversion.analytical.mixture_posterior import MixturePosterior
from seisinv.inversion.analytical.trace_posterior import invert_traces
from seisinv.prior.estimation import well_cells
from seisinv.prior.low_frequency import LowFrequencyModel
from seisinv.prior.model import Prior
from seisinv.threads import row_blocks

# The seismic's variogram at this lag gives the usual correlation length, towards which those of bodies are drawn.
USUAL_LAG_TRACES = 8
# Its correlation there is kept within these bounds, so the length stays among those that `fit_reach` tries.
USUAL_CORRELATIONS = (0.07, 0.87)
# Bodies of a stated range have next to no sheet (as a share of the variance), which would make them reach further.
LEAST_SHEET = 1e-3
# A floor on the chance that a field leaves a cell free, since that chance is divided by.
LEAST_FREE = 0.01


@dataclass(frozen=True, eq=False)
class Stated:
    """What the user says of the bodies.

    Attributes
    ----------
    thickness_ms
        By facies, the mean thickness of its beds.
    range_m
        By facies, the practical range of its field, which is three correlation lengths.
    shares : (zone, facies)
        True for the proportions that the user gave, which are not in doubt.
    """

    thickness_ms: dict[int, float] = field(default_factory=dict)
    range_m: dict[int, float] = field(default_factory=dict)
    shares: np.ndarray | bool = False


def estimate_bodies(
    prior: Prior, seismic: np.ndarray, probability: np.ndarray, stated: Stated
) -> tuple[tuple[BodyField, ...], np.ndarray]:
    """Fit the Gaussian field of each facies but the commonest, from the rarest on.

    A field's share follows from the zones' proportions, and the doubt of that from the number of beds in the wells.
    Its lateral lengths and its sheet come from step one. Its vertical length is fitted, zone by zone, so that

        P(it claims the cell below | it claims a cell) = (1 - 1 / thickness) / uncut

    Here `uncut` is the chance that the earlier turns leave the cell below free, given that they left this one free.

    Parameters
    ----------
    seismic : (stack, trace, time)
    probability : (facies, trace, time)
        From `step_one_facies`.

    Returns
    -------
    fields
        In their turn.
    thickness : (zone, facies)
        The mean thickness of beds, in cells.
    """
    grid, mixture, proportions = prior.grid, prior.distribution.mixture, prior.zone_proportions
    cells = well_cells(prior.wells, prior.distribution, prior.zone, prior.inside)
    logged = cells.facies(mixture)
    order = claim_order(mixture.membership @ mixture.weights)
    thickness = body_sizes.bed_thickness(logged, cells.zone, (len(proportions), len(order)))
    parents = prior.distribution.parents
    thickness = thickness[:, parents]
    for facies, thickness_ms in stated.thickness_ms.items():
        thickness[:, facies] = max(thickness_ms / grid.dt_ms, 1)
    if len(order) == 1:
        return (), thickness

    axes = np.array(grid.live.shape) > 1
    shares = claimed_shares(proportions, order)
    sure = np.broadcast_to(stated.shares, proportions.shape)
    correlation = prior.continuity.lateral.on_grid(USUAL_LAG_TRACES * np.eye(2), grid.steps_m)
    usual_traces = -USUAL_LAG_TRACES / np.log(correlation.clip(*USUAL_CORRELATIONS))
    # Where the seismic says nothing, step one is the low-frequency model, which is as continuous as it was made.
    none = LowFrequencyModel(np.zeros_like(prior.low_frequency.departure), np.zeros(grid.traces), 0.0)
    alone = step_one_facies(replace(prior, low_frequency=none), seismic)
    layers = np.bincount(prior.zone[prior.inside], minlength=len(proportions)) / grid.live.sum()
    fields = []
    uncut = np.ones(len(proportions))
    for turn, facies in enumerate(order[:-1].tolist()):
        if facies in stated.range_m:
            lengths, sheet = stated.range_m[facies] / 3 / grid.spacing_m, LEAST_SHEET
        else:
            lengths, sheet = _reach(prior, probability[facies], alone[facies], usual_traces)
        free = np.bincount(cells.zone[np.isin(logged, order[turn:]) & (cells.zone >= 0)], minlength=len(proportions))
        # No well has counted a facies that none drilled.
        free *= parents[facies] == facies
        doubt = body_sizes.share_doubt(shares[:, turn], thickness[:, facies], free) * ~sure[:, facies]
        body = BodyField(facies, shares[:, turn], doubt, np.ones(len(proportions)), lengths, sheet)
        # A bed also ends where a facies with an earlier turn cuts it.
        stays = (1 - 1 / thickness[:, facies]) / uncut
        # The doubt and the vertical length depend on each other, so the length is fitted twice.
        body = body_sizes.fit_thickness(body, axes, stays)
        body = body_sizes.less_sheet_doubt(body, layers)
        body = body_sizes.fit_thickness(body, axes, stays)
        fields.append(body)
        both_free = 1 - 2 * body.share + body_sizes.both_in_body(body, axes)
        uncut *= both_free.clip(LEAST_FREE) / (1 - body.share).clip(LEAST_FREE)
    return tuple(fields), thickness


def _reach(
    prior: Prior, probability: np.ndarray, alone: np.ndarray, usual_traces: np.ndarray
) -> tuple[np.ndarray, float]:
    """One facies' two lateral correlation lengths in traces, and its sheet's share, by `body_sizes.fit_reach`.

    They are fitted to the correlation along the layers of its (trace, time) `probability`, less each zone's mean. That
    counts by how much of the indicator's variance the probability from the seismic `alone` explains.
    """
    zone, zones = prior.zone[prior.inside], len(prior.zone_proportions)
    counts = np.bincount(zone, minlength=zones).clip(1)
    means = np.bincount(zone, probability[prior.inside], zones) / counts
    anomaly = np.where(prior.inside, probability - means.astype(np.float32)[prior.zone], np.float32(0))
    found = lateral_correlation(prior.grid, prior.structure, anomaly[None])

    own = alone[prior.inside].astype(np.float32)
    own_means = np.bincount(zone, own, zones) / counts
    own_variance = np.mean((own - own_means[zone]) ** 2)
    indicator_variance = np.mean((means * (1 - means))[zone])
    return body_sizes.fit_reach(found, means.max(), own_variance / (indicator_variance + 1e-12), usual_traces)


def step_one_facies(prior: Prior, seismic: np.ndarray) -> np.ndarray:
    """Step one's (facies, trace, time) probabilities, as float16. Trace by trace, whatever its own settings are."""
    if len(prior.distribution.facies_codes) == 1:
        return np.broadcast_to(np.float16(1), (1, *prior.zone.shape))
    posterior = MixturePosterior(prior, invert_traces(prior, seismic))
    blocks = row_blocks(prior.grid.traces, prior.grid.samples)
    return np.concatenate([posterior.block(block)[1].astype(np.float16) for block in blocks], axis=1)
