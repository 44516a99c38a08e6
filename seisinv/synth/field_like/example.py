"""The field example, put together a block of traces at a time."""

from dataclasses import dataclass, replace

import numpy as np

from seisinv.errors import InputError
from seisinv.grid import DEFAULT_SPACING_M, Grid
from seisinv.physics.multiples import with_multiples
from seisinv.synth.field_like import disturbances
from seisinv.synth.field_like.boreholes import Borehole, log_wells, site_dry_wells, site_wells
from seisinv.synth.field_like.cells import Cells, cell_truth, horizon_m, horizon_ms
from seisinv.synth.field_like.flaws import ALL_FLAWS, Flaws, stream
from seisinv.synth.field_like.geology import TARGET_M, Geology
from seisinv.synth.field_like.reflections import convolution, delayed, stack_reflectivity
from seisinv.synth.field_like.wavelets import FINE_MS, HALF_TAPS, Wavelet, draw_wavelets

DT_MS = 4.0
FINE_IN_A_SAMPLE = round(DT_MS / FINE_MS)
# Samples recorded above and below the window. The earth goes on for a wavelet's reach beyond those.
MARGIN = 25
BEYOND_MS = MARGIN * DT_MS + HALF_TAPS * FINE_MS
# 4 s reach from the shallowest rock that is modelled down to where little porosity is left.
MOST_SAMPLES, SHALLOWEST_M = 1000, 500.0
# The window's share above the top of the reservoir at the crest.
ABOVE_RESERVOIR = 0.33
# Layers in depth that are held at once.
BLOCK_LAYERS = 2**17


@dataclass(frozen=True, eq=False)
class FieldExample:
    """The data of the field-like example, and its truth.

    Attributes
    ----------
    recorded, window
        The grid of the seismic, and the grid that is to be inverted. The first is MARGIN samples longer at each end.
    angles_deg : (stack, 2)
        The range of angles in each stack.
    seismic : (stack, inline, crossline, time)
        On `recorded`.
    wells
        Their logs and check shots.
    horizons_ms : (2, inline, crossline)
        The top and the base of the reservoir.
    truth
        By name: the earth on the window's cells, and the flaws that were put in.
    tops_md_m : (2, well)
        The top and the base of the reservoir in the wells.
    """

    recorded: Grid
    window: Grid
    angles_deg: np.ndarray
    seismic: np.ndarray
    wells: tuple[Borehole, ...]
    horizons_ms: np.ndarray
    truth: dict[str, np.ndarray]
    tops_md_m: np.ndarray


def field_example(
    shape: tuple[int, int, int] = (1, 160, 120),
    signal_to_noise: float = 6.0,
    seed: int = 0,
    stacks: int = 3,
    flaws: Flaws = ALL_FLAWS,
    oil: str = "drilled",
) -> FieldExample:
    """A faulted anticline with oil in channel sands, under partial stacks from 5 to 35 degrees and four wells.

        d_s(t) = gain_s sum_u r_s(u) w_s,u(t - u - moveout_s(u)) + random noise + coherent noise

    The reflectivity r_s is the mean exact coefficient over the stack's angles, at times u that are FINE_MS apart, with
    internal multiples. The wavelet w_s,u has been attenuated down to the time at which the reflection arrives. Noise is
    sized by the energy that each stack would have in the window without flaws, so no flaw changes it.

    Parameters
    ----------
    shape
        The numbers of inlines, crosslines and samples in the window.
    signal_to_noise
        A ratio of energies, for the random noise.
    stacks
        How many equal ranges of angle there are. A single stack is of 0 to 12 degrees instead.
    flaws
        The size of each.
    oil
        "drilled" puts a well in it. With "undrilled" all wells miss it, and "none" has those wells and no oil at all.
    """
    if shape[2] > MOST_SAMPLES:
        raise InputError(None, f"the field example has at most {MOST_SAMPLES} samples", "lower the last of --shape")
    bounds_deg = np.linspace(5, 35, stacks + 1).round(2) if stacks > 1 else np.array([0.0, 12.0])
    angles_deg = np.column_stack([bounds_deg[:-1], bounds_deg[1:]])
    middles_deg = angles_deg.mean(axis=1)
    place_m = trace_places_m(shape)
    geology, window = draw_earth(shape, seed)
    truth, horizons_ms = _describe(geology, window)
    places = (site_wells if oil == "drilled" else site_dry_wells)(truth["net_oil_m"], stream(seed, "sites"))
    if oil == "none":
        geology = replace(geology, contact_m=0.0)
        truth, horizons_ms = _describe(geology, window)
    recorded = replace(window, start_ms=window.start_ms - MARGIN * DT_MS, samples=window.samples + 2 * MARGIN)
    wavelets = draw_wavelets(middles_deg, stream(seed, "wavelets"))
    far_moveout_ms = disturbances.far_moveout_ms(recorded, flaws, stream(seed, "moveout"))
    gain = disturbances.lateral_gain(shape, middles_deg, flaws.dimming, stream(seed, "dimming"))

    seismic, flawless_rms = _shoot(geology, recorded, angles_deg, wavelets, far_moveout_ms, flaws)
    seismic *= gain[..., None]
    for energy, cubes in (
        (1 / signal_to_noise, disturbances.random_noise(recorded, wavelets, stream(seed, "noise"))),
        (flaws.coherent_noise, disturbances.coherent_noise(recorded, wavelets, stream(seed, "coherent noise"))),
    ):
        for stack, rms, noise in zip(seismic, flawless_rms, cubes, strict=True):
            stack += noise * np.float32(rms * np.sqrt(energy) / noise[..., MARGIN:-MARGIN].std())

    drilled = geology.rocks(place_m[np.ravel_multi_index(tuple(places.T), shape[:2])])
    wells = log_wells(drilled, places, recorded, window, flaws, stream(seed, "wells"))
    scored = window.live.copy()
    scored[tuple(places.T)] = False
    in_the_middle = [_wavelets_at(wavelet, np.array([_middle_ms(recorded)]), recorded, flaws.q) for wavelet in wavelets]
    growth = disturbances.offset_squared(middles_deg).astype(np.float32)
    truth |= {
        "scored": scored,
        "hard": places,
        "inline": window.inlines,
        "crossline": window.crosslines,
        "time": window.time_ms,
        "contact_m": np.array(geology.contact_m),
        "gain": gain,
        "moveout_ms": np.multiply.outer(growth, far_moveout_ms[..., MARGIN:-MARGIN]),
        "q": np.array(flaws.q, float),
        "wavelets": np.vstack(in_the_middle)[:, ::FINE_IN_A_SAMPLE],
        "well_error_ms": np.array([well.error_ms for well in wells]),
    }
    tops_md_m = np.array([horizon_m(drilled, level_m) for level_m in (0, geology.strata.reservoir_m)])
    return FieldExample(recorded, window, angles_deg, seismic, wells, horizons_ms, truth, tops_md_m)


def trace_places_m(shape: tuple[int, ...]) -> np.ndarray:
    """(trace, 2) metres from the survey's centre, along its longer side and across it."""
    place_m = DEFAULT_SPACING_M * (np.indices(shape[:2]).reshape(2, -1).T - (np.array(shape[:2]) - 1) / 2)
    return place_m if shape[0] > shape[1] else place_m[:, ::-1]


def draw_earth(shape: tuple[int, int, int], seed: int) -> tuple[Geology, Grid]:
    """The earth, deep enough for the traces and their wavelets, and the window around its reservoir."""
    place_m = trace_places_m(shape)
    length_ms = shape[2] * DT_MS
    # The metres for each ms are more than the rock's, and some are added, so that the earth outlasts the traces.
    top_m = max(round(TARGET_M - 1.5 * (ABOVE_RESERVOIR * length_ms + BEYOND_MS) - 120), SHALLOWEST_M)
    base_m = TARGET_M + (1.7 + length_ms / 8000) * ((1 - ABOVE_RESERVOIR) * length_ms + BEYOND_MS) + 50
    geology = Geology.draw((top_m, base_m), np.ptp(place_m, axis=0), stream(seed, "earth"))
    crest = geology.rocks(np.array([[geology.structure.crest_m, 0]]))
    # The overburden's time differs from the crest's by less than 2%.
    start_ms = max(horizon_ms(crest, 0)[0] - ABOVE_RESERVOIR * length_ms, 1.02 * crest.twt_ms[0, 0] + BEYOND_MS)
    return geology, Grid.regular(shape, DT_MS, start_ms=DT_MS * float(np.ceil(start_ms / DT_MS)))


def _blocks(geology: Geology, traces: int) -> list[slice]:
    size = BLOCK_LAYERS // len(geology.edges_m)
    return [slice(start, start + size) for start in range(0, traces, size)]


def _middle_ms(grid: Grid) -> float:
    return float(grid.time_ms.mean())


def _wavelets_at(wavelet: Wavelet, time_ms: np.ndarray, recorded: Grid, q: float) -> np.ndarray:
    return wavelet.down_the_trace(time_ms, recorded.start_ms, _middle_ms(recorded), q)


def _shoot(
    geology: Geology,
    recorded: Grid,
    angles_deg: np.ndarray,
    wavelets: list[Wavelet],
    far_moveout_ms: np.ndarray,
    flaws: Flaws,
) -> tuple[np.ndarray, np.ndarray]:
    """The noise-free stacks, and the RMS that each would have in the window without flaws.

    Multiples are those of a plane wave that meets the stack's coefficients; none is converted to shear.
    """
    fine = np.arange(-HALF_TAPS, FINE_IN_A_SAMPLE * (recorded.samples - 1) + HALF_TAPS + 1)
    fine_ms = recorded.start_ms + FINE_MS * fine
    lossless, lossy = (
        [convolution(_wavelets_at(wavelet, fine_ms, recorded, q), FINE_IN_A_SAMPLE) for wavelet in wavelets]
        for q in (np.inf, flaws.q)
    )
    place_m = trace_places_m(recorded.shape)
    moveout_ms = far_moveout_ms.reshape(recorded.traces, -1)
    seismic = np.empty((len(wavelets), *moveout_ms.shape), np.float32)
    energy = np.zeros(len(wavelets))
    for block in _blocks(geology, recorded.traces):
        elastic = Cells.between(geology.rocks(place_m[block]), np.append(fine_ms, fine_ms[-1] + FINE_MS)).elastic()
        far_ms = np.array([np.interp(fine_ms, recorded.time_ms, trace) for trace in moveout_ms[block]])
        for n, angles in enumerate(angles_deg):
            reflectivity = stack_reflectivity(elastic, angles)
            energy[n] += np.square((lossless[n] @ reflectivity.T)[MARGIN:-MARGIN], dtype=float).sum()
            if flaws.multiples:
                reflectivity += flaws.multiples * (with_multiples(reflectivity) - reflectivity)
            reflectivity = delayed(reflectivity, far_ms * disturbances.offset_squared(angles.mean()))
            seismic[n, block] = (lossy[n] @ reflectivity.T).T
    return seismic.reshape(-1, *recorded.shape), np.sqrt(energy / (recorded.traces * (recorded.samples - 2 * MARGIN)))


def _describe(geology: Geology, window: Grid) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The truth of the window's cells, and the reservoir's horizons."""
    place_m = trace_places_m(window.shape)
    horizons_ms = np.empty((2, window.traces))
    truth: dict[str, np.ndarray] = {}
    for block in _blocks(geology, window.traces):
        rocks = geology.rocks(place_m[block])
        horizons_ms[:, block] = [horizon_ms(rocks, level_m) for level_m in (0, geology.strata.reservoir_m)]
        for name, values in cell_truth(rocks, window.time_ms, window.dt_ms).items():
            if name not in truth:
                truth[name] = np.empty((window.traces, *values.shape[1:]), values.dtype)
            truth[name][block] = values
    lines = window.shape[:2]
    cubes = {name: values.reshape(*lines, *values.shape[1:]) for name, values in truth.items()}
    return cubes, horizons_ms.reshape(2, *lines)
