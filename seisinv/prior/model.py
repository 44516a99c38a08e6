"""Everything that the inversions take as known."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from seisinv.geostat.density import KernelDensity
from seisinv.geostat.structure import Structure
from seisinv.geostat.variogram import Variogram
from seisinv.grid import Grid
from seisinv.physics.forward import ForwardModel
from seisinv.prior.calibration_error import CalibrationError
from seisinv.prior.low_frequency import LowFrequencyModel
from seisinv.prior.mixture import Mixture
from seisinv.prior.noise import Noise
from seisinv.prior.trend import fill_outside
from seisinv.wells.log import Well


@dataclass(frozen=True, eq=False)
class Substitute:
    """A facies that no well drilled, made from the logged facies `parent` by a change of fluid. Both are user's codes.

    Attributes
    ----------
    share
        How much of the parent's weight it took.
    lighter
        Whether its pores hold the lighter fluid of the two.
    twins
        Each well that is not blind, with the parent's cells alone, as they would be under the new fluid. Their facies
        is `code`.
    sw : (twin, time)
        The water saturation of those cells.
    """

    code: int
    parent: int
    share: float
    lighter: bool
    twins: tuple[Well, ...]
    sw: np.ndarray


@dataclass(frozen=True, eq=False)
class Distribution:
    """What values the properties take before the seismic is seen.

    The value x of property p in time cell k is split into a trend and a departure from it:

        x_p(k) = trend_p(k) exp(m_p(k))

    Attributes
    ----------
    trend : (property, time)
        In the properties' own units.
    mixture
        The Gaussian mixture of m.
    density
        The kernel density of the ratio exp(m), from all zones.
    zone_densities
        The same for each zone.
    facies_codes, facies_names : (facies,)
        The user's codes and names. Everywhere else, a facies is its position among the codes.
    proportions : (zone, facies) or None
        Each facies' share of each zone. None means that every zone has the mixture's.
    substitutes
        The facies among them that no well drilled.
    """

    trend: np.ndarray
    mixture: Mixture
    density: KernelDensity
    zone_densities: tuple[KernelDensity, ...]
    facies_codes: np.ndarray
    facies_names: tuple[str, ...]
    proportions: np.ndarray | None = None
    substitutes: tuple[Substitute, ...] = ()

    @property
    def parents(self) -> np.ndarray:
        """(facies,): the facies that each was made from by a change of fluid, or itself if it was logged."""
        made = {substitute.code: substitute.parent for substitute in self.substitutes}
        codes = self.facies_codes.tolist()
        return np.array([codes.index(made.get(code, code)) for code in codes])


@dataclass(frozen=True, eq=False)
class Continuity:
    """How far the properties stay alike, along the layers and across them.

    Attributes
    ----------
    variogram
        Of the properties.
    within_facies
        Of what is left of the properties once the facies are known.
    lateral
        The correlation along the layers in the seismic band. It serves the methods whose covariance is a product of a
        lateral and a vertical one.
    by_zone, by_facies
        The variogram of each zone or facies that has its own, and None for the others.
    """

    variogram: Variogram
    within_facies: Variogram
    lateral: Variogram
    by_zone: tuple[Variogram | None, ...] = ()
    by_facies: tuple[Variogram | None, ...] = ()


@dataclass(frozen=True, eq=False)
class Prior:
    """Everything that the inversions take as known, apart from the seismic itself. `build-prior` estimates it.

    For one trace, with m the log properties less their trend and d the seismic:

        properties = trend exp(m)
        d = forward(properties) + e,    e ~ Normal(0, N)

    `low_frequency` gives the mean of m, `distribution` its histogram in a cell, `continuity` its correlation between
    cells, and `noise` gives N.

    Attributes
    ----------
    grid
        The traces and time cells. A trace's number is inline index * crosslines + crossline index.
    forward
        The inverted properties, and each stack's angles and wavelet.
    noise
        The covariance N, in time and between stacks.
    structure
        The layers, along which lateral distances are measured.
    zone : (trace, time)
        The zone of each cell, from 0.
    inside : (trace, time)
        True in the cells that are inverted. Results exist only there.
    wells
        On the grid, with each facies as its position among `distribution.facies_codes`. Blind wells are not here.
    distribution, continuity, low_frequency
        The prior of m, as above.
    calibration_error
        The errors of gain, timing and wavelets that many traces share, which N cannot describe.

    References
    ----------
    Aleardi (2021), Two-step (analytical + geostatistical) pre-stack seismic inversion for elastic properties
    estimation and litho-fluid facies classification.

    Examples
    --------
    >>> from seisinv.store.results import load_prior
    >>> prior = load_prior(results_folder)
    >>> prior.properties, prior.trend.shape, prior.inside.shape
    (('vp', 'vs', 'rho'), (3, 40), (16, 40))

    A trace that is 10% above the trend stays so in the cells that are filled in:

    >>> model = 1.1 * prior.trend
    >>> model[:, 30:] = np.nan
    >>> np.allclose(prior.filled(model), 1.1 * prior.trend)
    True
    """

    grid: Grid
    forward: ForwardModel
    noise: Noise
    structure: Structure
    zone: np.ndarray
    inside: np.ndarray
    wells: tuple[Well, ...]
    distribution: Distribution
    continuity: Continuity
    low_frequency: LowFrequencyModel
    calibration_error: CalibrationError = field(default_factory=CalibrationError)

    @property
    def properties(self) -> tuple[str, ...]:
        """The names of the inverted properties, in the order of every property axis."""
        return self.forward.properties

    @property
    def trend(self) -> np.ndarray:
        """(property, time), in m/s, kg/m3 or their product."""
        return self.distribution.trend

    @cached_property
    def inside_cells(self) -> int:
        """How many cells are inverted."""
        return int(self.inside.sum())

    @property
    def zone_proportions(self) -> np.ndarray:
        """(zone, facies): each facies' share of each zone. A row sums to 1."""
        if self.distribution.proportions is not None:
            return self.distribution.proportions
        mixture = self.distribution.mixture
        return np.tile(mixture.membership @ mixture.weights, (int(self.zone.max()) + 1, 1))

    def filled(self, model: np.ndarray) -> np.ndarray:
        """A float32 copy of a (property, ..., time) model, in the properties' units, with no NaN.

        A cell that was NaN keeps the ratio to the trend of the last known cell above it: see `fill_outside`.
        """
        model = np.array(model, np.float32, order="C")
        for values, trend in zip(model, self.trend, strict=True):
            fill_outside(values.reshape(-1, len(trend)), trend)
        return model
