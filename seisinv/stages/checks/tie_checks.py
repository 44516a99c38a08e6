"""The self-checks of `build-prior`: whether the wells would fit far better if some input were otherwise."""

import numpy as np

from seisinv.execution.job import Job
from seisinv.grid import sample_traces
from seisinv.stages.estimation.survey import TiedSurvey
from seisinv.wells.ties import stack_faults
from seisinv.wells.ties.misplacement import MOST_SHIFT_APART_MS, WIDEST_SHIFT_MS, Misplaced, Placements, misplaced_wells
from seisinv.wells.ties.one_well import TieSearch, log_reflectivity

# The traces at which each well is tried, and the wells that are asked about the wavelets.
MOST_PLACES, MOST_WELLS = 2000, 12
# Adjacent traces of any migrated seismic correlate better than this along its layers.
LEAST_LIKENESS = 0.35


def check_ties(job: Job, survey: TiedSurvey) -> None:
    """One mistake sets off several checks, so those that it explains keep quiet."""
    if all(well.outside for well in survey.tied.boreholes):
        return
    tied, (misplaced, traces) = survey.tied, _find_misplaced(survey)
    wrong = {found.well for found in misplaced if found.kind != "elsewhere"}
    sound = [n for n, well in enumerate(tied.boreholes) if not well.blind and n not in wrong and tied.records[n].tie]
    turned = _check_phase(job, survey, sorted(sound, key=lambda n: n not in tied.trusted)[:MOST_WELLS])
    if not turned:
        _check_polarity(job, survey)
    _check_order(job, survey)
    by_well = {found.well: found for found in misplaced if found.well in wrong or not turned}
    for found in by_well.values():
        _warn_misplaced(job, survey, found, by_well, traces)
    if sound and not (tied.trusted or by_well or turned):
        _warn_unrelated(job, survey)


def _find_misplaced(survey: TiedSurvey) -> tuple[list[Misplaced], np.ndarray]:
    """Also the trace of each place after the wells' own."""
    grid, tied, given = survey.grid, survey.tied, survey.conditioner.tie_maker.boreholes
    traces = sample_traces(grid.live, MOST_PLACES)
    places = np.concatenate([[record.observed for record in tied.records], survey.seismic[:, traces].swapaxes(0, 1)])
    shifts_ms = {n: float(r.tie.shifts_ms.mean()) for n, r in enumerate(tied.records) if r.tie and r.trusted}
    wells, usual_ms = {}, {}
    for n, (well, record) in enumerate(zip(given, tied.records, strict=True)):
        if well.outside:
            continue
        others_ms = [shifts_ms[m] for m in tied.trusted if m != n]
        usual_ms[n] = float(np.median(others_ms)) if others_ms else 0.0
        # Of two wells that disagree, the one that kept closer to its table is taken to be right.
        if abs(shifts_ms.get(n, np.inf)) < abs(usual_ms[n]) and len(others_ms) == 1:
            usual_ms[n] = 0.0
        axis = (grid.start_ms, grid.dt_ms, WIDEST_SHIFT_MS + abs(usual_ms[n]), 0.0, usual_ms[n])
        if search := TieSearch.prepare(well.filled_log, record.observed, tied.forward, *axis):
            wells[n] = Placements.search(search, places)
    usual = [n for n in wells if abs(shifts_ms.get(n, np.inf) - usual_ms[n]) <= MOST_SHIFT_APART_MS]
    others = np.arange(len(given), len(places))
    return misplaced_wells(wells, others, usual_ms, {n: tied.records[n].correlation for n in usual}), traces


def _warn_misplaced(
    job: Job, survey: TiedSurvey, found: Misplaced, by_well: dict[int, Misplaced], traces: np.ndarray
) -> None:
    wells, grid, better = survey.tied.boreholes, survey.grid, found.better
    name, figures = wells[found.well].name, f"{better.correlation:.2f} against {found.given.correlation:.2f}"
    if found.kind == "swapped" and found.well < better.place:
        partner, other = by_well[better.place], wells[better.place].name
        job.warn(
            f"wells {name} and {other} seem to be swapped: each ties better at the other's place ({figures}, and "
            f"{partner.better.correlation:.2f} against {partner.given.correlation:.2f})",
            "check which position, log and time-depth table belong to which well",
        )
    elif found.kind == "elsewhere":
        row, column = divmod(int(traces[better.place - len(wells)]), grid.shape[1])
        job.warn(
            f"well {name} ties much better near inline {grid.inlines[row]}, crossline {grid.crosslines[column]} than "
            f"where it was placed ({figures})",
            "check its position, its deviation survey and the coordinate system",
        )
    elif found.kind == "shifted":
        job.warn(
            f"the check shots of well {name} seem to be wrong: it ties when its log is moved by "
            f"{better.shift_ms:+.0f} ms, and not near the {found.given.shift_ms:+.0f} ms that fit best among the usual "
            f"shifts ({figures}); {_what_was_done(survey, found)}",
            "check its time-depth table: the datum, one-way or two-way time, and measured or vertical depth",
        )


def _what_was_done(survey: TiedSurvey, found: Misplaced) -> str:
    tie = survey.tied.records[found.well].tie
    moved = tie is not None and tie.trusted and abs(tie.shifts_ms.mean() - found.better.shift_ms) < survey.grid.dt_ms
    return "it was moved there" if moved else "it was not moved there, which a larger tie.max_shift_ms would allow"


def _stack_name(survey: TiedSurvey, stack: int) -> str:
    return f"{survey.sources[stack].settings.file.name} ({survey.sources[stack].label} deg)"


def _check_phase(job: Job, survey: TiedSurvey, wells: list[int]) -> bool:
    """Returns whether a wavelet is wrong."""
    tied, grid = survey.tied, survey.grid
    stated = np.array([not start.free_phase for start in survey.conditioner.tie_maker.starts])
    axis = (grid.start_ms, grid.dt_ms, MOST_SHIFT_APART_MS, 0.0)
    pairs = [(tied.boreholes[n].filled_log, tied.records[n].observed) for n in wells if stated.any()]
    searches = [search for pair in pairs if (search := TieSearch.prepare(*pair, tied.forward, *axis))]
    if not searches or not (turns_deg := stack_faults.turned_wavelets(searches, stated)):
        return False
    # The ties may have reversed the wavelet that was given.
    listed = ", ".join(
        f"{(turn_deg + tied.calibration.phases_deg[stack] + 180) % 360 - 180:+.0f} deg for {_stack_name(survey, stack)}"
        for stack, turn_deg in turns_deg.items()
    )
    job.warn(
        f"the phase of the given wavelet seems to be wrong: the wells tie much better if it is turned by {listed}",
        "check its phase and its time zero, or leave it to the wells with wavelet: estimate",
    )
    return True


def _check_polarity(job: Job, survey: TiedSurvey) -> None:
    phases_deg, sources = survey.tied.calibration.phases_deg, survey.sources
    turned = np.abs((phases_deg - phases_deg[0] + 180) % 360 - 180) > 90
    stated = [source.settings.wavelet.given("file", "ricker_hz") != {} for source in sources]
    given = np.array(stated) & (np.abs(phases_deg) > 90)
    if turned.any() or given.any():
        odd = given if given.any() else turned if turned.mean() <= 0.5 else ~turned
        names = ", ".join(dict.fromkeys(sources[n].settings.file.name for n in np.flatnonzero(odd)))
        job.warn(f"the wells tie {names} with the polarity reversed, so it was reversed", "check that polarity")


def _check_order(job: Job, survey: TiedSurvey) -> None:
    tied, grid = survey.tied, survey.grid
    if len(tied.forward.properties) == 1:
        return
    axis = (grid.start_ms, grid.dt_ms, grid.samples)
    reflectivity = [log_reflectivity(tied.boreholes[n].filled_log, tied.forward, *axis) for n in tied.trusted]
    observed = [np.where(np.isnan(tied.records[n].synthetic), np.nan, tied.records[n].observed) for n in tied.trusted]
    frequency_hz = stack_faults.mean_frequency_hz(survey.seismic[:, sample_traces(grid.live)], grid.dt_ms)
    if (swap := stack_faults.swapped_stacks(tied.forward, frequency_hz, reflectivity, observed)) is None:
        return
    reasons = {
        f"the farther has the higher frequency, {swap.far_hz:.0f} Hz against {swap.near_hz:.0f}": (
            swap.far_hz > swap.near_hz
        ),
        f"they differ in the opposite way to the wells' synthetics (correlation {swap.agreement:.2f})": (
            swap.agreement < 0
        ),
    }
    job.warn(
        f"the stacks {_stack_name(survey, swap.near)} and {_stack_name(survey, swap.far)} seem to be swapped: "
        + ", and ".join(reason for reason, holds in reasons.items() if holds),
        "check which angles go with which file",
    )


def _warn_unrelated(job: Job, survey: TiedSurvey) -> None:
    adjacent = survey.lateral.correlation[np.abs(survey.lateral.lags).sum(axis=1) == 1]
    cause = f"no well ties, at any place or any shift of up to {WIDEST_SHIFT_MS:g} ms"
    if len(adjacent) and adjacent.max() < LEAST_LIKENESS:
        job.warn(
            f"the seismic looks like noise: adjacent traces correlate {adjacent.max():.2f}, and {cause}",
            "check that the files are migrated stacks, and their sample format and trace order with seisinv inspect",
        )
    else:
        job.warn(
            f"{cause}: the seismic may be noise there, or of another place or time than the wells",
            "check the seismic's time axis and the wells' time-depth tables; until a well ties, the result is a guess",
        )
