"""The petrophysics and the depth on a left-out well's path, by what the other wells teach."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from seisinv.analysis.depth.control import DepthControl, middles_m
from seisinv.analysis.depth.conversion import Conversion
from seisinv.analysis.petrophysics import Petrophysics
from seisinv.analysis.statistics import summarise
from seisinv.analysis.validation.blind_well import FIGURES, BlindWell
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.prior.model import Prior
from seisinv.stages.estimation.depth import estimate_depth, well_depths
from seisinv.stages.estimation.petrophysics import estimate_petrophysics
from seisinv.stages.estimation.prior import Estimates
from seisinv.stages.estimation.survey import TiedSurvey
from seisinv.stages.folds.predictions import facies_along, realized_along
from seisinv.wells.log import Well

# Draws of the mistie that the depth of the wells alone is the mean of.
WELLS_ALONE_DRAWS = 64


@dataclass(frozen=True, eq=False)
class FoldDepths:
    """A patch has realizations near its own well only. At the other wells, their logs stand in.

    Attributes
    ----------
    traces : (trace of a well,)
        The survey's, in rising order.
    models : (property, trace of a well, time)
        The low-frequency model, with the logs that are not withheld.
    inside : (trace of a well, time)
    paths : (well, time)
        Each well's place in `traces`.
    """

    control: DepthControl
    traces: np.ndarray
    models: np.ndarray
    inside: np.ndarray
    paths: np.ndarray

    def along(self, well: int, models: np.ndarray, seed: int) -> np.ndarray:
        """(realization, time) depths on a well's path, from the (property, realization, trace, time) of its traces."""

        def models_at(traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            rows = np.searchsorted(self.traces, traces)
            return np.repeat(self.models[:, None, rows], models.shape[1], axis=1), self.inside[rows]

        conversion = Conversion.fit(self.control, models_at, range(models.shape[1]), seed)
        rows, which = np.unique(self.paths[well], return_inverse=True)
        edges_m = conversion.edges_m(self.traces[rows], models, self.inside[rows])
        return middles_m(edges_m)[:, which, np.arange(len(which))]


@dataclass(frozen=True, eq=False)
class Reservoir:
    """What a fold learned of the products that the config asks for. Each is None if the other wells cannot give it."""

    petrophysics: Petrophysics | None = None
    depths: FoldDepths | None = None

    @classmethod
    def estimate(cls, job: Job, survey: TiedSurvey, estimates: Estimates, blind: bool) -> "Reservoir":
        """Wells that are not `blind` still tie the depths, which leaves nothing to predict."""
        petrophysics = depths = None
        if job.config.petrophysics is not None:
            with suppress(InputError):
                petrophysics = estimate_petrophysics(job, estimates.prior, survey.tied.boreholes, estimates.wells)
        if job.config.depth is not None and blind:
            with suppress(InputError):
                depths = _at_wells(estimate_depth(job, survey, estimates.prior), estimates)
        return cls(petrophysics, depths)

    def before_inversion(self, job: Job, survey: TiedSurvey, prior: Prior, n: int, found: BlindWell) -> BlindWell:
        """With well n's logs, and the means of the wells alone. A well that did not tie has no times to check."""
        logs, figures = {}, {}
        if self.petrophysics is not None:
            for name in self.petrophysics.curves:
                logs[name] = self.petrophysics.logs[name][n]
                means = np.array([relation.coefficients[0] for relation in self.petrophysics.relations[name]])
                figures[f"{name}_mean"] = means @ found.predictions["wells"].probability
        if self.depths is not None and survey.tied.records[n].trusted:
            logs["depth"] = middles_m(well_depths(n, survey.tied.boreholes[n], True, prior).depth_m)
            smooth = self.depths.models[:, None, np.unique(self.depths.paths[n])]
            depth_m = self.depths.along(n, np.repeat(smooth, WELLS_ALONE_DRAWS, axis=1), job.config.seed)
            figures["depth_mean"] = depth_m.mean(axis=0, dtype=float)
        return _with_figures(replace(found, logs=found.logs | logs), "wells", figures)

    def after_inversion(self, job: Job, prior: Prior, n: int, path: Well, found: BlindWell) -> BlindWell:
        """With the figures of step two, from the realizations in the job's folder."""
        drawn: dict[str, np.ndarray] = {}
        if self.petrophysics is not None:
            models = realized_along(job, prior, path)
            facies = facies_along(job, prior, path, models)
            fractions = self.petrophysics.draw(models[:, :, None], facies[:, None], prior.trend, 0, job.config.seed)
            drawn |= {name: values[:, 0] for name, values in fractions.items()}
        if self.depths is not None and "depth" in found.logs:
            # A deviated well is in several traces, and each has a column of velocities above it.
            met = np.unique(self.depths.paths[n], return_index=True)[1]
            first = path.trace[path.trace >= 0][0]
            columns = [np.full_like(path.trace, trace if trace >= 0 else first) for trace in path.trace[met]]
            models = np.stack([realized_along(job, prior, replace(path, trace=own)) for own in columns], axis=2)
            drawn["depth"] = self.depths.along(n, models, job.config.seed)
        statistics = {name: summarise(values) for name, values in drawn.items()}
        return _with_figures(found, "geostat", {f"{name}_{f}": statistics[name][f] for name in drawn for f in FIGURES})


def _at_wells(control: DepthControl, estimates: Estimates) -> FoldDepths:
    prior, time = estimates.prior, np.arange(estimates.prior.grid.samples)
    # Off the survey, a path stays in the first trace that it has.
    paths = np.array([np.where(w.trace >= 0, w.trace, w.trace[(w.trace >= 0).argmax()]) for w in estimates.wells])
    traces, rows = np.unique(paths.clip(0), return_inverse=True)
    rows = rows.reshape(paths.shape)
    models = prior.trend[:, None] * np.exp(prior.low_frequency.departure[:, traces])
    for well, row in zip(estimates.wells, rows, strict=True):
        if well.role != "blind":
            models[:, row, time] = np.where(well.complete & (well.trace >= 0), well.values, models[:, row, time])
    return FoldDepths(control, traces, models.astype(np.float32), prior.inside[traces], rows)


def _with_figures(found: BlindWell, prediction: str, figures: dict[str, np.ndarray]) -> BlindWell:
    own = found.predictions[prediction]
    return replace(found, predictions=found.predictions | {prediction: replace(own, figures=own.figures | figures)})
