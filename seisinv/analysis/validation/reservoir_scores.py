"""Porosity, Vsh, Sw and depth at the left-out wells. Step one has none of them, and the wells alone have a mean."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisinv.analysis.petrophysics import CURVES
from seisinv.analysis.validation.blind_well import FIGURES, PREDICTIONS, BlindWell

PRODUCTS = (*CURVES, "depth")
# A log that lies within this of P10 or P90 is held. Sw is often 1 in the log and in all realizations, but for rounding.
ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class ProductScores:
    """One product's logs and predictions, as fractions or in m.

    Errors are in that unit too. Depth's spread along a well says nothing of them, and a wet well has none in Sw.

    Attributes
    ----------
    log : (well, time)
        NaN in the cells that are not scored.
    figures : (prediction, well, time) each
        By the names in FIGURES.
    """

    log: np.ndarray
    figures: dict[str, np.ndarray]

    def scores(self, axis: int | tuple[int, ...]) -> dict[str, np.ndarray]:
        """The "rms" error of the mean and the "coverage" of P10 to P90: axis 2 gives each well's, (1, 2) pools them."""
        mean, low, high = (self.figures[figure] for figure in FIGURES)
        held = (low - ROUNDING <= self.log) & (self.log <= high + ROUNDING)
        squares, held = (
            np.ma.masked_invalid(values).mean(axis=axis).filled(np.nan)
            for values in ((mean - self.log) ** 2, np.where(np.isfinite(low + self.log), held, np.nan))
        )
        return {"rms": np.sqrt(squares), "coverage": held}


def gather_products(wells: Sequence[BlindWell]) -> dict[str, ProductScores]:
    """Those products that some well has both a log and a prediction of."""
    found, blank = {}, np.full(len(wells[0].facies), np.nan)
    for name in PRODUCTS:
        figures = {
            f: np.array([[w.predictions[p].figures.get(f"{name}_{f}", blank) for w in wells] for p in PREDICTIONS])
            for f in FIGURES
        }
        log = np.array([well.logs.get(name, blank) for well in wells], float)
        known = np.isfinite(log + figures["mean"][0] + figures["mean"][-1])
        if known.any():
            found[name] = ProductScores(np.where(known, log, np.nan), figures)
    return found
