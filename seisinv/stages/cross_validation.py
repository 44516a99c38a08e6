"""Leave each well out in turn: the whole run again without it, scored against its logs."""

import shutil

import numpy as np

from seisinv.inversion.statistics import score, with_impedance
from seisinv.io import checkpoint
from seisinv.prior.model import Prior
from seisinv.stages import batches, checks, pipeline, results, sampler_version
from seisinv.stages.job import Job


def leave_one_out(job: Job, writer: checkpoint.Writer, prior: Prior) -> None:
    """Add the scores to a file that has the `well` axis. Each run is saved as it goes, so this resumes too."""
    folder, config = batches.work_folder(job, "uncertainty.h5"), job.config
    folds = [n for n, well in enumerate(config.wells) if well.role != "blind"]
    found: dict[tuple[str, str], dict[int, dict[str, np.ndarray]]] = {}
    for done, n in enumerate(folds):
        job.step(f"leaving out well {done + 1} of {len(folds)}")
        changes = {
            "wells": [
                well.model_copy(update={"role": "blind"}) if m == n else well for m, well in enumerate(config.wells)
            ],
            "uncertainty": config.uncertainty.model_copy(update={"leave_one_out": False}),
            "output": folder / str(n),
        }
        fold = Job(config.model_copy(update=changes), job.source, executor=job.executor, memory=job.memory)
        if sampler_version.is_earlier(fold.folder):
            # Left by an unfinished run, and not to be scored along with today's sampler.
            shutil.rmtree(fold.folder)
        pipeline.run(fold, "uncertainty")
        well = results.load_wells(fold.folder)[n]
        for step, file_name in (("linear", "linear.h5"), ("", "uncertainty.h5")):
            if not (fold.folder / file_name).exists():
                continue
            with checkpoint.reading(fold.folder / file_name) as file:
                for name, log in with_impedance(prior.properties, well.values).items():
                    found.setdefault((step, name), {})[n] = checks.figures_along(file, name, well) | {"log": log}
    lines: dict[str, list[str]] = {}
    for (step, name), wells in found.items():
        scores = [score(wells[n]["log"], wells[n]) if n in wells else {} for n in range(len(config.wells))]
        for kind in ("error", "coverage"):
            variable = "_".join(filter(None, (name, step, "left_out", kind)))
            writer.variable(variable, ("well",), [entry.get(kind, np.nan) for entry in scores])
        lines.setdefault(step, []).append(checks.pooled_score(name, list(wells.values())))
    for step, parts in lines.items():
        job.found(
            f"error at each well left out, step {'one' if step else 'two'} (share within P10-P90): {', '.join(parts)}"
        )
