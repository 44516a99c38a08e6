"""`build-prior`: read and check the inputs, and estimate all that the inversions take as known."""

from dataclasses import replace

import numpy as np

from seisinv.config.zones import list_zones
from seisinv.errors import InputError
from seisinv.geostat.attributes import dip_and_azimuth
from seisinv.geostat.dips import band_limit
from seisinv.geostat.fitting import lateral_correlation
from seisinv.geostat.horizons import zones_between
from seisinv.geostat.structure import Structure
from seisinv.grid import Grid
from seisinv.inversion.mutes import fill_mutes
from seisinv.io import records
from seisinv.io.checkpoint import UNITS, Writer
from seisinv.physics.forward import ELASTIC, ForwardModel
from seisinv.physics.wavelet import dominant_period_ms
from seisinv.prior import estimation
from seisinv.prior.calibration_error import CalibrationError
from seisinv.prior.model import Distribution, Prior
from seisinv.prior.noise import Noise, estimate_noise
from seisinv.stages import budget, results
from seisinv.stages.inputs import continuity
from seisinv.stages.inputs.conditioning import Conditioner
from seisinv.stages.inputs.gathers import group_angles
from seisinv.stages.inputs.horizons import read_horizons
from seisinv.stages.inputs.misties import report_misties
from seisinv.stages.inputs.mutes import mark_mutes, recorded_samples
from seisinv.stages.inputs.proportions import with_proportions
from seisinv.stages.inputs.seismic import MOST_SAMPLES, Source, read_stacks, scan_stacks, wavelet_source
from seisinv.stages.inputs.stand_ins import with_stand_ins
from seisinv.stages.inputs.structure import build_structure, guide_layers
from seisinv.stages.inputs.tie_summary import summarise_ties
from seisinv.stages.inputs.ties import Tied, TieMaker
from seisinv.stages.inputs.tops import gather_tops, tie_tops
from seisinv.stages.inputs.wells import read_wells
from seisinv.stages.job import Job
from seisinv.wells.wavelets import sample_traces

# Seismic this far beyond the horizons still carries the wavelets of reflectors between them.
HORIZON_MARGIN_MS = 60


def run(job: Job) -> None:
    sources = scan_stacks(job)
    properties = _properties(job, sources)
    grid, seismic, sources, horizons = _read_survey(job, sources, len(properties))
    # Horizons that are made from tops have to wait for the ties, and until then nothing is bounded.
    waiting = len(horizons) < len(job.config.horizons)
    zone, inside = _zones(job, grid, horizons[:0] if waiting else horizons)
    job.found(
        f"grid: {' x '.join(map(str, grid.shape))} cells, {grid.live.sum()} live traces, {grid.start_ms:g} to "
        f"{grid.time_ms[-1]:g} ms; {len(sources)} stack{'s' * (len(sources) > 1)} for {', '.join(properties)}"
    )
    bounded = inside.sum()
    mutes = mark_mutes(job, grid, seismic, inside)

    job.step("tying the wells")
    boreholes, names = read_wells(job, grid, properties)
    tops = gather_tops(job, boreholes)
    angles = ForwardModel(properties, np.array([source.angles_deg for source in sources]), np.ones((len(sources), 1)))
    tie_maker = TieMaker(job, grid, angles, [wavelet_source(job, source, grid) for source in sources], boreholes)
    tied = tie_maker.tie(seismic)

    job.step("estimating structure, and conditioning the seismic")
    cubes = band_limit(seismic.reshape(-1, *grid.shape), tied.forward.wavelets)
    period_ms = dominant_period_ms(tied.forward.wavelets, grid.dt_ms)
    if waiting:
        structure = guide_layers(job, grid, cubes, period_ms)
    else:
        structure, layers = build_structure(job, grid, cubes, period_ms, horizons)
    conditioner = Conditioner(job, tie_maker, seismic, structure, tied)
    conditioner.run()
    if conditioner.tied is not tied:
        del cubes
        tied = conditioner.tied
        cubes = band_limit(seismic.reshape(-1, *grid.shape), tied.forward.wavelets)
    summarise_ties(job, grid, sources, tied)
    tied_tops = tie_tops(job, grid, tied.boreholes, tops)
    if waiting:
        horizons = with_stand_ins(job, grid, horizons, structure, tied_tops, tied.boreholes)
        structure, layers = build_structure(job, grid, cubes, period_ms, horizons, guide=structure)
        zone, within = _zones(job, grid, horizons)
        bounded, inside = within.sum(), inside & within

    job.step("estimating rock statistics, continuity and noise")
    forward, boreholes, ties = tied.forward, tied.boreholes, tied.records
    wells = [borehole.on_grid(grid, properties) for borehole in boreholes]
    samples = estimation.Samples.collect([well for well in wells if well.role != "blind"], zone, inside)
    distribution = _distribution(job, samples, grid, len(list_zones(job.config)), names, properties)
    wells = [estimation.index_facies(well, distribution) for well in wells]
    informing = [well for well in wells if well.role != "blind"]
    distribution = with_proportions(job, distribution, estimation.well_cells(informing, distribution, zone, inside))
    lateral = lateral_correlation(grid, structure, cubes.reshape(len(cubes), grid.traces, -1))
    del cubes
    model = job.config.variogram.model
    fitted, vertical = estimation.estimate_continuity(
        grid, [well.within(inside) for well in informing], distribution, lateral, model
    )
    variograms = continuity.apply_settings(job, fitted, distribution)
    low = continuity.build_low_frequency(
        job, grid, forward, layers, variograms.variogram, informing, distribution.trend
    )
    noise, ratio = _noise(job, grid, structure, seismic, sources, tied)
    if mutes is not None:
        noise = replace(noise, recorded=recorded_samples(mutes, grid))

    error = _calibration_error(job, tied, None if conditioner.gain is None else conditioner.gain[:, grid.live.ravel()])
    prior = Prior(grid, forward, noise, structure, zone, inside, tuple(informing), distribution, variograms, low, error)
    if mutes is not None:
        fill_mutes(prior, seismic, mutes)
    with job.writing("prior.h5") as writer:
        _write(writer, prior, seismic, ratio, tied)
        conditioner.write(writer)
        if mutes is not None:
            muted = np.array([mutes.mask(stack) for stack in range(len(seismic))]).view(np.int8)
            writer.note(silent_share=1 - inside.sum() / bounded)
            writer.put("muted", slice(None), muted, leading=("stack",))
        horizons_ms = grid.start_ms + grid.dt_ms * horizons
        if tops:
            period_ms = dominant_period_ms(forward.wavelets, grid.dt_ms)
            report_misties(job, writer, horizons_ms, tied_tops, boreholes, period_ms)
        kept = {"prior": prior, "wells": wells, "ties": ties, "horizons": {"twt_ms": horizons_ms}}
        for name, value in (kept | {"vertical_correlation": vertical, "lateral_correlation": lateral}).items():
            records.save(writer.file, name, value)


def _zones(job: Job, grid: Grid, horizons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each (trace, time) cell's zone, and whether it is to be inverted."""
    zone, inside = zones_between(horizons, grid.samples, outer=job.config.seismic.bounds == "window")
    return zone, inside & grid.live.reshape(-1, 1)


def _properties(job: Job, sources: list[Source]) -> tuple[str, ...]:
    angles = {sum(source.angles_deg) for source in sources}
    properties = job.config.properties or (ELASTIC if len(angles) > 1 else ("ip",))
    if len(properties) > 1 and len(angles) == 1:
        raise InputError(
            None, f"one angle cannot separate {', '.join(properties)}", "add stacks, or set properties: [ip]"
        )
    if len(properties) == 1 and max(angles) > 40:
        job.warn(
            f"a stack at {max(angles) / 2:g} degrees is inverted as if at normal incidence", "use near angles for ip"
        )
    return properties


def _read_survey(job: Job, sources: list[Source], properties: int) -> tuple[Grid, np.ndarray, list[Source], np.ndarray]:
    """The grid, the seismic, its stacks, and the horizons that have a file as (horizon, trace) in samples."""
    settings, whole = job.config.seismic, sources[0].survey.grid
    lines = [
        np.ones(len(axis), bool) if span is None else (axis >= span[0]) & (axis <= span[1])
        for axis, span in ((whole.inlines, settings.inlines), (whole.crosslines, settings.crosslines))
    ]
    horizons_ms = read_horizons(job, whole)[:, lines[0]][:, :, lines[1]]
    window_ms = settings.window_ms
    listed = job.config.horizons
    bounding = settings.bounds == "horizons" and len(listed) > 1 and listed[0].file and listed[-1].file
    if window_ms is None and bounding and horizons_ms.size:
        window_ms = (
            max(horizons_ms.min() - HORIZON_MARGIN_MS, whole.start_ms),
            min(horizons_ms.max() + HORIZON_MARGIN_MS, whole.time_ms[-1]),
        )
    samples = (
        whole.samples
        if window_ms is None
        else np.sum((whole.time_ms >= window_ms[0]) & (whole.time_ms <= window_ms[1]))
    )
    sources = group_angles(job, sources, window_ms)
    if 0 < samples <= MOST_SAMPLES and (traces := int(lines[0].sum() * lines[1].sum())):
        budget.announce(job, budget.Size(traces, int(samples), properties, len(sources)))
        budget.apply(job, "build-prior")
    grid, seismic, sources = read_stacks(job, sources, window_ms)
    return grid, seismic, sources, (horizons_ms.reshape(-1, grid.traces) - grid.start_ms) / grid.dt_ms


def _distribution(
    job: Job, samples: estimation.Samples, grid: Grid, zones: int, names: dict[int, str], properties: tuple[str, ...]
) -> Distribution:
    stated = {}
    for code, figures in job.config.facies.statistics.items():
        by_name = [{str(name): value for name, value in part.items()} for part in (figures.mean, figures.std)]
        if extra := set(by_name[0] | by_name[1]) - set(properties):
            raise InputError(
                None, f"facies.statistics names {min(extra)}, which is not inverted", f"use {', '.join(properties)}"
            )
        means, spreads = (np.array([part.get(name, np.nan) for name in properties]) for part in by_name)
        stated[code] = (figures.proportion or np.nan, means, spreads)
    distribution = estimation.estimate_distribution(
        samples, grid.samples, zones, names, job.config.facies.count, stated
    )
    distribution = estimation.split_facies(distribution, job.config.facies.components)
    mixture, level = distribution.mixture, np.exp(samples.logs.mean(axis=0))
    for name, own in zip(distribution.facies_names, mixture.membership * mixture.weights, strict=True):
        means = level * np.exp(own @ mixture.means / own.sum())
        job.found(
            f"{name}: {own.sum():.0%}, " + ", ".join(f"{p} {m:.4g}" for p, m in zip(properties, means, strict=True))
        )
    return distribution


def _noise(
    job: Job, grid: Grid, structure: Structure, seismic: np.ndarray, sources: list[Source], tied: Tied
) -> tuple[Noise, np.ndarray]:
    """The noise, and each stack's ratio of signal to noise in energy."""
    residuals, fit = tied.residuals, tied.calibration.fit
    cropped = grid.samples < sources[0].survey.grid.samples
    stated = [source.settings.signal_to_noise for source in sources]
    wavelet_error = fit.error if fit else None
    noise = estimate_noise(grid, structure, seismic, tied.forward.wavelets, residuals, cropped, stated, wavelet_error)
    power = np.nanmean(seismic[:, sample_traces(grid.live)].astype(float) ** 2, axis=(1, 2))
    ratio = np.maximum(power / noise.autocovariance[:, 0] - 1, 0)
    basis = "the misfit at the wells" if residuals else "the seismic alone"
    job.found(f"signal to noise, from {basis}: {', '.join(f'{value:.3g}' for value in ratio)}")
    if len(sources) > 1:
        order = np.argsort(tied.forward.angles_deg.mean(axis=1), kind="stable")
        shared = ", ".join(f"{round(value, 2) + 0:.2f}" for value in noise.correlation[order[:-1], order[1:]])
        job.found(f"the noise of adjacent stacks correlates {shared}")
    return noise, ratio


def _calibration_error(job: Job, tied: Tied, gain: np.ndarray | None) -> CalibrationError:
    records, fit = [tied.records[n] for n in tied.trusted], tied.calibration.fit
    error = CalibrationError.estimate(
        [(record.observed, record.synthetic) for record in records],
        [record.tie.timing_ms for record in records if record.tie],
        gain,
        float(np.linalg.norm(fit.deviations) / np.linalg.norm(fit.wavelets)) if fit else 0.0,
    )
    job.found(f"left uncertain: gain {error.gain:.0%}, timing {error.timing_ms:.1f} ms, wavelets {error.wavelet:.0%}")
    return error


def _write(writer: Writer, prior: Prior, seismic: np.ndarray, ratio: np.ndarray, tied: Tied) -> None:
    """The part of the file that is for users; the stages read the groups."""
    grid, wavelets, whole = prior.grid, prior.forward.wavelets, results.everything(prior.grid)
    ties, fit = tied.records, tied.calibration.fit
    writer.grid(grid)
    writer.axis("stack", np.arange(len(seismic)))
    writer.axis("lag", (np.arange(wavelets.shape[1]) - wavelets.shape[1] // 2) * grid.dt_ms, "ms")
    writer.axis("well", [tie.name for tie in ties])
    results.facies_axis(writer, prior)
    writer.put("seismic", whole.inlines, seismic, leading=("stack",))
    writer.variable("angle", ("stack",), prior.forward.angles_deg.mean(axis=1), "degree")
    writer.variable("wavelet", ("stack", "lag"), wavelets)
    if fit is not None:
        writer.variable("wavelet_std", ("stack", "lag"), fit.deviations)
    writer.variable("signal_to_noise", ("stack",), ratio)
    writer.axis("other_stack", np.arange(len(seismic)))
    writer.variable("noise_correlation", ("stack", "other_stack"), prior.noise.correlation)
    writer.variable("well_role", ("well",), [well.settings.role for well in tied.boreholes])
    writer.variable("tie_shift", ("well",), [tie.tie.shifts_ms.mean() if tie.tie else 0.0 for tie in ties], "ms")
    writer.variable("tie_trusted", ("well",), np.array([tie.trusted for tie in ties], np.int8))
    writer.variable("tie_correlation", ("well",), [tie.correlation for tie in ties])
    writer.variable("tie_chance", ("well",), [tie.tie.chance if tie.tie else np.nan for tie in ties])
    dip, azimuth = dip_and_azimuth(grid, prior.structure)
    ratio = np.broadcast_to(prior.structure.trust, dip.shape)
    results.put_cubes(writer, prior, whole, {"dip": dip, "azimuth": azimuth, "anisotropy_ratio": ratio})
    mixture = prior.distribution.mixture
    writer.variable("facies_proportion", ("facies",), mixture.membership @ mixture.weights)
    for name, trend, departure in zip(prior.properties, prior.trend, prior.low_frequency.departure, strict=True):
        writer.variable(f"{name}_trend", ("time",), trend, UNITS[name])
        results.put_cubes(writer, prior, whole, {f"{name}_low_frequency": trend.astype(np.float32) * np.exp(departure)})
