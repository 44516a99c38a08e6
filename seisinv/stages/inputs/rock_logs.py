"""The petrophysical curves that a run reads, the pore fluids of the config, and shear where no well logged it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from seisinv.analysis.petrophysics import CURVES
from seisinv.config import Config
from seisinv.config.substitutions import PoreFluid, Substitution
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.grid import Grid
from seisinv.physics import fluid_substitution, fluids
from seisinv.physics.fluids import Fluid
from seisinv.wells.log import TimeLog
from seisinv.wells.missing_curves import fill_from_vp
from seisinv.wells.pore_fluids import PorousRock

# With this before their keys, the petrophysical curves are among the `extra` ones of a log in time.
FRACTION = "petrophysics."
# The `extra` curve of a log whose Vs was predicted: the standard deviation of ln Vs.
SHEAR_DOUBT = "shear doubt"
# Hydrostatic pressure, and the usual temperatures of a basin.
MPA_PER_M, SURFACE_C, C_PER_M = 0.0101, 10.0, 0.03
# A log in time has no depth. Each ms of two-way time is taken as this deep, which is a mean velocity of 2400 m/s.
USUAL_M_PER_MS = 1.2
# Conditions are taken at this depth at least, since the fluids' equations need some pressure.
LEAST_DEPTH_M = 100.0
# The share of clay in a rock of unknown lithology, for its shear velocity: midway between sand and shale.
UNKNOWN_VSH = 0.5
# The hydrocarbon of the logs where the config names none: a light oil with some gas in it.
USUAL_OIL = Substitution.model_construct(fluid=PoreFluid.model_construct(bulk_gpa=1.0, rho=750.0))


def wanted_fractions(config: Config) -> dict[str, str | None] | None:
    """As `read_logs` takes them. Rock physics uses the curves of usual names even without `petrophysics`."""
    if config.petrophysics is not None:
        return config.petrophysics.wanted
    return dict.fromkeys(CURVES) if config.facies.substitutions or config.facies.predict_shear else None


def fractions_of(logs: Sequence[TimeLog]) -> np.ndarray:
    """The (3, sample) porosity, Vsh and Sw of the logs, one after another; NaN where a log has none."""
    return np.hstack(
        [[log.extra.get(FRACTION + name, np.full(len(log.twt_ms), np.nan)) for name in CURVES] for log in logs]
    )


def pore_means(log: TimeLog, sw: np.ndarray, grid: Grid) -> np.ndarray:
    """(time,) means of a saturation by pore volume, so that a cell holds the hydrocarbon of its layers. They are by
    thickness where porosity is not logged."""
    means, porosity = log.cell_means(sw, grid), fractions_of([log])[0]
    pores = log.cell_means(np.where(np.isnan(sw), np.nan, porosity), grid)
    return np.divide(log.cell_means(sw * porosity, grid), pores, out=means, where=pores > 0)


def depths_m(log: TimeLog) -> np.ndarray:
    return USUAL_M_PER_MS * log.twt_ms if log.tvdss_m is None else log.tvdss_m


def conditions(fluid: PoreFluid, depth_m: float) -> tuple[float, float]:
    """Pore pressure in MPa and temperature in degrees Celsius: the config's, or else the usual ones at that depth."""
    depth_m = max(depth_m, LEAST_DEPTH_M)
    temperature_c = SURFACE_C + C_PER_M * depth_m if fluid.temperature_c is None else fluid.temperature_c
    return fluid.pressure_mpa or MPA_PER_M * depth_m, temperature_c


def hydrocarbon(fluid: PoreFluid, depth_m: float) -> Fluid:
    if fluid.bulk_gpa is not None and fluid.rho is not None:
        return Fluid(fluid.bulk_gpa, fluid.rho)
    state = conditions(fluid, depth_m)
    if fluid.api is None:
        assert fluid.gas_gravity is not None
        return fluids.gas(*state, fluid.gas_gravity)
    gravity, ratio = fluid.gas_gravity or 0.6, fluid.gas_oil_ratio or 0.0
    if ratio > (most := fluids.most_gas_oil_ratio(*state, fluid.api, gravity)):
        cause = (
            f"an oil under facies.substitutions has a gas_oil_ratio of {ratio:g}, and holds no more than {most:.0f} at "
            f"{state[0]:.1f} MPa and {state[1]:.0f} C"
        )
        raise InputError(None, cause, "give it in litres per litre (scf/bbl over 5.61), or set pressure_mpa")
    return fluids.oil(*state, fluid.api, gravity, ratio)


def porous_rock(settings: Substitution, elastic: np.ndarray, fractions: np.ndarray, depth_m: float) -> PorousRock:
    """Samples of the logs, with the brine, the hydrocarbon and the mineral of the config, or else their own."""
    usual = fluids.brine(*conditions(settings.fluid, depth_m), settings.brine.salinity_ppm)
    brine = replace(usual, **settings.brine.given("bulk_gpa", "rho"))
    logged = hydrocarbon(settings.logged_fluid or settings.fluid, depth_m)
    mineral = fluid_substitution.MINERALS.get(settings.mineral.kind)
    rock = PorousRock.from_logs(elastic, fractions, brine, logged, mineral)
    return replace(rock, mineral=replace(rock.mineral, **settings.mineral.given("bulk_gpa")))


def with_predicted_shear(job: Job, first: Path, logs: list[TimeLog]) -> list[TimeLog]:
    """The logs, of which none that informs the prior has shear, with Vs from Vp and lithology. Blind ones keep theirs.

    Each facies has a mineral of its own, so that a limestone is not taken for a sand.
    """
    facies = job.config.facies
    if not (facies.predict_shear or (facies.predict_shear is None and facies.substitutions)):
        remedy = (
            "name one under curves.vs, invert for impedance alone with properties: [ip], or set facies.predict_shear"
        )
        raise InputError(first, "no well has a shear curve (such as DTS or VS)", remedy)
    job.warn(
        "no well has a shear curve, so Vs is predicted from Vp and lithology by Greenberg and Castagna's laws, to "
        f"within {fluid_substitution.SHEAR_SCATTER:.0%}",
        "name the curve under curves.vs if there is one, and otherwise distrust Vs and Vp/Vs",
    )
    predicted = []
    for well, log in zip(job.config.wells, logs, strict=True):
        if well.role != "blind":
            elastic = np.array([log.elastic[0], _predicted_vs(job.config, log), log.elastic[2]])
            doubt = np.full(len(log.twt_ms), fluid_substitution.SHEAR_SCATTER)
            log = replace(log, elastic=elastic, extra=log.extra | {SHEAR_DOUBT: doubt})
        predicted.append(log)
    return predicted


def _predicted_vs(config: Config, log: TimeLog) -> np.ndarray:
    fractions, vs = fractions_of([log]), np.empty(len(log.twt_ms))
    if np.isnan(fractions[1]).all():
        fractions[1] = UNKNOWN_VSH
    elastic = fill_from_vp(log.elastic, [log.elastic])
    by_parent = {settings.parent: settings for settings in config.facies.substitutions.values()}
    for code in np.unique(log.facies):
        own = log.facies == code
        depth_m = float(np.median(depths_m(log)[own]))
        rock = porous_rock(by_parent.get(code, USUAL_OIL), elastic[:, own], fractions[:, own], depth_m)
        vs[own] = rock.predicted_shear()
    return vs
