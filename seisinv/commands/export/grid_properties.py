"""A grid's properties: the amounts that are summed in its cells, and the ratios of them that are written."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from seisinv.analysis.decisions import quantity, shear_quantities
from seisinv.analysis.reservoir_grid.upscaling import majority, ratio, rock_amounts, rock_properties
from seisinv.commands.export.ensemble import Ensemble
from seisinv.io.checkpoint import UNITS
from seisinv.physics.properties import reported
from seisinv.stages.methods.realized_bodies import RealizedCells
from seisinv.store.named_cubes import StoredCube

KEYWORD_LENGTH = 8
# Shorter forms of the words in cubes' names, in the order in which they are put in.
SHORT = {
    "condition_probability": "c",
    "connected_probability": "con",
    "facies_probability": "fp",
    "facies": "f",
    "porosity": "phit",
    "sw_": "swt_",
    "vp_vs": "vpvs",
    "linear_": "l",
    "mean": "avg",
}


@dataclass(frozen=True, eq=False)
class Property:
    """(cell,) `values`, NaN where undefined. `codes` name the values of a discrete one."""

    keyword: str
    values: np.ndarray
    meaning: str
    units: str = ""
    codes: dict[int, str] | None = None
    caveat: str = ""


def keyword(name: str, taken: set[str]) -> str:
    """An Eclipse keyword for a cube's name, which is added to those `taken`: a letter, then up to seven characters.

    >>> taken = set()
    >>> [keyword(name, taken) for name in ("porosity_p10", "vp_vs_mean", "rho_reduction", "rho_reduced")]
    ['PHIT_P10', 'VPVS_AVG', 'RHO_REDU', 'RHO_RE_2']
    """
    for word, short in SHORT.items():
        name = name.replace(word, short)
    stem = re.sub(r"[^A-Z0-9]+", "_", name.upper())
    found, count = stem[:KEYWORD_LENGTH], 1
    while found in taken:
        count += 1
        found = f"{stem[: KEYWORD_LENGTH - 1 - len(str(count))]}_{count}"
    taken.add(found)
    return found


def _elastic(ensemble: Ensemble) -> tuple[str, ...]:
    return *reported(ensemble.prior.properties), *shear_quantities(ensemble.prior.properties)


def realized_amounts(ensemble: Ensemble, cells: RealizedCells, edges_m: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """One by one, the (realization, trace, time) heights that `realized_properties` needs the sums of."""
    prior, fractions = ensemble.prior, cells.fractions
    thickness_m = np.diff(edges_m) * prior.inside[cells.block.traces]
    yield from rock_amounts(thickness_m, fractions, "all")
    for n, name in enumerate(ensemble.bodies.settings):
        yield from rock_amounts(thickness_m * ensemble.bodies.net_share(name, cells), fractions, f"body {n}")
    if "vsh" in fractions:
        yield "vsh", thickness_m * np.nan_to_num(fractions["vsh"])
    for position in range(len(prior.distribution.facies_codes)):
        yield f"facies {position}", thickness_m * (cells.facies == position)
    for name in _elastic(ensemble):
        yield name, thickness_m * np.nan_to_num(quantity(name, prior.properties, cells.models))


def realized_properties(
    ensemble: Ensemble, sums: Mapping[str, np.ndarray], counted: np.ndarray | float, is_mean: bool
) -> Iterator[Property]:
    """Those of one realization, or of the mean. `counted` is the share of each cell that may be net."""
    bulk, bodies = sums["all bulk"], list(ensemble.bodies.settings)
    for n, name in enumerate(bodies):
        ending = str(n + 1) if n else ""
        net = ratio(sums[f"body {n} bulk"], bulk).clip(0, 1) * counted
        yield Property(f"NTG{ending}", net, f"net-to-gross of {name}")
        yield from _fractions(sums, f"body {n}", f"PORO{ending}", f"SWAT{ending}", f"the net rock of {name}")
    yield from _fractions(sums, "all", *(("PHIT", "SWT") if bodies else ("PORO", "SWAT")), "all rock")
    if "vsh" in sums:
        yield Property("VSH", ratio(sums["vsh"], bulk), "Vsh of all rock")
    distribution = ensemble.prior.distribution
    codes = dict(zip(distribution.facies_codes.tolist(), distribution.facies_names, strict=True))
    heights = {code: sums[f"facies {position}"] for position, code in enumerate(codes)}
    yield Property("FACIES", majority(heights), "the facies with the most volume", codes=codes)
    for code, name in codes.items() if is_mean else ():
        yield Property(f"P_{code}", ratio(heights[code], bulk), f"probability of {name}: its mean share of the cell")
    for name in _elastic(ensemble):
        yield Property(name.upper().replace("_", ""), ratio(sums[name], bulk), name, UNITS.get(name, ""))


def _fractions(sums: Mapping[str, np.ndarray], rock: str, pores: str, water: str, words: str) -> Iterator[Property]:
    for name, values in rock_properties(sums, rock, "all").items():
        yield Property(pores if name == "porosity" else water, values, f"{name} of {words}")


def cube_amounts(
    name: str, cube: StoredCube, inlines: slice, thickness_m: np.ndarray, codes: Mapping[int, str] | None
) -> Iterator[tuple[str, np.ndarray]]:
    """The (trace, time) heights that `cube_values` needs the sums of. A cube of facies has `codes`."""
    values = cube[inlines].reshape(thickness_m.shape)
    if codes is None:
        yield f"cube {name} known", thickness_m * np.isfinite(values)
        yield f"cube {name}", thickness_m * np.nan_to_num(values, posinf=0, neginf=0)
    for code in codes or ():
        yield f"cube {name} {code}", thickness_m * (values == code)


def cube_values(name: str, sums: Mapping[str, np.ndarray], codes: Mapping[int, str] | None) -> np.ndarray:
    """The cube's mean by volume in each cell, or its facies with the most volume."""
    if codes is None:
        return ratio(sums[f"cube {name}"], sums[f"cube {name} known"])
    return majority({code: sums[f"cube {name} {code}"] for code in codes})
