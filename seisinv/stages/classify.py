"""`classify`: facies probabilities over the realizations that `uncertainty` used."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seisinv.execution.blockwise import each_block
from seisinv.execution.job import Job
from seisinv.facies.classifier import Classifier
from seisinv.facies.summary import entropy, most_probable
from seisinv.inversion.sampler.diagnostics import FaciesMixing
from seisinv.io import checkpoint
from seisinv.prior.model import Prior
from seisinv.stages.checks import result_checks, well_checks
from seisinv.stages.methods.classifier import choose_classifier
from seisinv.store import results


@dataclass(frozen=True, eq=False)
class Work:
    """The realizations in `path` from number `first` on. `chains` is the chain of each, where their facies can mix.

    Without a `classifier`, the facies that step two drew are counted.
    """

    path: Path
    first: int
    chains: np.ndarray | None
    prior: Prior
    classifier: Classifier | None


def run(job: Job) -> None:
    prior, path = results.load_prior(job.folder), job.folder / "geostat.h5"
    facies_count = len(prior.distribution.facies_codes)
    with checkpoint.reading(job.folder / "uncertainty.h5") as file:
        first, count = int(file.attrs["first_realization"]), int(file.attrs["realizations"])
    with checkpoint.reading(path) as file:
        chains = file["realization_batch"][first:] if job.config.geostat.method == "mcmc" and facies_count > 1 else None

    if prior.distribution.substitutes and job.config.geostat.method != "mcmc":
        job.warn(
            f"{job.config.geostat.method} finds some of a substituted facies even where there is none",
            "set geostat.method: mcmc, which lets the seismic say how much there is",
        )
    work = Work(path, first, chains, prior, choose_classifier(job, prior))
    blocks = results.blocks(prior.grid, count * len(prior.properties))
    shares = np.zeros(facies_count)
    mixing = None if chains is None else FaciesMixing.blank(chains, facies_count)

    with job.writing("facies.h5") as writer:
        writer.grid(prior.grid)
        results.facies_axis(writer, prior)
        for block, (probability, cubes, own_shares, part) in each_block(job, _block, work, blocks):
            results.put_cubes(writer, prior, block, {"facies_probability": probability}, ("facies",))
            results.put_cubes(writer, prior, block, cubes)
            shares += own_shares
            if mixing is not None and part is not None:
                mixing += part
        result_checks.check_shares(job, writer, prior, shares, step_two=True)
        if mixing is not None:
            _report_mixing(job, writer, prior.distribution.facies_names, mixing)
        well_checks.check_facies(job, writer, prior)


def _report_mixing(job: Job, writer: checkpoint.Writer, names: tuple[str, ...], mixing: FaciesMixing) -> None:
    writer.axis("realization", np.arange(len(mixing.chains)))
    writer.variable("facies_share", ("realization", "facies"), mixing.shares)
    figures = mixing.figures()
    for name, values in figures.items():
        writer.variable(name, ("facies",), values)
    for n, (low, high) in enumerate(np.percentile(mixing.shares, [10, 90], axis=0, method="weibull").T):
        own = {name: values[n] for name, values in figures.items()}
        job.found(
            f"{names[n]}: P10 to P90 of its share {low:.1%} to {high:.1%}; worth {own['share_draws']:.0f} independent "
            f"draws (R-hat {own['share_rhat']:.1f}), and its net thickness {own['thickness_draws']:.0f} "
            f"({own['thickness_rhat']:.1f})"
        )
        if change := own["share_drift"]:
            job.warn(
                f"the share of {names[n]} was still {'rising' if change > 0 else 'falling'} in all chains, by "
                f"{abs(change):.0%} of itself from the first half of the draws to the second",
                "raise geostat.warm_up",
            )


def _block(work: Work, block: results.Block) -> tuple[np.ndarray, dict, np.ndarray, FaciesMixing | None]:
    """The (facies, trace, time) probabilities, the other cubes by name, the shares, and how the chains agree."""
    prior, mixing = work.prior, None
    codes = prior.distribution.facies_codes
    if work.classifier is None or work.chains is not None:
        with checkpoint.reading(work.path) as file:
            sampled = checkpoint.read_rows(file["facies_code"], block.inlines, slice(work.first, None))
    if work.chains is not None:
        cells_by_trace = np.stack([(sampled == code).sum(axis=2) for code in codes], axis=1)
        mixing = FaciesMixing.of(work.chains, cells_by_trace)
    if work.classifier is None:
        probability = np.array([(sampled == code).mean(axis=0, dtype=np.float32) for code in codes])
    else:
        models = results.read_realizations(work.path, prior, work.first, block)
        probability = work.classifier.probability(models, prior.trend)
    cubes = {"facies_map": most_probable(probability, codes), "facies_entropy": entropy(probability)}
    # Summed here, as the order of the sum follows the layout in memory, which a journey to the client may change.
    return probability, cubes, results.facies_shares(prior, block, probability), mixing
