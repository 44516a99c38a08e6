"""What `build-prior` says of the ties and the wavelets."""

import numpy as np

from seisinv.execution.job import Job
from seisinv.grid import Grid
from seisinv.physics.forward import ELASTIC
from seisinv.physics.wavelet import dominant_period_ms
from seisinv.stages.estimation.ties import Tied, WellTie
from seisinv.stages.inputs.seismic import Source
from seisinv.stages.inputs.suspect_logs import suspect_cells
from seisinv.stages.inputs.wells import Borehole
from seisinv.wells.ties.one_well import MOST_RIVAL, POOR_CORRELATION


def summarise_ties(job: Job, grid: Grid, sources: list[Source], tied: Tied) -> None:
    """Add the equation, each stack's wavelet and each well's tie to the job's summary, and warn of bad ties."""
    if tied.forward.properties == ELASTIC:
        job.found(f"reflectivity in step two: {tied.forward.equation}")
    _wavelets(job, grid, sources, tied)
    if all(well.blind or well.outside for well in tied.boreholes):
        _untied_wavelets(job, sources)
    for asked, well, entry in zip(job.config.wells, tied.boreholes, tied.records, strict=True):
        if not well.outside:
            _tie(job, asked.role, well, entry)
        if well.settings.suspect is not None:
            treatment = well.settings.suspect.treatment if well.settings.role == "hard" else "drop"
            job.found(f"suspect at {well.name}: {suspect_cells(well.log, grid).sum()} cells, treatment {treatment}")


def _wavelets(job: Job, grid: Grid, sources: list[Source], tied: Tied) -> None:
    found, fit = tied.calibration, tied.calibration.fit
    if fit is not None:
        plain, least = fit.left_out_misfits
        job.found(
            f"wavelets: {'least squares' if fit.least_squares else 'constant phase'}; where logs were left out, "
            f"least squares missed {least:.1%} of the seismic and constant phase {plain:.1%}"
        )
    for n, (source, wavelet) in enumerate(zip(sources, tied.forward.wavelets, strict=True)):
        frequency_hz = 1000 / dominant_period_ms(wavelet, grid.dt_ms)
        doubt = np.linalg.norm(fit.deviations[n]) / np.linalg.norm(wavelet) if fit else 0.0
        uncertain = f", uncertain by {doubt:.0%}" if doubt else ""
        job.found(
            f"wavelet at {source.label} deg: {frequency_hz:.0f} Hz, turned by {found.phases_deg[n]:.0f} deg, "
            f"scaled by {found.scales[n]:.3g}{uncertain}"
        )


def _untied_wavelets(job: Job, sources: list[Source]) -> None:
    wavelets = [source.settings.wavelet for source in sources]
    if any(wavelet.scale is None for wavelet in wavelets):
        job.found("no well is tied, so wavelets are scaled to make the prior's reflectivity as strong as the signal")
    if not all(wavelet.given("file", "ricker_hz", "statistical") for wavelet in wavelets):
        job.warn(
            "there is no well in the survey to estimate a wavelet at, so a statistical one is used; its phase is taken "
            "as zero, and a peak as a rise in impedance. With the other polarity, hard and soft rocks change places",
            "check both at a known reflector such as the sea floor, and state them with wavelet: {statistical: "
            "{phase_deg: 0}}, or 180 for the other polarity",
        )


def _tie(job: Job, asked_role: str, well: Borehole, entry: WellTie) -> None:
    tie, name = entry.tie, entry.name
    demoted = insist = ""
    if well.settings.role != asked_role:
        demoted = "; it gives statistics only, and is no hard datum"
        insist = ", or impose it all the same with tie.doubtful: hard"
    if tie is None:
        cause = f"well {name} overlaps the seismic too little to be tied{demoted}"
        job.warn(cause, f"check its time_depth and the window{insist}")
        return
    # Adding 0 turns -0.0 into 0.0.
    extremes = [f"{round(shift, 1) + 0:+g}" for shift in np.sort(tie.shifts_ms)[[0, -1]]]
    shifts = " to ".join(dict.fromkeys(extremes))
    timing = f", give or take {tie.timing_ms:.1f}" if tie.trusted and tie.timing_ms >= 0.05 else ""
    job.found(f"tie at {name}: {tie.correlation:.2f}, moved {shifts} ms{timing}; unrelated logs reach {tie.chance:.2f}")
    if tie.trusted:
        return
    if tie.correlation <= tie.chance:
        reason = f"no better than the {tie.chance:.2f} that unrelated logs reach with the same freedom"
    elif tie.correlation <= POOR_CORRELATION:
        reason = f"where {POOR_CORRELATION} is the least that is trusted"
    elif tie.rival > MOST_RIVAL:
        reason = "and about as well half a period or more away"
    else:
        reason = "and no shift made it convincing"
    times = "it moves as the other wells do" if tie.shifts_ms.any() else "its times are left as given"
    effect = "" if well.blind else ", and it sets neither wavelet nor noise"
    job.warn(
        f"well {name} ties badly: {tie.correlation:.2f}, {reason}; {times}{effect}{demoted}",
        f"check its position, time-depth relation and the polarity{insist}",
    )
