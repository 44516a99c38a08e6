"""The wells side by side: ties, results against the logs, and confusion matrices.

Each well is a track within one set of axes, which costs far less to draw than axes of its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from seisinv.analysis.validation.tables import stored_verdict
from seisinv.facies.summary import confusion
from seisinv.io import records
from seisinv.physics.properties import with_impedance
from seisinv.report.drawing import scales
from seisinv.report.drawing.canvas import (
    BLUE,
    BOTTOM,
    GREEN,
    LEFT,
    ORANGE,
    RED,
    RIGHT,
    SKY,
    WIDTH,
    Picture,
    Sheet,
    legend,
    short,
)
from seisinv.report.drawing.panels import BAR_WIDTH, colour_bar
from seisinv.report.run_view import STEP_NAMES, RunView
from seisinv.report.traverse import by_interest
from seisinv.stages.estimation.ties import WellTie
from seisinv.store import spread_caveat
from seisinv.store.named_cubes import StoredCube
from seisinv.wells.log import Well

WELLS_A_PAGE, MOST_WELLS = 8, 24
# Pixels: of the widest track, and above the tracks.
TRACK_WIDTH, HEAD = 300, 72
BLIND_SHADE = "#fdf0d5"
MOST_COUNTED_FACIES, MOST_WIGGLE_PIXELS, MOST_POINTS = 8, 110, 800
LINES = {
    "alone": ("wells alone", GREEN, 0.9),
    "before": ("mean of step one", ORANGE, 0.9),
    "mean": ("mean", BLUE, 1.1),
    "log": ("log", "black", 0.8),
}


def _pages(wells: Sequence[Well], name: str) -> Iterator[tuple[str, list[int], str]]:
    """The name of each page, its wells, and what its caption has to add."""
    shown = by_interest(wells, MOST_WELLS)
    if not shown:
        return
    placed = sum(not well.outside for well in wells)
    rest = f" {len(shown)} of {placed} wells are drawn; the scores at the top are of all."
    for page, members in zip(count(1), np.array_split(shown, -(-len(shown) // WELLS_A_PAGE))):
        page_name = f"{name}-{page}" if page > 1 else name
        yield page_name, members.tolist(), rest if len(shown) < placed else ""


def _sheet(tracks: int, rows: int, height: int) -> tuple[Sheet, list[Axes]]:
    width = min(WIDTH - LEFT - RIGHT, max(tracks, 2) * TRACK_WIDTH)
    sheet = Sheet(HEAD + rows * (height + BOTTOM + 4), LEFT + width + RIGHT)
    return sheet, [sheet.axes(LEFT, HEAD + row * (height + BOTTOM + 4), width, height) for row in range(rows)]


def _tracks(run: RunView, axes: Axes, wells: Sequence[Well], notes: Sequence[str] = ()) -> None:
    """Well n spans n to n + 1. With notes, the tracks get headings."""
    axes.set(xlim=(0, len(wells)), ylim=run.time_edges_ms, ylabel="Two-way time (ms)")
    axes.vlines(range(1, len(wells)), *run.time_edges_ms, color="black", lw=0.6)
    for n, well in enumerate(wells):
        if well.role == "blind":
            axes.axvspan(n, n + 1, color=BLIND_SHADE, lw=0, zorder=0)
    for n, (well, note) in enumerate(zip(wells, notes, strict=False)):
        text = f"{short(well.name, 16)}\n{well.role}{note and ', '}{note}"
        at = {"xycoords": axes.get_xaxis_transform(), "textcoords": "offset points", "ha": "center"}
        axes.annotate(text, (n + 0.5, 1), (0, 4), fontsize=8.5, **at)  # type: ignore[arg-type]


def _joined(rows: Sequence[np.ndarray]) -> np.ndarray:
    """Curves as one, with a break after each, and with no more points than can be seen."""
    return np.hstack([np.r_[row[:: -(-len(row) // MOST_POINTS)], np.nan] for row in rows])


def ties(run: RunView) -> Iterator[Picture]:
    """The seismic at each well, and the synthetic of its logs."""
    stacks = run.stacks
    for name, members, remark in _pages(run.wells, "ties"):
        found = [records.load(run.prior["ties"], str(n), WellTie) for n in members]
        sheet, (axes,) = _sheet(len(members), 1, 380)
        centres = (np.arange(len(members))[:, None] + (np.arange(len(stacks)) + 0.6) / (len(stacks) + 0.2)).ravel()
        pairs = np.array([[tie.observed[stacks], tie.synthetic[stacks]] for tie in found]).swapaxes(0, 1)
        reach = min(0.5 / (len(stacks) + 0.2), MOST_WIGGLE_PIXELS * len(members) / axes.bbox.width)
        gain = reach / max(map(abs, scales.limits([pairs], 0.1)))
        wiggles = centres[:, None] + gain * pairs.reshape(2, len(centres), -1)
        time_ms = _joined([run.grid.time_ms] * len(centres))
        lines = [axes.plot(_joined(wiggles[n]), time_ms, color=c, lw=0.9)[0] for n, c in enumerate(("black", RED))]
        verdicts = [f"r {tie.correlation:.2f}{'' if tie.trusted else ', poor'}" if tie.tie else "" for tie in found]
        _tracks(run, axes, [run.wells[n] for n in members], [verdict or "not tied" for verdict in verdicts])
        axes.set_xticks(centres, [run.angle(stack) for stack in stacks] * len(members), fontsize=8)
        axes.set_xlabel("Angle of incidence")
        legend(sheet, list(zip(lines, ("seismic at the well", "synthetic of the logs"), strict=True)))
        yield sheet.picture(name, f"Well ties, all at one gain; r is the correlation over all stacks.{remark}")


def against_logs(run: RunView) -> Iterator[Picture]:
    """The latest result along each well, with its P10 to P90 and the log."""
    if run.result_name is None:
        return
    file = run.files[run.result_name]
    for page, members, remark in _pages(run.wells, "wells"):
        wells = [run.wells[n] for n in members]
        sheet, rows = _sheet(len(wells), len(run.properties), 420 if len(run.properties) == 1 else 230)
        entries = dict[str, Artist]()
        for axes, name in zip(rows, run.properties, strict=True):
            cubes = {f: StoredCube.of(file, f"{name}_{f}") for f in ("mean", "p10", "p90") if f"{name}_{f}" in file}
            if run.result_name != "linear.h5" and f"{name}_mean" in run.files.get("linear.h5", ()):
                cubes["before"] = StoredCube.of(run.files["linear.h5"], f"{name}_mean")
            curves = {figure: np.array([cube.along(well.trace) for well in wells]) for figure, cube in cubes.items()}
            curves["log"] = np.array([with_impedance(run.forward.properties, well.logged)[name] for well in wells])
            flags = file["well_contradicted"][members] if "well_contradicted" in file else None
            entries |= _draw_logs(run, axes, name, curves, flags)
            _tracks(run, axes, wells, [_held(curves, n) for n in range(len(wells))] if axes is rows[0] else ())
        legend(sheet, [(handle, text) for text, handle in entries.items()])
        caption = (
            f"The result of {STEP_NAMES[run.result_name]} against the logs. Blind wells, shaded, had no influence on "
            "it; step two repeats the reliable part of a hard well by construction."
        )
        if "P10 to P90" in entries:
            caption += f" The headings give the share of the {scales.title(run.properties[0])} log within P10 to P90."
            caption += run.caveat("P10 to P90")
        yield sheet.picture(page, caption + remark)


def left_out(run: RunView) -> Iterator[Picture]:
    """What `validate` predicted for each log that it withheld."""
    if (file := run.files.get("validation.h5")) is None:
        return
    blind, by_name = stored_verdict(file)["blind"], {well.name: well for well in run.wells}
    scored = [replace(by_name[name], role="blind" if blind else "prior") for name in file["well"].asstr()]
    for page, members, remark in _pages(scored, "left-out"):
        wells, entries = [scored[n] for n in members], dict[str, Artist]()
        sheet, rows = _sheet(len(wells), len(run.properties), 420 if len(run.properties) == 1 else 230)
        for axes, name in zip(rows, run.properties, strict=True):
            curves = dict(zip(("alone", "before", "mean"), file[f"{name}_mean"][...][:, members], strict=True))
            curves |= {figure: file[f"{name}_{figure}"][-1][members] for figure in ("p10", "p90")}
            curves["log"] = file[f"{name}_log"][...][members]
            entries |= _draw_logs(run, axes, name, curves)
            _tracks(run, axes, wells, [_held(curves, n) for n in range(len(wells))] if axes is rows[0] else ())
        legend(sheet, [(handle, text) for text, handle in entries.items()])
        caption = "Each log against what was predicted without it. " + (
            "The well had no part in the ties, the wavelets, the conditioning or the statistics."
            if blind
            else "The well still gave the wavelets, the trend and the statistics, so this is a best case."
        )
        caption += (
            f" The headings give the share of the {scales.title(run.properties[0])} log within step two's P10 to P90."
        )
        if run.config.geostat.method != "mcmc":
            caption += f" That is {spread_caveat.MARK}."
        yield sheet.picture(page, caption + remark)


def _draw_logs(
    run: RunView, axes: Axes, name: str, curves: dict[str, np.ndarray], contradicted: np.ndarray | None = None
) -> dict[str, Artist]:
    """(well, time) curves of one property, a track for each well. Returns the entries of the legend."""
    wells = len(curves["log"])
    unit = scales.factor(name)
    low, high = scales.limits(list(curves.values()), 0)
    time_ms = _joined([run.grid.time_ms + run.grid.dt_ms / 2] * wells)
    starts = np.arange(wells)[:, None] + 0.04
    x = {figure: _joined(starts + 0.92 * (values - low) / (high - low)) for figure, values in curves.items()}
    entries: dict[str, Artist] = {}
    if "p10" in x:
        entries["P10 to P90"] = axes.fill_betweenx(time_ms, x["p10"], x["p90"], color=SKY, alpha=0.6, lw=0)
    for figure, (label, colour, width) in LINES.items():
        if figure in x:
            entries[label] = axes.plot(x[figure], time_ms, color=colour, lw=width)[0]
    if contradicted is not None:
        flags = _joined(list(contradicted)) > 0
        if flags.any():
            entries["log contradicted"] = axes.plot(x["log"][flags], time_ms[flags], "x", color=RED, ms=4)[0]
    ticks = _inner_ticks(low / unit, high / unit, 2 if wells > 3 else 4)
    places = starts + 0.92 * (ticks * unit - low) / (high - low)
    axes.set_xticks(places.ravel(), [f"{tick:g}" for tick in ticks] * wells, fontsize=8)
    axes.set_xlabel(scales.label(name))
    return entries


def _held(curves: dict[str, np.ndarray], n: int) -> str:
    known = np.isfinite(curves["log"][n] + curves["mean"][n])
    if "p10" not in curves or not known.any():
        return ""
    log, low, high = (curves[figure][n][known] for figure in ("log", "p10", "p90"))
    # An honoured log is stored in single precision.
    return f"{np.mean((low <= log * (1 + 1e-6)) & (log * (1 - 1e-6) <= high)):.0%} within"


def _inner_ticks(low: float, high: float, most: int) -> np.ndarray:
    """Round values that keep clear of the next track's."""
    margin = 0.1 * (high - low)
    ticks = np.asarray(MaxNLocator(3 * most, steps=[1, 2, 5, 10]).tick_values(low, high))
    ticks = ticks[(ticks >= low + margin) & (ticks <= high - margin)]
    return ticks[[0, -1]] if most == 2 and len(ticks) > 2 else ticks[:: -(-len(ticks) // most) or 1]


def confusion_matrices(run: RunView) -> Iterator[Picture]:
    """The logged facies against the most probable ones, for each role of well."""
    if (file := run.facies_file) is None:
        return
    names, mapped = [short(name, 12) for name in run.distribution.facies_names], StoredCube.of(file, "facies_map")
    tables: dict[str, np.ndarray] = {}
    for well in run.wells:
        found = np.nan_to_num(run.facies_positions(mapped.along(well.trace)), nan=-1).astype(int)
        tables[well.role] = tables.get(well.role, 0) + confusion(well.facies, found, len(names))
    tables = {role: tables[role] for role in ("blind", "prior", "hard") if role in tables and tables[role].any()}
    if not tables:
        return
    sheet, scale = Sheet(390, 390 * len(tables) + 110), scales.of_fraction("Share of the well's facies")
    step = -(-len(names) // 12)
    for n, (role, table) in enumerate(tables.items()):
        axes, totals = sheet.axes(130 + 390 * n, 30, 260, 260), table.sum(axis=1, keepdims=True)
        share = table / np.where(totals, totals, np.nan)
        axes.imshow(share, scale.colour_map, vmin=0, vmax=1)
        if len(names) <= MOST_COUNTED_FACIES:
            for (row, column), cells in np.ndenumerate(table):
                colour = "white" if share[row, column] < 0.5 else "black"
                axes.text(column, row, str(cells), ha="center", va="center", color=colour)
        axes.set_xticks(range(0, len(names), step), names[::step], rotation=35, ha="right", rotation_mode="anchor")
        axes.set_yticks(range(0, len(names), step), names[::step])
        axes.set(title=f"At {role} wells", xlabel="Most probable facies", ylabel="Facies at the well")
        axes.xaxis.set_label_coords(0.5, -76 / 260)
        axes.yaxis.set_label_coords(-104 / 260, 0.5)
    colour_bar(sheet.axes(390 * len(tables) + 10, 30, BAR_WIDTH, 260), scale)
    yield sheet.picture("confusion", "Cells along the wells, by the facies there and the facies that was found.")
