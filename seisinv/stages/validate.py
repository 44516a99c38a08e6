"""`validate`: predictions at wells that were left out, their scores, and a verdict."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from seisinv.analysis.validation import findings
from seisinv.analysis.validation.blind_well import FIGURES, PREDICTIONS
from seisinv.analysis.validation.reservoir_scores import ProductScores, gather_products
from seisinv.analysis.validation.scores import Scores, gather
from seisinv.analysis.validation.verdict import Verdict, listed
from seisinv.config.products import Body
from seisinv.config.zones import list_zones
from seisinv.errors import InputError
from seisinv.execution import batches
from seisinv.execution.job import Job
from seisinv.io import checkpoint
from seisinv.prior.model import Prior
from seisinv.stages.folds import blind_runs
from seisinv.stages.inputs.bodies import body_codes
from seisinv.store import results
from seisinv.store.stage_files import VALIDATE
from seisinv.wells.log import Well


def run(job: Job) -> None:
    prior, wells = results.load_prior(job.folder), results.load_wells(job.folder)
    if all(well.outside for well in wells):
        cause = "validate holds the result against wells in the survey, and there is none"
        raise InputError(None, cause, "add one, which may have the role blind")
    bodies = job.config.decisions.thickness
    net_codes = [body_codes(name, body, prior, list_zones(job.config)) for name, body in bodies.items()]

    work = batches.work_folder(job, VALIDATE.file)
    folds = blind_runs.deal_folds(prior.grid, wells, job.config.validation.folds)
    outcome = _predict(job, wells, folds, work, net_codes)
    numbers = sorted(outcome.wells)
    scores = gather(prior, [wells[n].name for n in numbers], [outcome.wells[n] for n in numbers])
    found = {name: findings.judge_property(scores, name) for name in scores.properties}
    disagreeing = findings.disagreements(scores, found["ip"].step)
    verdict = _opening(job, wells, outcome, len(folds))
    _add_findings(verdict, scores, found, bodies)
    products = gather_products([outcome.wells[n] for n in numbers])
    pooled = {name: own.scores((1, 2)) for name, own in products.items()}
    for name, own in pooled.items():
        verdict.on_product(name, **own)
    if job.config.depth is not None and "depth" not in products:
        verdict.say("Depth is not checked, as that takes a tied well left out and another well or a stated overburden")
    verdict.on_disagreements(disagreeing, len(numbers))

    with job.writing(VALIDATE.file) as writer:
        _write(writer, prior, scores, list(bodies))
        _write_products(writer, products)
        record = {"verdict": verdict.sentences, "blind": verdict.blind, "wells": scores.wells}
        record |= _figures(scores, found, list(bodies)) | {"disagreeing_wells": [own.well for own in disagreeing]}
        record["reservoir"] = {
            name: {kind: dict(zip(PREDICTIONS, values, strict=True)) for kind, values in own.items()}
            for name, own in pooled.items()
        }
        writer.note(verdict=_plain(record))
        job.found(f"scored at {listed(scores.wells)}; in band is {scores.band_hz[0]:.0f} to {scores.band_hz[1]:.0f} Hz")
        for cause, remedy in verdict.warnings:
            job.warn(cause, remedy)
    batches.finish(work)


def _opening(job: Job, wells: tuple[Well, ...], outcome: blind_runs.Outcome, folds: int) -> Verdict:
    """A verdict that says which wells were scored, and why the others were not."""
    scored = [wells[n] for n in sorted(outcome.wells)]
    blind = all(own.blind for own in outcome.wells.values())
    informing = sum(well.role != "blind" for well in wells)
    verdict = Verdict(blind, sampled=job.config.geostat.method == "mcmc", lone=blind and informing == 2)
    reason = "no well can be done without" if outcome.refused else "there is only one well"
    verdict.on_wells([well.name for well in scored], sum(well.role != "blind" for well in scored), folds, reason)
    for n, cause in outcome.refused.items():
        verdict.say(f"Well {wells[n].name} cannot be left out, as without it {cause}")
    return verdict


def _add_findings(
    verdict: Verdict, scores: Scores, found: dict[str, findings.PropertyFindings], bodies: dict[str, Body]
) -> None:
    verdict.on_resolution(found)
    verdict.on_levels(found, scores)
    verdict.on_step_two(found)
    verdict.on_spread(found)
    if scores.has_facies:
        verdict.on_facies(scores)
    for n, (name, body) in enumerate(bodies.items()):
        if body.is_cut:
            verdict.say(f"The thickness of {name} is not checked, as facies logs do not show its cut-offs or contact")
        else:
            verdict.on_body(name, scores.drilled_m[n], scores.thickness_m[:, n])


def _predict(
    job: Job, wells: tuple[Well, ...], dealt: list[blind_runs.Fold], work: Path, net_codes: list[list[int]]
) -> blind_runs.Outcome:
    """If no well can be blind, all of them give statistics only."""
    blind = tuple(n for n, well in enumerate(wells) if well.role == "blind")
    folds = [*dealt, blind_runs.Fold(blind)] if blind else dealt
    outcome = blind_runs.predict(job, folds, work, net_codes)
    if not outcome.wells:
        informing = tuple(n for n in range(len(wells)) if n not in blind and not wells[n].outside)
        outcome.wells = blind_runs.predict(job, [blind_runs.Fold(informing, "prior")], work, net_codes).wells
    return outcome


def _write(writer: checkpoint.Writer, prior: Prior, scores: Scores, bodies: list[str]) -> None:
    writer.axis("prediction", PREDICTIONS)
    writer.axis("well", scores.wells)
    writer.axis("time", prior.grid.time_ms, "ms")
    for name, own in scores.properties.items():
        units = checkpoint.UNITS[name]
        writer.variable(f"{name}_log", ("well", "time"), own.log.astype(np.float32), units)
        for figure, values in own.figures.items():
            writer.variable(f"{name}_{figure}", ("prediction", "well", "time"), values.astype(np.float32), units)
        for kind, values in own.by_well.items():
            writer.variable(f"{name}_{kind}", ("prediction", "well"), values)
    if scores.has_facies:
        results.facies_axis(writer, prior)
        writer.variable("facies_log", ("well", "time"), np.append(prior.distribution.facies_codes, -1)[scores.facies])
        probability = scores.probability.astype(np.float32)
        writer.variable("facies_probability", ("prediction", "well", "facies", "time"), probability)
        writer.variable("facies_skill", ("prediction",), scores.facies_skill)
        writer.variable("facies_recall", ("prediction", "facies"), scores.facies_recall)
    if bodies:
        writer.axis("body", bodies)
        writer.variable("thickness_drilled", ("body", "well"), scores.drilled_m, "m")
        for n, figure in enumerate(FIGURES):
            thickness_m = np.where(np.isnan(scores.drilled_m), np.nan, scores.thickness_m[..., n])
            writer.variable(f"thickness_{figure}", ("prediction", "body", "well"), thickness_m, "m")


def _write_products(writer: checkpoint.Writer, products: dict[str, ProductScores]) -> None:
    for name, own in products.items():
        units = checkpoint.UNITS.get(name, "1")
        writer.variable(f"{name}_log", ("well", "time"), own.log.astype(np.float32), units)
        for figure, values in own.figures.items():
            writer.variable(f"{name}_{figure}", ("prediction", "well", "time"), values.astype(np.float32), units)
        for kind, values in own.scores(2).items():
            writer.variable(f"{name}_{kind}", ("prediction", "well"), values, units if kind == "rms" else "")


def _figures(scores: Scores, found: dict[str, findings.PropertyFindings], bodies: list[str]) -> dict[str, Any]:
    """The scores as the mean of the wells, by prediction, beside what follows from them."""

    def by_prediction(values: Any) -> dict[str, Any]:
        return dict(zip(PREDICTIONS, values, strict=True))

    properties = {}
    for name, own in scores.properties.items():
        properties[name] = {kind: by_prediction(own.mean_of_wells(kind)) for kind in own.by_well} | asdict(found[name])
    facies = None
    if scores.has_facies:
        recall = dict(zip(scores.facies_names, map(by_prediction, scores.facies_recall.T), strict=True))
        facies = {"skill": by_prediction(scores.facies_skill), "recall": recall}
    thickness_m = {
        body: {
            well: {"drilled": scores.drilled_m[b, w]}
            | by_prediction(dict(zip(FIGURES, own, strict=True)) for own in scores.thickness_m[:, b, w])
            for w, well in enumerate(scores.wells)
        }
        for b, body in enumerate(bodies)
    }
    return {"properties": properties, "facies": facies, "thickness_m": thickness_m}


def _plain(value: Any) -> Any:
    """As JSON has it: null for what is unknown or unbounded."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, float | np.floating):
        return round(float(value), 4) if np.isfinite(value) else None
    return value
