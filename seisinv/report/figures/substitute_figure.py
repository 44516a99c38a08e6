"""The facies that no well drilled, beside the logged ones."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from seisinv.analysis.decisions import quantity
from seisinv.analysis.separability import Separability
from seisinv.io import records
from seisinv.report.drawing import scales
from seisinv.report.drawing.canvas import Picture, charts, legend, short
from seisinv.report.run_view import RunView, spread_over

MOST_POINTS, MOST_LEGEND = 1500, 7


def substitutes(run: RunView) -> Iterator[Picture]:
    distribution = run.distribution
    if not distribution.substitutes:
        return
    codes, names = distribution.facies_codes.tolist(), distribution.facies_names
    colours = scales.facies_colours(len(names))
    made = [codes.index(substitute.code) for substitute in distribution.substitutes]
    wells = [well for well in run.wells if well.role != "blind"]
    sheet, (cross, bars) = charts(2, 2, 320, legend=True)
    for n in (n for n in range(len(codes)) if n not in made):
        cells = [np.flatnonzero(well.facies == n) for well in wells]
        _cross_plot(cross, run, [well.values for well in wells], cells, s=9, color=colours[n], linewidths=0, alpha=0.8)
    found = records.load(run.prior, "separability", tuple[Separability, ...])
    said = []
    for n, substitute, chances in zip(made, distribution.substitutes, found, strict=True):
        cells = [np.flatnonzero(twin.facies >= 0) for twin in substitute.twins]
        values = [twin.values for twin in substitute.twins]
        _cross_plot(cross, run, values, cells, s=18, edgecolors=colours[n], facecolors="none", linewidths=1)
        bars.plot(chances.thickness_ms, 100 * chances.by_seismic, "o-", color=colours[n], markersize=4)
        bars.axhline(100 * chances.by_log, color=colours[n], linestyle="--")
        said.append(f"{names[n]} from {names[codes.index(substitute.parent)]}")
    bars.set(xlabel="Thickness of the bed (ms)", ylabel="Told apart (%)", ylim=(50, 101), xlim=(0, None))
    marks = [
        (
            Line2D([], [], marker="o", linestyle="", color=colour, fillstyle="none" if n in made else "full"),
            short(name, 14),
        )
        for n, (colour, name) in enumerate(zip(colours, names, strict=True))
    ]
    legend(sheet, marks[:MOST_LEGEND])
    caption = (
        f"Left: the logged facies as dots, and as rings those made by a change of fluid: {', '.join(said)}. Right: how "
        "often each is told from the facies that it was made of, by one trace of this seismic (solid) and by a log "
        "(dashed). A guess has 50%."
    )
    yield sheet.picture("substitutes", caption)


def _cross_plot(axes: Axes, run: RunView, values: list[np.ndarray], cells: list[np.ndarray], **style: object) -> None:
    """Ip against Vp/Vs, or against time where there is no shear, in those `cells` of each well's `values`."""
    properties = run.forward.properties
    model = np.hstack([own[:, chosen] for own, chosen in zip(values, cells, strict=True)])
    some = spread_over(model.shape[1], MOST_POINTS)
    ip = quantity("ip", properties, model[:, some]) / scales.factor("ip")
    if len(properties) > 1:
        axes.scatter(ip, quantity("vp_vs", properties, model[:, some]), **style)  # type: ignore[arg-type]
        axes.set(xlabel=scales.label("ip"), ylabel=scales.label("vp_vs"))
    else:
        axes.scatter(ip, run.grid.time_ms[np.hstack(cells)[some]], **style)  # type: ignore[arg-type]
        axes.set(xlabel=scales.label("ip"), ylabel="Two-way time (ms)", ylim=run.time_edges_ms)
