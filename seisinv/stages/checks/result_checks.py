"""What each inversion checks of its own result. Each finding is a warning, and none needs another inversion."""

import numpy as np
from scipy.ndimage import uniform_filter

from seisinv.analysis.residuals import ModelFit, expected_residual
from seisinv.analysis.validation import blind_scores
from seisinv.execution.job import Job
from seisinv.io import checkpoint
from seisinv.physics.properties import with_impedance
from seisinv.physics.rock_limits import impossible_cells
from seisinv.prior.estimation import well_cells
from seisinv.prior.model import Prior
from seisinv.stages.checks import well_checks
from seisinv.store import results, stage_files

# The residual's energy over the noise's, and over what a fit should leave. A few wells give the noise to about a third.
MOST_RESIDUAL, LEAST_RESIDUAL = 2.0, 0.3
# An area stands out where the residual, over so many traces each way, is this many times the noise and its own median.
AREA_TRACES, MOST_LOCAL_RESIDUAL, LEAST_AREA = 5, 3.0, 0.02
# Multiples follow the layers too. They are in the noise, which is why what goes on along the layers has to exceed it.
LAYERED_CORRELATION, LAYERED_OVER_NOISE = 0.5, 0.75
MOST_IMPOSSIBLE = 0.002
# Wells are drilled on the anomalies, and step one spreads a rare facies thinly over all cells. So shares may well
# differ by a factor of two or three, in their odds.
MOST_ODDS, LEAST_SHARE_APART = 4.0, 0.01


def check_fit(job: Job, writer: checkpoint.Writer, prior: Prior, fit: ModelFit) -> None:
    """Store the match and the map of what is not explained, and judge the residual and the rocks."""
    well_checks.report_match(job, writer, fit.sums.sum(axis=2))
    writer.variable("unexplained", checkpoint.CUBE[:2], fit.unexplained.astype(np.float32), "1")
    noise = fit.noise_energy(prior)
    over_noise = float(np.mean(fit.residual.sum(axis=1) / noise.sum(axis=1)))
    writer.note(residual_over_noise=over_noise, residual_layer_correlation=fit.layer_correlation)
    job.found(
        f"the residual has {over_noise:.2f} of the noise's energy, and correlates {fit.layer_correlation:.2f} along "
        "the layers"
    )
    if fit.layer_correlation > LAYERED_CORRELATION and fit.layer_correlation * over_noise > LAYERED_OVER_NOISE:
        job.warn(
            f"the residual is shaped like geology: it correlates {fit.layer_correlation:.2f} along the layers, and has "
            f"{over_noise:.1f} times the noise's energy, so reflectors are left unexplained",
            "see the residual in the report; check the wavelets' scale, and whether the wells have all the rocks",
        )
    elif not _check_area(job, prior, fit, noise) and over_noise > MOST_RESIDUAL:
        job.warn(
            f"the residual has {over_noise:.1f} times the energy expected of the noise, so P10 to P90 is too narrow",
            "check the wavelets and any signal_to_noise that you gave",
        )
    if over_noise < LEAST_RESIDUAL:
        _check_overfit(job, prior, fit, noise)
    _check_rocks(job, prior, fit)


def _check_overfit(job: Job, prior: Prior, fit: ModelFit, noise: np.ndarray) -> None:
    cells = prior.inside_cells
    if (noise.sum(axis=1) > 1.001 * cells * prior.noise.autocovariance[:, 0]).any():
        # With next to no noise there is nothing to fit too closely.
        return
    if (ratio := np.mean(fit.residual.sum(axis=1) / (cells * expected_residual(prior) + 1e-300))) < LEAST_RESIDUAL:
        job.warn(
            f"the residual has only {ratio:.2f} of the energy that the noise model expects, so the noise is overrated "
            "or the wavelets are too strong",
            "check the ties, the wavelets' scale and any signal_to_noise that you gave",
        )


def _check_area(job: Job, prior: Prior, fit: ModelFit, noise: np.ndarray) -> bool:
    """Returns whether an area stands out."""
    grid, inverted = prior.grid, prior.inside.any(axis=1).reshape(prior.grid.live.shape)
    energies = (np.mean(fit.residual / noise.sum(axis=1, keepdims=True), axis=0), noise[0] / noise[0].sum())
    residual, expected = (uniform_filter(energy.reshape(inverted.shape), AREA_TRACES) for energy in energies)
    ratio = np.divide(residual, expected, out=np.zeros(inverted.shape), where=inverted)
    poor = ratio > MOST_LOCAL_RESIDUAL * max(float(np.median(ratio[inverted])), 1)
    if found := bool(poor.sum() >= max(LEAST_AREA * inverted.sum(), AREA_TRACES)):
        row, column = np.unravel_index(ratio.argmax(), ratio.shape)
        job.warn(
            f"the seismic is not explained on {poor.sum() / inverted.sum():.0%} of the traces; at inline "
            f"{grid.inlines[row]}, crossline {grid.crosslines[column]} the residual has {ratio.max():.0f} times the "
            "noise's energy",
            "distrust the result where the report's map shows it, or cut that out with seismic.inlines and crosslines",
        )
    return found


def _check_rocks(job: Job, prior: Prior, fit: ModelFit) -> None:
    logged = impossible_cells(prior.properties, np.hstack([well.values for well in prior.wells]))
    for limit, count in fit.impossible.items():
        if (share := count / prior.inside_cells) > MOST_IMPOSSIBLE:
            job.warn(
                f"{share:.1%} of the cells have properties that no rock has: {limit}"
                + ", as the logs have too" * bool(logged[limit].any()),
                "check the logs' units and washouts" if logged[limit].any() else "check the wavelets' scale and angles",
            )


def check_shares(job: Job, writer: checkpoint.Writer, prior: Prior, shares: np.ndarray, step_two: bool) -> None:
    """Store the facies' shares of the inverted cells, and hold them against the wells' and those of step one.

    A facies that the wells meet in n beds has a share that is known to a factor of about exp(sqrt(2 / n)). A
    substituted facies counts with its parent, since the wells do not say how the two divide.
    """
    names, distribution = prior.distribution.facies_names, prior.distribution
    writer.variable("facies_proportion", ("facies",), shares)
    job.found("proportions: " + ", ".join(f"{name} {share:.0%}" for name, share in zip(names, shares, strict=True)))
    zones = np.bincount(prior.zone[prior.inside], minlength=len(prior.zone_proportions))
    logged = well_cells(prior.wells, distribution, prior.zone, prior.inside).facies(distribution.mixture)
    tops = logged[(logged >= 0) & (np.diff(logged, axis=1, prepend=-1) != 0)]
    doubt = np.sqrt(2 / np.bincount(tops, minlength=len(names)).clip(1))
    references = {
        "the wells" if job.config.has_logs else "facies.statistics": (
            zones @ prior.zone_proportions / zones.sum(),
            3 * doubt,
        )
    }
    if step_two and (before := _from_step_one(job, "facies_proportion")) is not None:
        references["step one"] = (before, 0 * doubt)
    shares = np.bincount(distribution.parents, shares, len(names))
    for source, (unjoined, margin) in references.items():
        expected = np.bincount(distribution.parents, unjoined, len(names))
        apart = np.abs(_log_odds(shares) - _log_odds(expected)) > np.maximum(np.log(MOST_ODDS), margin)
        if (far := np.flatnonzero(apart & (np.abs(shares - expected) > LEAST_SHARE_APART))).size:
            listed = ", ".join(f"{names[n]} {shares[n]:.1%} against {expected[n]:.1%}" for n in far)
            job.warn(
                f"facies shares are far from those of {source}: {listed}",
                "check the ties and the wavelets' scale; if the wells are not typical, set facies.proportions",
            )


def _log_odds(shares: np.ndarray) -> np.ndarray:
    return np.log((shares + 1e-4) / (1 - shares + 1e-4))


def check_against_step_one(job: Job, writer: checkpoint.Writer, prior: Prior) -> None:
    """At the wells that neither step was made to honour. The file has step two along the wells."""
    wells = results.load_wells(job.folder)
    free = [n for n, well in enumerate(wells) if well.role in ("blind", "prior")]
    if not free:
        return
    logs, worse = with_impedance(prior.properties, np.stack([well.values for well in wells], axis=1)), []
    for name, log in logs.items():
        if (before := _from_step_one(job, f"{name}_well_mean")) is None:
            return
        after = writer.file[f"{name}_well_mean"][...]
        gain = blind_scores.error_gain(log[free], before[free], after[free], blind_scores.stretch_samples(prior))
        if gain.high < -blind_scores.NEGLIGIBLE_GAIN:
            worse.append(f"{name} by {-gain.value:.0%}")
    if worse:
        job.warn(
            f"step two is further than step one from the logs of the wells that are not hard data: {', '.join(worse)}",
            "use linear.h5 for those; check the hard wells' ties and the layering, or try another geostat.method",
        )


def _from_step_one(job: Job, variable: str) -> np.ndarray | None:
    """None if step one is not up to date, or is from before that variable."""
    if stage_files.state(job.folder / "linear.h5", job.fingerprints["linear.h5"]) != "done":
        return None
    with checkpoint.reading(job.folder / "linear.h5") as file:
        return file[variable][...] if variable in file else None
