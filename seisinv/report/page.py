"""The report: one HTML file that needs nothing else, and its figures and well table as files beside it.

To add a figure, write a function in `report/figures` that takes a `RunView` and yields a `Picture`, as
`section_figures.chain_agreement` does, and list it under a title in `CHAPTERS`. The picture's name, in lower-case
letters, digits and hyphens, becomes that of its PNG file.
"""

import base64
import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import resources
from pathlib import Path

import yaml

from seisinv import __version__
from seisinv.execution.job import Job
from seisinv.io.tables.csv_writer import write_csv
from seisinv.io.text import replacing
from seisinv.report import verdict
from seisinv.report.drawing.canvas import Picture, styled
from seisinv.report.figures import (
    coloured_figures,
    conditioning_figures,
    connected_figures,
    depth_figures,
    ensemble_figures,
    prior_figures,
    section_figures,
    substitute_figure,
    well_figures,
)
from seisinv.report.line_stepper import stepper
from seisinv.report.markup import Html, png_address, tag
from seisinv.report.run_view import RunView
from seisinv.store.freshness import Results

FIGURES = "report"
STEPPER = "Line by line"
# The size aimed at for the page and its PNG files together. The line stepper gets what the figures leave.
MOST_BYTES = 14_000_000
# Each function draws what the run has for it, which may be nothing.
CHAPTERS: dict[str, tuple[Callable[[RunView], Iterator[Picture]], ...]] = {
    "Left-out wells": (well_figures.left_out, depth_figures.left_out),
    "Survey": (prior_figures.base_map,),
    "Conditioning": (conditioning_figures.conditioning,),
    "Ties": (well_figures.ties, prior_figures.wavelets),
    "Prior": (
        prior_figures.distributions,
        substitute_figure.substitutes,
        prior_figures.variograms,
        section_figures.structure,
    ),
    "Seismic": (section_figures.seismic_fit, section_figures.unexplained),
    "Coloured inversion": (coloured_figures.coloured,),
    "Convergence": (ensemble_figures.convergence, section_figures.chain_agreement),
    "Properties": (
        section_figures.properties,
        section_figures.shear,
        section_figures.porosity,
        section_figures.time_slices,
    ),
    STEPPER: (),
    "At the wells": (well_figures.against_logs,),
    "Facies": (section_figures.facies, well_figures.confusion_matrices),
    "Depth": (depth_figures.depth,),
    "Decisions": (ensemble_figures.thickness, connected_figures.connected, ensemble_figures.conditions),
    "Meta-inversion": (ensemble_figures.marginals,),
}


def write_report(job: Job, found: Results, path: Path, fingerprint: str) -> None:
    """Write the page to `path`, with its `fingerprint`, and the figures and wells.csv into a folder beside it."""
    run = RunView(job.config, found.files)
    warnings = verdict.left_out(job.config, found) + verdict.overconfidence(run)
    for warning in warnings:
        job.step(f"  WARNING: {warning['cause']}. Remedy: {warning['remedy']}.")
    chapters = {"Verdict": verdict.verdict(run, found, warnings)}
    pictures = []
    with styled():
        for n, (title, painters) in enumerate(CHAPTERS.items()):
            drawn = [picture for painter in painters for picture in painter(run)]
            chapters[title] = [_figure(picture) for picture in drawn]
            pictures += drawn
            job.progress("figures", n + 1, len(CHAPTERS))
        # Each picture counts once as a file, and a third larger again in the page.
        used_bytes = sum(len(picture.png) for picture in pictures) * 7 // 3
        chapters[STEPPER] = stepper(run, MOST_BYTES - used_bytes)
    config = yaml.safe_dump(job.config.model_dump(mode="json"), sort_keys=False, allow_unicode=True)
    unset = "Every setting, with the defaults filled in. What is null was estimated: see What ran."
    chapters["Config"] = [tag("p", unset, class_="note"), tag("details", tag("summary", "Show"), tag("pre", config))]
    _save_figures(path, pictures)
    write_csv(path.with_name(FIGURES) / "wells.csv", *verdict.well_table(run))
    with replacing(path) as file:
        filled = {title: parts for title, parts in chapters.items() if parts}
        file.write(_document(job.source.absolute(), filled, fingerprint).encode("utf-8", "replace"))


def _figure(picture: Picture) -> Html:
    image = tag("img", src=png_address(picture.png), alt=picture.name.replace("-", " "))
    return tag("figure", image, tag("figcaption", picture.caption), id=picture.name)


def _save_figures(report: Path, pictures: list[Picture]) -> None:
    """Figures of the last report that this one lacks go with it; any other file in the folder stays."""
    folder, names = report.with_name(FIGURES), {picture.name for picture in pictures}
    for picture in pictures:
        with replacing(folder / f"{picture.name}.png") as file:
            file.write(picture.png)
    with suppress(OSError):
        for name in set(re.findall(r'<figure id="([a-z0-9-]+)"', report.read_text("utf-8", "replace"))) - names:
            (folder / f"{name}.png").unlink(missing_ok=True)


def _document(source: Path, chapters: dict[str, list[Html]], fingerprint: str) -> str:
    style, script = ((resources.files(__package__) / name).read_text("utf-8") for name in ("page.css", "stepper.js"))
    style_hash, script_hash = (base64.b64encode(hashlib.sha256(t.encode()).digest()).decode() for t in (style, script))
    # The browser itself then refuses any request, and any script but ours.
    policy = f"default-src 'none'; img-src data:; style-src 'sha256-{style_hash}'; script-src 'sha256-{script_hash}'"
    name = f"{source.parent.name}/{source.name}"
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", name="fingerprint", content=fingerprint),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("link", rel="icon", href="data:,"),
        tag("title", f"Inversion report: {name}"),
        tag("style", Html(style)),
    ]
    anchors = {title: "part-" + title.lower().replace(" ", "-") for title in chapters}
    body = [
        tag("h1", f"Inversion report: {name}"),
        tag("p", f"seisinv {__version__}. The figures are also in the folder {FIGURES}, as PNG.", class_="note"),
        tag("nav", *(tag("a", title, href=f"#{anchor}") for title, anchor in anchors.items())),
        *(tag("section", tag("h2", title), *parts, id=anchors[title]) for title, parts in chapters.items()),
        *([tag("script", Html(script))] if STEPPER in chapters else []),
    ]
    return "<!doctype html>\n" + tag("html", tag("head", *head), tag("body", *body), lang="en")
