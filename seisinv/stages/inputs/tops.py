"""The wells' tops of the horizons: from the config and the table, and on to the tied times."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.grid import Grid
from seisinv.io.tables.tops import Pick, read_tops, top_key
from seisinv.stages.inputs.wells import Borehole

# Names in one message.
MOST_LISTED = 8


@dataclass(frozen=True)
class Top:
    """`horizon` and `well` count in the config's order. `source` is the file that gave it."""

    name: str
    horizon: int
    well: int
    md_m: float
    source: Path


@dataclass(frozen=True, eq=False)
class TiedTops:
    """Both are (horizon, well): NaN and -1 where the well has no such top, or meets it off the survey."""

    twt_ms: np.ndarray
    trace: np.ndarray


def gather_tops(job: Job, wells: Sequence[Borehole]) -> list[Top]:
    """The wells' tops that the horizons name. A well's own entry goes before the table's."""
    wanted = {n: horizon.top for n, horizon in enumerate(job.config.horizons) if horizon.top}
    if not wanted:
        if job.config.tops or any(well.settings.tops_md_m for well in wells):
            job.warn("the wells' tops are not used, as no horizon names one", "set top in an entry of horizons")
        return []
    table = job.config.tops.file if job.config.tops else job.source
    tops, known = [], set[str]()
    for n, (well, picks) in enumerate(zip(wells, _picks_by_well(job, wells), strict=True)):
        known |= {*well.settings.tops_md_m, *(pick.surface for pick in picks)}
        inline: dict[str, Any] = {top_key(name): md_m for name, md_m in well.settings.tops_md_m.items()}
        used = set(map(top_key, wanted.values()))
        if unused := [name for name in well.settings.tops_md_m if top_key(name) not in used]:
            job.found(f"well {well.name}: no horizon names its tops {_some(unused)}")
        own = []
        for horizon, name in wanted.items():
            key = top_key(name)
            if key in inline:
                md_m, source = inline[key], job.source
            else:
                md_m, source = _depth_m(picks, key, table), table
            if md_m is not None and md_m != "none":
                own.append(Top(name, horizon, n, md_m, source))
        _check_depths(well, own)
        tops += own
    for horizon, name in wanted.items():
        having = [wells[top.well] for top in tops if top.horizon == horizon]
        if not having:
            raise _unknown_top(table, name, known)
        if job.config.horizons[horizon].file is None and all(well.blind or well.outside for well in having):
            kind = "blind wells" if all(well.blind for well in having) else "wells that are outside the survey or blind"
            cause = f"only {kind} have the top {name}, and they cannot stand in for a horizon"
            raise InputError(table, cause, "give that top in another well, or give the horizon a file")
    return tops


def tie_tops(job: Job, grid: Grid, wells: Sequence[Borehole], tops: Sequence[Top]) -> TiedTops:
    """The time and the trace at which each well meets each top. `wells` are at their tied times."""
    shape = (len(job.config.horizons), len(wells))
    tied = TiedTops(np.full(shape, np.nan), np.full(shape, -1))
    for top in tops:
        well = wells[top.well]
        if well.outside:
            continue
        twt_ms = float(np.interp(top.md_m, well.log.md_m, well.log.twt_ms))
        if not grid.start_ms <= twt_ms <= grid.time_ms[-1] + grid.dt_ms:
            cause = (
                f"{top.name} in well {well.name}, at {top.md_m:g} m and {twt_ms:.0f} ms, lies outside the window of "
                f"{grid.start_ms:g} to {grid.time_ms[-1]:g} ms"
            )
            raise InputError(top.source, cause, f"widen seismic.window_ms, or {_leave_out(top)}")
        cell = min(int((twt_ms - grid.start_ms) / grid.dt_ms), grid.samples - 1)
        trace = well.traces(grid)[cell]
        if trace < 0:
            job.found(f"well {well.name} meets {top.name} off the survey, so that top is left out")
        else:
            tied.twt_ms[top.horizon, top.well] = twt_ms
            tied.trace[top.horizon, top.well] = trace
    return tied


def _picks_by_well(job: Job, wells: Sequence[Borehole]) -> list[list[Pick]]:
    """A well goes by its name, or else by that of its file."""
    if (settings := job.config.tops) is None or not wells:
        return [[] for _ in wells]
    table = read_tops(settings.file, **settings.given("depth_unit", "well_column", "surface_column", "md_column"))
    job.notes(settings.file, table.notes)
    by_key: dict[str, list[Pick]] = {}
    for pick in table.picks:
        by_key.setdefault(top_key(pick.well), []).append(pick)
    found = [by_key.get(top_key(w.name)) or by_key.get(top_key(w.settings.file.stem), []) for w in wells]
    if not any(found):
        theirs, ours = _some([picks[0].well for picks in by_key.values()]), _some([well.name for well in wells])
        cause = f"it has the wells {theirs}, and none of {ours}"
        raise InputError(settings.file, cause, "set each well's name as the table spells it")
    if missing := [well.name for well, picks in zip(wells, found, strict=True) if not picks]:
        job.found(f"{settings.file.name}: it has no tops for {_some(missing)}")
    return found


def _depth_m(picks: Sequence[Pick], key: str, table: Path) -> float | None:
    found = [pick for pick in picks if top_key(pick.surface) == key]
    for first, second in pairwise(found):
        if first.md_m != second.md_m:
            cause = f"lines {first.line} and {second.line} give two depths for {first.surface} in well {first.well}"
            raise InputError(table, cause, "remove one, or give the depth under that well's tops_md_m")
    return found[0].md_m if found else None


def _check_depths(well: Borehole, tops: Sequence[Top]) -> None:
    for upper, lower in pairwise(tops):
        if lower.md_m < upper.md_m:
            cause = f"in well {well.name}, {lower.name} at {lower.md_m:g} m is above {upper.name} at {upper.md_m:g} m"
            raise InputError(lower.source, cause, "list the horizons from top to base, or correct the depths")
    first_m, last_m = well.log.md_m[[0, -1]]
    for top in tops:
        if np.isnan(first_m):
            cause = f"well {well.name} is logged in time, so the depth of {top.name} gives no time"
            raise InputError(top.source, cause, f"give its logs in depth, or {_leave_out(top)}")
        if not first_m <= top.md_m <= last_m:
            cause = (
                f"{top.name} in well {well.name}, at {top.md_m:g} m, lies outside the {first_m:.0f} to {last_m:.0f} m "
                "over which its logs relate depth to time"
            )
            raise InputError(top.source, cause, f"check the depth and its unit, or {_leave_out(top)}")


def _unknown_top(source: Path, name: str, known: set[str]) -> InputError:
    if not known:
        remedy = "give a table under tops, or depths under each well's tops_md_m"
    else:
        remedy = f"set the horizon's top to one of {_some(get_close_matches(name, known, len(known), 0))}"
    return InputError(source, f"no well has a depth for the top {name}", remedy)


def _leave_out(top: Top) -> str:
    return f"leave it out with tops_md_m: {{{top.name}: none}} under that well"


def _some(names: Sequence[str]) -> str:
    listed = ", ".join(names[:MOST_LISTED])
    return f"{listed}, ..." if len(names) > MOST_LISTED else listed
