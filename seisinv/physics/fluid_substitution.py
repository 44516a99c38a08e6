"""Gassmann's change of pore fluid, the minerals that it needs, and shear velocity where none was logged.

Moduli are in GPa, densities in kg/m3, velocities in m/s, and porosity and volumes are fractions.
"""

from dataclasses import dataclass

import numpy as np

from seisinv.physics.fluids import Fluid

PA_PER_GPA = 1e9
# The scatter of true about predicted Vs, as a share of it: the precision that Greenberg and Castagna report.
SHEAR_SCATTER = 0.09
# Their lines reach zero in soft sediment. This floor on Vs / Vp keeps the logarithm of Vs finite.
LEAST_VS_VP = 0.15


@dataclass(frozen=True)
class Mineral:
    """`shear_law` holds a, b and c of Vs = a Vp^2 + b Vp + c in km/s, for a brine-filled rock of this mineral alone.

    The constants are from Mavko, Mukerji and Dvorkin, The Rock Physics Handbook.
    """

    name: str
    bulk_gpa: float
    rho: float
    shear_law: tuple[float, float, float]


QUARTZ = Mineral("quartz", 36.6, 2650, (0, 0.80416, -0.85588))
CALCITE = Mineral("calcite", 76.8, 2710, (-0.05508, 1.01677, -1.03049))
DOLOMITE = Mineral("dolomite", 94.9, 2870, (0, 0.58321, -0.07775))
MINERALS = {mineral.name: mineral for mineral in (QUARTZ, CALCITE, DOLOMITE)}
CLAY = Mineral("clay", 21.0, 2580, (0, 0.76969, -0.86735))


def hill_mean(clean: np.ndarray | float, shaly: np.ndarray | float, vsh: np.ndarray) -> np.ndarray:
    """The mean of the arithmetic and the harmonic mix of two values, of which `shaly` has the share `vsh`.

    Hill, The elastic behaviour of a crystalline aggregate (1952).
    """
    return ((1 - vsh) * clean + vsh * shaly + 1 / ((1 - vsh) / clean + vsh / shaly)) / 2


def grain_mineral(rho: np.ndarray, porosity: np.ndarray, vsh: np.ndarray, fluid_rho: np.ndarray) -> Mineral:
    """Quartz, calcite or dolomite: that whose density is nearest to the median that the logs leave for the grains.

        rho_grain = ((rho - porosity rho_fluid) / (1 - porosity) - vsh rho_clay) / (1 - vsh)

    Only samples that are less than half clay count. With none, it is quartz.
    """
    clean = np.isfinite(rho + porosity + fluid_rho) & (vsh < 0.5) & (porosity < 1)
    if not clean.any():
        return QUARTZ
    solid = (rho - porosity * fluid_rho)[clean] / (1 - porosity[clean])
    grain = np.median((solid - vsh[clean] * CLAY.rho) / (1 - vsh[clean]))
    return min(MINERALS.values(), key=lambda mineral: abs(mineral.rho - grain))


def pore_fluid(brine: Fluid, other: Fluid, sw: np.ndarray) -> np.ndarray:
    """The bulk modulus and the density of a fine mix, along a new first axis (Wood, A Textbook of Sound).

    1 / K = sw / K_brine + (1 - sw) / K_other,    rho = sw rho_brine + (1 - sw) rho_other
    """
    return np.array([1 / (sw / brine.bulk_gpa + (1 - sw) / other.bulk_gpa), sw * brine.rho + (1 - sw) * other.rho])


def substitute(
    elastic: np.ndarray, porosity: np.ndarray, mineral_gpa: np.ndarray, before: np.ndarray, after: np.ndarray
) -> np.ndarray:
    """The rock with another fluid in its pores, or NaN where it cannot have been as given.

    With K the rock's bulk modulus and K_0 the mineral's, this is the same under every fluid:

        K / (K_0 - K) - K_fluid / (porosity (K_0 - K_fluid)) = K_dry / (K_0 - K_dry)

    The shear modulus does not change, and the density gains porosity (rho_after - rho_before). A sample is unphysical
    if it has no pores, or if K_dry does not lie between 0 and K_0.

    Parameters
    ----------
    elastic : (3, sample)
        Vp, Vs and density, as is the result.
    porosity, mineral_gpa : (sample,)
    before, after : (2, sample)
        The bulk modulus and the density of the pore fluid.

    References
    ----------
    Gassmann (1951), Über die Elastizität poröser Medien.

    Examples
    --------
    Oil for brine makes a sand slower and lighter, and so a little faster in shear:

    >>> sand, brine, oil = np.array([[3000.0], [1500], [2200]]), np.array([[2.7], [1020]]), np.array([[0.8], [720]])
    >>> substitute(sand, np.array([0.28]), np.array([36.6]), brine, oil).round().ravel()
    array([2774., 1529., 2116.])
    """
    vp, vs, rho = elastic
    shear = rho * vs**2 / PA_PER_GPA
    bulk = rho * vp**2 / PA_PER_GPA - 4 / 3 * shear
    with np.errstate(divide="ignore", invalid="ignore"):
        frame = bulk / (mineral_gpa - bulk) - before[0] / (porosity * (mineral_gpa - before[0]))
        stiffness = frame + after[0] / (porosity * (mineral_gpa - after[0]))
        new_bulk = mineral_gpa * stiffness / (1 + stiffness)
        new_rho = rho + porosity * (after[1] - before[1])
        changed = np.array([(new_bulk + 4 / 3 * shear) / new_rho, shear / new_rho]) * PA_PER_GPA
        physical = (porosity > 0) & (bulk > 0) & (bulk < mineral_gpa) & (frame > 0) & (new_rho > 0)
        return np.where(physical, np.vstack([np.sqrt(changed), new_rho[None]]), np.nan)


def brine_shear(vp: np.ndarray, vsh: np.ndarray, mineral: Mineral) -> np.ndarray:
    """Vs of a brine-filled rock: the `hill_mean` of the mineral's and the clay's `shear_law` at its Vp.

    Greenberg and Castagna, Shear-wave velocity estimation in porous rocks: theoretical formulation, preliminary
    verification and applications (1992).

    >>> brine_shear(np.array([3000.0, 3000.0]), np.array([0.0, 1.0]), QUARTZ).round()
    array([1557., 1442.])
    """
    clean, shaly = (
        np.maximum(1000 * np.polyval(own.shear_law, vp / 1000), LEAST_VS_VP * vp) for own in (mineral, CLAY)
    )
    return hill_mean(clean, shaly, vsh)
