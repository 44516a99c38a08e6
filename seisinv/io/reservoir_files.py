"""Reservoir grids, their properties and surfaces, read and written by xtgeo. It is an extra, and slow to import."""

import importlib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from seisinv.errors import InputError
from seisinv.io.text import opened, standing_in

GRID_FORMATS = ("roff", "grdecl")
# Each format of surfaces: its file's ending, and xtgeo's name for it.
SURFACE_FORMATS = {"irap": ("gri", "irap_binary"), "irap-ascii": ("irap", "irap_ascii")}
# xtgeo's name for a grid's format, by the file's ending.
READ_FORMATS = {".roff": "roff", ".roffasc": "roff", ".grdecl": "grdecl", ".egrid": "egrid"}
# GRDECL has no undefined value. This is the one of ROFF.
UNDEFINED = -999


def library() -> Any:
    """The module xtgeo."""
    try:
        return importlib.import_module("xtgeo")
    except ImportError as error:
        cause = f"reservoir grids and surfaces need xtgeo, which cannot be imported ({error})"
        raise InputError(None, cause, "pip install 'seisinv[grids]'") from None


def write_grid(
    path: Path, pillars_m: np.ndarray, depths_m: np.ndarray, active: np.ndarray, zones: Mapping[str, int]
) -> None:
    """Upright (I + 1, J + 1, 2) pillars with (I + 1, J + 1, K + 1) depths. `zones` has each zone's count of layers.

    The path's ending gives the format.
    """
    xtgeo = library()
    # A pillar needs a length, also where all layers pinch out.
    ends = [pillars_m, depths_m[..., :1] - 1, pillars_m, depths_m[..., -1:] + 1]
    corners_m = np.repeat(depths_m.astype(np.float32)[..., None], 4, axis=3)
    grid = xtgeo.Grid(np.concatenate(ends, axis=2), corners_m, active.astype(np.int32), units=xtgeo.Units.METRES)
    grid.set_subgrids(dict(zones))
    with standing_in(path) as partial:
        grid.to_file(partial, fformat=path.suffix[1:])


def write_property(path: Path, values: np.ndarray, active: np.ndarray, codes: Mapping[int, str] | None = None) -> None:
    """(I, J, K) values, NaN where undefined, named as the file. With `codes` they are whole numbers.

    In GRDECL an inactive cell holds 0, which any simulator takes.
    """
    undefined = np.isnan(values) | ~active
    filled = np.where(undefined, np.where(active, UNDEFINED, 0), values).astype(float if codes is None else np.int32)
    masked = np.ma.array(filled, mask=undefined & (path.suffix == ".roff"))
    columns, rows, layers = values.shape
    names = {code: _in_ascii(name) for code, name in (codes or {}).items()}
    prop = library().GridProperty(
        ncol=columns, nrow=rows, nlay=layers, values=masked, name=path.stem, discrete=codes is not None, codes=names
    )
    with standing_in(path) as partial:
        prop.to_file(partial, fformat=path.suffix[1:])


def _in_ascii(name: str) -> str:
    """ROFF holds nothing else, and its text form ends a name at a double quote."""
    letters = (letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return "".join(letter if " " <= letter <= "~" else "?" for letter in letters).replace('"', "'")


def write_surface(
    path: Path, kind: str, values: np.ndarray, origin_m: np.ndarray, steps_m: np.ndarray, rotation_deg: float
) -> None:
    """A map on a rotated lattice, NaN where undefined. `kind` is xtgeo's name of the format."""
    place = dict(zip(("xori", "yori", "xinc", "yinc"), map(float, (*origin_m, *steps_m)), strict=True))
    masked = np.ma.masked_invalid(values.astype(float))
    surface = library().RegularSurface(*values.shape, **place, rotation=rotation_deg, values=masked)
    with standing_in(path) as partial:
        surface.to_file(partial, fformat=kind)


class GridFile:
    """A user's grid, in metres. ROFF states no unit, and is taken to be in metres."""

    def __init__(self, path: Path) -> None:
        xtgeo = library()
        if path.suffix.lower() not in READ_FORMATS:
            raise InputError(path, "its ending names no grid format", f"give one of {', '.join(READ_FORMATS)}")
        with opened(path):
            try:
                self._grid = xtgeo.grid_from_file(path, fformat=READ_FORMATS[path.suffix.lower()])
            except MemoryError:
                raise
            # xtgeo and its parsers raise errors of many kinds.
            except Exception as error:
                cause = f"it cannot be read as a corner-point grid ({' '.join(str(error).split())[:200]})"
                raise InputError(path, cause, "export the grid's geometry again, whole and in one file") from None
        if self._grid.units is not None:
            self._grid.convert_units(xtgeo.Units.METRES)
        self.shape: tuple[int, int, int] = tuple(self._grid.dimensions)
        self.active: np.ndarray = self._grid.actnum_array > 0

    def corners_m(self) -> np.ndarray:
        """(active cell, K side, J side, I side, 3): east, north and depth, with the cells in flat (I, J, K) order."""
        corners_m = np.empty((int(self.active.sum()), 24))
        for n, part in enumerate(self._grid.get_xyz_corners()):
            corners_m[:, n] = part.values.data[self.active]
        return corners_m.reshape(-1, 2, 2, 2, 3)
