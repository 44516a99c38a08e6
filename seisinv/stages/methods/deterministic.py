"""`linear-invert` by a deterministic method: one model, and no spread."""

from dataclasses import replace

import numpy as np

from seisinv.analysis.residuals import ModelFit
from seisinv.errors import InputError
from seisinv.execution.blockwise import each_block
from seisinv.execution.job import Job
from seisinv.facies.classifier import Classifier
from seisinv.facies.summary import most_probable
from seisinv.inversion.deterministic.coloured import Coloured, design_operator
from seisinv.inversion.deterministic.model_based import ModelBased, reflectivity
from seisinv.inversion.deterministic.sparse_spike import SparseSpike
from seisinv.inversion.deterministic.spectra import Spectra
from seisinv.io import checkpoint, records
from seisinv.physics.properties import with_impedance
from seisinv.physics.wavelet import convolve
from seisinv.prior.model import Prior
from seisinv.prior.noise import estimate_noise
from seisinv.stages.checks import result_checks, well_checks
from seisinv.stages.estimation.ties import WellTie
from seisinv.store import results
from seisinv.wells.log import Well
from seisinv.wells.missing_curves import bridge_gaps

Solver = ModelBased | SparseSpike | Coloured
# So many values of each working array stay in the processor's cache.
CHUNK_VALUES = 2**16
# A few traces of strong reflectors may stop short; more than this share points to the settings.
MOST_UNSETTLED = 0.05


def run(job: Job) -> None:
    prior, seismic = results.load_prior(job.folder), results.load_seismic(job.folder)
    settings = job.config.linear
    if settings.multiples and (settings.method != "model-based" or prior.properties != ("ip",)):
        remedy = "set linear.method: model-based and properties: [ip], or leave it out"
        raise InputError(None, "linear.multiples is for model-based inversion at normal incidence", remedy)
    if settings.solve_scale or settings.solve_wavelet:
        if settings.method == "coloured":
            cause = "linear.solve_scale and linear.solve_wavelet do not apply to coloured inversion"
            raise InputError(None, cause, "leave them out: it takes its scale and phase from the wells as it is")
        prior = _solve_wavelets(job, prior, seismic)

    solver = _coloured(job, prior, seismic) if settings.method == "coloured" else _solver(job, prior)
    classifier = Classifier.train(prior.distribution.density)

    blocks = results.blocks(prior.grid)
    fits, unsettled = [], 0
    shares = np.zeros(len(prior.distribution.facies_codes))
    with job.writing("linear.h5") as writer:
        writer.grid(prior.grid)
        results.facies_axis(writer, prior)
        wavelets = prior.forward.wavelets
        writer.axis("stack", np.arange(len(wavelets)))
        writer.axis("lag", (np.arange(wavelets.shape[1]) - wavelets.shape[1] // 2) * prior.grid.dt_ms, "ms")
        writer.variable("wavelet", ("stack", "lag"), wavelets)
        for block, (cubes, probability, own_shares, fit, left) in each_block(
            job, _block, (solver, classifier, seismic), blocks
        ):
            results.put_cubes(writer, prior, block, cubes)
            results.put_cubes(writer, prior, block, {"facies_probability": probability}, ("facies",))
            fits.append(fit)
            shares += own_shares
            unsettled += left
        live = int(prior.grid.live.sum())
        if isinstance(solver, Coloured):
            records.save(writer.file, "coloured", solver.operator)
        else:
            job.found(f"{settings.method}: {live - unsettled} of {live} traces converged")
        if unsettled > MOST_UNSETTLED * live:
            key = "linearisations" if settings.method == "model-based" else "misfit_sigmas"
            job.warn(f"{unsettled} traces had not converged", f"check the wavelet's scale, or raise linear.{key}")
        result_checks.check_fit(job, writer, prior, ModelFit.joined(fits))
        result_checks.check_shares(job, writer, prior, shares, step_two=False)
        well_checks.check_wells(job, writer, prior)


def _solver(job: Job, prior: Prior) -> Solver:
    settings, grid = job.config.linear, prior.grid
    if settings.method == "sparse-spike":
        return SparseSpike(prior, settings.misfit_sigmas)
    block = max(round((settings.block_ms or 0) / grid.dt_ms), 1)
    if 2 * block > grid.samples:
        cause = f"linear.block_ms is {settings.block_ms:g}, and the window is {grid.samples * grid.dt_ms:g} ms long"
        raise InputError(None, cause, "keep the blocks below half a period of the wavelet")
    options = settings.given("multiples", "vertical", "damping")
    return ModelBased(prior, settings.max_change_percent / 100, block, settings.linearisations, **options)


def _coloured(job: Job, prior: Prior, seismic: np.ndarray) -> Coloured:
    with checkpoint.reading(job.folder / "prior.h5") as file:
        muted = checkpoint.read_rows(file["muted"]).view(bool) if "muted" in file else None
    spectra, tied = Spectra.measure(prior, seismic, muted), [well for well, _ in _tied_wells(job)]
    operator = design_operator(prior, seismic, spectra, tied, job.config.linear.band_hz)
    low_hz, high_hz = operator.band_hz
    source = "the logs" if spectra.from_logs else "the prior's variogram, as logs are too few"
    job.found(f"coloured: {low_hz:.3g} to {high_hz:.3g} Hz, shaped to f^{operator.exponent:.2f} from {source}")
    phases = ", ".join(f"{round(phase)}" for phase in operator.phase_deg)
    if operator.residual_deg is None:
        job.found(f"coloured: the seismic's phase is taken as the wavelets', {phases} deg, and no tie checks it")
    else:
        job.found(f"coloured: the seismic's phase is {phases} deg, of which the ties add {operator.residual_deg:.0f}")
    return Coloured(prior, operator)


def _tied_wells(job: Job) -> list[tuple[Well, WellTie]]:
    """The wells whose ties are trusted and may shape a result."""
    with checkpoint.reading(job.folder / "prior.h5") as file:
        ties = records.load(file, "ties", tuple[WellTie, ...])
    pairs = zip(results.load_wells(job.folder), ties, strict=True)
    return [(well, tie) for well, tie in pairs if tie.trusted and well.role != "blind" and well.complete.any()]


def _solve_wavelets(job: Job, prior: Prior, seismic: np.ndarray) -> Prior:
    """The prior with the wavelets that fit the tied wells under this method's physics, and the noise that they leave.

    Away from wells, a stronger wavelet cannot be told from weaker contrasts.
    """
    # Its imports take longer than a coloured inversion.
    from seisinv.wells.wavelets.band_pass import fit_band_pass

    settings, grid, forward = job.config.linear, prior.grid, prior.forward
    if not (tied := _tied_wells(job)):
        remedy = "mend a tie, or leave out linear.solve_scale and linear.solve_wavelet"
        raise InputError(None, "no well ties well enough to solve for the wavelet", remedy)
    series = reflectivity(forward, np.stack([bridge_gaps(well.values) for well, _ in tied], 1), settings.multiples)
    observed = np.stack([np.where(np.isfinite(tie.synthetic), tie.observed, np.nan) for _, tie in tied], 1)
    wavelets, residuals = forward.wavelets.copy(), observed.copy()
    for n, (wavelet, spikes, seen) in enumerate(zip(wavelets, series, observed, strict=True)):
        if settings.solve_wavelet:
            band = fit_band_pass(spikes, seen, wavelet, grid.dt_ms)
            wavelet[:] = band.wavelet(len(wavelet), grid.dt_ms)
        synthetic = np.where(np.isnan(seen), np.nan, [convolve(row, wavelet) for row in spikes])
        scale = np.nansum(synthetic * seen) / np.nansum(synthetic**2)
        wavelet *= scale
        residuals[n] -= scale * synthetic
        job.found(f"wavelet of stack {n + 1}: {band if settings.solve_wavelet else f'scaled by {scale:.3g}'}")
    with checkpoint.reading(job.folder / "prior.h5") as file:
        found = file["signal_to_noise"][...].tolist()
    given = job.config.seismic
    stated = [stack.signal_to_noise for stack in ([given.gathers] if given.gathers else given.stacks)]
    # Angles that were stacked have the ratio that `build-prior` worked out from the user's.
    ratios = stated if len(stated) == len(found) else found * any(stated)
    # The noise keeps the first wavelets' band: what a narrower one leaves unexplained is noise too.
    weaker = np.sum(forward.wavelets**2, axis=1) / np.sum(wavelets**2, axis=1)
    misfits = list(residuals.swapaxes(0, 1))
    noise = estimate_noise(grid, prior.structure, seismic, forward.wavelets, misfits, False, ratios)
    noise = replace(
        noise, leakage=np.maximum(noise.leakage, prior.noise.leakage) * weaker, recorded=prior.noise.recorded
    )
    return replace(prior, forward=replace(forward, wavelets=wavelets), noise=noise)


def invert(solver: Solver, seismic: np.ndarray, traces: slice) -> tuple[np.ndarray, int]:
    """The (property, trace, time) model of a run of traces, NaN where dead, and how many did not settle."""
    prior = solver.prior
    live = np.flatnonzero(prior.grid.live.ravel()[traces])
    model = np.full((len(prior.properties), *prior.inside[traces].shape), np.nan, np.float32)
    size, unsettled = max(CHUNK_VALUES // prior.trend.size, 64), 0
    for start in range(0, len(live), size):
        part = live[start : start + size]
        model[:, part], settled = solver.invert(seismic, traces.start + part)
        unsettled += int((~settled).sum())
    return model, unsettled


def _block(
    shared: tuple[Solver, Classifier, np.ndarray], block: results.Block
) -> tuple[dict, np.ndarray, np.ndarray, ModelFit, int]:
    """The cubes by name, the facies' probabilities and shares, the fit, and the traces that did not settle."""
    solver, classifier, seismic = shared
    prior = solver.prior
    model, unsettled = invert(solver, seismic, block.traces)
    probability = classifier.probability(model[:, None], prior.trend)
    cubes = {f"{name}_mean": cube for name, cube in with_impedance(prior.properties, model).items()}
    if isinstance(solver, Coloured):
        cubes["ip_relative"] = solver.relative_impedance(model, block.traces)
    cubes["facies_map"] = most_probable(probability, prior.distribution.facies_codes)
    fit = ModelFit.measure(prior, seismic, model, block.traces, solver.synthetic)
    return cubes, probability, results.facies_shares(prior, block, probability), fit, unsettled
