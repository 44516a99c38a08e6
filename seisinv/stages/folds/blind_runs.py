"""Leave wells out: estimate the prior again without them, and invert a patch around each.

A fold's prior comes from the whole survey, exactly as if its wells had the role `blind`. Each patch is an ordinary
output folder, so its stages resume and use the executor as those of any run do.
"""

import shutil
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from seisinv.analysis.validation.blind_well import BlindWell
from seisinv.config import Config
from seisinv.errors import InputError
from seisinv.execution import budget
from seisinv.execution.executors import Threads
from seisinv.execution.job import Job
from seisinv.grid import Grid
from seisinv.io import checkpoint, records
from seisinv.prior.estimation import scarce_facies
from seisinv.prior.patch import Box, Patch, box_around
from seisinv.stages import pipeline
from seisinv.stages.estimation.prior import Estimates, estimate_prior
from seisinv.stages.estimation.survey import TiedSurvey, tie_survey
from seisinv.stages.folds.predictions import NetCodes, after_inversion, before_inversion
from seisinv.stages.folds.reservoir_predictions import Reservoir
from seisinv.stages.methods import mcmc
from seisinv.store import results, stage_files
from seisinv.threads import in_order, spare_threads
from seisinv.wells.log import Well

T = TypeVar("T")

PLAN = "plan.h5"


@dataclass(frozen=True)
class Fold:
    """The wells that are scored, by number, and the role that they are given."""

    wells: tuple[int, ...]
    role: str = "blind"


@dataclass(frozen=True, eq=False)
class Plan:
    """What a fold's estimation leaves for its inversions. By a well's number as text: what is known of it so far, the
    folder of its patch, and its path there. `absent` are the facies that the other wells have too little of."""

    found: dict[str, BlindWell]
    folders: dict[str, str]
    paths: dict[str, Well]
    absent: np.ndarray
    reservoir: Reservoir = field(default_factory=Reservoir)


@dataclass(eq=False)
class Outcome:
    """By number: the wells that were predicted, and why each of the others could not be left out."""

    wells: dict[int, BlindWell] = field(default_factory=dict)
    refused: dict[int, str] = field(default_factory=dict)


def deal_folds(grid: Grid, wells: Sequence[Well], most: int) -> list[Fold]:
    """At most so many folds of the wells in the survey that are not blind; none if no other well would be left.

    They are dealt out in their order along the survey, so that a well keeps its neighbours.
    """
    informing = [n for n, well in enumerate(wells) if well.role in ("hard", "prior")]
    if len(informing) > most:
        traces = [wells[n].trace[wells[n].trace >= 0] for n in informing]
        places_m = np.array([np.mean(np.unravel_index(own, grid.live.shape), axis=1) for own in traces]) @ grid.steps_m
        places_m -= places_m.mean(axis=0)
        along_m = places_m @ np.linalg.svd(places_m, full_matrices=False)[2][0]
        informing = [informing[n] for n in np.argsort(along_m, kind="stable")]
    count = min(len(informing), most)
    return [
        Fold(tuple(sorted(informing[n::count])))
        for n in range(count if count > 1 or any(well.outside for well in wells) else 0)
    ]


def predict(job: Job, folds: Sequence[Fold], work: Path, net_codes: NetCodes = ()) -> Outcome:
    """Each finished fold is saved in `work`. A group that cannot be left out together is tried a well at a time."""
    names = [well.name for well in results.load_wells(job.folder)]
    at_once, share = budget.share_among_folds(job, len(folds))

    def finish(fold: Fold) -> dict[str, BlindWell] | InputError:
        folder = work / f"{fold.role}-{fold.wells[0]}-{len(fold.wells)}"
        if (saved := _load(folder.with_suffix(".h5"), dict[str, BlindWell])) is None:
            listed = ", ".join(names[n] for n in fold.wells)
            job.step(f"{'leaving out' if fold.role == 'blind' else 'inverting without the logs of'} {listed}")
            try:
                saved = _run_fold(share(), fold, folder, net_codes)
            except InputError as error:
                return error
            _save(folder.with_suffix(".h5"), saved)
        shutil.rmtree(folder, ignore_errors=True)
        return saved

    outcome, singly = Outcome(), []
    for done, (fold, found) in enumerate(zip(folds, in_order(finish, folds, at_once), strict=True)):
        if not isinstance(found, InputError):
            outcome.wells |= {int(n): well for n, well in found.items()}
        elif fold.role != "blind":
            raise found
        elif len(fold.wells) > 1:
            singly += [Fold((n,)) for n in fold.wells]
        else:
            outcome.refused[fold.wells[0]] = found.cause
        job.progress("folds", done + 1, len(folds))
    if singly:
        again = predict(job, singly, work, net_codes)
        outcome.wells |= again.wells
        outcome.refused |= again.refused
    return outcome


def _run_fold(job: Job, fold: Fold, folder: Path, net_codes: NetCodes) -> dict[str, BlindWell]:
    config, plan = _leaving_out(job.config, fold), _load(folder / PLAN, Plan)
    if plan is None or not all(
        _has_prior(_patch(job, config, folder / name, plan.absent)) for name in plan.folders.values()
    ):
        with spare_threads(job.executor.threads if isinstance(job.executor, Threads) else 1):
            plan = _estimate(job, config, fold, folder, net_codes)
        _save(folder / PLAN, plan)
    found = {}
    for n, name in plan.folders.items():
        patch = _patch(job, config, folder / name, plan.absent)
        for stage in ("linear-invert", "classify"):
            pipeline.run(patch, stage)
        prior = results.load_prior(patch.folder)
        elastic = after_inversion(patch, prior, plan.paths[n], plan.found[n], net_codes)
        found[n] = plan.reservoir.after_inversion(patch, prior, int(n), plan.paths[n], elastic)
    return found


def _estimate(job: Job, config: Config, fold: Fold, folder: Path, net_codes: NetCodes) -> Plan:
    """The prior of the whole survey without the fold's wells, cut into a patch's folder for each."""
    survey = tie_survey(_part(job, config, folder))
    wells = [well.on_grid(survey.grid, survey.tied.forward.properties) for well in survey.tied.boreholes]
    informing = [well for well in wells if well.role != "blind"]
    codes = np.setdiff1d(results.load_distribution(job.folder).facies_codes, list(config.facies.substitutions))
    absent = scarce_facies(informing, survey.inside, codes) if informing else codes[:0]
    wells = [replace(well, facies=np.where(np.isin(well.facies, absent), -1, well.facies)) for well in wells]
    whole = _part(job, config, folder, absent)
    estimates = estimate_prior(whole, survey, wells)
    sampler = mcmc.estimate(whole, estimates.prior, survey.seismic) if config.geostat.method == "mcmc" else None

    plan = Plan({}, {}, {}, absent, Reservoir.estimate(whole, survey, estimates, fold.role == "blind"))
    # Wells with the same box share a patch, which is in the folder of the first of them.
    patches: dict[Box, tuple[str, Patch]] = {}
    for n in fold.wells:
        box = box_around(survey.grid, estimates.wells[n], estimates.wells, config.validation.radius_m)
        if box not in patches:
            patch = Patch.cut(survey.grid, box, estimates.wells, estimates.wells[n])
            _write_prior(_patch(job, config, folder / str(n), absent), survey, estimates, patch, sampler)
            patches[box] = str(n), patch
        plan.folders[str(n)], patch = patches[box]
        plan.paths[str(n)] = patch.wells[n]
        elastic = before_inversion(whole, estimates.prior, survey.layers, survey.tied.boreholes[n], net_codes)
        plan.found[str(n)] = plan.reservoir.before_inversion(whole, survey, estimates.prior, n, elastic)
    return plan


def _write_prior(
    job: Job, survey: TiedSurvey, estimates: Estimates, patch: Patch, sampler: mcmc.SamplerPrior | None
) -> None:
    """What the later stages read of a prior.h5, for a patch."""
    job.folder.mkdir(parents=True, exist_ok=True)
    with job.writing("prior.h5") as writer:
        writer.grid(patch.grid)
        writer.axis("stack", np.arange(len(survey.seismic)))
        writer.put("seismic", slice(None), patch.cells(survey.seismic), leading=("stack",))
        writer.variable("signal_to_noise", ("stack",), estimates.signal_to_noise)
        records.save(writer.file, "prior", patch.prior(estimates.prior))
        records.save(writer.file, "wells", list(patch.wells.values()))
        records.save(writer.file, "ties", [survey.tied.records[n] for n in patch.wells])
        if sampler is not None:
            background = patch.cells(sampler.rock.background.swapaxes(0, 1)).swapaxes(0, 1)
            records.save(writer.file, mcmc.GROUP, replace(sampler, rock=replace(sampler.rock, background=background)))


def _leaving_out(config: Config, fold: Fold) -> Config:
    changes: dict = {
        "wells": [
            w.model_copy(update={"role": fold.role}) if n in fold.wells else w for n, w in enumerate(config.wells)
        ],
        "uncertainty": config.uncertainty.model_copy(update={"leave_one_out": False}),
    }
    if fold.role != "blind" and config.low_frequency.method != "file":
        # A well that gives statistics still shapes the low-frequency model.
        unset = {"method": "trend", "velocity": None, "confidence": None}
        changes["low_frequency"] = config.low_frequency.model_copy(update=unset)
    return config.model_copy(update=changes)


def _part(job: Job, config: Config, folder: Path, absent: Collection[int] = ()) -> Job:
    """A silent job in that folder, whose config says nothing of the `absent` facies."""
    facies, geostat = config.facies, config.geostat

    def present(by_code: dict) -> dict:
        return {code: value for code, value in by_code.items() if code not in absent}

    by_code = {key: present(getattr(facies, key)) for key in ("components", "statistics", "variograms")}
    # Without the absent facies, a zone's proportions may no longer add up.
    by_code["proportions"] = {z: shares for z, shares in facies.proportions.items() if present(shares) == shares}
    forbidden = [pair for pair in geostat.forbidden if not any(code in absent for code in pair)]
    changes = {
        "facies": facies.model_copy(update=by_code),
        "geostat": geostat.model_copy(update={"bodies": present(geostat.bodies), "forbidden": forbidden}),
        "output": folder,
    }
    part = Job(config.model_copy(update=changes), job.source, executor=job.executor, memory=job.memory)
    # The inputs are large, and their digests are known already.
    part.digests = pipeline.digests_of(job)
    part.fingerprints = stage_files.fingerprints(part.config, part.digests)
    return part


def _patch(job: Job, config: Config, folder: Path, absent: Collection[int]) -> Job:
    """A patch makes no cubes of the reservoir's properties, as they are wanted on one path only."""
    return _part(job, config.model_copy(update={"petrophysics": None, "depth": None}), folder, absent)


def _has_prior(patch: Job) -> bool:
    """If not, `build-prior` would make that of the whole survey in its place."""
    return stage_files.state(patch.folder / "prior.h5", patch.fingerprints["prior.h5"]) == "done"


def _save(path: Path, value: object) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with checkpoint.writing(path) as writer:
        records.save(writer.file, "saved", value)


def _load(path: Path, kind: type[T]) -> T | None:
    try:
        with checkpoint.reading(path) as file:
            return records.load(file, "saved", kind)
    except checkpoint.DamagedResult:
        return None
