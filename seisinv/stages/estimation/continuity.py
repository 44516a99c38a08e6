"""Variograms and the low-frequency model, from the settings and the data."""

from dataclasses import replace

import numpy as np

from seisinv.config.prior import VariogramSettings
from seisinv.config.zones import list_zones
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.geostat.structure import Structure
from seisinv.geostat.variogram import Component, Variogram
from seisinv.grid import Grid
from seisinv.physics.forward import ForwardModel
from seisinv.prior import low_frequency
from seisinv.prior.estimation import facies_positions
from seisinv.prior.model import Continuity, Distribution
from seisinv.stages.inputs.seismic import read_attribute
from seisinv.wells.log import Well

# A low-frequency file's median over the wells' mean trend. Outside this it is taken to be in another unit: feet for
# metres would give 3.3, and g/cm3 for kg/m3 0.001.
LEVEL_RATIO_RANGE = (0.6, 1.6)


def override(fitted: Variogram, settings: VariogramSettings) -> Variogram:
    """The fitted model with what the user set in its place.

    A range by hand makes it a single structure. Each range that is not set is then the geometric mean of the fitted
    ones, weighted by their sills, but the minor range follows a given `range_m`. The sills are scaled to add up to 1
    less the nugget.
    """
    components = fitted.components
    if settings.nested:
        components = tuple(
            Component(n.model, n.sill, n.range_ms, n.range_m, n.minor_range_m or n.range_m) for n in settings.nested
        )
    elif changes := settings.given("range_ms", "range_m", "minor_range_m"):
        if "range_m" in changes:
            changes.setdefault("minor_range_m", changes["range_m"])
        sills = [c.sill for c in components]
        means = {
            name: float(np.exp(np.average([np.log(getattr(c, name)) for c in components], weights=sills)))
            for name in ("range_ms", "range_m", "minor_range_m")
        }
        model = settings.model or components[int(np.argmax(sills))].model
        components = (Component(model, 1.0, **(means | changes)),)
    elif settings.model:
        components = tuple(replace(c, model=settings.model) for c in components)
    nugget = settings.nugget
    if nugget is None:
        nugget = 0.0 if settings.nested else fitted.nugget
    scale = (1 - nugget) / sum(c.sill for c in components)
    azimuth_deg = fitted.azimuth_deg if settings.azimuth_deg is None else settings.azimuth_deg
    return Variogram(tuple(replace(c, sill=c.sill * scale) for c in components), nugget, azimuth_deg)


def apply_settings(job: Job, fitted: Continuity, distribution: Distribution) -> Continuity:
    """The fitted variograms under the config's `variogram`, with those that it sets for a zone or a facies."""
    config = job.config
    variogram, within, lateral = (
        override(v, config.variogram) for v in (fitted.variogram, fitted.within_facies, fitted.lateral)
    )
    facies_positions(config.facies.variograms, distribution.facies_codes, "facies.variograms")
    of_zones = [zone.top.variogram if zone.top else None for zone in list_zones(config)]
    of_facies = [config.facies.variograms.get(code) for code in distribution.facies_codes]
    by_zone = tuple(override(variogram, own) if own else None for own in of_zones)
    by_facies = tuple(override(variogram, own) if own else None for own in of_facies)
    job.found(f"variogram: {variogram}")
    return Continuity(variogram, within, lateral, by_zone, by_facies)


def build_low_frequency(
    job: Job,
    grid: Grid,
    forward: ForwardModel,
    structure: Structure,
    variogram: Variogram,
    wells: list[Well],
    trend: np.ndarray,
) -> low_frequency.LowFrequencyModel:
    """The low-frequency model by `low_frequency.method`: the trend alone, the user's cubes, or the wells interpolated.

    `wells` are those that are not blind, and `trend` is (property, time) in m/s, kg/m3 or their product.
    """
    settings = job.config.low_frequency
    cut_hz = settings.high_cut_hz or low_frequency.default_high_cut_hz(forward.wavelets, grid.dt_ms)
    wells = [well for well in wells if not well.outside]
    method = settings.method if wells or settings.method == "file" else "trend"
    if method == "trend":
        model = low_frequency.LowFrequencyModel(
            np.zeros((len(trend), grid.traces, grid.samples), np.float32), np.zeros(grid.traces), cut_hz
        )
    elif settings.method == "file":
        if set(settings.files) != set(forward.properties):
            raise InputError(
                None,
                "low_frequency.files does not match the properties",
                f"give one file each for {', '.join(forward.properties)}",
            )
        files = {str(name): volume for name, volume in settings.files.items()}
        cubes = np.array([read_attribute(job, files[name], grid) for name in forward.properties])
        for name, cube, level in zip(forward.properties, cubes, trend.mean(axis=1), strict=True):
            typical = float(np.median(cube[cube != 0]))
            if not LEVEL_RATIO_RANGE[0] < typical / level < LEVEL_RATIO_RANGE[1]:
                cause = f"its values are near {typical:.4g}, and the prior's {name} is near {level:.4g}"
                raise InputError(files[name].file, cause, "export it in m/s, kg/m3 or their product")
        model = low_frequency.from_cubes(cubes, grid, wells, trend, cut_hz)
        if wells and not model.confidence.any():
            ratios = np.nanmedian(np.hstack([well.along(cubes) / well.values for well in wells]), axis=1)
            misses = ", ".join(f"{name} {r - 1:+.1%}" for name, r in zip(forward.properties, ratios, strict=True))
            job.warn(
                f"the low-frequency files fit the wells no better than a trend ({misses}), and are used all the same",
                "calibrate them to the wells, or leave out low_frequency",
            )
    else:
        spread = "inverse-distance" if method == "inverse-distance" else "kriging"
        model = low_frequency.interpolate_wells(grid, structure, variogram, wells, trend, cut_hz, spread)
        if settings.velocity is not None:
            model = low_frequency.cokrige(model, read_attribute(job, settings.velocity, grid), grid, wells, trend)
    if settings.confidence is not None:
        model = replace(model, confidence=np.full(grid.traces, settings.confidence))
    explained = model.confidence[grid.live.ravel()].mean()
    job.found(f"low frequencies: {method} below {cut_hz:.1f} Hz, explaining {explained:.0%} of their variance")
    return model
