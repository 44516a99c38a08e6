"""A well's logs at their own sampling, and the same well on the grid."""

from dataclasses import dataclass, field, replace

import numpy as np

from seisinv.grid import Grid
from seisinv.physics.backus import backus_average

# A sample stands for at most this many times the median step of the log. More would paint it over a gap beside it.
MOST_SPAN_STEPS = 3
# The role of a well that is on no trace, and the zone of its cells where its tops do not tell.
OUTSIDE, NO_ZONE = "outside", -1


@dataclass(frozen=True, eq=False)
class TimeLog:
    """A well's logs as thin layers in rising two-way time, one layer for each sample of the log.

    Attributes
    ----------
    twt_ms : (layer,)
        Two-way time at the middle of each layer.
    md_m : (layer,)
        Measured depth. NaN for a log that came in time.
    thickness_m : (layer,)
        Vertical thickness. It is the layer's weight in every average over a cell.
    elastic : (3, layer)
        Vp and Vs in m/s, and density in kg/m3. NaN in gaps.
    facies : (layer,)
        Index of the facies, or -1 where it is unknown.
    east_m, north_m : (layer,)
        Offsets from the wellhead.
    extra : name to (layer,)
        Any other curves.
    suspect : (layer,)
        True for the layers whose `elastic` is not to be trusted. None if none is marked.
    tvdss_m : (layer,)
        Depth below sea level. None for a log that came in time.

    Examples
    --------
    Two layers of one thickness and density share a cell of 4 ms. Its Vp is ((2000^-2 + 4000^-2) / 2)^(-1/2).

    >>> log = TimeLog(
    ...     twt_ms=np.array([1.0, 3.0]),
    ...     md_m=np.array([1.0, 3.0]),
    ...     thickness_m=np.array([2.0, 2.0]),
    ...     elastic=np.array([[2000.0, 4000.0], [1000.0, 2000.0], [2200.0, 2200.0]]),
    ...     facies=np.array([0, 1]),
    ...     east_m=np.zeros(2),
    ...     north_m=np.zeros(2),
    ... )
    >>> log.upscale(start_ms=0, dt_ms=4, samples=1).round().ravel()
    array([2530., 1265., 2200.])
    """

    twt_ms: np.ndarray
    md_m: np.ndarray
    thickness_m: np.ndarray
    elastic: np.ndarray
    facies: np.ndarray
    east_m: np.ndarray
    north_m: np.ndarray
    extra: dict[str, np.ndarray] = field(default_factory=dict)
    suspect: np.ndarray | None = None
    tvdss_m: np.ndarray | None = None

    def take(self, index: np.ndarray) -> "TimeLog":
        """The layers at those indices, with all their curves."""
        arrays = {name: value[..., index] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return TimeLog(**arrays, extra={name: curve[index] for name, curve in self.extra.items()})

    def reliable(self) -> "TimeLog":
        """With gaps in place of the suspect layers."""
        return self if self.suspect is None else replace(self, elastic=np.where(self.suspect, np.nan, self.elastic))

    def refined(self, step_ms: float) -> "TimeLog":
        """Split layers until none but a gap spans more than `step_ms`, so that no cell falls between two samples.

        A layer at the time t spans D, half the time between its two neighbours. It is cut into n equal parts:

            n = ceil(D / step_ms),    t_j = t + ((j + 1/2) / n - 1/2) D,    j = 0 ... n - 1

        Each part has the layer's values and 1 / n of its thickness.
        """
        usual_ms = float(np.median(np.diff(self.twt_ms)))
        span_ms = np.minimum(np.gradient(self.twt_ms), MOST_SPAN_STEPS * usual_ms)
        parts = np.ceil(span_ms / step_ms - 1e-6).astype(int).clip(1)
        index = np.repeat(np.arange(len(parts)), parts)
        part_in_layer = np.arange(len(index)) - (np.cumsum(parts) - parts)[index]
        position = (part_in_layer + 0.5) / parts[index] - 0.5
        log = self.take(index)
        twt_ms = np.maximum.accumulate(log.twt_ms + position * span_ms[index])
        return replace(log, twt_ms=twt_ms, thickness_m=log.thickness_m / parts[index])

    def cells(self, start_ms: float, dt_ms: float, samples: int) -> tuple["TimeLog", np.ndarray]:
        """The layers inside a time axis, split to half a cell at most, and the (layer,) cell of each.

        Cell k holds the times from start_ms + k dt_ms up to start_ms + (k + 1) dt_ms.
        """
        log = self.refined(dt_ms / 2)
        cell = np.floor((log.twt_ms - start_ms) / dt_ms).astype(int)
        inside = np.flatnonzero((cell >= 0) & (cell < samples))
        return log.take(inside), cell[inside]

    def upscale(self, start_ms: float, dt_ms: float, samples: int) -> np.ndarray:
        """The Backus average of the layers in each cell of a time axis.

        With <x> the mean of x by thickness over a cell, and v either velocity,

            rho_cell = <rho>,    v_cell = (<rho> <1 / (rho v^2)>)^(-1/2)

        Returns
        -------
        (3, time)
            Vp and Vs in m/s, and density in kg/m3. NaN where a curve covers no more than half of the cell's layers,
            by thickness.

        References
        ----------
        Backus, Long-wave elastic anisotropy produced by horizontal layering (1962).
        """
        log, cell = self.cells(start_ms, dt_ms, samples)
        return backus_average(log.elastic, log.thickness_m, cell, samples)

    def cell_means(self, curve: np.ndarray, grid: Grid) -> np.ndarray:
        """The (time,) mean by thickness of a (layer,) curve in each cell; NaN where it has no value."""
        log, cell = replace(self, extra={"": curve}).cells(grid.start_ms, grid.dt_ms, grid.samples)
        thickness_m = log.thickness_m * np.isfinite(log.extra[""])
        sums = np.bincount(cell, thickness_m * np.nan_to_num(log.extra[""]), grid.samples)
        known_m = np.bincount(cell, thickness_m, grid.samples)
        return np.divide(sums, known_m, out=np.full(grid.samples, np.nan), where=known_m > 0)

    def majority_facies(self, grid: Grid) -> np.ndarray:
        """The (time,) facies with the most thickness in each cell. Unknown, -1, competes like any other."""
        log, cell = self.cells(grid.start_ms, grid.dt_ms, grid.samples)
        thickness_m = np.zeros((grid.samples, max(log.facies.max(initial=0), 0) + 2))
        np.add.at(thickness_m, (cell, log.facies + 1), log.thickness_m)
        return thickness_m.argmax(axis=1) - 1


@dataclass(frozen=True, eq=False)
class Uncertain:
    """What is known of the cells of a well that are not to be taken as exact.

    Attributes
    ----------
    logged : (property, time)
        The upscaled log, with its suspect cells left in.
    suspect : (time,)
        True for the cells whose log is not to be trusted.
    quantiles : (property, time, level)
        The local distribution of each cell, in the property's unit. NaN where there is none.
    linear : (time,)
        True for the cells that take their distribution from the linear inversion.
    """

    logged: np.ndarray
    suspect: np.ndarray
    quantiles: np.ndarray
    linear: np.ndarray


@dataclass(frozen=True, eq=False)
class Well:
    """A well on the grid, with one entry for each time cell: the trace that it is in, and what it found there.

    Attributes
    ----------
    role
        "hard" is honoured by the simulations, "prior" gives statistics only, and "blind" is for checks alone.
        OUTSIDE gives statistics too, but is on no trace.
    trace : (time,)
        Flat index of the trace, or -1 off the survey. It changes with time in a deviated well.
    values : (property, time)
        The upscaled properties: velocities in m/s, density in kg/m3, impedances as their product. NaN where unknown.
        Suspect cells are unknown until `uncertain_logs.settle` gives them a value and a doubt for step two.
    facies : (time,)
        Index of the facies, or -1 where it is unknown.
    md_m : (time,)
        Measured depth.
    doubt : (property, time)
        The standard deviation of the logarithm of `values`: 0 where a value is certain, and None if all are.
    uncertain
        The local distributions, if the well has any.
    zone : (time,)
        Of an outside well: the zone of each cell, or NO_ZONE. Other wells have the zones of their traces.

    Examples
    --------
    A well of three cells that passes from trace 0 to trace 1, and lacks its last value:

    >>> well = Well(
    ...     name="A",
    ...     role="hard",
    ...     trace=np.array([0, 1, 1]),
    ...     values=np.array([[6.0e6, 6.5e6, np.nan]]),
    ...     facies=np.array([0, 1, -1]),
    ...     md_m=np.array([1000.0, 1006.0, 1012.0]),
    ... )
    >>> well.cells, well.complete
    (array([0, 4, 5]), array([ True,  True, False]))
    >>> well.along(np.array([[10, 11, 12], [20, 21, 22]]))
    array([10., 21., 22.])
    """

    name: str
    role: str
    trace: np.ndarray
    values: np.ndarray
    facies: np.ndarray
    md_m: np.ndarray
    doubt: np.ndarray | None = None
    uncertain: Uncertain | None = None
    zone: np.ndarray | None = None

    @property
    def outside(self) -> bool:
        return self.role == OUTSIDE

    @property
    def cells(self) -> np.ndarray:
        """(time,) flat cell indices, trace x samples + k; meaningful where `trace` is not -1."""
        return self.trace.clip(0) * len(self.trace) + np.arange(len(self.trace))

    @property
    def complete(self) -> np.ndarray:
        """Where every property is known."""
        return np.isfinite(self.values).all(axis=0)

    @property
    def reliable(self) -> np.ndarray:
        """Where every property is known from a log that is not suspect."""
        return self.complete if self.uncertain is None else self.complete & ~self.uncertain.suspect

    @property
    def logged(self) -> np.ndarray:
        """The upscaled log, suspect or not."""
        return self.values if self.uncertain is None else self.uncertain.logged

    def zones(self, zone: np.ndarray) -> np.ndarray:
        """The (time,) zones of its cells, given the grid's as (trace, time)."""
        return zone.ravel()[self.cells] if self.zone is None else self.zone

    def inverted(self, inside: np.ndarray) -> np.ndarray:
        """(time,): its cells within a (trace, time) mask. An outside well has been cut to those that stand for them."""
        return np.isfinite(self.logged).any(axis=0) if self.outside else inside.ravel()[self.cells]

    def within(self, inside: np.ndarray) -> "Well":
        """The well without its cells outside a (trace, time) mask."""
        keep = self.inverted(inside)
        return replace(self, values=np.where(keep, self.values, np.nan), facies=np.where(keep, self.facies, -1))

    def along(self, cube: np.ndarray) -> np.ndarray:
        """A (..., trace, time) array on the well's path, as (..., time) floats; NaN off the survey."""
        return np.where(self.trace >= 0, cube[..., self.trace.clip(0), np.arange(len(self.trace))], np.nan)
