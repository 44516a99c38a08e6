"""Ties and wavelets together. A tie needs a wavelet and a wavelet needs ties, so `calibrate` alternates them."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seisinv.errors import InputError
from seisinv.grid import Grid, sample_traces
from seisinv.physics.forward import ForwardModel
from seisinv.physics.wavelet import dominant_period_ms, rotate, stack_wavelets
from seisinv.wells.log import TimeLog
from seisinv.wells.ties.all_wells import JointTie, tie_together
from seisinv.wells.ties.drift import common_delay_ms, refine_ties
from seisinv.wells.ties.misfit import fit_misfit, measured_covariance
from seisinv.wells.ties.one_well import (
    MAX_SHIFT_MS,
    MAX_STRETCH,
    Tie,
    TieSearch,
    log_reflectivity,
    moved,
    well_modelled,
)
from seisinv.wells.wavelets.least_squares import WaveletFit, WellData, fit_wavelets
from seisinv.wells.wavelets.statistical import fit_phase, fit_scale, match_energy, statistical_wavelet

# Without a tie, this share of the seismic's amplitude is taken as signal, which leaves a fifth of its power as noise.
SIGNAL_SHARE = 0.9
# Enough for the shape of the noise that weights a fit.
SPECTRUM_TRACES = 300
# Half a period's shift mimics a flip of polarity, so a flip has to win by this much log likelihood.
CLEAR_EVIDENCE = 5.0
# Processing aims at zero phase, of either polarity, and usually comes within some 30 degrees: the concentration of a
# von Mises distribution of twice the phase.
ZERO_PHASE_CONCENTRATION = 1.5
# The step of the search for the survey's phase. A finer one gains little, since the phase is fitted again afterwards.
PHASE_STEP_DEG = 5.0
# A given wavelet is rescaled only if the wells ask for a scale that is so many standard errors from 1.
CLEAR_SCALE_ERRORS = 3
# The floor on noise over signal power in that error, so that noise-free data do not rescale a wavelet for a trifle.
LEAST_NOISE_TO_SIGNAL = 1e-4
# Without a tie the scale is rough, and has to differ from 1 by this share of itself.
UNTIED_SCALE_DOUBT = 0.5


class Phases(NamedTuple):
    """The (phase,) turns that the wavelets may take, and their log prior up to a constant."""

    degrees: np.ndarray
    log_prior: np.ndarray


_CIRCLE_DEG = np.arange(-180 + PHASE_STEP_DEG, 181.0, PHASE_STEP_DEG)
ANY_PHASE = Phases(_CIRCLE_DEG, ZERO_PHASE_CONCENTRATION * np.cos(2 * np.radians(_CIRCLE_DEG)))
EITHER_POLARITY = Phases(np.array([0.0, 180.0]), np.array([0.0, -CLEAR_EVIDENCE]))
AS_IT_IS = Phases(np.zeros(1), np.zeros(1))


@dataclass(frozen=True, eq=False)
class WaveletSource:
    """What is stated of one stack's wavelet. Whatever is None is estimated.

    Attributes
    ----------
    given : (tap,)
        The wavelet, at the grid's interval. Without it, a statistical one is made from the seismic.
    phase_deg, length_ms
        Of the statistical wavelet.
    scale
        The factor on the wavelet.
    signal_to_noise
        A ratio of powers. It sets the scale where no well ties.
    has_amplitude
        Whether the amplitude of `given` means anything, as that of a Ricker wavelet does not.
    """

    given: np.ndarray | None = None
    phase_deg: float | None = None
    length_ms: float | None = None
    scale: float | None = None
    signal_to_noise: float | None = None
    has_amplitude: bool = True

    @property
    def free_phase(self) -> bool:
        return self.given is None and self.phase_deg is None


@dataclass(frozen=True, eq=False)
class Calibration:
    """The wavelets and the ties that `calibrate` found.

    Attributes
    ----------
    forward
        With the final wavelets.
    ties
        One for each log; None where it hardly overlaps the seismic.
    phases_deg, scales : (stack,)
        The constant phase and the scale that take each stack's starting wavelet to the wells.
    wells
        The trusted wells that are not blind, by their number.
    misfit : (stack, stack, lag)
        The lagged covariance of what their synthetics miss under the wavelets of constant phase. None if they are too
        few or too short.
    fit
        None unless wavelets were estimated at them.
    """

    forward: ForwardModel
    ties: list[Tie | None]
    phases_deg: np.ndarray
    scales: np.ndarray
    wells: dict[int, WellData]
    misfit: np.ndarray | None
    fit: WaveletFit | None


def calibrate(
    grid: Grid,
    seismic: np.ndarray,
    forward: ForwardModel,
    sources: Sequence[WaveletSource],
    logs: Sequence[TimeLog],
    observed: Sequence[np.ndarray],
    informing: int | None = None,
    rejected: Collection[int] = (),
    unplaced: Sequence[TimeLog] = (),
    **limits: float,
) -> Calibration:
    """Tie the logs to the seismic, and give every stack one wavelet from all trusted ties.

    1. The wells are searched together with the starting wavelets, which settles the survey's phase (`all_wells`).
    2. They are searched again with wavelets fitted to them, which gives a doubtful well a second chance.
    3. The ties are refined (`drift`).

    The wavelets are fitted after each step (`wavelets.least_squares`).

    Parameters
    ----------
    seismic : (stack, trace, time)
    forward
        Supplies the properties and the angles.
    sources
        One for each stack.
    logs
        With Vs and density filled in.
    observed : each (stack, time)
        The seismic along each log, with NaN where there is none.
    informing
        Logs after the first so many are blind: they are tied, and bear on nothing. None means that none is blind.
    rejected
        Indices of logs that are not to be trusted, however well they fit.
    unplaced
        Logs that are on no trace. If no other informs, they give the colour and the strength of the reflectivity.
    limits
        `max_shift_ms` and `max_stretch`, as for `tie_well`.
    """
    not_blind = len(logs) if informing is None else informing
    wells = _Wells(grid, forward, logs, observed, not_blind, rejected, limits)
    traces = seismic[:, sample_traces(grid.live)]
    untied = np.array([wells.reflectivity(log) for log in logs[:informing] or unplaced])[
        :, :, grid.samples : -grid.samples
    ]
    if not np.nan_to_num(untied).any():
        raise InputError(None, "the logs are constant in the window", "check the curves and the time-depth relation")
    starts = [_start(source, traces[s], untied[:, s], grid.dt_ms) for s, source in enumerate(sources)]
    joint, phases_deg = _agree_on_phase(wells, sources, starts, traces)
    power = np.nanmean(traces.astype(float) ** 2, axis=(1, 2))
    spectrum = measured_covariance(seismic[:, sample_traces(grid.live, SPECTRUM_TRACES)], max(map(len, starts)))
    fitter = _Fitter(wells, sources, starts, phases_deg, untied, power, spectrum)

    first = fitter.fit(joint)
    again = wells.tie(first.forward.wavelets, AS_IT_IS, joint)
    ties = [_no_surer(tie, joint.ties[n]) if n in first.wells else tie for n, tie in enumerate(again.ties)]
    second = fitter.fit(replace(again, ties=ties))
    refined = fitter.refine(second)
    return second if refined == second.ties else fitter.fit(replace(again, ties=refined))


@dataclass(frozen=True, eq=False)
class _Wells:
    """The logs with their (stack, time) seismic. Those after the first `informing` are blind."""

    grid: Grid
    forward: ForwardModel
    logs: Sequence[TimeLog]
    observed: Sequence[np.ndarray]
    informing: int
    rejected: Collection[int]
    limits: dict[str, float]

    def reflectivity(self, log: TimeLog) -> np.ndarray:
        """(stack, time), on the window and as much again above and below it."""
        start_ms = self.grid.start_ms - self.grid.samples * self.grid.dt_ms
        return log_reflectivity(log, self.forward, start_ms, self.grid.dt_ms, 3 * self.grid.samples)

    def tie(self, wavelets: Iterable[np.ndarray], phases: Phases, before: JointTie | None = None) -> JointTie:
        """Blind wells are tied only once there has been a tie `before`."""
        model = replace(self.forward, wavelets=stack_wavelets(list(wavelets)))
        searches = []
        for n in range(len(self.logs) if before else self.informing):
            around_ms = before.shift_ms(n) if before else 0.0
            axis = (self.grid.start_ms, self.grid.dt_ms)
            searches.append(
                TieSearch.prepare(self.logs[n], self.observed[n], model, *axis, around_ms=around_ms, **self.limits)
            )
        return tie_together(searches, phases.degrees, phases.log_prior, self.informing, self.rejected)


@dataclass(frozen=True, eq=False)
class _Fitter:
    """Fits wavelets to the wells as they are tied, from `starts` that are first turned by `phases_deg`.

    `untied` is the wells' (well, stack, time) reflectivity as given. `power` and `spectrum` are each stack's mean
    square and the seismic's lagged covariance.
    """

    wells: _Wells
    sources: Sequence[WaveletSource]
    starts: list[np.ndarray]
    phases_deg: np.ndarray
    untied: np.ndarray
    power: np.ndarray
    spectrum: np.ndarray

    @cached_property
    def period_samples(self) -> float:
        return dominant_period_ms(stack_wavelets(self.starts), 1.0)

    def data(self, n: int, tie: Tie) -> WellData:
        """A well's seismic counts where its log covers enough of the wavelet."""
        grid, log = self.wells.grid, moved(self.wells.logs[n], tie)
        logged = np.isfinite(log.upscale(grid.start_ms, grid.dt_ms, grid.samples)[0])
        inner = well_modelled(logged, self.period_samples)
        counts = inner if inner.sum() > self.period_samples else logged
        return WellData(self.wells.reflectivity(log), np.where(counts, self.wells.observed[n], np.nan))

    def fit(self, joint: JointTie) -> Calibration:
        """Fit each stack's phase and scale to the trusted wells, then the noise, then least-squares wavelets."""
        ties = {n: tie for n, tie in enumerate(joint.ties[: self.wells.informing]) if tie and tie.trusted}
        trusted = {n: self.data(n, tie) for n, tie in ties.items()}
        data = list(trusted.values())
        samples = sum(tie.samples for tie in ties.values())
        phases_deg, scales = np.array([self._phase_and_scale(s, data, samples) for s in range(len(self.starts))]).T
        table = self._constant_phase(phases_deg, scales)
        residuals = [well.observed - well.synthetic(table) for well in data]
        misfit = fit_misfit(residuals, table, self.power, [self.spectrum])
        free = np.array([source.free_phase and source.scale is None for source in self.sources])
        fit = None
        if misfit is not None and free.any():
            fit = fit_wavelets(data, table, free, misfit, self.period_samples)
        forward = replace(self.wells.forward, wavelets=fit.wavelets if fit else table)
        return Calibration(forward, joint.ties, (phases_deg + 180) % 360 - 180, scales, trusted, misfit, fit)

    def refine(self, found: Calibration) -> list[Tie | None]:
        """The ties with their wander, and with the delay that the search took for a phase."""
        misfit = found.misfit
        if misfit is None:
            return found.ties
        grid, limits = self.wells.grid, self.wells.limits
        max_shift_ms = limits.get("max_shift_ms", MAX_SHIFT_MS)
        refine = partial(
            refine_ties,
            grid,
            data=self.data,
            wavelets=found.forward.wavelets,
            lagged=misfit,
            period_ms=self.period_samples * grid.dt_ms,
            max_shift_ms=max_shift_ms,
            max_stretch=limits.get("max_stretch", MAX_STRETCH),
        )
        believed = {n: tie for n, tie in enumerate(found.ties) if tie and tie.trusted}
        refined, wander_ms = refine({n: believed[n] for n in found.wells})
        delay_ms = 0.0
        if all(source.free_phase for source in self.sources) and any(tie.shifts_ms.any() for tie in refined.values()):
            data = [self.data(n, tie) for n, tie in refined.items()]
            delay_ms = common_delay_ms(grid, data, self._constant_phase(found.phases_deg, found.scales), misfit)
        blind = {n: tie for n, tie in believed.items() if n not in refined}
        refined |= refine(blind, wander_ms=wander_ms)[0]
        if delay_ms:
            for n, tie in refined.items():
                refined[n] = replace(tie, shifts_ms=(tie.shifts_ms + delay_ms).clip(-max_shift_ms, max_shift_ms))
        return [refined.get(n, searched) for n, searched in enumerate(found.ties)]

    def _constant_phase(self, phases_deg: np.ndarray, scales: np.ndarray) -> np.ndarray:
        parts = zip(self.starts, phases_deg, scales, strict=True)
        return stack_wavelets([scale * rotate(start, phase_deg) for start, phase_deg, scale in parts])

    def _phase_and_scale(self, stack: int, trusted: list[WellData], samples: float) -> tuple[float, float]:
        """The phase in degrees and the scale of one stack, from wells with that many independent `samples`.

        With the correlation c, the scale has the standard error |scale| sqrt((1 / c^2 - 1) / samples). Without any
        well, the synthetics are made as strong as the signal in the seismic.
        """
        source, phase_deg = self.sources[stack], self.phases_deg[stack]
        useful = [well for well in trusted if np.isfinite(well.observed[stack]).any()]
        reflectivity = [well.reflectivity[stack] for well in useful]
        seen = [well.observed[stack] for well in useful]
        if useful and source.free_phase:
            phase_deg = fit_phase(self.starts[stack], reflectivity, seen)[1]
        if source.scale is not None:
            return phase_deg, source.scale
        wavelet = rotate(self.starts[stack], phase_deg)
        if useful:
            scale, correlation = fit_scale(wavelet, reflectivity, seen)
            noise_to_signal = max(1 / correlation**2 - 1, LEAST_NOISE_TO_SIGNAL)
            doubt = CLEAR_SCALE_ERRORS * abs(scale) * np.sqrt(noise_to_signal / samples)
        else:
            ratio = source.signal_to_noise
            signal_share = SIGNAL_SHARE if ratio is None else np.sqrt(ratio / (1 + ratio))
            rms = signal_share * np.sqrt(self.power[stack])
            scale = match_energy(wavelet, list(self.untied[:, stack]), rms)
            doubt = UNTIED_SCALE_DOUBT * scale * (source.has_amplitude or self.wells.informing > 0)
        # A given wavelet keeps its amplitude unless the wells contradict it.
        if source.given is not None and abs(scale - 1) < doubt:
            return phase_deg, 1.0
        return phase_deg, scale


def _start(source: WaveletSource, traces: np.ndarray, reflectivity: np.ndarray, dt_ms: float) -> np.ndarray:
    if source.given is not None:
        return source.given
    return rotate(statistical_wavelet(traces, dt_ms, reflectivity, source.length_ms), source.phase_deg or 0)


def _agree_on_phase(
    wells: _Wells, sources: Sequence[WaveletSource], starts: list[np.ndarray], traces: np.ndarray
) -> tuple[JointTie, np.ndarray]:
    """The first ties, and the turn of each stack's wavelet: the survey's phase, and 180 more for a reversed stack."""
    choices = AS_IT_IS
    if all(source.free_phase for source in sources):
        choices = ANY_PHASE
    elif any(source.given is not None for source in sources):
        choices = EITHER_POLARITY
    joint = wells.tie(starts, choices)
    flips_deg = np.zeros(len(sources))
    signs = _polarities(traces, starts, wells.forward.angles_deg)
    if signs.min() < 0:
        mended = wells.tie([sign * start for sign, start in zip(signs, starts, strict=True)], choices)
        if mended.evidence > joint.evidence + CLEAR_EVIDENCE:
            joint = mended
            flips_deg[signs < 0] = 180
    return joint, joint.phase_deg + flips_deg


def _polarities(traces: np.ndarray, wavelets: list[np.ndarray], angles_deg: np.ndarray) -> np.ndarray:
    """-1 for the few stacks that, allowing for their wavelets, are the reverse of those at the next angles."""
    order = np.argsort(angles_deg.mean(axis=1), kind="stable")
    table = stack_wavelets(wavelets)
    signs = np.ones(len(order))
    for near, far in pairwise(order):
        opposed = np.nansum(traces[near] * traces[far], dtype=float) * (table[near] @ table[far]) < 0
        signs[far] = -signs[near] if opposed else signs[near]
    return signs if signs.sum() >= 0 else -signs


def _no_surer(tie: Tie | None, first: Tie | None) -> Tie | None:
    """A wavelet that was fitted to a well flatters it, so its tie keeps the bar and the doubt that it had at first."""
    if tie is None or first is None:
        return first
    return replace(tie, chance=max(tie.chance, first.chance), timing_ms=max(tie.timing_ms, first.timing_ms))
