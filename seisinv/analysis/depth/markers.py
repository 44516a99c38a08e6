"""What the depths are checked against: where each well meets each horizon, and the wells left out in turn."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from seisinv.analysis.depth.control import WellDepths
from seisinv.analysis.depth.conversion import Conversion
from seisinv.analysis.depth.misties import MistieModel


@dataclass(frozen=True, eq=False)
class Markers:
    """The depths that all wells found, the blind ones too. They are for checks, and never make a result.

    Attributes
    ----------
    wells
        In the config's order.
    horizons : (horizon, trace)
        In samples from the window's top.
    trace, depth_m : (horizon, well)
        Where the well meets the horizon, and at what depth below sea level; -1 and NaN if it does not.
    is_top : (horizon, well)
        True where that depth is the well's top, and False where it is the well's depth at the horizon's time.
    """

    wells: tuple[WellDepths, ...]
    horizons: np.ndarray
    trace: np.ndarray
    depth_m: np.ndarray
    is_top: np.ndarray

    def at_wells(self, maps: np.ndarray) -> np.ndarray:
        """(horizon, trace) values as (horizon, well); NaN where the well does not meet the horizon."""
        return np.where(self.trace >= 0, np.take_along_axis(maps, self.trace.clip(0), axis=1), np.nan)


def crossing(trace: np.ndarray, horizon: np.ndarray) -> int:
    """The trace in which a (time,) path first meets a (trace,) horizon in samples; -1 if it does not.

    >>> crossing(np.array([0, 0, 1, 1]), np.array([3.5, 2.5]))
    1
    """
    below_top = horizon[trace] - np.arange(len(trace))
    passed = (trace >= 0) & (below_top <= 1)
    cell = int(passed.argmax())
    # A path that comes onto the survey below the horizon has met it elsewhere.
    met = passed[cell] and (below_top[cell] >= 0 or (cell > 0 and trace[cell - 1] >= 0))
    return int(trace[cell]) if met else -1


def left_out_shifts_m(conversion: Conversion) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """By a well's number: the edges of its points, and how far the mean depth there moves without that well.

    With the mean misties m, Q = K^-1 and the well's points w, the others miss that well by

        r_w = (Q_ww)^-1 (Q m)_w,    P(m without w) = P(m) / Normal(r_w; 0, (Q_ww)^-1)

    so the scales too are weighed as if the well were unknown. The realizations' velocities stay as they are. One well
    cannot be left out.

    References
    ----------
    Dubrule (1983), Cross validation of kriging in a unique neighborhood.
    """
    wells, misties_m = conversion.control.wells, conversion.own_misties_m
    if len(wells) < 2:
        return {}
    model = MistieModel(conversion.control)
    members = [np.flatnonzero(model.well == n) for n in range(len(wells))]
    tried, logs = model.log_posterior(misties_m)
    missed_m, log_weights = np.zeros((len(tried), len(misties_m))), np.zeros((len(tried), len(wells)))
    for s, scales in enumerate(tried):
        root = linalg.lapack.dtrtri(model.factor(scales), lower=1)[0]
        solved = root.T @ (root @ misties_m)
        for n, own in enumerate(members):
            precision = root[:, own].T @ root[:, own]
            missed_m[s, own] = np.linalg.solve(precision, solved[own])
            log_weights[s, n] = logs[s] + (missed_m[s, own] @ solved[own] - np.linalg.slogdet(precision)[1]) / 2
    predicted_m = misties_m - np.sum(special.softmax(log_weights, axis=0)[:, model.well] * missed_m, axis=0)
    shifts_m = predicted_m - np.einsum("kp,pk->p", conversion.misties_m(model.trace).mean(axis=0), model.basis)
    return {well.number: (model.edge[own], shifts_m[own]) for well, own in zip(wells, members, strict=True)}
