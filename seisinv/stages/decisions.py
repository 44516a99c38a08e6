"""`decisions`: net thickness, volumes and the probability of conditions, over the realizations after burn-in."""

import tempfile
from dataclasses import dataclass, field

import numpy as np

from seisinv.analysis import decisions
from seisinv.analysis.connectivity import Beds
from seisinv.analysis.statistics import summarise
from seisinv.config.products import Decisions
from seisinv.execution.blockwise import each_block
from seisinv.execution.job import Job
from seisinv.inversion.posterior_statistics import PERCENTS
from seisinv.io import checkpoint
from seisinv.prior.model import Prior
from seisinv.stages.methods.connected_bodies import ConnectedBodies
from seisinv.stages.methods.realized_bodies import RealizedBodies, RealizedCells
from seisinv.store import results


@dataclass(frozen=True, eq=False)
class Work:
    """`volumes` are those of `decisions.VOLUMES` that the run can give."""

    bodies: RealizedBodies
    settings: Decisions
    volumes: list[str]


@dataclass(frozen=True, eq=False)
class Outcome:
    """Of one block. The lists have an entry for each body, but `probability` one for each condition.

    `maps` are the (volume, trace) statistics of the heights, and `totals_m` their (volume, realization) sums.
    """

    maps: list[dict[str, np.ndarray]] = field(default_factory=list)
    totals_m: list[np.ndarray] = field(default_factory=list)
    beds: list[Beds] = field(default_factory=list)
    probability: list[np.ndarray] = field(default_factory=list)


def run(job: Job) -> None:
    prior, settings = results.load_prior(job.folder), job.config.decisions
    with checkpoint.reading(job.folder / "uncertainty.h5") as file:
        first, count = int(file.attrs["first_realization"]), int(file.attrs["realizations"])
    work = _work(job, prior, first)
    blocks = results.blocks(prior.grid, count * (len(prior.properties) + len(prior.distribution.facies_codes)))

    maps, totals_m = [], np.zeros((len(settings.thickness), len(work.volumes), count))
    cells_met = np.zeros(len(settings.conditions))
    with job.writing("decisions.h5") as writer, tempfile.TemporaryFile(dir=job.folder) as scratch:
        writer.grid(prior.grid)
        writer.axis("realization", first + np.arange(count))
        if settings.conditions:
            writer.axis("condition", list(settings.conditions))
        connected = ConnectedBodies(job, prior, count, work.volumes, scratch)
        for block, outcome in each_block(job, _block, work, blocks):
            maps.append(outcome.maps)
            totals_m += np.reshape(outcome.totals_m, totals_m.shape)
            if outcome.beds:
                connected.add(block, outcome.beds)
            if settings.conditions:
                probability = np.array(outcome.probability)
                results.put_cubes(writer, prior, block, {"condition_probability": probability}, ("condition",))
                cells_met += probability[:, prior.inside[block.traces]].sum(axis=1, dtype=float)
        if settings.thickness:
            _write_bodies(job, writer, work, maps, totals_m)
            _report_extents(job, work.bodies)
            if settings.connected:
                connected.write(writer)
                _report_connected(job, writer, prior)
            _warn_of_bodies(job, prior, totals_m[:, 0])
        _report_conditions(job, cells_met / prior.inside_cells, count)


def _work(job: Job, prior: Prior, first: int) -> Work:
    """Only those petrophysical curves are drawn that a volume or a limit needs."""
    settings = job.config.decisions
    wanted = {name for limits in settings.conditions.values() for name in (*limits.above, *limits.below)}
    bodies = RealizedBodies.of(job, prior, first, wanted | {"porosity", "sw"} if settings.thickness else wanted)
    curves = [] if bodies.rocks.petrophysics is None else bodies.rocks.petrophysics.curves
    known = (True, "porosity" in curves, "porosity" in curves and "sw" in curves)
    return Work(bodies, settings, [volume for volume, can in zip(decisions.VOLUMES, known, strict=True) if can])


def _block(work: Work, block: results.Block) -> Outcome:
    prior, cells, outcome = work.bodies.rocks.prior, work.bodies.cells(block), Outcome()
    for name in work.settings.thickness:
        heights_m = _heights_m(work, name, cells)
        columns_m = np.stack([own.sum(axis=-1) for own in heights_m], axis=1)
        outcome.maps.append(summarise(columns_m))
        outcome.totals_m.append(columns_m.sum(axis=2, dtype=float).T)
        if work.settings.connected:
            outcome.beds.append(Beds.of(heights_m, cells.edges_m, block.traces, prior.grid.traces))
    for limits in work.settings.conditions.values():
        above, below = limits.above, limits.below
        met = decisions.condition_probability(prior.properties, cells.models, above, below, cells.fractions)  # type: ignore[arg-type]
        outcome.probability.append(met)
    return outcome


def _heights_m(work: Work, name: str, cells: RealizedCells) -> list[np.ndarray]:
    """The (realization, trace, time) heights of a body's rock, and as far as is known of its pores and hydrocarbon."""
    share = work.bodies.net_share(name, cells)
    net = share > 0
    heights_m = [np.multiply(share, cells.thickness_m(work.settings.thickness[name]), out=share, where=net)]
    for volume in work.volumes[1:]:
        part = cells.fractions["porosity"] if volume == "pore_volume" else 1 - cells.fractions["sw"]
        heights_m.append(np.multiply(heights_m[-1], part, out=np.zeros(share.shape, np.float32), where=net))
    return heights_m


def _write_bodies(
    job: Job, writer: checkpoint.Writer, work: Work, maps: list[list[dict[str, np.ndarray]]], totals_m: np.ndarray
) -> None:
    """`maps` are by block and body, and `totals_m` is (body, volume, realization)."""
    prior, bodies = work.bodies.rocks.prior, work.settings.thickness
    inverted = prior.inside.any(axis=1)
    footprint, units = decisions.trace_footprint(prior.grid)
    writer.axis("body", list(bodies))
    for v, volume in enumerate(work.volumes):
        totals = totals_m[:, v] * footprint
        writer.variable(volume, ("body", "realization"), totals, units)
        figures = summarise(totals.T)
        for figure, values in figures.items():
            writer.variable(f"{volume}_{figure}", ("body",), values, units)
            map_m = np.hstack([[body[figure][v] for body in block] for block in maps])
            map_m = np.where(inverted, map_m, np.nan).astype(np.float32)
            writer.variable(f"{decisions.VOLUMES[volume]}_{figure}", ("body", "inline", "crossline"), map_m, "m")
        for n, name in enumerate(bodies):
            quantiles = ", ".join(f"P{percent} {figures[f'p{percent}'][n]:.4g}" for percent in PERCENTS)
            job.found(f"{name}: {decisions.volume_words(volume, units)} {quantiles} {units}")


def _report_extents(job: Job, bodies: RealizedBodies) -> None:
    live = bodies.rocks.prior.grid.live
    for name, body in bodies.settings.items():
        if body.polygon is not None:
            extent = bodies.extents[name]
            held = f"{name}: its polygon holds {extent.traces.sum()} of the {live.sum()} traces"
            job.found(". ".join([held, *(note.rstrip(".") for note in extent.notes)]))


def _report_connected(job: Job, writer: checkpoint.Writer, prior: Prior) -> None:
    largest, whole = writer.file["connected_volume"][:, 0], writer.file["volume"][...]
    for name, own, total in zip(job.config.decisions.thickness, largest, whole, strict=True):
        if total.any():
            shares = summarise(own[total > 0] / total[total > 0])
            quantiles = ", ".join(f"P{percent} {shares[f'p{percent}']:.0%}" for percent in PERCENTS)
            job.found(f"{name}: its largest connected part holds {quantiles} of it")
    if 1 in prior.grid.live.shape and (gaps := np.sum(np.diff(np.flatnonzero(prior.grid.live)) > 1)):
        job.found(f"no body is connected across the line's {gaps} gap{'s' * int(gaps > 1)} of dead traces")


def _warn_of_bodies(job: Job, prior: Prior, totals_m: np.ndarray) -> None:
    """`totals_m` is each body's (realization,) sum of thickness."""
    bodies = job.config.decisions.thickness
    for (name, body), total_m in zip(bodies.items(), totals_m, strict=True):
        if body.is_cut and not total_m.any():
            job.warn(f"no realization has any of {name}", "check its cut-offs and its contact")
    has_velocity = "vp" in prior.properties or job.config.depth is not None
    if not has_velocity and not all(body.velocity_m_s for body in bodies.values()):
        job.warn("Vp was not inverted, so thickness rests on Gardner's law", "set velocity_m_s for each thickness")
    with checkpoint.reading(job.folder / "prior.h5") as file:
        if share := file.attrs.get("silent_share", 0):
            cause = f"thickness and volumes leave out the {share:.1%} of the cells that are muted in all stacks"
            job.warn(cause, "check that the bodies lie clear of them; muted in prior.h5 shows where they are")
    if not prior.grid.has_coordinates:
        cause = f"the seismic has no coordinates, so volumes take traces to be {prior.grid.spacing_m[0]:g} m apart"
        job.warn(cause, "set x_byte and y_byte, or scale the volumes")


def _report_conditions(job: Job, shares: np.ndarray, count: int) -> None:
    for name, share in zip(job.config.decisions.conditions, shares, strict=True):
        job.found(f"{name}: met in {share:.1%} of the cells, on average over {count} realizations")
        if not 0 < share < 1:
            cause = f"the condition {name} is met {'everywhere' if share else 'nowhere'}"
            job.warn(cause, "give its limits in m/s and kg/m3, in which an impedance is in the millions")
