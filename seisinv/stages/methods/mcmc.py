"""`geostat.method: mcmc`."""

from collections.abc import Iterable

import numpy as np

from seisinv.errors import InputError
from seisinv.geostat.markov import LateralField
from seisinv.inversion.sampler import lateral_fit
from seisinv.inversion.sampler.beginning import Beginning
from seisinv.inversion.sampler.chains import Sampler
from seisinv.inversion.sampler.facies_prior import Stated, estimate_bodies, step_one_facies
from seisinv.inversion.sampler.posterior import Posterior
from seisinv.inversion.sampler.rocks import RockModel
from seisinv.prior.model import Prior
from seisinv.stages import batches, results
from seisinv.stages.inputs.proportions import stated_proportions
from seisinv.stages.job import Job


def build(job: Job, prior: Prior, seismic: np.ndarray) -> Sampler:
    settings, grid, seed = job.config.geostat, prior.grid, job.config.seed
    if settings.facies_coupling is not None:
        job.found("geostat.facies_coupling no longer has any effect; geostat.bodies sets the size of bodies")
    probability = step_one_facies(prior, seismic)
    posterior = _posterior(job, prior, seismic, probability)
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


def _posterior(job: Job, prior: Prior, seismic: np.ndarray, probability: np.ndarray) -> Posterior:
    settings, codes = job.config.geostat, prior.distribution.facies_codes.tolist()
    pairs = (_positions(pair, codes, "forbidden") for pair in settings.forbidden)
    forbidden = tuple((above, below) for above, below in pairs)
    bodies = dict(zip(_positions(settings.bodies, codes, "bodies"), settings.bodies.values(), strict=True))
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
    rock = RockModel.from_prior(prior, not job.config.low_frequency.model_dump(exclude_defaults=True))
    return Posterior(prior, seismic, rock, fields, lateral_fit.coherent_share(prior, seismic, rock), forbidden)


def _positions(wanted: Iterable[int], codes: list[int], key: str) -> list[int]:
    if unknown := set(wanted) - set(codes):
        raise InputError(None, f"the wells have no facies {min(unknown)}", f"remove it from geostat.{key}")
    return [codes.index(code) for code in wanted]


def _stated_shares(job: Job, prior: Prior) -> np.ndarray:
    """(zone, facies): which proportions the user gave."""
    codes, statistics = prior.distribution.facies_codes.tolist(), job.config.facies.statistics
    overall = np.array([code in statistics and statistics[code].proportion is not None for code in codes])
    by_zone = np.isfinite(stated_proportions(job.config, codes))[: len(prior.zone_proportions)]
    return by_zone | (overall & (len(by_zone) == 1))
