"""`uncertainty`: statistics of the realizations after burn-in, and checks at the wells."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seisinv.analysis.decisions import quantity, shear_quantities
from seisinv.analysis.depth.control import at_times, middles_m
from seisinv.analysis.depth.markers import Markers
from seisinv.analysis.residuals import ModelFit
from seisinv.analysis.statistics import prior_deviation, summarise
from seisinv.errors import InputError
from seisinv.execution.blockwise import each_block
from seisinv.execution.job import Job
from seisinv.inversion.convergence import LEAST_PLATEAU, burn_in
from seisinv.inversion.sampler import diagnostics
from seisinv.io import checkpoint
from seisinv.physics.properties import with_impedance
from seisinv.prior.model import Prior
from seisinv.stages.checks import depth_checks, result_checks, well_checks
from seisinv.stages.folds import leave_one_out
from seisinv.stages.methods.classifier import choose_classifier
from seisinv.stages.methods.realized_depths import RealizedDepths
from seisinv.stages.methods.realized_rocks import RealizedRocks
from seisinv.store import results


@dataclass(frozen=True, eq=False)
class Work:
    """The realizations in `path` from number `first` on. `chains` is the chain of each, if the sampler drew them.

    `prior_deviation` is each property's (time,) standard deviation before inversion. `rocks` gives the
    petrophysics and `depths` the depths, if the config asks for them. `markers` come with the depths.
    """

    path: Path
    first: int
    chains: np.ndarray | None
    prior: Prior
    seismic: np.ndarray
    prior_deviation: dict[str, np.ndarray]
    rocks: RealizedRocks | None
    depths: RealizedDepths | None
    markers: Markers | None


def run(job: Job) -> None:
    prior, seismic = results.load_prior(job.folder), results.load_seismic(job.folder)
    path = job.folder / "geostat.h5"
    with checkpoint.reading(path) as file:
        history = file["seismic_match"][...]
        iterations, members = file["realization_iteration"][...], file["realization_batch"][...]

    burn = _burn_in(job, history)
    first = int(np.searchsorted(iterations, burn, side="right"))
    count = len(iterations) - first
    chains = members[first:] if job.config.geostat.method == "mcmc" else None
    rocks = None
    if job.config.petrophysics is not None:
        rocks = RealizedRocks.of(job, prior, first, choose_classifier(job, prior, "auto"))
    depths = markers = None
    if job.config.depth is not None:
        depths = RealizedDepths.of(job.folder, prior, first, results.load_depth(job.folder), job.config.seed)
        markers = results.load_markers(job.folder)
    work = Work(path, first, chains, prior, seismic, prior_deviation(prior), rocks, depths, markers)

    with job.writing("uncertainty.h5") as writer:
        writer.grid(prior.grid)
        writer.note(burn_in=burn, first_realization=first, realizations=count)
        job.found(f"burn-in of {burn} iterations; statistics of {count} realizations")
        fit, maps = _write_statistics(job, writer, work, count)
        result_checks.check_fit(job, writer, prior, fit)
        well_checks.check_wells(job, writer, prior)
        if rocks is not None and rocks.petrophysics is not None:
            well_checks.check_fractions(job, writer, rocks.petrophysics)
        if depths is not None and markers is not None:
            writer.note(depth_seed=str(job.config.seed))
            depth_checks.check_depths(job, writer, depths.conversion, markers, maps)
        result_checks.check_against_step_one(job, writer, prior)
        if job.config.uncertainty.leave_one_out:
            leave_one_out.leave_one_out(job, writer, prior)
    shutil.rmtree(job.folder / "uncertainty.work", ignore_errors=True)


def _burn_in(job: Job, history: np.ndarray) -> int:
    """The iterations to leave out: the user's number, or those before the seismic match levelled off."""
    burn = job.config.uncertainty.burn_in
    if burn is None:
        burn = burn_in(history.tolist())
        if len(history) - burn < min(LEAST_PLATEAU - 1, len(history)):
            job.warn(
                "the seismic match was still rising when step two ended", "raise geostat.iterations, or leave it unset"
            )
    elif burn >= len(history):
        raise InputError(None, f"uncertainty.burn_in is {burn}, and step two ran {len(history)} iterations", "lower it")
    return burn


def _write_statistics(job: Job, writer: checkpoint.Writer, work: Work, count: int) -> tuple[ModelFit, dict]:
    """The cubes, and what they say of the spread and the chains. Returns the mean's fit and the horizons' maps."""
    prior = work.prior
    fits, maps, chain_variances, poor_cells = [], [], np.zeros(3), 0
    reductions = dict.fromkeys(prior.properties, 0.0)
    blocks = results.blocks(prior.grid, count * len(prior.properties))
    for block, (cubes, fit, variances, own_maps) in each_block(job, _block, work, blocks):
        results.put_cubes(writer, prior, block, results.with_porosity(job.config, cubes))
        fits.append(fit)
        maps.append(own_maps)
        chain_variances += variances
        poor_cells += np.sum(cubes.get("ip_rhat", 0) > diagnostics.POOR_RHAT)
        for name in reductions:
            reductions[name] += np.nansum(cubes[f"{name}_reduction"], dtype=float) / prior.inside_cells
    changes = ", ".join(f"{name} {-percent:+.0f}%" for name, percent in reductions.items())
    job.found(f"spread against the prior's: {changes}")
    if work.chains is not None:
        samples = diagnostics.effective_samples(chain_variances, work.chains)
        _report_chains(job, writer, work.chains, samples, poor_cells / prior.inside_cells)
    return ModelFit.joined(fits), {figure: np.hstack([own[figure] for own in maps]) for figure in maps[0]}


def _report_chains(job: Job, writer: checkpoint.Writer, chains: np.ndarray, samples: float, poor: float) -> None:
    writer.note(chains=len(np.unique(chains)), effective_sample_size=samples, poor_rhat_share=poor)
    job.found(
        f"{len(np.unique(chains))} chains are worth {samples:.0f} independent draws of ip; they disagree "
        f"(R-hat above {diagnostics.POOR_RHAT}) in {poor:.0%} of the cells"
    )
    if samples < diagnostics.POOR_SAMPLES:
        job.warn(
            "the chains mix poorly, so P10 and P90 are rough",
            "raise geostat.realizations or geostat.sweeps",
        )


def _block(work: Work, block: results.Block) -> tuple[dict, ModelFit, np.ndarray, dict]:
    """The cubes by name, the fit of the mean model, the sums of `diagnostics.chain_variances` of Ip, and the
    (horizon, trace) statistics of the horizons' depths."""
    prior, variance_sums = work.prior, np.zeros(3)
    models = results.read_realizations(work.path, prior, work.first, block)
    cubes: dict[str, np.ndarray] = {}
    for name, values in with_impedance(prior.properties, models).items():
        cubes |= {f"{name}_{figure}": cube for figure, cube in summarise(values).items()}
        cubes[f"{name}_reduction"] = 100 * (1 - cubes[f"{name}_std"] / work.prior_deviation[name].astype(np.float32))
        if name == "ip" and work.chains is not None:
            variances = diagnostics.chain_variances(values, work.chains)
            cubes["ip_rhat"] = diagnostics.scale_reduction(variances)
            variance_sums = np.nansum(variances, axis=(1, 2), dtype=float)
    derived = {name: quantity(name, prior.properties, models) for name in shear_quantities(prior.properties)}
    if work.rocks is not None:
        derived |= work.rocks.fractions(block, models, work.rocks.facies(block, models))
    maps = {}
    if work.depths is not None and work.markers is not None:
        edges_m = work.depths.edges_m(block, models)
        derived["depth"] = middles_m(edges_m)
        horizons = np.where(prior.inside[block.traces].any(axis=1), work.markers.horizons[:, block.traces], np.nan)
        maps = summarise(np.stack([at_times(edges_m, own) for own in horizons], axis=1)) if len(horizons) else {}
        del edges_m
    for name, values in derived.items():
        cubes |= {f"{name}_{figure}": cube for figure, cube in summarise(values).items()}
    mean = np.array([cubes[f"{name}_mean"] for name in prior.properties])
    return cubes, ModelFit.measure(prior, work.seismic, mean, block.traces), variance_sums, maps
