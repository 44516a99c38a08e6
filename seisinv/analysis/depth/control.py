"""What is known of depth before the inversion, and the depths that a model's own velocities give."""

from dataclasses import dataclass

import numpy as np

from seisinv.physics.forward import ELASTIC


@dataclass(frozen=True, eq=False)
class WellDepths:
    """A well's depths at its tied times.

    Attributes
    ----------
    number
        Its place among all the wells.
    trace : (time + 1,)
        The trace that it is in at each edge of the cells, or -1.
    depth_m : (time + 1,)
        Below sea level. NaN beyond the logs, off the survey, and away from the inverted cells.
    tied
        Whether the seismic confirmed its times.
    """

    number: int
    trace: np.ndarray
    depth_m: np.ndarray
    tied: bool


@dataclass(frozen=True, eq=False)
class Velocities:
    """The interval velocity of every cell of a model, whether it was inverted or not.

    Attributes
    ----------
    properties
        Those of the models.
    from_ip : (2,)
        a and b in Vp = a Ip^b, for models that have no Vp.
    trend_m_s : (time,)
        For the cells that were not inverted and lie below one that was.
    above_m_s
        For the cells above the first inverted one of their trace.
    dt_ms
        The two-way time across a cell.
    """

    properties: tuple[str, ...]
    from_ip: np.ndarray
    trend_m_s: np.ndarray
    above_m_s: float
    dt_ms: float

    def of(self, models: np.ndarray) -> np.ndarray:
        """Vp in m/s of (property, ...) models."""
        if self.properties == ELASTIC:
            return models[0]
        factor, exponent = self.from_ip.astype(np.float32)
        return factor * models[0] ** exponent

    def thickness_m(self, models: np.ndarray, inside: np.ndarray, above: np.ndarray | float = 1.0) -> np.ndarray:
        """Vp dt / 2 of (property, realization, trace, time) models, as float32 (realization, trace, time).

        `inside` is (trace, time). `above` is each realization's factor on `above_m_s`.
        """
        vp_m_s = self.of(models)
        if not inside.all():
            above_m_s = np.reshape(above * self.above_m_s, (-1, 1, 1)).astype(np.float32)
            begun = np.logical_or.accumulate(inside, axis=1)
            vp_m_s = np.where(inside, vp_m_s, np.where(begun, self.trend_m_s.astype(np.float32), above_m_s))
        return (vp_m_s * (self.dt_ms / 2000)).astype(np.float32, copy=False)


@dataclass(frozen=True, eq=False)
class DepthControl:
    """All that takes the realizations to depth. `build-prior` estimates it.

    Attributes
    ----------
    velocities
        Of the cells.
    places_m : (trace, 2)
        East and north.
    top_m : (trace,)
        The depth of the window's top, before any correction.
    overburden_m
        The thickness of all that lies above the window. Errors of its velocity scale with this.
    wells
        Those that tie the depths. No blind well is among them.
    timing_ms, common_timing_ms
        The standard deviation of the error in a tied well's times: its own, and that which all wells share.
    variation, range_m
        The overburden's average velocity departs from that of `top_m` by this share, and over this practical range.
        If None, the wells say.
    bias
        The standard deviation of the share by which that velocity is wrong everywhere.
    relief_ms : (trace,)
        How far the layers lie below their mean time. None if they are flat.
    """

    velocities: Velocities
    places_m: np.ndarray
    top_m: np.ndarray
    overburden_m: float
    wells: tuple[WellDepths, ...]
    timing_ms: float
    common_timing_ms: float
    bias: float
    variation: float | None = None
    range_m: float | None = None
    relief_ms: np.ndarray | None = None

    def relief_at(self, traces: slice | np.ndarray) -> np.ndarray:
        """`relief_ms` of those traces."""
        return np.zeros(len(self.top_m[traces])) if self.relief_ms is None else self.relief_ms[traces]


def stacked_m(thickness_m: np.ndarray) -> np.ndarray:
    """The (..., time + 1) depths of the edges below the first, of (..., time) cells.

    >>> stacked_m(np.array([4.0, 6.0]))
    array([ 0.,  4., 10.])
    """
    edges_m = np.zeros((*thickness_m.shape[:-1], thickness_m.shape[-1] + 1), thickness_m.dtype)
    np.cumsum(thickness_m, axis=-1, out=edges_m[..., 1:])
    return edges_m


def middles_m(edges_m: np.ndarray) -> np.ndarray:
    """The (..., time) depths of the cells' middles."""
    return (edges_m[..., 1:] + edges_m[..., :-1]) / 2


def at_times(edges_m: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """The (..., trace) depths at a (trace,) time, in samples from the window's top; NaN outside the window.

    >>> at_times(np.array([[100.0, 104.0, 110.0]] * 2), np.array([1.5, 2.5]))
    array([107.,  nan])
    """
    cells = edges_m.shape[-1] - 1
    within = (samples >= 0) & (samples <= cells)
    cell = np.where(within, samples, 0).astype(int).clip(max=cells - 1)
    upper, lower = (edges_m[..., np.arange(len(cell)), cell + step] for step in (0, 1))
    return np.where(within, upper + (samples - cell) * (lower - upper), np.nan)
