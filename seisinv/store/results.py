"""Reading and writing what several stages share in their files."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from seisinv.analysis.depth.control import DepthControl
from seisinv.analysis.depth.markers import Markers
from seisinv.analysis.petrophysics import Petrophysics
from seisinv.analysis.porosity import porosity_cubes
from seisinv.config import Config
from seisinv.geostat.variogram import Variogram
from seisinv.grid import Grid
from seisinv.io import checkpoint, records
from seisinv.io.checkpoint import UNITS, Writer
from seisinv.physics.porosity import Wyllie
from seisinv.prior.model import Distribution, Prior
from seisinv.wells.log import Well

# The values in hand for one block of inlines: 32 MB as float32. Sums run block by block, so this sets their rounding.
BLOCK_VALUES = 2**23


@dataclass(frozen=True)
class Block:
    """Whole inlines, and the same as flat traces."""

    inlines: slice
    traces: slice


def blocks(grid: Grid, values_per_cell: int = 16) -> list[Block]:
    """The survey in blocks of whole inlines, for work that holds `values_per_cell` values for each cell.

    Their size depends on the grid alone, never on the machine, so that sums over them are always the same.
    """
    inlines, crosslines, samples = grid.shape
    chunk = checkpoint.chunk_inlines(inlines, crosslines * samples)
    size = chunk * max(BLOCK_VALUES // (values_per_cell * chunk * crosslines * samples), 1)
    edges = [(start, min(start + size, inlines)) for start in range(0, inlines, size)]
    return [Block(slice(a, b), slice(a * crosslines, b * crosslines)) for a, b in edges]


def load_prior(folder: Path) -> Prior:
    """Read all that the inversions take as known: the grid, forward model, noise, layers and rock statistics.

    Parameters
    ----------
    folder
        The output folder of a run that has finished `build-prior`. Only its `prior.h5` is read, and it is not checked
        against any config.

    Returns
    -------
    Prior
        Whole, in memory. Its `wells` leave out the blind ones; `load_wells` gives all.

    Raises
    ------
    InputError
        If `prior.h5` is missing, cut short, written by another program, or in a newer format.

    Examples
    --------
    >>> prior = load_prior(results_folder)
    >>> prior.grid.shape  # inlines, crosslines, time samples
    (1, 16, 40)
    >>> prior.properties
    ('vp', 'vs', 'rho')
    >>> prior.trend.shape  # (property, time)
    (3, 40)
    """
    with checkpoint.reading(folder / "prior.h5") as file:
        return records.load(file, "prior", Prior)


def load_petrophysics(folder: Path) -> Petrophysics:
    """The wells' petrophysical logs and their relations, of a prior whose config asked for them."""
    with checkpoint.reading(folder / "prior.h5") as file:
        return records.load(file, "petrophysics", Petrophysics)


def load_depth(folder: Path) -> DepthControl:
    """What takes the realizations to depth, of a prior whose config asked for it."""
    with checkpoint.reading(folder / "prior.h5") as file:
        return records.load(file, "depth", DepthControl)


def load_markers(folder: Path) -> Markers:
    """What those depths are checked against. The blind wells are among it."""
    with checkpoint.reading(folder / "prior.h5") as file:
        return records.load(file, "depth_markers", Markers)


def load_distribution(folder: Path) -> Distribution:
    """The prior's rock statistics alone, without reading its cubes."""
    with checkpoint.reading(folder / "prior.h5") as file:
        return records.load(file["prior"], "distribution", Distribution)


def load_seismic(folder: Path) -> np.ndarray:
    """Read the seismic d as it is inverted: cut to the window, stacked, and conditioned.

    Parameters
    ----------
    folder
        The output folder of a run that has finished `build-prior`.

    Returns
    -------
    seismic : (stack, trace, time)
        Float32, in the input's unit of amplitude. Stack s has the angles `prior.forward.angles_deg[s]`. The trace at
        inline index i and crossline index j is number `i * crosslines + j`. Dead traces are zero. Muted samples hold
        their expectation given the rest of the trace, and `muted` in `prior.h5` marks them.

    Examples
    --------
    >>> seismic = load_seismic(results_folder)
    >>> seismic.shape
    (3, 16, 40)
    >>> grid = load_prior(results_folder).grid
    >>> seismic.reshape(-1, *grid.shape).shape  # (stack, inline, crossline, time)
    (3, 1, 16, 40)
    """
    with checkpoint.reading(folder / "prior.h5") as file:
        return checkpoint.read_rows(file["seismic"])


def load_wells(folder: Path) -> tuple[Well, ...]:
    """Read all the wells, tied and upscaled to the grid's time cells.

    The blind wells are among them. Use these for checks, and never to make a result: `Prior.wells` is for that.

    Parameters
    ----------
    folder
        The output folder of a run that has finished `build-prior`.

    Returns
    -------
    wells
        In the config's order. Each has `values` as (property, time) in m/s, kg/m3 or their product, with NaN where
        there is no log, and `trace`, the trace that it is in at each time.

    Examples
    --------
    >>> wells = load_wells(results_folder)
    >>> [(well.name, well.role) for well in wells]
    [('W1', 'prior'), ('W2', 'prior'), ('W3', 'hard'), ('W4', 'prior'), ('W5', 'prior')]
    >>> wells[2].values.shape
    (3, 40)
    >>> wells[2].along(load_seismic(results_folder)).shape  # the seismic at the well, (stack, time)
    (3, 40)
    """
    with checkpoint.reading(folder / "prior.h5") as file:
        return records.load(file, "wells", tuple[Well, ...])


def read_model(file: h5py.File, names: Iterable[str]) -> np.ndarray:
    """The named cubes as one (name, trace, time) array."""
    return np.array([checkpoint.read_rows(file[name]) for name in names])


def put_cubes(
    writer: Writer, prior: Prior, block: Block, cubes: Mapping[str, np.ndarray], leading: tuple[str, ...] = ()
) -> None:
    """Write a block of (*leading, trace, time) cubes, blanked outside the data; their names imply the units."""
    inside = prior.inside[block.traces]
    for name, values in cubes.items():
        stem, _, ending = name.replace("vp_vs_", "ratio_").partition("_")
        units = {"reduction": "%", "rhat": ""}.get(ending, UNITS.get(stem, ""))
        if not inside.all():
            blank = np.nan if values.dtype.kind == "f" else -1
            values = np.where(inside, values, values.dtype.type(blank))
        writer.put(name, block.inlines, values, units, leading)


def lateral_by_hand(config: Config, prior: Prior) -> Variogram | None:
    """The lateral variogram if the user set its range, which no method may then refit."""
    return prior.continuity.lateral if config.variogram.range_m or config.variogram.nested else None


def with_porosity(config: Config, cubes: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The cubes, and porosity if the config asks for it."""
    return cubes if config.porosity is None else cubes | porosity_cubes(Wyllie(**config.porosity.model_dump()), cubes)


def everything(grid: Grid) -> Block:
    """The whole survey as one block."""
    return Block(slice(None), slice(0, grid.traces))


def facies_axis(writer: Writer, prior: Prior) -> None:
    """Give a file the axis `facies`, which holds the codes, and `facies_name` along it."""
    writer.axis("facies", prior.distribution.facies_codes)
    writer.variable("facies_name", ("facies",), prior.distribution.facies_names)


def facies_shares(prior: Prior, block: Block, probability: np.ndarray) -> np.ndarray:
    """What a block's (facies, trace, time) probabilities add to each facies' share of all inverted cells."""
    return np.sum(probability, (1, 2), float, where=prior.inside[block.traces]) / prior.inside_cells


def along_well(dataset: h5py.Dataset, well: Well) -> np.ndarray:
    """A stored cube on a well's path, as (*leading, time) floats; NaN off the survey."""
    values = np.full((*dataset.shape[:-3], len(well.trace)), np.nan)
    for trace in np.unique(well.trace[well.trace >= 0]):
        inline, crossline = divmod(int(trace), dataset.shape[-2])
        values[..., well.trace == trace] = dataset[..., inline, crossline, :][..., well.trace == trace]
    return values


def read_realizations(path: Path, prior: Prior, first: int, block: Block) -> np.ndarray:
    """(property, realization, trace, time) from realization `first` on."""
    with checkpoint.reading(path) as file:
        return np.array(
            [checkpoint.read_rows(file[name], block.inlines, slice(first, None)) for name in prior.properties]
        )


def realizations_at(path: Path, prior: Prior, first: int, traces: np.ndarray) -> np.ndarray:
    """The same at a few flat `traces`."""
    places = [divmod(int(trace), prior.grid.shape[1]) for trace in traces]
    with checkpoint.reading(path) as file:
        return np.array([np.stack([file[name][first:, i, j] for i, j in places], axis=1) for name in prior.properties])
