"""`uncertainty.leave_one_out`: the scores at each well when it is left out."""

import numpy as np

from seisinv.analysis.statistics import score
from seisinv.analysis.validation.blind_well import FIGURES, BlindWell
from seisinv.errors import InputError
from seisinv.execution import batches
from seisinv.execution.job import Job
from seisinv.io import checkpoint
from seisinv.physics.properties import reported
from seisinv.prior.model import Prior
from seisinv.stages.checks import well_checks
from seisinv.stages.folds import blind_runs
from seisinv.store import results


def leave_one_out(job: Job, writer: checkpoint.Writer, prior: Prior) -> None:
    """Add the scores to a file that has the `well` axis. Each fold is saved as it goes, so this resumes too."""
    wells = results.load_wells(job.folder)
    singles = [blind_runs.Fold((n,)) for n, well in enumerate(wells) if well.role in ("hard", "prior")]
    if not singles:
        raise InputError(
            None, "uncertainty.leave_one_out needs a well in the survey, and there is none", "leave it out"
        )
    outcome = blind_runs.predict(job, singles, batches.work_folder(job, "uncertainty.h5"))
    for n, cause in outcome.refused.items():
        job.warn(f"well {wells[n].name} cannot be left out: {cause}", "see what `seisinv validate` says")
    if not outcome.wells:
        return
    for prediction, step, infix in (("linear", "one", "_linear"), ("geostat", "two", "")):
        parts = []
        for name in reported(prior.properties):
            found = {n: _figures(well, prediction, name) for n, well in outcome.wells.items()}
            scores = [score(found[n]["log"], found[n]) if n in found else {} for n in range(len(wells))]
            for kind in ("error", "coverage"):
                writer.variable(f"{name}{infix}_left_out_{kind}", ("well",), [own.get(kind, np.nan) for own in scores])
            parts.append(well_checks.pooled_score(name, list(found.values())))
        job.found(f"error at each well left out, step {step} (share within P10-P90): {', '.join(parts)}")


def _figures(well: BlindWell, prediction: str, name: str) -> dict[str, np.ndarray]:
    """A property's (time,) "log", and those of FIGURES that the prediction has."""
    stored = well.predictions[prediction].figures
    return {f: stored[f"{name}_{f}"] for f in FIGURES if f"{name}_{f}" in stored} | {"log": well.logs[name]}
