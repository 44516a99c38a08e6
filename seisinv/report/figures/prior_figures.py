"""The survey, and what was estimated from it: base map, wavelets, distributions and variograms."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import Affine2D

from seisinv.geostat.variogram_fit import Experimental
from seisinv.io import records
from seisinv.physics.properties import with_impedance
from seisinv.prior.model import Continuity
from seisinv.report.drawing import scales
from seisinv.report.drawing.canvas import BLUE, COLOURS, GREEN, RED, TOP, Picture, Sheet, charts, legend, short
from seisinv.report.drawing.panels import BAR_WIDTH, colour_bar
from seisinv.report.run_view import MOST_MARKS, RunView, spread_over
from seisinv.report.traverse import by_interest, well_trace
from seisinv.wells.log import Well

ROLE_MARKERS = {"hard": ("o", "black"), "prior": ("s", GREEN), "blind": ("^", "white")}
MOST_POINTS, MOST_LEGEND = 3000, 7
UNLABELLED = (0.62, 0.67, 0.72)
# A Gaussian's P90, in standard deviations above its mean.
P90_SCORE = 1.2816


def base_map(run: RunView) -> Iterator[Picture]:
    """The survey's outline with a time slice, the wells, and the path of the sections."""
    grid, height = run.grid, 260 if run.is_line else 480
    sheet = Sheet(height + 102, 980)
    axes = sheet.axes(100, TOP + 24, 760, height)
    axes.yaxis.set_label_coords(-78 / 760, 0.5)
    place = _places(run)
    if run.is_line:
        fence = axes.plot(*place[run.traverse.traces].T, color=BLUE)[0]
    else:
        sample = run.slice_samples[len(run.slice_samples) // 2]
        values = run.time_slice(run.seismic(run.stacks[0]), sample).T
        scale, step = scales.of_seismic([values]), [index.step for index in run.map_index]
        origin, down, across = place[0], place[grid.shape[1]] - place[0], place[1] - place[0]
        onto = Affine2D.from_values(*across * step[1], *down * step[0], *origin) + axes.transData
        axes.imshow(values, scale.colour_map, vmin=scale.low, vmax=scale.high, transform=onto)
        axes.ignore_existing_data_limits = True
        colour_bar(sheet.axes(872, TOP + 24, BAR_WIDTH, height), scale)
        axes.set_title(f"Seismic at {run.angle(run.stacks[0])} and {grid.time_ms[sample]:g} ms")
        fence = axes.plot(*place[run.traverse.traces].T, color="black")[0]
    corners = np.unique([0, grid.shape[1] - 1, grid.traces - grid.shape[1], grid.traces - 1])
    middle = place[corners].mean(axis=0)
    for trace in corners:
        row, column = divmod(trace, grid.shape[1])
        outward = 1 if place[trace, 1] > middle[1] else -1
        text, offset = f"IL {grid.inlines[row]}, XL {grid.crosslines[column]}", (0, 12 * outward)
        axes.annotate(text, place[trace], offset, textcoords="offset points", ha="center", va="center", fontsize=8)
    entries = [(fence, "the sections"), *_draw_wells(run, axes, place)]
    low, high = place[corners].min(axis=0), place[corners].max(axis=0)
    if run.is_line:
        low, high = np.nanmin(place, axis=0), np.nanmax(place, axis=0)
    per_pixel = max(*(high - low) / (760 - 170, height - 70), 1e-3)
    half = per_pixel * np.array([760, height]) / 2
    (west, south), (east, north) = (low + high) / 2 - half, (low + high) / 2 + half
    axes.set(xlim=(west, east), ylim=(south, north), aspect="auto")
    if grid.has_coordinates:
        axes.set(xlabel="X (m)", ylabel="Y (m)")
    else:
        axes.set(xlabel="Crossline", ylabel="Inline")
    legend(sheet, entries)
    yield sheet.picture("base-map", "The survey, its wells by role, and the path of the sections below.")


def _places(run: RunView) -> np.ndarray:
    """(trace, 2) map positions, also where there is no trace; line numbers if there are no coordinates."""
    grid = run.grid
    index = np.indices(grid.live.shape).reshape(2, -1).T
    if not grid.has_coordinates:
        return np.c_[grid.crosslines[index[:, 1]], grid.inlines[index[:, 0]]].astype(float)
    stored, regular = np.c_[grid.x_m.ravel(), grid.y_m.ravel()], index @ grid.steps_m
    regular += np.nanmean(stored - regular, axis=0)
    return np.where(np.isnan(stored), regular, stored) if run.is_line else regular


def _draw_wells(run: RunView, axes: Axes, place: np.ndarray) -> Iterator[tuple[Line2D, str]]:
    for role, (marker, colour) in ROLE_MARKERS.items():
        if traces := [well_trace(well) for well in run.wells if well.role == role]:
            yield axes.plot(*place[traces].T, marker, mfc=colour, mec="black", ms=7, zorder=4)[0], f"{role} well"
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 1}
    middle_x = place[:, 0].mean()
    for well in (run.wells[n] for n in by_interest(run.wells, MOST_MARKS)):
        path = well.trace[well.trace >= 0].tolist()
        if len(set(path)) > 1:
            axes.plot(*place[path].T, color=GREEN, lw=2)
        at = place[well_trace(well)]
        side, offset = ("left", (6, 5)) if at[0] <= middle_x else ("right", (-6, 5))
        axes.annotate(short(well.name, 16), at, offset, textcoords="offset points", ha=side, fontsize=8, bbox=box)


def wavelets(run: RunView) -> Iterator[Picture]:
    sheet, (in_time, spectrum) = charts(2, height=240, legend=True)
    stacks, lag_ms = spread_over(run.forward.stacks, len(COLOURS)), run.prior["lag"][...]
    shown = run.forward.wavelets[stacks]
    frequency_hz = np.fft.rfftfreq(4 * len(lag_ms) + 256, run.grid.dt_ms / 1000)
    amplitude = np.abs(np.fft.rfft(shown, 4 * len(lag_ms) + 256))
    decibels = 20 * np.log10(np.maximum(amplitude / amplitude.max(), 1e-4))
    scale, entries = scales.of_seismic([shown]), list[tuple[Line2D, str]]()
    for stack, wavelet, level, colour in zip(stacks, shown, decibels, COLOURS, strict=False):
        # Each has wider gaps than the last, so that equal wavelets do not hide one another.
        dashes = (0, (4, 4 * len(entries)))
        entries.append((in_time.plot(wavelet / scale.unit, lag_ms, color=colour, ls=dashes)[0], run.angle(stack)))
        spectrum.plot(frequency_hz, level, color=colour, ls=dashes)
        if "wavelet_std" in run.prior:
            low, high = (
                (wavelet + sign * P90_SCORE * run.prior["wavelet_std"][stack]) / scale.unit for sign in (-1, 1)
            )
            in_time.fill_betweenx(lag_ms, low, high, color=colour, alpha=0.2, lw=0)
    in_time.set(title="Wavelets", xlabel=scale.label, ylabel="Lag (ms)", ylim=(lag_ms[-1] + 1, lag_ms[0] - 1))
    highest_hz = min(1.15 * frequency_hz[decibels.max(axis=0) > -40].max() + 1, frequency_hz[-1])
    spectrum.set(title="Spectra", xlabel="Frequency (Hz)", ylabel="Amplitude (dB)", ylim=(-40, 2), xlim=(0, highest_hz))
    legend(sheet, entries)
    band = " The bands are P10 to P90." if "wavelet_std" in run.prior else ""
    yield sheet.picture("wavelets", f"The wavelets as they were used, after any fitting at the wells.{band}")


def _inverted(run: RunView, well: Well) -> np.ndarray:
    if well.outside:
        return well.complete
    distinct, which = np.unique(well.trace.clip(0), return_inverse=True)
    return run.prior["prior/inside"][distinct][which, np.arange(len(which))] > 0


def distributions(run: RunView) -> Iterator[Picture]:
    """Cross-plots and histograms of the logs by facies, against the prior's trend and samples of its density."""
    names, facies_names = run.forward.properties, run.distribution.facies_names
    wells = [well for well in run.wells if well.role != "blind"]
    if not wells:
        return
    kept = [well.complete & _inverted(run, well) for well in wells]
    values = np.hstack([well.values[:, keep] for well, keep in zip(wells, kept, strict=True)])
    facies = np.hstack([well.facies[keep] for well, keep in zip(wells, kept, strict=True)])
    samples = np.hstack([np.flatnonzero(keep) for keep in kept])
    if not len(facies):
        return
    rng = np.random.default_rng(0)
    ratios = run.distribution.density.sample(40_000, rng).T
    drawn = with_impedance(names, ratios * run.distribution.trend[:, rng.choice(samples, ratios.shape[1])])
    logs = {name: log / scales.factor(name) for name, log in with_impedance(names, values).items()}
    pairs = list(combinations(names, 2))
    colours = np.array([*scales.facies_colours(len(facies_names)), UNLABELLED])
    # Cells without a facies have -1, which becomes the last colour.
    facies = facies % len(colours)
    facies_names = (*facies_names, "no facies log")
    count = len(pairs) + 1 + len(logs)
    sheet, panels = charts(count, 3 if count == 6 else 4, 220, legend=True)
    some, present = spread_over(len(facies), MOST_POINTS), np.unique(facies)
    dots = {"s": 7, "c": colours[facies[some]], "linewidths": 0, "alpha": 0.8}
    for axes, (across, up) in zip(panels, pairs, strict=False):
        axes.scatter(logs[across][some], logs[up][some], **dots)
        axes.set(xlabel=scales.label(across), ylabel=scales.label(up))
    axes = panels[len(pairs)]
    axes.scatter(logs[names[0]][some], run.grid.time_ms[samples[some]], **dots)
    line = axes.plot(run.distribution.trend[0] / scales.factor(names[0]), run.grid.time_ms, color="black")[0]
    axes.set(xlabel=scales.label(names[0]), ylabel="Two-way time (ms)", ylim=run.time_edges_ms)
    for axes, (name, log) in zip(panels[len(pairs) + 1 :], logs.items(), strict=True):
        prior = drawn[name] / scales.factor(name)
        bins = np.linspace(*scales.limits([log, prior], 0.05), 31)
        below = np.zeros(len(bins) - 1)
        for n in present:
            above = below + 100 * np.histogram(log[facies == n], bins)[0] / len(log)
            axes.stairs(above, bins, baseline=below, fill=True, color=colours[n])
            below = above
        axes.plot((bins[1:] + bins[:-1]) / 2, 100 * np.histogram(prior, bins)[0] / len(prior), color="black")
        axes.set(xlabel=scales.label(name), ylabel="Share of cells (%)")
    entries = [(Patch(color=colours[n]), short(facies_names[n], 14)) for n in present]
    legend(sheet, [(line, "the prior"), *entries[:MOST_LEGEND]])
    caption = "The logs on the grid, by facies, against the prior's trend and distributions. Blind wells are left out."
    yield sheet.picture("distributions", caption)


def variograms(run: RunView) -> Iterator[Picture]:
    """The measured semivariances, from the logs in time and from the seismic along the layers, with their models."""
    continuity = records.load(run.prior["prior"], "continuity", Continuity)
    vertical = records.load(run.prior, "vertical_correlation", Experimental)
    lateral = records.load(run.prior, "lateral_correlation", Experimental)
    ways = [way for way in ((0, 1), (1, 0)) if (np.sign(lateral.lags) == way).all(axis=1).any()]
    sheet, panels = charts(1 + len(ways), 3, 230, legend=True)
    lag_ms = np.linspace(1e-3, vertical.lags.max(initial=10 * run.grid.dt_ms), 100)
    entries = [
        (panels[0].plot(vertical.lags, 1 - vertical.correlation, "o", ms=4, color="black")[0], "measured"),
        (panels[0].plot(lag_ms, 1 - continuity.variogram.covariance(0, 0, lag_ms), color=RED)[0], "model of the rock"),
    ]
    panels[0].set(title="Vertical, from the logs" if run.config.has_logs else "Vertical, as stated", xlabel="Lag (ms)")
    # Noise scales all of the seismic's correlations alike, and was fitted with the model.
    fitted = continuity.lateral.on_grid(lateral.lags, run.grid.steps_m)
    signal = min((lateral.pairs * fitted) @ lateral.correlation / ((lateral.pairs * fitted) @ fitted + 1e-30), 1)
    for axes, way in zip(panels[1:], ways, strict=True):
        own = (np.sign(lateral.lags) == way).all(axis=1)
        steps, step_m = lateral.lags[own].max(axis=1), run.grid.spacing_m[way.index(1)]
        fine = np.linspace(1e-3, steps.max(), 100)
        seen, rock = (
            model.on_grid(fine[:, None] * way, run.grid.steps_m) for model in (continuity.lateral, continuity.variogram)
        )
        axes.plot(steps * step_m, 1 - lateral.correlation[own], "o", ms=4, color="black")
        axes.plot(fine * step_m, 1 - rock, color=RED)
        entries[2:] = [(axes.plot(fine * step_m, 1 - signal * seen, color=BLUE)[0], "fit to the seismic, with noise")]
        axes.set(title=f"Along {'an inline' if way[1] else 'a crossline'}, from the seismic", xlabel="Lag (m)")
    highest = 1.05 * max(1, 1 - min(vertical.correlation.min(initial=0), lateral.correlation.min(initial=0)))
    for axes in panels:
        axes.set(ylabel="Semivariance / variance", ylim=(0, highest), xlim=(0, None))
    legend(sheet, entries)
    caption = (
        "Lateral lags follow the layers. The rock's model allows for the seismic's band and noise, so the two differ"
    )
    yield sheet.picture("variograms", f"{caption}. The model: {continuity.variogram}.")
