"""What decisions are made on. Each is computed on every realization, and only then summarised."""

from collections.abc import Mapping

import numpy as np

from seisinv.grid import Grid
from seisinv.physics.properties import with_impedance
from seisinv.wells.missing_curves import gardner

# Each volume of a body, and the map of heights that adds up to it.
VOLUMES = {"volume": "thickness", "pore_volume": "pore_column", "hydrocarbon_pore_volume": "hydrocarbon_column"}


def volume_words(volume: str, units: str) -> str:
    """One of VOLUMES as it is said. On a line, which has them in m2, it is an area."""
    return volume.replace("_", " ").replace("volume", "volume" if units == "m3" else "area in the section")


def quantity(name: str, properties: tuple[str, ...], models: np.ndarray) -> np.ndarray:
    """One quantity of (property, ...) models: an inverted property, or `ip`, `is` or `vp_vs`.

    It raises KeyError if the properties do not give it.

    >>> float(quantity("vp_vs", ("ip", "is"), np.array([6e6, 3e6])))
    2.0
    """
    parts = dict(zip(properties, models, strict=True))
    if name in parts:
        return parts[name]
    if name == "vp_vs" and len(properties) > 1:
        return models[0] / models[1]
    return parts["vs"] * parts["rho"] if name == "is" else with_impedance(properties, models)[name]


def shear_quantities(properties: tuple[str, ...]) -> tuple[str, ...]:
    """What `quantity` adds to the inverted properties and Ip, where there is shear."""
    return tuple(name for name in ("vp_vs", "is") if len(properties) > 1 and name not in properties)


def interval_velocity(properties: tuple[str, ...], models: np.ndarray) -> np.ndarray:
    """Vp in m/s of (property, ...) models: their own, or the one that gives their impedance under Gardner's law.

        density = 310 Vp^(1/4),  so  Vp = (Ip / 310)^(4/5)

    >>> float(interval_velocity(("ip",), np.array([3000 * 2294.3])).round())
    3000.0
    """
    return models[0] if properties[0] == "vp" else (models[0] / float(gardner(np.array(1.0)))) ** 0.8


def draw_facies(probability: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A random facies for each cell of (facies, ...) probabilities, as its position; -1 where they are NaN.

    Each cell is drawn independently. Always taking the most probable facies would lose most of one that is hard to tell
    from the others.
    """
    level = rng.random(probability.shape[1:], np.float32)
    facies = np.zeros(level.shape, np.int16)
    for share in probability[:-1]:
        level -= share
        facies += level >= 0
    return np.where(np.isnan(probability[0]), np.int16(-1), facies)


def net_thickness_m(net: np.ndarray, velocity_m_s: np.ndarray | float, dt_ms: float) -> np.ndarray:
    """The thickness of the (..., time) cells where `net` is true. dt is two-way time, so

        thickness = sum over those cells of Vp dt / 2

    >>> float(net_thickness_m(np.array([True, False, True]), 3000.0, 4.0))
    12.0
    """
    return np.where(net, velocity_m_s, 0).sum(axis=-1) * dt_ms / 2000


def trace_footprint(grid: Grid) -> tuple[float, str]:
    """What a trace's thickness is multiplied by to give a volume, and that volume's unit; a line gives an area.

    >>> trace_footprint(Grid.regular((1, 9, 4), spacing_m=12.5))
    (12.5, 'm2')
    """
    if 1 in grid.live.shape:
        return float(grid.spacing_m[int(np.argmax(grid.live.shape))]), "m2"
    return float(abs(np.linalg.det(grid.steps_m))), "m3"


def condition_probability(
    properties: tuple[str, ...],
    models: np.ndarray,
    above: Mapping[str, float],
    below: Mapping[str, float],
    fractions: Mapping[str, np.ndarray] | None = None,
) -> np.ndarray:
    """The share of the realizations in each cell that are within all limits at once.

    `models` is (property, realization, ...). `above` and `below` hold strict limits by the name of a `quantity`, in its
    units, or by that of one of the (realization, ...) `fractions`.

    >>> condition_probability(("ip",), np.array([[[1.0], [2.0], [3.0], [4.0]]]), {"ip": 1.5}, {"ip": 3.5})
    array([0.5], dtype=float32)
    """
    return within_limits(properties, models, above, below, fractions).mean(axis=0, dtype=np.float32)


def within_limits(
    properties: tuple[str, ...],
    models: np.ndarray,
    above: Mapping[str, float],
    below: Mapping[str, float],
    fractions: Mapping[str, np.ndarray] | None = None,
) -> np.ndarray:
    """(realization, ...): where all limits hold. The arguments are those of `condition_probability`."""
    met = np.ones(models.shape[1:], bool)
    for limits, compare in ((above, np.greater), (below, np.less)):
        for name, limit in limits.items():
            values = fractions[name] if fractions and name in fractions else quantity(name, properties, models)
            met &= compare(values, limit)
    return met


def share_above(edges_m: np.ndarray, contact_m: float) -> np.ndarray:
    """The share of each cell that lies above a contact, from the (..., time + 1) depths of the cells' edges.

        share = clip((contact - top) / (base - top), 0, 1)

    >>> share_above(np.array([100.0, 104.0, 108.0, 112.0]), 105.0).tolist()
    [1.0, 0.25, 0.0]
    """
    share = contact_m - edges_m[..., :-1]
    share /= np.diff(edges_m)
    return share.clip(0, 1, out=share)
