"""Convergence, the marginals of `meta-invert`, and the decision products."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from matplotlib.ticker import MaxNLocator

from seisinv.analysis.decisions import VOLUMES, volume_words
from seisinv.config.products import Body, Condition
from seisinv.inversion.posterior_statistics import PERCENTS
from seisinv.io.checkpoint import UNITS
from seisinv.report.drawing import scales
from seisinv.report.drawing.canvas import BLUE, ORANGE, RED, SKY, Picture, charts, legend, short
from seisinv.report.drawing.panels import Panel, draw_panels
from seisinv.report.drawing.scales import Scale
from seisinv.report.run_view import RunView
from seisinv.store.named_cubes import StoredCube, labels

MOST_PARAMETERS, MOST_BODIES, MOST_CONDITIONS = 29, 4, 4
UNIT_SIGNS = {"m2": "m²", "m3": "m³"}


def convergence(run: RunView) -> Iterator[Picture]:
    """Step two's match to the seismic, by iteration.

    A perfect model would reach a correlation of sqrt(R / (1 + R)), where R is the ratio of signal to noise in energy.
    """
    if (file := run.files.get("geostat.h5")) is None:
        return
    sheet, (axes,) = charts(1, legend=True)
    iteration, match = file["iteration"][...], file["seismic_match"][...]
    entries: list = [(axes.plot(iteration, match, "o-" if len(match) < 60 else "-", ms=4, color=BLUE)[0], "step two")]
    if "linear.h5" in run.files and "seismic_match" in run.files["linear.h5"].attrs:
        entries.append((axes.axhline(run.files["linear.h5"].attrs["seismic_match"], color=ORANGE), "step one"))
    ratio = run.prior["signal_to_noise"][...]
    entries.append((axes.axhline(np.sqrt(ratio / (1 + ratio)).mean(), color="black", ls=":"), "a perfect model"))
    if "uncertainty.h5" in run.files and (burn := run.files["uncertainty.h5"].attrs["burn_in"]):
        entries.append((axes.axvspan(0.5, burn + 0.5, color="#e5e5e5", lw=0), "burn-in"))
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))
    axes.set(xlabel="Iteration", ylabel="Correlation with the seismic", xlim=(0.5, iteration[-1] + 0.5))
    axes.yaxis.set_label_coords(-58 / axes.bbox.width, 0.5)
    legend(sheet, entries)
    caption = (
        "How well the synthetic of each iteration's mean matches the seismic. A perfect model would reach the dotted "
        "line at the estimated signal-to-noise ratio; far above it, noise is being fitted."
    )
    yield sheet.picture("convergence", caption)


def marginals(run: RunView) -> Iterator[Picture]:
    if (file := run.files.get("meta.h5")) is None or "parameter" not in file:
        return
    names = labels(file, "parameter")[:MOST_PARAMETERS]
    sheet, panels = charts(len(names) + 1, 5, 120, legend=True)
    entries: list = []
    for n, (axes, name) in enumerate(zip(panels, names, strict=False)):
        value, density = file["parameter_value"][n], file["parameter_density"][n]
        entries = [
            (axes.plot(value, density / (np.nanmax(density) or 1), color=BLUE)[0], "marginal"),
            (axes.axvspan(file["parameter_p10"][n], file["parameter_p90"][n], color=SKY, alpha=0.4), "P10 to P90"),
            (axes.axvline(file["parameter_best"][n], color=RED), "best"),
        ]
        measured = name.rpartition(".")[2]
        unit = f" ({UNITS[measured]})" if measured in UNITS else ""
        axes.set(xlabel=short(name, 22) + unit, ylabel="Density / its peak", ylim=(0, 1.05))
        axes.yaxis.set_visible(n % 5 == 0)
    panels[-1].plot(file["generation"][...], file["misfit_best"][...], "o-", ms=3, color="black")
    panels[-1].xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    panels[-1].set(xlabel="Generation", ylabel="Best misfit")
    legend(sheet, entries)
    caption = "The marginals of the parameters that meta-invert searched, and its progress."
    if "effective_sample_size" in file.attrs:
        caption += f" They rest on an effective sample of {float(file.attrs['effective_sample_size']):.3g} models."
    yield sheet.picture("marginals", caption + first_of(len(file["parameter"]), MOST_PARAMETERS))


def first_of(count: int, most: int) -> str:
    return f" The first {most} of {count} are drawn." if count > most else ""


def thickness(run: RunView) -> Iterator[Picture]:
    """Each body's net thickness, and a histogram of its volume."""
    if "body" not in (file := run.files.get("decisions.h5", {})):
        return
    names = [short(name) for name in labels(file, "body")[:MOST_BODIES]]
    maps = [[file[f"thickness_p{p}"][(n, *run.map_index)] for p in PERCENTS] for n in range(len(names))]
    if run.is_line:
        sheet, charted = charts(len(names), 2, legend=True)
        for n, (axes, name) in enumerate(zip(charted, names, strict=True)):
            low, middle, high = (file[f"thickness_p{p}"][n].ravel()[run.traverse.traces] for p in PERCENTS)
            band = axes.fill_between(run.traverse.position, low, high, color=SKY, alpha=0.6, lw=0)
            line = axes.plot(run.traverse.position, middle, color=BLUE)[0]
            axes.set(title=name, xlabel=run.traverse.label, ylabel="Net thickness (m)", ylim=(0, None))
        legend(sheet, [(line, "P50"), (band, "P10 to P90")])
    else:
        panels = []
        for name, three in zip(names, maps, strict=True):
            scale = Scale("Net thickness (m)", "viridis", 0, scales.limits(three)[1])
            panels += [Panel(f"{name}, P{p}", values.T, scale) for p, values in zip(PERCENTS, three, strict=True)]
        sheet, _ = draw_panels(panels, run.map_frame, 3, 240)
    remark = run.caveat("P10 to P90", "decisions.h5") + first_of(len(file["body"]), MOST_BODIES)
    bodies = run.config.decisions.thickness
    stated = "; ".join(f"{name}: {_what_counts(run, bodies[name])}" for name in labels(file, "body")[:MOST_BODIES])
    caption = f"Net thickness, summed in each realization; P10 is the low value ({stated})."
    yield sheet.picture("thickness", caption + remark)

    kinds = [kind for kind in VOLUMES if kind in file]
    sheet, charted = charts(len(names) * len(kinds), len(kinds) if len(kinds) > 1 else 3, 200, legend=True)
    for axes, (n, kind) in zip(charted, product(range(len(names)), kinds), strict=True):
        unit, label = volume_label(kind, file[kind].attrs["units"], file[kind][n].max())
        counts, bins = np.histogram(file[kind][n] / unit, 20)
        axes.stairs(counts, bins, fill=True, color=SKY)
        marks = [file[f"{kind}_p{p}"][n] / unit for p in PERCENTS]
        lines = axes.vlines(marks, 0, 1, color="black", lw=1, transform=axes.get_xaxis_transform())
        axes.set(title=names[n], xlabel=label, ylabel="Realizations")
    legend(sheet, [(lines, "P10, P50 and P90")])
    caption = (
        "The total of each realization. The spread leaves out any error in the wavelets and the wells' statistics."
    )
    yield sheet.picture("volumes", caption + remark)


def volume_label(kind: str, units: str, largest: float) -> tuple[float, str]:
    """The power of 1000 that volumes of a kind are shown in, and the label of their axis.

    >>> volume_label("pore_volume", "m2", 25000.0)
    (1000.0, 'Pore area in the section (1e3 m²)')
    """
    power = 3 * int(np.log10(max(largest, 1)) // 3)
    what = volume_words(kind, units).capitalize()
    return 10.0**power, f"{what} ({f'1e{power} ' if power else ''}{UNIT_SIGNS[units]})"


def _what_counts(run: RunView, body: Body) -> str:
    names = dict(zip(run.distribution.facies_codes.tolist(), run.distribution.facies_names, strict=True))
    parts = [" or ".join(names.get(facies, str(facies)) for facies in body.facies or ()) or "any facies"]
    parts += _limits_in_words(body)
    if body.zone is not None:
        parts.append(f"in zone {body.zone}")
    if body.window_ms is not None:
        parts.append("from {:g} to {:g} ms".format(*body.window_ms))
    if body.polygon is not None:
        parts.append(f"within {body.polygon.file.name if body.polygon.file else 'its polygon'}")
    if body.contact_m is not None:
        parts.append(f"above {body.contact_m:g} m")
    return ", ".join(parts)


def _limits_in_words(limits: Body | Condition) -> list[str]:
    return [f"{key} {word} {v:g}" for word in ("above", "below") for key, v in getattr(limits, word).items()]


def conditions(run: RunView) -> Iterator[Picture]:
    if "condition" not in (file := run.files.get("decisions.h5", {})):
        return
    names, scale = labels(file, "condition")[:MOST_CONDITIONS], scales.of_fraction("Share of realizations")
    panels = [
        Panel(name, run.section(StoredCube.of(file, "condition_probability", n)), scale) for n, name in enumerate(names)
    ]
    stated = [f"{name}: {' and '.join(_limits_in_words(run.config.decisions.conditions[name]))}" for name in names]
    caption = f"The share of realizations that meet each condition ({'; '.join(stated)})."
    caption += run.caveat("That share", "decisions.h5")
    sheet, _ = draw_panels(panels, run.section_frame, 2, 260)
    yield sheet.picture("conditions", caption + first_of(len(file["condition"]), MOST_CONDITIONS))
