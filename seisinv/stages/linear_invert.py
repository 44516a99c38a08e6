"""`linear-invert`: step one."""

import numpy as np

from seisinv.analysis.residuals import ModelFit
from seisinv.execution.blockwise import each_block
from seisinv.execution.job import Job
from seisinv.facies.summary import most_probable
from seisinv.inversion.analytical.lateral_posterior import invert_together
from seisinv.inversion.analytical.mixture_posterior import MixturePosterior
from seisinv.inversion.analytical.trace_posterior import invert_traces
from seisinv.io import records
from seisinv.stages.checks import result_checks, well_checks
from seisinv.stages.checks.porosity_checks import check_wyllie
from seisinv.stages.methods import deterministic
from seisinv.store import results


def run(job: Job) -> None:
    if job.config.linear.method != "bayesian":
        return deterministic.run(job)
    prior, seismic = results.load_prior(job.folder), results.load_seismic(job.folder)

    settings = job.config.linear
    if settings.lateral:
        gaussian = invert_together(prior, seismic, settings.vertical, results.lateral_by_hand(job.config, prior))
    else:
        gaussian = invert_traces(prior, seismic, settings.vertical)
    posterior = MixturePosterior(prior, gaussian)

    fits, shares = [], np.zeros(len(prior.distribution.facies_codes))
    with job.writing("linear.h5") as writer:
        writer.grid(prior.grid)
        writer.note(lateral=int(settings.lateral))
        results.facies_axis(writer, prior)
        records.save(writer.file, "posterior", {"covariance": gaussian.covariance})
        blocks = results.blocks(prior.grid)
        for block, (cubes, probability, fit) in each_block(job, _block, (posterior, seismic), blocks):
            results.put_cubes(writer, prior, block, results.with_porosity(job.config, cubes))
            results.put_cubes(writer, prior, block, {"facies_probability": probability}, ("facies",))
            fits.append(fit)
            shares += results.facies_shares(prior, block, probability)
        result_checks.check_fit(job, writer, prior, ModelFit.joined(fits))
        result_checks.check_shares(job, writer, prior, shares, step_two=False)
        well_checks.check_wells(job, writer, prior)
        check_wyllie(job)


def _block(shared: tuple[MixturePosterior, np.ndarray], block: results.Block) -> tuple[dict, np.ndarray, ModelFit]:
    """The cubes by name, the (facies, trace, time) probabilities, and the fit of the mean model."""
    posterior, seismic = shared
    prior = posterior.prior
    cubes, probability = posterior.block(block.traces)
    cubes["facies_map"] = most_probable(probability, prior.distribution.facies_codes)
    mean = np.array([cubes[f"{name}_mean"] for name in prior.properties])
    return cubes, probability, ModelFit.measure(prior, seismic, mean, block.traces)
