"""Tie the wells, and settle the wavelets and the equation for reflectivity."""

from dataclasses import dataclass, field, replace

import numpy as np

from seisinv.execution.job import Job
from seisinv.grid import Grid
from seisinv.physics.forward import ELASTIC, ForwardModel, select_properties
from seisinv.physics.wavelet import dominant_period_ms
from seisinv.stages.inputs.suspect_logs import suspect_cells
from seisinv.stages.inputs.wells import Borehole
from seisinv.wells.log import TimeLog
from seisinv.wells.missing_curves import bridge_gaps
from seisinv.wells.ties.calibration import Calibration, WaveletSource, calibrate
from seisinv.wells.ties.one_well import Tie, correlate, moved, well_modelled

# Twice the log likelihood by which the linear equation must beat the exact one, which is kept in any doubt.
CLEARLY_LINEAR = 10


@dataclass(frozen=True, eq=False)
class WellTie:
    """For the record: (stack, time) seismic along the well and the synthetic of its logs on the grid."""

    name: str
    tie: Tie | None
    observed: np.ndarray
    synthetic: np.ndarray

    @property
    def correlation(self) -> float:
        """The mean over the stacks of the correlation between seismic and synthetic; NaN for a well on no trace."""
        if self.tie is None and np.isnan(self.observed).all():
            return np.nan
        return float(np.mean([correlate(*pair) for pair in zip(self.observed, self.synthetic, strict=True)]))

    @property
    def trusted(self) -> bool:
        return self.tie is not None and self.tie.trusted


@dataclass(frozen=True, eq=False)
class Tied:
    """The outcome of tying all wells.

    Attributes
    ----------
    forward
        With the calibrated wavelets, and step two's equation.
    boreholes
        In the config's order, at their tied times, and with the roles that they are to play.
    records
        Their ties, in the same order.
    trusted
        The indices of the wells that set the wavelets, in the order of `calibration.wells`.
    """

    forward: ForwardModel
    boreholes: list[Borehole]
    records: list[WellTie]
    trusted: list[int]
    calibration: Calibration

    @property
    def residuals(self) -> list[np.ndarray]:
        """Seismic less synthetic as (stack, time), at each trusted well that has any."""
        residuals = [self.records[n].observed - self.records[n].synthetic for n in self.trusted]
        return [residual for residual in residuals if np.isfinite(residual).any()]


@dataclass(frozen=True, eq=False)
class TieMaker:
    """Ties the same wells to the seismic as it stands, however often that is conditioned in between.

    `forward` gives the properties and angles, and `starts` what is known of each stack's wavelet. `drawn` are the
    logs that stand in for wells, if there are none.
    """

    job: Job
    grid: Grid
    forward: ForwardModel
    starts: list[WaveletSource]
    boreholes: list[Borehole]
    drawn: list[TimeLog] = field(default_factory=list)

    def tie(self, seismic: np.ndarray) -> Tied:
        """Tie the wells to the (stack, trace, time) seismic.

        A well is judged by the correlation that is reported. If it fails, the rest are tied again without it.
        """
        limits = self.job.config.tie.given("max_shift_ms", "max_stretch")
        # `calibrate` takes the blind wells last.
        placed = [n for n, well in enumerate(self.boreholes) if not well.outside]
        order = sorted(placed, key=lambda n: self.boreholes[n].blind)
        wells = [self.boreholes[n] for n in order]
        informing = sum(not well.blind for well in wells)
        unplaced = [well.filled_log for well in self.boreholes if well.outside] + self.drawn
        logs = [well.filled_log for well in wells]
        seen = [np.where(suspect_cells(w.log, self.grid), np.nan, self._observed(w, seismic)) for w in wells]
        rejected: set[int] = set()
        while True:
            found = calibrate(
                self.grid, seismic, self.forward, self.starts, logs, seen, informing, rejected, unplaced, **limits
            )
            forward = self._with_equation(found, wells, seismic)
            records = [self._record(*pair, forward, seismic) for pair in zip(wells, found.ties, strict=True)]
            failed = {n for n in found.wells if not records[n].trusted}
            if not failed:
                break
            rejected |= failed
        by_well = dict(zip(order, records, strict=True))
        records = [
            by_well.get(n) or self._record(well, None, forward, seismic) for n, well in enumerate(self.boreholes)
        ]
        some_moved = any(found.ties[n].shifts_ms.any() for n in found.wells)  # type: ignore[union-attr]
        boreholes = [self._settled(*pair, some_moved) for pair in zip(self.boreholes, records, strict=True)]
        return Tied(forward, boreholes, records, [order[n] for n in found.wells], found)

    def _observed(self, well: Borehole, seismic: np.ndarray) -> np.ndarray:
        return well.on_grid(self.grid, self.forward.properties).along(seismic)

    def _record(self, well: Borehole, tie: Tie | None, forward: ForwardModel, seismic: np.ndarray) -> WellTie:
        grid = self.grid
        well = replace(well, log=moved(well.log, tie))
        elastic = well.filled_log.upscale(grid.start_ms, grid.dt_ms, grid.samples)
        synthetic = forward.synthetic(select_properties(forward.properties, bridge_gaps(elastic)))
        period_samples = dominant_period_ms(forward.wavelets, grid.dt_ms) / grid.dt_ms
        modelled = well_modelled(np.isfinite(elastic[0]), period_samples)
        entry = WellTie(well.name, tie, self._observed(well, seismic), np.where(modelled, synthetic, np.nan))
        return replace(entry, tie=replace(tie, correlation=entry.correlation)) if tie else entry

    def _with_equation(self, found: Calibration, wells: list[Borehole], seismic: np.ndarray) -> ForwardModel:
        """The forward model with the config's equation. `auto` takes the linear one only if

            n log(E_exact / E_linear) > CLEARLY_LINEAR

        E is the sum of squared residuals at the trusted wells, and n the number of their independent samples in all
        stacks. For Gaussian residuals of unknown variance, the left side is twice the log of the likelihood ratio.
        """
        equation = self.job.config.seismic.reflectivity
        if found.forward.properties != ELASTIC:
            return found.forward
        if equation != "auto":
            return replace(found.forward, equation=equation)
        exact, linear = (replace(found.forward, equation=name) for name in ("zoeppritz", "aki-richards"))

        def misfit(forward: ForwardModel) -> float:
            records = [self._record(wells[n], found.ties[n], forward, seismic) for n in found.wells]
            return 1e-30 + sum(np.nansum((entry.observed - entry.synthetic) ** 2) for entry in records)

        samples = exact.stacks * sum(tie.samples for n, tie in enumerate(found.ties) if tie and n in found.wells)
        return linear if samples * np.log(misfit(exact) / misfit(linear)) > CLEARLY_LINEAR else exact

    def _settled(self, well: Borehole, entry: WellTie, some_moved: bool) -> Borehole:
        """A well that is too short to be tied is in doubt only if the tables of the others proved wrong."""
        doubtful = not entry.trusted if entry.tie else some_moved
        if doubtful and well.settings.role == "hard":
            well = replace(well, settings=well.settings.model_copy(update={"role": self.job.config.tie.doubtful}))
        return replace(well, log=moved(well.log, entry.tie))
