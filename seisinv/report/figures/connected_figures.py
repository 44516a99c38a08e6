"""The largest connected parts of the bodies: where they are, and their ranked table."""

from collections.abc import Iterator

import numpy as np

from seisinv.inversion.posterior_statistics import PERCENTS
from seisinv.report.drawing import scales
from seisinv.report.drawing.canvas import BOTTOM, ORANGE, SKY, TOP, WIDTH, Picture, Sheet, short
from seisinv.report.drawing.panels import Panel, draw_panels
from seisinv.report.figures.ensemble_figures import MOST_BODIES, first_of, volume_label
from seisinv.report.run_view import RunView
from seisinv.store.connected_table import RankedBody, ranked_bodies
from seisinv.store.named_cubes import StoredCube, labels

MOST_RANKS, MOST_MAPS, MOST_WELLS = 8, 3, 3
# Pixels: the height of a row of the table, and the left edge and the width of its bars.
ROW, BARS_LEFT, BARS_WIDTH = 22, 200, 300


def connected(run: RunView) -> Iterator[Picture]:
    if "rank" not in (file := run.files.get("decisions.h5", {})):
        return
    names = labels(file, "body")[:MOST_BODIES]
    rows = [row for row in ranked_bodies(file) if row.body in names and row.rank <= MOST_RANKS]
    if not rows:
        return
    scale, more = scales.of_fraction("Share of realizations"), first_of(len(file["body"]), MOST_BODIES)
    panels = [
        Panel(f"{short(name)}, largest part", run.section(StoredCube.of(file, "connected_probability", n)), scale)
        for n, name in enumerate(names)
    ]
    remark = run.caveat("That share", "decisions.h5") + more
    caption = "The share of realizations in which a cell is in the body's largest connected part."
    yield draw_panels(panels, run.section_frame, 2, 260)[0].picture("connected", caption + remark)

    if not run.is_line:
        ranks = range(min(len(file["rank"]), MOST_MAPS))
        maps = file["connected_map_probability"]
        panels = [
            Panel(f"{short(name)}, rank {rank + 1}", maps[(n, rank, *run.map_index)].T, scale)
            for n, name in enumerate(names)
            for rank in ranks
        ]
        sheet, drawn = draw_panels(panels, run.map_frame, len(ranks), 240)
        for row in (row for row in rows if row.rank <= len(ranks)):
            axes = drawn[names.index(row.body) * len(ranks) + row.rank - 1]
            axes.plot(row.figures["crossline"], row.figures["inline"], "X", ms=9, mfc=ORANGE, mec="black")
        caption = "The share of realizations in which a trace meets the part of each rank; the cross is the table's."
        yield sheet.picture("connected-maps", caption + remark)

    caption = (
        "The connected parts by rank: P50, and P10 to P90. Each realization is ranked on its own, so parts of like "
        "size swap ranks. The trace is where the part is thickest on average, and the top is the median. Shares of "
        "the realizations are in brackets, and all volumes are in the unit of the bars."
    )
    sheet = _table(rows, file["volume"].attrs["units"])
    yield sheet.picture("connected-ranks", caption + run.caveat("P10 to P90", "decisions.h5") + more)


def _table(rows: list[RankedBody], units: str) -> Sheet:
    """A bar for the volume of each row, and its other figures as text beside it."""
    volumes = np.array([[row.figures[f"volume_p{p}_{units}"] for row in rows] for p in PERCENTS])
    unit, label = volume_label("volume", units, volumes.max())
    low, middle, high = volumes / unit
    sheet, y = Sheet(TOP + ROW * len(rows) + BOTTOM), np.arange(len(rows))
    axes = sheet.axes(BARS_LEFT, TOP, BARS_WIDTH, ROW * len(rows))
    axes.barh(y, middle, 0.7, color=SKY)
    axes.hlines(y, low, high, color="black")
    axes.set_yticks(y, [f"{short(row.body, 12)}, rank {row.rank}" for row in rows])
    axes.set(xlabel=label, xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))

    columns: dict[str, list[str]] = {}
    for kind, title in (("pore_volume", "Pores"), ("hydrocarbon_pore_volume", "Hydrocarbon")):
        if (key := f"{kind}_p50_{units}") in rows[0].figures:
            columns[f"{title}, P50"] = [f"{row.figures[key] / unit:.3g}" for row in rows]
    columns["Inline, crossline"] = [
        "{inline:.0f}, {crossline:.0f} ({probability_there:.0%})".format(**row.figures) for row in rows
    ]
    for key, title in (("top_ms", "Top (ms)"), ("top_m", "Top (m)")):
        if key in rows[0].figures:
            columns[title] = [f"{row.figures[key]:.0f}" for row in rows]
    columns["Wells that meet it"] = [
        ", ".join(f"{short(name, 9)} ({share:.0%})" for name, share in row.wells[:MOST_WELLS])
        + ", …" * (len(row.wells) > MOST_WELLS)
        or "none"
        for row in rows
    ]
    left = BARS_LEFT + BARS_WIDTH + 16.0
    for title, cells in columns.items():
        for n, text in enumerate([title, *cells]):
            height = 1 - (TOP + ROW * (n - 0.5)) / sheet.height
            sheet.figure.text(left / WIDTH, height, text, va="center", fontsize=8.5)
        left += 14 + 6.8 * max(map(len, [title, *cells]))
    return sheet
