"""Hard wells by trace, for the methods that take their logs as observations."""

from dataclasses import dataclass, replace

import numpy as np

from seisinv.prior.estimation import well_components
from seisinv.prior.mixture import Mixture
from seisinv.prior.model import Prior

EXACT = 1e-4
# A washout biases its whole interval, so this share of the variance of suspect cells is common to all in a run.
SHARED_ERROR = 0.5


@dataclass(frozen=True, eq=False)
class WellTrace:
    """What the hard wells know of one trace. `labels` is -1 where free; `logs` and `doubt` are (property, time).

    `suspect` marks the times at which the logs may be biased.
    """

    trace: int
    labels: np.ndarray
    logs: np.ndarray
    doubt: np.ndarray
    suspect: np.ndarray

    @property
    def known(self) -> np.ndarray:
        return np.isfinite(self.logs)

    def error_factor(self) -> np.ndarray:
        """A square root of the covariance of the known logs' errors."""
        run = np.cumsum(~self.suspect)
        together = np.kron(np.eye(len(self.logs)), (run[:, None] == run) & self.suspect[:, None] & self.suspect)
        correlation = SHARED_ERROR * together[np.ix_(self.known.ravel(), self.known.ravel())]
        np.fill_diagonal(correlation, 1)
        return self.doubt[self.known, None] * np.linalg.cholesky(correlation)


def well_traces(prior: Prior, mixture: Mixture | None = None) -> list[WellTrace]:
    """Logs are log ratios to the trend, and labels are components of the prior's mixture or of the one given.

    A cell with sure logs and no logged facies takes its most probable one.
    """
    distribution = replace(prior.distribution, mixture=mixture or prior.distribution.mixture)
    found: dict[int, WellTrace] = {}
    for well in (well for well in prior.wells if well.role == "hard"):
        if well.uncertain is not None:
            # What the linear inversion says of a cell is in the likelihood already.
            well = replace(well, values=np.where(well.uncertain.linear, np.nan, well.values))
        logs = np.log(well.values / prior.trend)
        doubt = np.zeros(logs.shape) if well.doubt is None else np.nan_to_num(well.doubt)
        sure = (well.facies >= 0) | ~doubt.any(axis=0)
        labels = np.where(sure, well_components(well, distribution), -1)
        for trace in np.unique(well.trace[np.isfinite(logs).any(axis=0) | (labels >= 0)]).tolist():
            unknown = np.full(len(labels), -1), np.full(logs.shape, np.nan), np.full(logs.shape, EXACT)
            blank = WellTrace(trace, *unknown, np.zeros(len(labels), bool))
            entry, here = found.setdefault(trace, blank), well.trace == trace
            np.copyto(entry.labels, labels, where=here & (labels >= 0))
            np.copyto(entry.logs, logs, where=here & np.isfinite(logs))
            np.copyto(entry.doubt, np.maximum(doubt, EXACT), where=here & np.isfinite(logs))
            if well.uncertain is not None:
                np.copyto(entry.suspect, well.uncertain.suspect, where=here)
    return [found[trace] for trace in sorted(found) if trace >= 0]
