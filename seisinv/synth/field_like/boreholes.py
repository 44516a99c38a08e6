"""Vertical wells: where they are drilled, and what their logs and check shots say."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from seisinv.errors import InputError
from seisinv.grid import Grid
from seisinv.synth.field_like.cells import Cells
from seisinv.synth.field_like.flaws import Flaws
from seisinv.synth.field_like.geology import Rocks
from seisinv.synth.field_like.strata import STEP_M
from seisinv.synth.survey import spread_wells

WELLS, SHOT_SPACING_M = 4, 75.0
# The fewest well cells from which the prior estimates a facies.
LEAST_FACIES_CELLS = 4
# No usual error of the check shots, nor a tie that mends it, moves a log further.
MOST_SHIFT_MS = 16
# Noise over that of Vp: relative for Vp, Vs and density, and absolute for porosity, clay and saturation.
ELASTIC_NOISE, FRACTION_NOISE = (1.0, 2.0, 0.6), (0.7, 2.5, 2.5)


@dataclass(frozen=True, eq=False)
class Borehole:
    """One well's logs and check shots as measured, with their errors.

    Attributes
    ----------
    place
        The inline and crossline index.
    md_m : (sample,)
        The depths of the logs.
    elastic : (3, sample)
        Vp and Vs in m/s, and density in kg/m3.
    facies : (sample,)
        Codes, with NaN where the facies is left uninterpreted.
    porosity, vsh, sw : (sample,)
        Fractions.
    shot_md_m, shot_twt_ms : (shot,)
        The check shots.
    error_ms
        The true time less that of the check shots, apart from each shot's jitter.
    """

    place: tuple[int, int]
    md_m: np.ndarray
    elastic: np.ndarray
    facies: np.ndarray
    porosity: np.ndarray
    vsh: np.ndarray
    sw: np.ndarray
    shot_md_m: np.ndarray
    shot_twt_ms: np.ndarray
    error_ms: float


def site_wells(net_oil_m: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(well, 2) indices, spread over an (inline, crossline) map of the net oil.

    The well that is nearest to good pay is moved onto it, so that the oil is discovered.
    """
    places = np.array([well[:2] for well in spread_wells(net_oil_m.shape, ("hard",) * WELLS, rng)])
    pay = np.argwhere(net_oil_m >= 0.7 * net_oil_m.max())
    distance = np.linalg.norm(places[:, None] - pay, axis=2)
    well, target = np.unravel_index(distance.argmin(), distance.shape)
    places[well] = pay[target]
    return places


def site_dry_wells(net_oil_m: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(well, 2) indices as for `site_wells`, with each well moved to the nearest free trace that has no oil."""
    places = np.array([well[:2] for well in spread_wells(net_oil_m.shape, ("hard",) * WELLS, rng)])
    dry = np.argwhere(net_oil_m == 0)
    if len(dry) < WELLS:
        raise InputError(None, "the oil reaches all over this survey, so no well can miss it", "widen --shape")
    for well, place in enumerate(places):
        nearest = np.linalg.norm(dry - place, axis=1).argmin()
        places[well], dry = dry[nearest], np.delete(dry, nearest, axis=0)
    return places


def scarce_facies(rocks: Rocks, window: Grid) -> np.ndarray:
    """The codes that might fill too few of the wells' cells for the prior, however their logs are shifted."""
    edges_ms = window.start_ms + window.dt_ms * np.arange(window.samples + 1)
    filled = [
        (Cells.between(rocks, edges_ms + shift_ms).facies_shares() > 0.5).sum(axis=2)
        for shift_ms in range(-MOST_SHIFT_MS, MOST_SHIFT_MS + 1)
    ]
    return np.flatnonzero(np.min(filled, axis=0).sum(axis=1) < LEAST_FACIES_CELLS)


def log_wells(
    rocks: Rocks, places: np.ndarray, recorded: Grid, window: Grid, flaws: Flaws, rng: np.random.Generator
) -> tuple[Borehole, ...]:
    """One well in each trace of `rocks`, logged over the `recorded` times. Scarce facies are left uninterpreted.

    With u a noise of unit variance for each curve:

        logged velocity = true (1 + sonic_fast) exp(log_noise ELASTIC_NOISE u)
        logged density = true exp(log_noise ELASTIC_NOISE u)
        logged fraction = true + log_noise FRACTION_NOISE u, held between 0 and 1
    """
    facies = np.where(np.isin(rocks.facies, scarce_facies(rocks, window)), np.nan, rocks.facies)
    errors_ms = rng.standard_normal(len(places))
    errors_ms *= flaws.check_shot_ms / np.sqrt(np.mean(errors_ms**2))
    bias = np.array([1 + flaws.sonic_fast, 1 + flaws.sonic_fast, 1])[:, None]
    wells = []
    for n, (i, j) in enumerate(places.tolist()):
        top, base = np.searchsorted(rocks.twt_ms[n], recorded.time_ms[[0, -1]])
        md_m = rocks.edges_m[top:base] + STEP_M / 2
        noise = flaws.log_noise * _log_noise((6, len(md_m)), rng)
        elastic = rocks.elastic[:, n, top:base] * bias * np.exp(np.array(ELASTIC_NOISE)[:, None] * noise[:3])
        fractions = np.array([curve[n, top:base] for curve in (rocks.porosity, rocks.vsh, rocks.sw)])
        porosity, vsh, sw = (fractions + np.array(FRACTION_NOISE)[:, None] * noise[3:]).clip(0, 1)
        shot_md_m = np.append(np.arange(md_m[0], md_m[-1] - SHOT_SPACING_M / 2, SHOT_SPACING_M), md_m[-1])
        shot_twt_ms = np.interp(shot_md_m, rocks.edges_m, rocks.twt_ms[n]) - errors_ms[n]
        shot_twt_ms += flaws.jitter_ms * rng.standard_normal(len(shot_md_m))
        logs = (elastic, facies[n, top:base], porosity, vsh, sw)
        wells.append(Borehole((i, j), md_m, *logs, shot_md_m, shot_twt_ms, float(errors_ms[n])))
    return tuple(wells)


def _log_noise(shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    """(curve, layer) noise of unit variance.

    Most is the tool's own. A fifth of the variance is from bad hole, which varies too slowly for upscaling to remove.
    """
    tool, hole = (ndimage.gaussian_filter1d(rng.standard_normal(shape), length_m / STEP_M) for length_m in (0.4, 4))
    return 0.8**0.5 * tool / tool.std() + 0.2**0.5 * hole / hole.std()
