"""A well's logs with another fluid in the pores, and the shear log that its other curves predict."""

from dataclasses import dataclass

import numpy as np

from seisinv.physics import fluid_substitution as physics
from seisinv.physics.fluid_substitution import CLAY, Mineral
from seisinv.physics.fluids import Fluid

# Above this saturation a sample holds brine alone. Less than that is the noise of an interpretation, and a few percent
# of gas would soften the rock as much as a full column does.
WET_SW = 0.9
# Rounds of the search for the shear velocity of a rock with hydrocarbon. Each leaves about a third of the error.
SHEAR_ROUNDS = 12


@dataclass(frozen=True, eq=False)
class PorousRock:
    """Samples of logs, with what Gassmann's equations need to know of them.

    Attributes
    ----------
    elastic : (3, sample)
        Vp and Vs in m/s, and density in kg/m3.
    porosity, vsh, sw : (sample,)
        Fractions. `vsh` is the share of the solid that is clay.
    mineral
        The rest of the solid.
    brine, hydrocarbon
        What the pores held when they were logged.
    """

    elastic: np.ndarray
    porosity: np.ndarray
    vsh: np.ndarray
    sw: np.ndarray
    mineral: Mineral
    brine: Fluid
    hydrocarbon: Fluid

    @classmethod
    def from_logs(
        cls,
        elastic: np.ndarray,
        fractions: np.ndarray,
        brine: Fluid,
        hydrocarbon: Fluid,
        mineral: Mineral | None = None,
    ) -> "PorousRock":
        """From (3, sample) `fractions`, the porosity, Vsh and Sw, with NaN in gaps.

        A gap in Vsh takes the median of the rest, or 0. A gap in Sw is brine. Unless the `mineral` is given, the
        density and the porosity say which it is. A gap in porosity is then filled from the density:

            porosity = (rho_solid - rho) / (rho_solid - rho_fluid)
        """
        porosity, vsh, sw = fractions
        vsh = np.where(np.isnan(vsh), np.nanmedian(vsh) if np.isfinite(vsh).any() else 0, vsh)
        sw = np.where(sw <= WET_SW, sw, 1)
        fluid_rho = physics.pore_fluid(brine, hydrocarbon, sw)[1]
        mineral = mineral or physics.grain_mineral(elastic[2], porosity, vsh, fluid_rho)
        solid_rho = (1 - vsh) * mineral.rho + vsh * CLAY.rho
        porosity = np.where(np.isnan(porosity), (solid_rho - elastic[2]) / (solid_rho - fluid_rho), porosity)
        return cls(elastic, porosity, vsh, sw, mineral, brine, hydrocarbon)

    def filled_with(self, fluid: Fluid, sw: float, elastic: np.ndarray | None = None) -> np.ndarray:
        """The (3, sample) rock, or `elastic` in its place, with brine at `sw` beside `fluid`. NaN where unphysical."""
        return physics.substitute(
            self.elastic if elastic is None else elastic,
            self.porosity,
            physics.hill_mean(self.mineral.bulk_gpa, CLAY.bulk_gpa, self.vsh),
            physics.pore_fluid(self.brine, self.hydrocarbon, self.sw),
            physics.pore_fluid(self.brine, fluid, np.full(len(self.sw), sw)),
        )

    def predicted_shear(self) -> np.ndarray:
        """(sample,) Vs from Vp and the lithology. Any logged Vs is not used.

        The published laws hold for brine. So a rock with hydrocarbon is filled with brine under a guess of its Vs, and
        the shear modulus that the law gives it there is the next guess.
        """
        vp, _, rho = self.elastic
        vs = physics.brine_shear(vp, self.vsh, self.mineral)
        for _ in range(SHEAR_ROUNDS if (self.sw < 1).any() else 0):
            wet_vp, _, wet_rho = self.filled_with(self.brine, 1, np.array([vp, vs, rho]))
            guess = physics.brine_shear(wet_vp, self.vsh, self.mineral) * np.sqrt(wet_rho / rho)
            vs = np.where(np.isnan(guess), vs, guess)
        return vs
