"""From minerals, porosity and fluids to velocities. Arrays broadcast; moduli are in GPa and densities in kg/m3."""

import numpy as np

# Bulk modulus, shear modulus and density (Mavko, Mukerji and Dvorkin, The Rock Physics Handbook).
QUARTZ, CLAY, CALCITE = (36.6, 45.0, 2650.0), (21.0, 7.0, 2580.0), (76.8, 32.0, 2710.0)
# Bulk modulus and density of sea-water brine and of a light, live oil at about 22 MPa and 75 C.
BRINE, OIL = (2.7, 1020.0), (0.8, 720.0)
# A random pack of spheres: its porosity, and the contacts of each grain.
CRITICAL_POROSITY, CONTACTS = 0.4, 9.0
# Lithostatic less hydrostatic pressure, under sediments of 2200 kg/m3.
EFFECTIVE_GPA_PER_M = 11.8e-6

Moduli = tuple[np.ndarray, np.ndarray]


def mineral_mix(clay: np.ndarray, calcite: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Bulk modulus, shear modulus and density of the solid, whose remainder is quartz.

    M = (sum f M + 1 / sum(f / M)) / 2 (Hill, 1952).
    """
    quartz = 1 - clay - calcite
    bulk, shear, rho = (quartz * a + clay * b + calcite * c for a, b, c in zip(QUARTZ, CLAY, CALCITE, strict=True))
    soft_bulk, soft_shear = (1 / (quartz / QUARTZ[n] + clay / CLAY[n] + calcite / CALCITE[n]) for n in (0, 1))
    return (bulk + soft_bulk) / 2, (shear + soft_shear) / 2, rho


def dry_frame(mineral: Moduli, porosity: np.ndarray, cement: np.ndarray, pressure_gpa: np.ndarray) -> Moduli:
    """Bulk and shear modulus of the dry rock: soft sand where `cement` is 0, stiff sand where it is 1, linear between.

    Both join the mineral to a Hertz-Mindlin pack at the critical porosity (Mindlin, 1949), whose
    K = (n^2 (1 - phi_c)^2 G^2 P / (18 pi^2 (1 - nu)^2))^(1/3) and G = 3 K (5 - 4 nu) / (5 (2 - nu)): soft sand along
    the lower Hashin-Shtrikman bound (Dvorkin and Nur, 1996), and stiff sand along the upper one.
    """
    bulk, shear = mineral
    poisson = (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear)
    pack_bulk = np.cbrt((CONTACTS * (1 - CRITICAL_POROSITY) * shear / (np.pi * (1 - poisson))) ** 2 * pressure_gpa / 18)
    pack = (pack_bulk, 0.6 * pack_bulk * (5 - 4 * poisson) / (2 - poisson))
    soft, stiff = (_bound(pack, mineral, porosity / CRITICAL_POROSITY, coating) for coating in (pack, mineral))
    return soft[0] + cement * (stiff[0] - soft[0]), soft[1] + cement * (stiff[1] - soft[1])


def _bound(pack: Moduli, mineral: Moduli, share: np.ndarray, coating: Moduli) -> Moduli:
    """M = 1 / (f / (M_pack + z) + (1 - f) / (M_mineral + z)) - z, with z of the phase that coats the other."""
    k, g = coating
    shifts = (4 / 3 * g, g / 6 * (9 * k + 8 * g) / (k + 2 * g))
    bulk, shear = (
        1 / (share / (a + z) + (1 - share) / (b + z)) - z for a, b, z in zip(pack, mineral, shifts, strict=True)
    )
    return bulk, shear


def gassmann(dry: np.ndarray, mineral: np.ndarray, fluid: np.ndarray, porosity: np.ndarray) -> np.ndarray:
    """K = K_dry + (1 - K_dry / K_0)^2 / (phi / K_fluid + (1 - phi) / K_0 - K_dry / K_0^2) (Gassmann, 1951)."""
    return dry + (1 - dry / mineral) ** 2 / (porosity / fluid + (1 - porosity) / mineral - dry / mineral**2)


def saturated_rock(
    clay: np.ndarray, calcite: np.ndarray, porosity: np.ndarray, cement: np.ndarray, sw: np.ndarray, depth_m: np.ndarray
) -> np.ndarray:
    """(vp, vs, rho), in m/s and kg/m3. Brine and oil are finely mixed: 1 / K = sum(S / K) (Wood, 1941)."""
    bulk, shear, solid_rho = mineral_mix(clay, calcite)
    dry_bulk, dry_shear = dry_frame((bulk, shear), porosity, cement, EFFECTIVE_GPA_PER_M * depth_m)
    wet_bulk = gassmann(dry_bulk, bulk, 1 / (sw / BRINE[0] + (1 - sw) / OIL[0]), porosity)
    rho = (1 - porosity) * solid_rho + porosity * (sw * BRINE[1] + (1 - sw) * OIL[1])
    return np.array([np.sqrt(1e9 * (wet_bulk + 4 / 3 * dry_shear) / rho), np.sqrt(1e9 * dry_shear / rho), rho])
