"""Depth: its spread, the horizons, and the misties at the wells. And the reservoir products at left-out wells."""

from collections.abc import Iterator

import h5py
import numpy as np
from matplotlib.axes import Axes

from seisinv.analysis.validation.reservoir_scores import PRODUCTS
from seisinv.report.drawing import scales
from seisinv.report.drawing.canvas import BLUE, COLOURS, ORANGE, SKY, Picture, charts, legend, short
from seisinv.report.drawing.panels import Panel, draw_panels
from seisinv.report.run_view import RunView, spread_over
from seisinv.store.named_cubes import StoredCube, labels

MOST_HORIZONS, MOST_WELLS, MOST_LEFT_OUT = 4, 6, 4


def depth(run: RunView) -> Iterator[Picture]:
    if (file := run.files.get("uncertainty.h5")) is None or "depth_mean" not in file:
        return
    mean, std = (run.section(StoredCube.of(file, f"depth_{figure}")) for figure in ("mean", "std"))
    panels = [
        Panel("Depth, mean", mean, scales.of_property("depth", [mean])),
        Panel("Depth, standard deviation", std, scales.of_spread("depth", [std])),
    ]
    caption = (
        "The depth of each cell below sea level. At a tied well its spread is that of the tie. Away from the wells the "
        "overburden adds to it, and downwards the realizations' own velocities do."
    )
    yield draw_panels(panels, run.section_frame, 2, 260)[0].picture("depth", caption)
    if "horizon_depth_mean" in file:
        yield _horizons(run, file)
    if np.isfinite(file["depth_well_mistie"][...]).any():
        yield _misties(run, file)


def _horizons(run: RunView, file: h5py.File) -> Picture:
    names = labels(file, "horizon")
    shown = spread_over(len(names), MOST_HORIZONS)
    rest = f" {len(shown)} of the {len(names)} horizons are shown." if len(shown) < len(names) else ""
    if not run.is_line:
        panels = []
        for n in shown:
            mean, std = (file[f"horizon_depth_{figure}"][(n, *run.map_index)].T for figure in ("mean", "std"))
            panels.append(Panel(f"{short(names[n])}, mean", mean, scales.of_property("depth", [mean])))
            panels.append(Panel(f"{short(names[n])}, standard deviation", std, scales.of_spread("depth", [std])))
        sheet = draw_panels(panels, run.map_frame, 2, 240)[0]
        return sheet.picture("horizons-in-depth", "The horizons in m below sea level." + rest)
    sheet, charted = charts(len(shown), 2, legend=True)
    path, entries = run.traverse, []
    for axes, n in zip(charted, shown, strict=True):
        low, mean, high = (file[f"horizon_depth_{f}"][n].ravel()[path.traces] for f in ("p10", "mean", "p90"))
        found_m, trace = file["horizon_well_depth"][n], run.prior["depth_markers/trace"][n]
        places = path.position[np.abs(path.traces[:, None] - trace).argmin(axis=0)]
        entries = [
            (axes.fill_between(path.position, low, high, color=SKY, alpha=0.6, lw=0), "P10 to P90"),
            (axes.plot(path.position, mean, color=BLUE)[0], "mean"),
            (axes.plot(places, found_m, "o", ms=4, color="black")[0], "wells"),
        ]
        axes.set(title=short(names[n]), xlabel=path.label, ylabel=scales.label("depth"))
        axes.invert_yaxis()
    legend(sheet, entries)
    return sheet.picture("horizons-in-depth", "The horizons in m below sea level, and where the wells met them." + rest)


def _misties(run: RunView, file: h5py.File) -> Picture:
    """The wells with the largest misties are drawn."""
    names, time_ms = labels(file, "well"), run.grid.time_ms + run.grid.dt_ms / 2
    tied_m, without_m = file["depth_well_mistie"][...], file["depth_well_left_out_mistie"][...]
    sizes_m = np.nan_to_num(np.fmax(np.abs(tied_m), np.abs(without_m)), nan=-1).max(axis=1)
    wells = sorted(n for n in np.argsort(-sizes_m, kind="stable")[:MOST_WELLS] if sizes_m[n] >= 0)
    sheet, charted = charts(2, 2, legend=True)
    entries = []
    for axes, misties_m, title in zip(charted, (tied_m, without_m), ("As run", "With the well left out"), strict=True):
        axes.axvline(0, color="black", lw=0.6)
        entries = [
            (axes.plot(misties_m[n], time_ms, color=colour)[0], short(names[n], 14))
            for n, colour in zip(wells, COLOURS, strict=False)
        ]
        reach_m = 1.05 * max(sizes_m.max(), 1)
        axes.set(title=title, xlabel="Mistie (m)", ylabel="Two-way time (ms)")
        axes.set(xlim=(-reach_m, reach_m), ylim=run.time_edges_ms)
    legend(sheet, entries)
    caption = (
        "The mean depth less each well's own at its tied times. The depths are made to meet the tied wells, so only "
        "the misties on the right say what to expect at a new well."
    )
    if len(wells) < np.sum(sizes_m >= 0):
        caption += f" These are the {len(wells)} wells with the largest."
    return sheet.picture("depth-misties", caption)


def left_out(run: RunView) -> Iterator[Picture]:
    """What `validate` predicted of the petrophysics and the depth."""
    file = run.files.get("validation.h5")
    if file is None or not (products := [name for name in PRODUCTS if f"{name}_log" in file]):
        return
    names = labels(file, "well")
    wells = spread_over(len(names), MOST_LEFT_OUT)
    sheet, charted = charts(len(products) * len(wells), len(wells), 170, legend=True)
    entries = []
    for n, axes in enumerate(charted):
        name, well = products[n // len(wells)], wells[n % len(wells)]
        entries = _against_log(run, axes, file, name, well)
        axes.set_title(short(names[well]))
    legend(sheet, entries)
    caption = "The reservoir's properties on the path of each well, as predicted without its logs."
    if len(wells) < len(names):
        caption += f" {len(wells)} of the {len(names)} wells are shown."
    yield sheet.picture("left-out-reservoir", caption + run.caveat("P10 to P90"))


def _against_log(run: RunView, axes: Axes, file: h5py.File, name: str, well: int) -> list:
    """Depth is drawn less the well's own, as its errors are too small to see otherwise."""
    log, time_ms = file[f"{name}_log"][well], run.grid.time_ms + run.grid.dt_ms / 2
    origin = log if name == "depth" else 0
    mean, low, high = (file[f"{name}_{figure}"][:, well] - origin for figure in ("mean", "p10", "p90"))
    text = "Mistie in depth (m)" if name == "depth" else scales.label(name)
    axes.set(xlabel=text, ylabel="Two-way time (ms)", ylim=run.time_edges_ms)
    return [
        (axes.fill_betweenx(time_ms, low[-1], high[-1], color=SKY, alpha=0.6, lw=0), "P10 to P90"),
        (axes.plot(mean[0], time_ms, color=ORANGE, lw=0.8)[0], "wells alone"),
        (axes.plot(mean[-1], time_ms, color=BLUE)[0], "step two"),
        (axes.plot(log - origin, time_ms, color="black", lw=0.8)[0], "log"),
    ]
