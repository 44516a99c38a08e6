"""Coloured inversion: how its operator was made, and the relative impedance."""

from collections.abc import Iterator

import numpy as np
from matplotlib.ticker import NullFormatter

from seisinv.inversion.deterministic.coloured import ColouredOperator
from seisinv.io import records
from seisinv.report.drawing import scales
from seisinv.report.drawing.canvas import BLANK, COLOURS, Picture, charts, legend
from seisinv.report.drawing.panels import Panel, draw_panels
from seisinv.report.drawing.scales import Scale
from seisinv.report.run_view import RunView
from seisinv.store.named_cubes import StoredCube

# Spectra are drawn down to this far below their peak.
RANGE_DB = 40


def coloured(run: RunView) -> Iterator[Picture]:
    """The spectra and the operator of a coloured inversion, and a section of what it gives."""
    file = run.files.get("linear.h5")
    if file is None or "coloured" not in file:
        return
    yield _operator(run, records.load(file, "coloured", ColouredOperator))
    values = run.section(StoredCube.of(file, "ip_relative"))
    reach = max(map(abs, scales.limits([values])))
    scale = Scale(scales.label("ip"), "RdBu_r", -reach, reach, scales.factor("ip"))
    caption = "Ip within the seismic band, without the low-frequency model. Red is harder than the rock around it."
    sheet = draw_panels([Panel("Relative Ip", values, scale)], run.section_frame, 1, 320)[0]
    yield sheet.picture("relative-impedance", caption)


def _operator(run: RunView, operator: ColouredOperator) -> Picture:
    sheet, (logs, seismic, gain, taps) = charts(4, legend=True)
    spectra, (low_hz, high_hz) = operator.spectra, operator.band_hz
    frequency_hz, source = spectra.frequency_hz, "logs" if spectra.from_logs else "prior"
    shown = (frequency_hz >= low_hz / 2) & (spectra.impedance > 0)
    in_band = (frequency_hz >= low_hz) & (frequency_hz <= high_hz)
    peak = operator.target[in_band].max()
    measured = logs.semilogx(frequency_hz[shown], _decibels(np.sqrt(spectra.impedance[shown]), peak), color="grey")
    fitted = logs.semilogx(frequency_hz[in_band], _decibels(operator.target[in_band], peak), color="black")
    entries = [(measured[0], f"ln Ip of the {source}"), (fitted[0], f"power law, exponent {operator.exponent:.2f}")]
    ticks = [tick for tick in (1, 2, 5, 10, 20, 50, 100, 200, 500) if low_hz / 2 <= tick <= frequency_hz[-1]]
    logs.set_xticks(ticks, [str(tick) for tick in ticks])
    logs.xaxis.set_minor_formatter(NullFormatter())

    lag_ms = (np.arange(operator.taps.shape[1]) - operator.taps.shape[1] // 2) * run.grid.dt_ms
    for stack, colour in zip(run.stacks, COLOURS, strict=False):
        own = operator.taps[stack]
        line = seismic.plot(frequency_hz, _decibels(np.sqrt(spectra.seismic[stack])), color=colour)
        gain.plot(frequency_hz, _decibels(np.abs(np.fft.rfft(own, 2 * len(frequency_hz) - 2))), color=colour)
        taps.plot(lag_ms, own / np.abs(own).max(), color=colour)
        entries.append((line[0], f"{run.angle(stack)}, of phase {round(operator.phase_deg[stack])}°"))
    for axes, title in ((logs, "Target"), (seismic, "Seismic"), (gain, "Operator's gain")):
        axes.axvspan(low_hz, high_hz, color=BLANK, alpha=0.4, linewidth=0)
        axes.set(title=title, xlabel="Frequency (Hz)", ylabel="Amplitude (dB)")
    for axes in (seismic, gain):
        axes.set(xlim=(0, min(1.5 * high_hz, frequency_hz[-1])), ylim=(-RANGE_DB, 2))
    taps.set(title="Operator", xlabel="Time (ms)", ylabel="Share of its peak")
    legend(sheet, entries)
    caption = (
        f"Coloured inversion. In the shaded band, {low_hz:.3g} to {high_hz:.3g} Hz, the operator takes the seismic's "
        "spectrum to the power law. It also takes out the seismic's phase, and turns the rest by -90°."
    )
    if operator.residual_deg is None:
        caption += " No tie checks that phase or the polarity."
    return sheet.picture("coloured-operator", caption)


def _decibels(amplitude: np.ndarray, peak: float | None = None) -> np.ndarray:
    return 20 * np.log10(np.maximum(amplitude / (peak or amplitude.max()), 1e-6))
