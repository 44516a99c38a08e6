"""What a left-out well found, and what each prediction says on its path."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seisinv.analysis import decisions
from seisinv.analysis.statistics import summarise
from seisinv.analysis.validation.blind_well import FIGURES, BlindWell, Prediction
from seisinv.config.zones import list_zones
from seisinv.execution.job import Job
from seisinv.geostat.structure import Structure
from seisinv.io import checkpoint
from seisinv.physics.properties import reported, with_impedance
from seisinv.prior.model import Prior
from seisinv.prior.wells_alone import wells_alone
from seisinv.stages.checks import well_checks
from seisinv.stages.inputs.bodies import counted_cells
from seisinv.stages.inputs.wells import Borehole
from seisinv.stages.methods.classifier import choose_classifier
from seisinv.store import results
from seisinv.wells.log import Well

NetCodes = Sequence[Sequence[int]]


def before_inversion(job: Job, prior: Prior, layers: Structure, borehole: Borehole, net_codes: NetCodes) -> BlindWell:
    """With the prediction of the wells alone. `net_codes` are the facies of each body in `decisions.thickness`."""
    grid, well = prior.grid, borehole.on_grid(prior.grid, prior.properties).within(prior.inside)
    log, cell = borehole.log.cells(grid.start_ms, grid.dt_ms, grid.samples)
    bodies, zones = job.config.decisions.thickness.values(), list_zones(job.config)
    traces, which = np.unique(well.trace.clip(0), return_inverse=True)
    counted, drilled_m = np.zeros((len(net_codes), grid.samples), bool), np.full(len(net_codes), np.nan)
    for n, (body, codes) in enumerate(zip(bodies, net_codes, strict=False)):
        counted[n] = counted_cells(body, prior, zones, traces)[which, np.arange(grid.samples)] & (well.facies >= 0)
        if counted[n].any():
            drilled_m[n] = np.nansum(log.thickness_m[np.isin(log.facies, codes) & counted[n, cell]])
    found = BlindWell(borehole.blind, with_impedance(prior.properties, well.values), well.facies, counted, drilled_m)
    figures, probability = wells_alone(prior, layers, well, kriged=borehole.blind)
    return replace(found, predictions={"wells": _expected(job, prior, found, net_codes, figures, probability)})


def after_inversion(job: Job, prior: Prior, well: Well, found: BlindWell, net_codes: NetCodes) -> BlindWell:
    """With both steps added, from the results in the job's folder."""
    predictions = dict(found.predictions)
    for step, elastic, facies in (("linear", "linear.h5", "linear.h5"), ("geostat", "uncertainty.h5", "facies.h5")):
        with checkpoint.reading(job.folder / elastic) as file:
            stored = {name: well_checks.figures_along(file, name, well) for name in reported(prior.properties)}
        figures = {f"{name}_{f}": own[f] for name, own in stored.items() for f in FIGURES if f in own}
        with checkpoint.reading(job.folder / facies) as file:
            probability = results.along_well(file["facies_probability"], well)
        predictions[step] = _expected(job, prior, found, net_codes, figures, probability)
    if net_codes:
        predictions["geostat"] = replace(predictions["geostat"], thickness_m=_drawn(job, prior, well, found, net_codes))
    return replace(found, predictions=predictions)


def _expected(
    job: Job, prior: Prior, found: BlindWell, net_codes: NetCodes, figures: dict, probability: np.ndarray
) -> Prediction:
    """Without realizations, a thickness has a mean only."""
    codes, thickness_m = prior.distribution.facies_codes, np.full((len(net_codes), len(FIGURES)), np.nan)
    own_m_s = decisions.interval_velocity(prior.properties, np.array([figures[f"{p}_mean"] for p in prior.properties]))
    for n, (body, net) in enumerate(zip(job.config.decisions.thickness.values(), net_codes, strict=False)):
        chance = probability[np.isin(codes, net)].sum(axis=0)
        velocity_m_s = chance * (body.velocity_m_s or own_m_s)
        thickness_m[n, 0] = decisions.net_thickness_m(found.counted[n], velocity_m_s, prior.grid.dt_ms)
    return Prediction(figures, probability, codes, thickness_m)


def realized_along(job: Job, prior: Prior, well: Well) -> np.ndarray:
    """The (property, realization, time) realizations after burn-in, on a well's path."""
    with checkpoint.reading(job.folder / "geostat.h5") as file:
        models = np.array([results.along_well(file[name], well) for name in prior.properties], np.float32)
    return models[:, _first(job) :]


def facies_along(job: Job, prior: Prior, well: Well, models: np.ndarray) -> np.ndarray:
    """The (realization, time) positions among the facies of those `models`, or -1."""
    if (classifier := choose_classifier(job, prior)) is not None:
        probability = classifier.probability(models[:, None], prior.trend)
        return decisions.draw_facies(probability, np.random.default_rng(job.config.seed))
    with checkpoint.reading(job.folder / "geostat.h5") as file:
        codes = results.along_well(file["facies_code"], well)[_first(job) :]
    return np.where(codes >= 0, np.searchsorted(prior.distribution.facies_codes, codes), -1)


def _first(job: Job) -> int:
    with checkpoint.reading(job.folder / "uncertainty.h5") as file:
        return int(file.attrs["first_realization"])


def _drawn(job: Job, prior: Prior, well: Well, found: BlindWell, net_codes: NetCodes) -> np.ndarray:
    """(body, figure) thickness over the realizations, as `decisions` finds it."""
    models = realized_along(job, prior, well)
    facies = np.append(prior.distribution.facies_codes, -1)[facies_along(job, prior, well, models)]
    own_m_s, rows = decisions.interval_velocity(prior.properties, models), []
    for body, net, counted in zip(job.config.decisions.thickness.values(), net_codes, found.counted, strict=True):
        cells = np.isin(facies, net) & counted
        figures = summarise(decisions.net_thickness_m(cells, body.velocity_m_s or own_m_s, prior.grid.dt_ms))
        rows.append([figures[figure] for figure in FIGURES])
    return np.array(rows)
