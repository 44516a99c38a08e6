"""Bulk modulus and density of brine, gas and oil at the pressure and temperature of a reservoir.

The relations are empirical, in MPa, degrees Celsius, g/cm3 and m/s, and reach to about 100 MPa. The pressure is that
of the pore fluid. Numbers in brackets are the paper's equations.

References
----------
Batzle and Wang (1992), Seismic properties of pore fluids.
"""

import math
from dataclasses import dataclass

import numpy as np

GAS_CONSTANT = 8.31441  # J / (mol K)
AIR_G_PER_MOL = 28.8

# The velocity of pure water is the sum of w[i, j] T^i P^j (table 1).
WATER_VELOCITY = np.array(
    [
        [1402.85, 1.524, 3.437e-3, -1.197e-5],
        [4.871, -0.0111, 1.739e-4, -1.628e-6],
        [-0.04783, 2.747e-4, -2.135e-6, 1.237e-8],
        [1.487e-4, -6.503e-7, -1.455e-8, 1.327e-10],
        [-2.197e-7, 7.987e-10, 5.230e-11, -4.614e-13],
    ]
)


@dataclass(frozen=True)
class Fluid:
    """A pore fluid: its adiabatic bulk modulus in GPa, and its density in kg/m3."""

    bulk_gpa: float
    rho: float


def brine(pressure_mpa: float, temperature_c: float, salinity_ppm: float) -> Fluid:
    """Water with sodium chloride, given in parts per million by weight, and no dissolved gas (27 to 29).

    Examples
    --------
    >>> sea = brine(0.1, 20.0, 35_000)
    >>> round(sea.bulk_gpa, 2), round(sea.rho)
    (2.36, 1021)
    """
    p, t, s = pressure_mpa, temperature_c, salinity_ppm * 1e-6
    heated = -80 * t - 3.3 * t**2 + 0.00175 * t**3
    pressed = p * (489 - 2 * t + 0.016 * t**2 - 1.3e-5 * t**3 - 0.333 * p - 0.002 * t * p)
    water = 1 + 1e-6 * (heated + pressed)
    salt = 0.668 + 0.44 * s + 1e-6 * (300 * p - 2400 * p * s + t * (80 + 3 * t - 3300 * s - 13 * p + 47 * p * s))
    velocity = (
        float(t ** np.arange(5.0) @ WATER_VELOCITY @ p ** np.arange(4.0))
        + s * (1170 - 9.6 * t + 0.055 * t**2 - 8.5e-5 * t**3 + 2.6 * p - 0.0029 * t * p - 0.0476 * p**2)
        + s**1.5 * (780 - 10 * p + 0.16 * p**2)
        - 820 * s**2
    )
    return _liquid(water + s * salt, velocity)


def gas(pressure_mpa: float, temperature_c: float, gas_gravity: float) -> Fluid:
    """A hydrocarbon gas whose density is `gas_gravity` times that of air: 0.56 is methane (9 to 11).

        rho = 28.8 G P / (Z R T)
        K = gamma P / (1 - (P_r / Z) dZ/dP_r)

    Z is the compressibility factor, a function of the pseudoreduced pressure P_r and temperature T_r, and gamma is
    the ratio of heat capacities. The fit fails near the critical point, where P_r and T_r are both within 0.1 of 1.

    Examples
    --------
    >>> dry = gas(25.0, 80.0, 0.6)
    >>> round(dry.bulk_gpa, 3), round(dry.rho)
    (0.054, 158)
    """
    kelvin = temperature_c + 273.15
    p_r = pressure_mpa / (4.892 - 0.4048 * gas_gravity)
    t_r = kelvin / (94.72 + 170.75 * gas_gravity)
    slope = 0.03 + 0.00527 * (3.5 - t_r) ** 3
    decay = (0.45 + 8 * (0.56 - 1 / t_r) ** 2) * p_r**1.2 / t_r
    bend = 0.109 * (3.85 - t_r) ** 2 * math.exp(-decay)
    z = slope * p_r + 0.642 * t_r - 0.007 * t_r**4 - 0.52 + bend
    z_by_log_pressure = slope * p_r - 1.2 * decay * bend
    gamma = 0.85 + 5.6 / (p_r + 2) + 27.1 / (p_r + 3.5) ** 2 - 8.7 * math.exp(-0.65 * (p_r + 1))
    return Fluid(
        bulk_gpa=1e-3 * gamma * pressure_mpa / (1 - z_by_log_pressure / z),
        rho=1e3 * AIR_G_PER_MOL * gas_gravity * pressure_mpa / (z * GAS_CONSTANT * kelvin),
    )


def oil(
    pressure_mpa: float, temperature_c: float, api: float, gas_gravity: float = 0.6, gas_oil_ratio: float = 0.0
) -> Fluid:
    """Oil with `gas_oil_ratio` litres of gas dissolved in a litre, both measured at the surface (18 to 24).

    A ratio of 0 is dead oil. Live oil has the velocity of a dead oil of a lower pseudodensity, and the density that it
    has at its bubble point. The two fits do not meet as the ratio falls to 0: a trace of gas is better given as none.
    A ratio above `most_gas_oil_ratio` would not stay dissolved.

    Examples
    --------
    >>> dead, live = oil(25.0, 80.0, 35.0), oil(25.0, 80.0, 35.0, gas_oil_ratio=100.0)
    >>> round(dead.bulk_gpa, 2), round(dead.rho), round(live.bulk_gpa, 2), round(live.rho)
    (1.4, 819, 0.77, 720)
    """
    p, t, surface = pressure_mpa, temperature_c, _surface_density(api)
    if gas_oil_ratio == 0:
        pressed = surface + (0.00277 * p - 1.71e-7 * p**3) * (surface - 1.15) ** 2 + 3.49e-4 * p
        return _liquid(pressed / (0.972 + 3.81e-4 * (t + 17.78) ** 1.175), _oil_velocity(p, t, surface))
    volume_factor = 0.972 + 0.00038 * (2.4 * gas_oil_ratio * math.sqrt(gas_gravity / surface) + t + 17.8) ** 1.175
    pseudodensity = surface / volume_factor / (1 + 0.001 * gas_oil_ratio)
    return _liquid((surface + 0.0012 * gas_gravity * gas_oil_ratio) / volume_factor, _oil_velocity(p, t, pseudodensity))


def most_gas_oil_ratio(pressure_mpa: float, temperature_c: float, api: float, gas_gravity: float) -> float:
    """The litres of gas that a litre of oil can hold in solution (21a).

    Examples
    --------
    >>> round(most_gas_oil_ratio(25.0, 80.0, 35.0, 0.6))
    138
    """
    solubility = math.exp(4.072 / _surface_density(api) - 0.00377 * temperature_c)
    return 0.02123 * gas_gravity * (pressure_mpa * solubility) ** 1.205


def _surface_density(api: float) -> float:
    """In g/cm3, at 15.6 degrees and one atmosphere (14)."""
    return 141.5 / (api + 131.5)


def _oil_velocity(p: float, t: float, density: float) -> float:
    """In m/s, of an oil whose density at the surface is given in g/cm3 (20a)."""
    coupling = 0.0115 * (4.12 * math.sqrt(1.08 / density - 1) - 1)
    return 2096 * math.sqrt(density / (2.6 - density)) - 3.7 * t + 4.64 * p + coupling * t * p


def _liquid(density_g_cm3: float, velocity: float) -> Fluid:
    return Fluid(bulk_gpa=1e-6 * density_g_cm3 * velocity**2, rho=1e3 * density_g_cm3)
