"""What `build-prior` took out of the seismic: a line before and after, and each correction."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from seisinv.io import records
from seisinv.report.drawing import scales
from seisinv.report.drawing.canvas import BLUE, COLOURS, RED, Picture, charts, legend
from seisinv.report.drawing.panels import Frame, Mark, Panel, draw_panels, edges
from seisinv.report.drawing.scales import Scale
from seisinv.report.run_view import RunView
from seisinv.report.traverse import well_trace
from seisinv.stages.estimation.conditioning import Section
from seisinv.store.named_cubes import StoredCube
from seisinv.wells.wavelets.statistical import power_spectrum

SPECTRUM_SIZE = 512


def conditioning(run: RunView) -> Iterator[Picture]:
    """A line before and after conditioning, and a picture of each correction that was made."""
    if "unconditioned" not in run.prior:
        return
    section = records.load(run.prior, "unconditioned", Section)
    frame, numbers = _frame(run, section)
    after = np.array([run.seismic(stack).at_traces(section.traces) for stack in range(run.forward.stacks)])
    after[np.isnan(section.before)] = np.nan
    panels = []
    for stack in run.stacks:
        views = {
            "As read": section.before[stack],
            "Conditioned": after[stack],
            "Change": after[stack] - section.before[stack],
        }
        scale = scales.of_seismic([after[stack]])
        panels += [Panel(f"{kind}, {run.angle(stack)}", values[:, run.rows], scale) for kind, values in views.items()]
    caption = "The seismic as it was read and as it is inverted, and their difference. The files are unchanged."
    yield draw_panels(panels, frame, 3, 300 if len(panels) <= 3 else 185)[0].picture("conditioning", caption)

    if "moveout" in run.prior:
        delays = {s: StoredCube.of(run.prior, "moveout", s).at_traces(section.traces, run.rows) for s in run.stacks}
        most_ms = max(float(np.abs(delay).max()) for delay in delays.values()) or 1.0
        scale = Scale("Delay (ms)", "PuOr", -most_ms, most_ms)
        panels = [Panel(f"Delay at {run.angle(stack)}", delay, scale) for stack, delay in delays.items()]
        caption = "Residual moveout: how late each stack was. It should be smooth, and not follow single reflectors."
        yield draw_panels(panels, frame, 3, 240)[0].picture("moveout", caption)
    if "gain" in run.prior:
        yield _gain(run, section, frame, numbers)
    if "q" in run.prior.attrs or "time_gain" in run.prior:
        sheet, drawn = charts(2, height=220, legend=True)
        for axes, title, cubes in zip(drawn, ("As read", "Conditioned"), (section.before, after), strict=True):
            lines = _spectra(axes, title, cubes[run.stacks[0]], run.grid.dt_ms, float(np.nanstd(after[run.stacks[0]])))
        legend(sheet, list(zip(lines, ("upper half of the window", "lower half"), strict=True)))
        caption = f"Spectra at {run.angle(run.stacks[0])}. What still differs after conditioning is taken as geology."
        yield sheet.picture("attenuation", caption)


def _frame(run: RunView, section: Section) -> tuple[Frame, np.ndarray]:
    """The axes of the section, with the wells that lie on it, and its line numbers."""
    grid = run.grid
    rows, columns = np.divmod(section.traces, grid.shape[1])
    along_inlines = len(set(rows.tolist())) > 1
    numbers = grid.inlines[rows] if along_inlines else grid.crosslines[columns]
    label = (
        f"Inline, on crossline {grid.crosslines[columns[0]]}"
        if along_inlines
        else f"Crossline, on inline {grid.inlines[rows[0]]}"
    )
    if len(set(np.diff(numbers).tolist())) > 1:
        numbers, label = 1 + np.arange(len(numbers)), "Traces, with gaps closed"
    marks = []
    for well in run.wells:
        trace = well_trace(well)
        row, column = divmod(trace, grid.shape[1])
        on_line = column == columns[0] if along_inlines else row == rows[0]
        if on_line and not well.outside:
            marks.append(Mark(well.name, well.role == "blind", numbers[np.abs(section.traces - trace).argmin()]))
    return Frame(label, "Two-way time (ms)", (*edges(numbers), *run.time_edges_ms), tuple(marks)), numbers


def _gain(run: RunView, section: Section, frame: Frame, numbers: np.ndarray) -> Picture:
    gains = {stack: run.prior["gain"][stack] for stack in run.stacks}
    caption = "The lateral gain that was divided out. Below 1, the seismic was dimmed."
    if not run.is_line:
        scale = Scale("Gain", "cividis", *scales.limits(list(gains.values()), 0))
        panels = [Panel(f"Gain at {run.angle(stack)}", gain[run.map_index].T, scale) for stack, gain in gains.items()]
        return draw_panels(panels, run.map_frame, 3, 240)[0].picture("gain", caption)
    sheet, (axes,) = charts(1, height=220, legend=True)
    lines = [
        axes.plot(numbers, gain.ravel()[section.traces], color=c)[0]
        for gain, c in zip(gains.values(), COLOURS, strict=False)
    ]
    for mark in frame.marks:
        axes.axvline(mark.x, color="black", lw=0.7, ls=(0, (4, 3)) if mark.blind else "-")
    axes.set(xlabel=frame.x_label, ylabel="Gain")
    legend(sheet, [(line, run.angle(stack)) for line, stack in zip(lines, gains, strict=True)])
    return sheet.picture("gain", f"{caption} Vertical lines are wells.")


def _spectra(axes: Axes, title: str, traces: np.ndarray, dt_ms: float, rms: float) -> list:
    frequency_hz, lines = np.fft.rfftfreq(SPECTRUM_SIZE, dt_ms / 1000), []
    for half, colour in zip(np.array_split(traces / rms, 2, axis=1), (BLUE, RED), strict=True):
        power = power_spectrum(half, min(half.shape[1] // 2, SPECTRUM_SIZE // 8), SPECTRUM_SIZE)
        lines.append(axes.plot(frequency_hz, 10 * np.log10(np.maximum(power, 1e-6)), color=colour)[0])
    axes.set(title=title, xlabel="Frequency (Hz)", ylabel="Power (dB)", ylim=(-30, 15), xlim=(0, frequency_hz[-1]))
    return lines
