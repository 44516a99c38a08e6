"""The facies of `facies.substitutions`, made from the wells' logs by a change of fluid."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from seisinv.config.substitutions import Substitution
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.grid import Grid
from seisinv.physics.forward import select_properties
from seisinv.prior import estimation
from seisinv.prior.model import Distribution, Substitute
from seisinv.prior.substitutes import add_substitute, usual_share
from seisinv.stages.estimation.survey import TiedSurvey
from seisinv.stages.inputs import rock_logs
from seisinv.stages.inputs.wells import Borehole
from seisinv.wells.log import TimeLog, Well
from seisinv.wells.missing_curves import fill_from_vp
from seisinv.wells.predicted_shear import fill_gaps

# More unphysical samples than this share suggest a wrong mineral, porosity or fluid, and not just noise.
MOST_UNPHYSICAL = 0.2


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
    boreholes = [survey.tied.boreholes[n] for n in numbers]
    logs, chosen = zip(*map(partial(_parent_samples, grid, settings.parent), boreholes, cells), strict=True)
    before, after = _change_fluid(job, name, settings, logs, np.hstack(chosen))
    owner = np.repeat(np.arange(len(logs)), [own.sum() for own in chosen])
    changes, sw = np.full((len(used), len(properties), grid.samples), np.nan), np.full(cells.shape, np.nan)
    for n in np.unique(owner):
        changes[n] = _cell_change(logs[n], chosen[n], before[:, owner == n], after[:, owner == n], grid, properties)
        logged_sw = np.nan_to_num(rock_logs.fractions_of([logs[n]])[2], nan=1)
        sw[n] = rock_logs.pore_means(logs[n], np.where(chosen[n], settings.sw, logged_sw), grid)
    cells &= np.isfinite(changes).all(axis=1)
    if cells.sum() < estimation.LEAST_FACIES_CELLS:
        cause = f"{name} could be made from only {cells.sum()} well cells of {logged.facies_names[parent]}"
        raise InputError(None, cause, f"check the porosity log, and the mineral under facies.substitutions.{code}")

    values = np.log([well.values / logged.trend for well in used]).transpose(0, 2, 1)
    known = np.isfinite(values[..., 0])
    values[known] = estimation.impute(values[known], np.array([well.facies for well in used])[known])
    changed = np.where(cells[..., None], values + changes.transpose(0, 2, 1), np.nan)
    twins = tuple(
        replace(well, values=logged.trend * np.exp(m.T), facies=np.where(own, code, -1), uncertain=None)
        for well, m, own in zip(used, changed, cells, strict=True)
    )
    share = settings.share or usual_share(sum(not well.outside for well in used))
    percents = 100 * np.expm1((changed - values)[cells].mean(axis=0))
    job.found(
        f"{name}: {share:.0%} of {logged.facies_names[parent]} beforehand; from {cells.sum()} of its cells, "
        + ", ".join(f"{label} {percent:+.1f}%" for label, percent in zip(properties, percents, strict=True))
    )
    lighter = bool(np.nansum(after[2] - before[2]) <= 0)
    substitute = Substitute(code, settings.parent, share, lighter, twins, np.where(cells, sw, np.nan))
    return substitute, values[cells], changed[cells]


def _parent_samples(grid: Grid, parent: int, borehole: Borehole, cells: np.ndarray) -> tuple[TimeLog, np.ndarray]:
    """The reliable log within the window, and its (sample,) mask of the parent facies in the parent's `cells`."""
    log = borehole.log.reliable()
    log, cell = replace(log, extra=log.extra | {"filled rho": borehole.filled[2]}).cells(
        grid.start_ms, grid.dt_ms, grid.samples
    )
    return log, cells[cell] & np.isin(log.facies, (parent, -1)) & np.isfinite(log.elastic[0])


def _change_fluid(
    job: Job, name: str, settings: Substitution, logs: Sequence[TimeLog], chosen: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The `chosen` samples of all logs, as (3, sample) with their gaps filled, and the same under the new fluid."""
    if not chosen.any():
        return np.empty((3, 0)), np.empty((3, 0))
    elastic = np.hstack([np.vstack([log.elastic[:2], log.extra["filled rho"]]) for log in logs])[:, chosen]
    fractions = rock_logs.fractions_of(logs)[:, chosen]
    depth_m = float(np.median(np.hstack([rock_logs.depths_m(log) for log in logs])[chosen]))
    rock = rock_logs.porous_rock(settings, elastic, fractions, depth_m)
    lacking = np.isnan(elastic[1])
    if lacking.any():
        vs = fill_gaps(elastic[1], rock.predicted_shear())
        rock = replace(rock, elastic=np.array([elastic[0], vs, elastic[2]]))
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
    return rock.elastic, filled


def _cell_change(
    log: TimeLog, chosen: np.ndarray, before: np.ndarray, after: np.ndarray, grid: Grid, properties: tuple[str, ...]
) -> np.ndarray:
    """The (property, time) change of the log properties in one well's cells, when its `chosen` samples go from the
    (3, sample) values `before` to those `after`. Unphysical ones count on neither side."""
    sides = []
    for values in (np.where(np.isnan(after), np.nan, before), after):
        elastic = fill_from_vp(log.elastic, [log.elastic, before])
        elastic[:, chosen] = values
        cells = replace(log, elastic=elastic).upscale(grid.start_ms, grid.dt_ms, grid.samples)
        sides.append(select_properties(properties, cells))
    return np.log(sides[1] / sides[0])
