"""The ranked table of connected bodies in decisions.h5, which the report draws and `export` writes."""

from dataclasses import dataclass

import h5py
import numpy as np

from seisinv.analysis.decisions import VOLUMES
from seisinv.inversion.posterior_statistics import PERCENTS
from seisinv.store.named_cubes import labels


@dataclass(frozen=True)
class RankedBody:
    """One rank of one body.

    Attributes
    ----------
    figures
        By a title that carries the unit. The tops are medians over the realizations that have this rank, and
        `probability_there` is the share of the realizations in which it is in the trace that is given.
    wells
        The share of the realizations in which each well meets it, from the largest down, and without those of 0.
    """

    body: str
    rank: int
    figures: dict[str, float]
    wells: list[tuple[str, float]]


def ranked_bodies(file: h5py.File) -> list[RankedBody]:
    """Every rank that some realization fills. A file without connected bodies gives none."""
    if "rank" not in file:
        return []
    units, rows = file["volume"].attrs["units"], []
    bodies, wells = labels(file, "body"), labels(file, "well") if "well" in file else []
    for body, rank in np.argwhere(np.isfinite(file["connected_inline"][...])).tolist():
        stored = {f"{kind}_p{p}_{units}": f"{kind}_p{p}" for kind in VOLUMES if kind in file for p in PERCENTS}
        stored |= {"inline": "inline", "crossline": "crossline", "x_m": "x", "y_m": "y"}
        figures = {title: float(file[f"connected_{name}"][body, rank]) for title, name in stored.items()}
        place = (int(np.searchsorted(file[axis][...], figures[axis])) for axis in ("inline", "crossline"))
        figures["probability_there"] = float(file["connected_map_probability"][(body, rank, *place)])
        for title, name in (("top_ms", "connected_top_time"), ("top_m", "connected_top_depth")):
            if name in file:
                figures[title] = float(np.nanmedian(file[name][body, rank]))
        chances = file["connected_well_probability"][body, rank].tolist() if wells else []
        met = sorted((pair for pair in zip(wells, chances, strict=True) if pair[1]), key=lambda pair: -pair[1])
        rows.append(RankedBody(bodies[body], rank + 1, figures, met))
    return rows


def connected_table(file: h5py.File) -> tuple[list[str], list[list[object]]]:
    """The titles and rows of `ranked_bodies`, for CSV."""
    ranked = ranked_bodies(file)
    rows: list[list[object]] = [
        [own.body, own.rank, *own.figures.values(), "; ".join(f"{name} ({share:.2f})" for name, share in own.wells)]
        for own in ranked
    ]
    return ["body", "rank", *(ranked[0].figures if ranked else ()), "wells"], rows
