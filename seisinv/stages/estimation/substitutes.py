"""Rocks that no well logged: facies by fluid substitution, and the doubt of a predicted shear log."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from seisinv.config.substitutions import Substitution
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.grid import Grid
from seisinv.physics.fluid_substitution import SHEAR_SCATTER
from seisinv.physics.forward import select_properties
from seisinv.prior import estimation
from seisinv.prior.model import Distribution, Substitute
from seisinv.prior.substitutes import add_substitute, usual_share
from seisinv.stages.estimation.survey import TiedSurvey
from seisinv.stages.inputs import rock_logs
from seisinv.stages.inputs.wells import Borehole
from seisinv.wells import uncertain_logs
from seisinv.wells.log import TimeLog, Uncertain, Well
from seisinv.wells.missing_curves import LEAST_PAIRS, fill_from_vp
from seisinv.wells.pore_fluids import PorousRock

# The correlation of a predicted Vs's error in successive cells. A law errs alike through a bed, of some four cells.
SHEAR_ERROR_STEP = 0.6
# More unphysical samples than this share suggest a wrong mineral, porosity or fluid, and not just noise.
MOST_UNPHYSICAL = 0.2


def with_shear_doubt(
    boreholes: Sequence[Borehole], wells: list[Well], properties: tuple[str, ...]
) -> tuple[list[Well], list[Well]]:
    """The wells twice over, if their shear was predicted; otherwise as they are.

    Returns
    -------
    doubtful
        With a local distribution for the shear of each cell, so that no simulation takes it as exact.
    scattered
        With one draw of the prediction's error, so that the rock statistics hold its scatter.
    """
    doubtful, scattered = list(wells), list(wells)
    for n, (borehole, well) in enumerate(zip(boreholes, wells, strict=True)):
        if rock_logs.SHEAR_DOUBT in borehole.log.extra:
            values = well.values.copy()
            values[1] *= _shear_error(len(values[1]), n)
            doubtful[n], scattered[n] = replace(well, uncertain=_uncertain_shear(well)), replace(well, values=values)
    return doubtful, scattered


def _shear_error(cells: int, number: int) -> np.ndarray:
    """(cell,) factors on a predicted Vs, whose logarithm has exactly no mean and the scatter SHEAR_SCATTER."""
    error = lfilter([1], [1, -SHEAR_ERROR_STEP], np.random.default_rng(number).standard_normal(cells))
    return np.exp(SHEAR_SCATTER * (error - error.mean()) / error.std())


def _uncertain_shear(well: Well) -> Uncertain:
    shear = uncertain_logs.gaussian(well.values[1], SHEAR_SCATTER * well.values[1])
    none = np.zeros(len(well.trace), bool)
    known = well.uncertain or Uncertain(well.values, none, np.full((len(well.values), *shear.shape), np.nan), none)
    quantiles = known.quantiles.copy()
    quantiles[1] = np.where(np.isnan(shear), quantiles[1], shear)
    return replace(known, quantiles=quantiles)


def with_substitutes(job: Job, distribution: Distribution, survey: TiedSurvey, wells: Sequence[Well]) -> Distribution:
    """The distribution with the facies of `facies.substitutions`. The `wells` still have the user's codes."""
    logged = distribution
    for code, settings in job.config.facies.substitutions.items():
        key = f"facies.substitutions.{code}"
        if code in logged.facies_codes:
            remedy = f"give the new facies a code that no log has, or remove {key}"
            raise InputError(None, f"{key} would make facies {code}, which the wells have logged", remedy)
        estimation.facies_positions([settings.parent], logged.facies_codes, f"{key}.from")
        name = survey.facies_names.get(code, f"facies {code}")
        substitute, before, after = _substitute(job, code, name, logged, survey, wells)
        distribution = add_substitute(distribution, substitute, name, before, after)
    return distribution


def _substitute(
    job: Job, code: int, name: str, logged: Distribution, survey: TiedSurvey, wells: Sequence[Well]
) -> tuple[Substitute, np.ndarray, np.ndarray]:
    """The facies, and the (cell, property) m of its parent's cells before and after the change of fluid.

    The fluid is changed in the logs' own samples, which are then averaged into cells like any log. So a cell at the
    edge of a bed changes by less, as it would in a well.
    """
    settings, grid, properties = job.config.facies.substitutions[code], survey.grid, survey.tied.forward.properties
    numbers = [n for n, well in enumerate(wells) if well.role != "blind"]
    used = [estimation.index_facies(wells[n], logged).within(survey.inside) for n in numbers]
    parent = logged.facies_codes.tolist().index(settings.parent)
    # A cell without a logged facies goes by its most probable one.
    cells = np.array([np.isfinite(well.values[0]) for well in used])
    cells &= logged.mixture.facies[[estimation.well_components(well, logged) for well in used]] == parent
    logs, chosen = zip(
        *(
            _parent_samples(survey.tied.boreholes[n], grid, own, settings)
            for n, own in zip(numbers, cells, strict=True)
        ),
        strict=True,
    )
    changes, sw = np.full((len(used), len(properties), grid.samples), np.nan), np.full(cells.shape, np.nan)
    lighter = True
    if np.hstack(chosen).any():
        rock, filled = _change_fluid(job, name, settings, logs, np.hstack(chosen))
        lighter = bool(np.nansum(filled[2] - rock.elastic[2]) <= 0)
        for n, part in enumerate(np.split(np.arange(filled.shape[1]), np.cumsum([own.sum() for own in chosen])[:-1])):
            changes[n], sw[n] = _cell_changes(logs[n], chosen[n], rock, filled, part, settings.sw, grid, properties)
    cells &= np.isfinite(changes).all(axis=1)
    if cells.sum() < estimation.LEAST_FACIES_CELLS:
        cause = f"{name} could be made from only {cells.sum()} well cells of {logged.facies_names[parent]}"
        raise InputError(None, cause, f"check the porosity log, and the mineral under facies.substitutions.{code}")

    values = np.log([well.values / logged.trend for well in used]).transpose(0, 2, 1)
    known = np.isfinite(values[..., 0])
    values[known] = estimation.impute(values[known], np.array([well.facies for well in used])[known])
    changed = np.where(cells[..., None], values + changes.transpose(0, 2, 1), np.nan)
    twins = tuple(
        Well(
            well.name,
            well.role if well.outside else "prior",
            well.trace,
            logged.trend * np.exp(m.T),
            np.where(own, code, -1),
            well.md_m,
            zone=well.zone,
        )
        for well, m, own in zip(used, changed, cells, strict=True)
    )
    share = settings.share or usual_share(sum(bool((well.trace >= 0).any()) for well in used))
    percents = 100 * np.expm1((changed - values)[cells].mean(axis=0))
    job.found(
        f"{name}: {share:.0%} of {logged.facies_names[parent]} beforehand; from {cells.sum()} of its cells, "
        + ", ".join(f"{label} {percent:+.1f}%" for label, percent in zip(properties, percents, strict=True))
    )
    substitute = Substitute(code, settings.parent, share, lighter, twins, np.where(cells, sw, np.nan))
    return substitute, values[cells], changed[cells]


def _parent_samples(
    borehole: Borehole, grid: Grid, cells: np.ndarray, settings: Substitution
) -> tuple[TimeLog, np.ndarray]:
    """The reliable log within the window, and its (sample,) mask of the parent facies in the parent's `cells`."""
    log = borehole.log.reliable()
    log, cell = replace(log, extra=log.extra | {"filled rho": borehole.filled[2]}).cells(
        grid.start_ms, grid.dt_ms, grid.samples
    )
    return log, cells[cell] & np.isin(log.facies, (settings.parent, -1)) & np.isfinite(log.elastic[0])


def _change_fluid(
    job: Job, name: str, settings: Substitution, logs: Sequence[TimeLog], chosen: np.ndarray
) -> tuple[PorousRock, np.ndarray]:
    """The `chosen` samples of all logs, with their gaps filled, and their (3, sample) values under the new fluid."""
    elastic = np.hstack([np.vstack([log.elastic[:2], log.extra["filled rho"]]) for log in logs])[:, chosen]
    fractions = rock_logs.fractions_of(logs)[:, chosen]
    depth_m = float(np.median(np.hstack([rock_logs.depths_m(log) for log in logs])[chosen]))
    rock = rock_logs.porous_rock(settings, elastic, fractions, depth_m)
    lacking = np.isnan(elastic[1])
    if lacking.any():
        rock = replace(rock, elastic=np.array([elastic[0], _filled_shear(rock), elastic[2]]))
    fluid = rock_logs.hydrocarbon(settings.fluid, depth_m)
    filled = rock.filled_with(fluid, settings.sw)

    unphysical = np.isnan(filled[0])
    job.found(
        f"{name}: {rock.mineral.name} of {rock.mineral.bulk_gpa:g} GPa with {rock.vsh.mean():.0%} clay, porosity "
        f"{np.median(rock.porosity):.0%}{' from density' * bool(np.isnan(fractions[0]).all())}; brine of "
        f"{rock.brine.bulk_gpa:.2f} GPa and {rock.brine.rho:.0f} kg/m3; fluid of {fluid.bulk_gpa:.3g} GPa and "
        f"{fluid.rho:.0f} kg/m3 at Sw {settings.sw:g}"
    )
    job.found(
        f"{name}: {unphysical.sum()} of {len(unphysical)} samples are unphysical and left out"
        + f"; {lacking.sum()} had their shear predicted" * bool(lacking.any())
    )
    if unphysical.mean() > MOST_UNPHYSICAL:
        job.warn(
            f"the fluid substitution for {name} is unphysical in {unphysical.mean():.0%} of the samples",
            "check the porosity and shear logs, and set mineral and brine under facies.substitutions",
        )
    if settings.logged_fluid is None and settings.sw < 1 and np.median(rock.sw) < 1:
        job.warn(
            f"the facies that {name} is made from holds hydrocarbon, which is taken to be the new fluid too",
            "give it as logged_fluid, or make the facies from one that holds brine",
        )
    return rock, filled


def _filled_shear(rock: PorousRock) -> np.ndarray:
    """The logged Vs, with its gaps predicted. The prediction takes on the bias and the scatter that it has where Vs is
    logged, or else the published scatter."""
    predicted, logged = rock.predicted_shear(), rock.elastic[1]
    errors = (logged / predicted)[np.isfinite(logged)]
    errors = np.resize(errors, len(logged)) if len(errors) >= LEAST_PAIRS else _shear_error(len(logged) + 1, 0)[1:]
    return np.where(np.isnan(logged), predicted * errors, logged)


def _cell_changes(
    log: TimeLog,
    chosen: np.ndarray,
    rock: PorousRock,
    filled: np.ndarray,
    part: np.ndarray,
    sw: float,
    grid: Grid,
    properties: tuple[str, ...],
) -> tuple[np.ndarray, np.ndarray]:
    """The (property, time) change of the log properties in one well's cells, and their new (time,) Sw.

    The log's `chosen` samples are the `part` of those in `rock` and `filled`. Unphysical ones count on neither side.
    """
    if len(log.twt_ms) < 2:
        return np.full((len(properties), grid.samples), np.nan), np.full(grid.samples, np.nan)
    sides = []
    for values in (np.where(np.isnan(filled), np.nan, rock.elastic), filled):
        elastic = fill_from_vp(log.elastic, [log.elastic, rock.elastic])
        elastic[:, chosen] = values[:, part]
        cells = replace(log, elastic=elastic).upscale(grid.start_ms, grid.dt_ms, grid.samples)
        sides.append(select_properties(properties, cells))
    logged_sw = rock_logs.fractions_of([log])[2]
    new_sw = np.where(chosen, sw, np.nan_to_num(logged_sw, nan=1))
    return np.log(sides[1] / sides[0]), rock_logs.pore_means(log, new_sw, grid)
