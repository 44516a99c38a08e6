"""`geostat.method: mcmc`."""

from dataclasses import dataclass

import numpy as np

from seisinv.config.zones import list_zones
from seisinv.errors import InputError
from seisinv.execution import batches
from seisinv.execution.job import Job
from seisinv.facies.bodies import BodyField
from seisinv.geostat.markov_field import LateralField
from seisinv.inversion.sampler import fluid_prior, lateral_fit
from seisinv.inversion.sampler.chains import Sampler
from seisinv.inversion.sampler.facies_prior import Stated, estimate_bodies, step_one_facies
from seisinv.inversion.sampler.initial_facies import Beginning
from seisinv.inversion.sampler.posterior import Posterior
from seisinv.inversion.sampler.rocks import RockModel
from seisinv.io import checkpoint, records
from seisinv.prior.estimation import facies_positions
from seisinv.prior.model import Prior
from seisinv.stages.estimation.proportions import stated_proportions
from seisinv.store import results

# The prior.h5 of a patch has a `SamplerPrior` under this name.
GROUP = "sampler"


@dataclass(frozen=True, eq=False)
class SamplerPrior:
    """What the sampler learns from a whole survey and all its wells. `coherent` is that share of the noise."""

    rock: RockModel
    fields: tuple[BodyField, ...]
    coherent: float


def build(job: Job, prior: Prior, seismic: np.ndarray) -> Sampler:
    settings, grid, seed = job.config.geostat, prior.grid, job.config.seed
    if settings.facies_coupling is not None:
        job.found("geostat.facies_coupling no longer has any effect; geostat.bodies sets the size of bodies")
    probability = step_one_facies(prior, seismic)
    with checkpoint.reading(job.folder / "prior.h5") as file:
        own = records.load(file, GROUP, SamplerPrior) if GROUP in file else estimate(job, prior, seismic, probability)
    probability = fluid_prior.reweighted(prior, own.fields, probability)
    pairs = (
        facies_positions(pair, prior.distribution.facies_codes, "geostat.forbidden") for pair in settings.forbidden
    )
    posterior = Posterior(prior, seismic, own.rock, own.fields, own.coherent, tuple((a, b) for a, b in pairs))
    step_one = Beginning.from_step_one(posterior, probability) if settings.start == "linear" else None

    job.step("estimating how far the residual goes on")
    variogram = results.lateral_by_hand(job.config, prior)
    if variogram is None:
        start = batches.load_batch(job.folder / "ensemble.h5", prior, range(1))
        variogram = lateral_fit.fit_residual(posterior, start, step_one, seed)
    if (axes := np.array(grid.live.shape) > 1).any():
        adjacent = " and ".join(f"{value:.2f}" for value in variogram.on_grid(np.eye(2), grid.steps_m)[axes])
        job.found(
            f"residuals of adjacent traces correlate {adjacent}; {posterior.coherent:.0%} of the noise is coherent"
        )
    lateral = (LateralField.from_variogram(grid, variogram), lateral_fit.noise_field(grid))
    sampler = Sampler(posterior, lateral, settings.realizations, step_one, seed, settings.sweeps, settings.warm_up)
    job.step(f"{len(sampler.batches)} chains")
    return sampler


def estimate(job: Job, prior: Prior, seismic: np.ndarray, probability: np.ndarray | None = None) -> SamplerPrior:
    """`probability` is that of `step_one_facies`, if it is at hand."""
    sizes = job.config.geostat.bodies
    positions = facies_positions(sizes, prior.distribution.facies_codes, "geostat.bodies")
    bodies = dict(zip(positions, sizes.values(), strict=True))
    probability = step_one_facies(prior, seismic) if probability is None else probability
    stated = Stated(
        {facies: body.thickness_ms for facies, body in bodies.items() if body.thickness_ms},
        {facies: body.range_m for facies, body in bodies.items() if body.range_m},
        _stated_shares(job, prior),
    )
    fields, thickness_cells = estimate_bodies(prior, seismic, probability, stated)
    names, axes = prior.distribution.facies_names, np.array(prior.grid.live.shape) > 1
    if background := set(bodies) - {field.facies for field in fields}:
        cause = f"{names[min(background)]} is the commonest facies, and fills what the others leave"
        raise InputError(None, cause, "remove it from geostat.bodies, and size the others")
    for field in fields:
        thickness = ", ".join(f"{value:.0f}" for value in thickness_cells[:, field.facies] * prior.grid.dt_ms)
        ranges = " x ".join(f"{value:.0f}" for value in (3 * field.length_traces * prior.grid.spacing_m)[axes])
        reach = f", range {ranges} m, {field.sheet:.0%} sheet-like" * bool(ranges)
        job.found(f"bodies of {names[field.facies]}: {thickness} ms thick{reach}")
    if prior.distribution.substitutes:
        fields = _with_fluid_levels(job, prior, fields, probability)
    rock = RockModel.from_prior(prior, not job.config.low_frequency.model_dump(exclude_defaults=True))
    return SamplerPrior(rock, fields, lateral_fit.coherent_share(prior, seismic, rock))


def _with_fluid_levels(
    job: Job, prior: Prior, fields: tuple[BodyField, ...], probability: np.ndarray
) -> tuple[BodyField, ...]:
    """The fields, with each substituted facies more likely at the times at which step one finds its fluid."""
    codes, names = prior.distribution.facies_codes.tolist(), prior.distribution.facies_names
    settings = job.config.facies.substitutions
    fixed = _stated_shares(job, prior) | [code in settings and not settings[code].level for code in codes]
    proportions = fluid_prior.level_proportions(prior, probability, fixed)
    for substitute in prior.distribution.substitutes:
        own, parent = codes.index(substitute.code), codes.index(substitute.parent)
        # The zone with the most of this rock speaks for all.
        cells = np.bincount(prior.zone[prior.inside], minlength=len(proportions))
        zone = np.argmax(cells * prior.zone_proportions[:, [own, parent]].sum(axis=1))
        if not fixed[zone, own]:
            times = (prior.inside & (prior.zone == zone)).any(axis=0)
            share = proportions[zone, times, own] / proportions[zone, times][:, [own, parent]].sum(axis=1)
            step_ms = prior.grid.time_ms[times][np.abs(share - (share[0] + share[-1]) / 2).argmin()]
            job.found(
                f"{names[own]} in {list_zones(job.config)[zone].name}: its prior share of {names[parent]} goes from "
                f"{share[0]:.0%} at the top to {share[-1]:.0%} at the base, and is halfway at {step_ms:g} ms"
            )
    return fluid_prior.with_levels(prior, fields, proportions)


def _stated_shares(job: Job, prior: Prior) -> np.ndarray:
    """(zone, facies): which proportions the user gave."""
    codes, statistics = prior.distribution.facies_codes.tolist(), job.config.facies.statistics
    overall = np.array([code in statistics and statistics[code].proportion is not None for code in codes])
    by_zone = np.isfinite(stated_proportions(job.config, prior.distribution.facies_codes))[
        : len(prior.zone_proportions)
    ]
    return by_zone | (overall & (len(by_zone) == 1))
