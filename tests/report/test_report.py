"""The report: what it holds, when it is written, and how it behaves in a browser."""

import base64
import csv
import io
import json
import re
import shutil

import matplotlib as mpl
import numpy as np
import pytest
from PIL import Image
from support import editing, read, refusal, seisinv

from seisinv.grid import Grid
from seisinv.report.figures.side_by_side import draw_side_by_side

WELL, FACIES = "=<img src=x onerror=alert(1)>$\\frac$", "</script>$^$井"
QUICK = {"geostat.realizations": 4, "geostat.iterations": 1}


def figures(out):
    return set(re.findall(r'<figure id="([\w-]+)"', (out / "report.html").read_text()))


@pytest.fixture(scope="module")
def reported(cube, tmp_path_factory):
    """A 3-D run with decisions, whose names would be markup, mathtext and formulas if they could."""
    folder = shutil.copytree(cube, tmp_path_factory.mktemp("report") / "case", ignore=shutil.ignore_patterns("out"))
    with editing(folder / "config.yaml") as document:
        document["wells"][0]["name"], document["facies"]["names"][2], document["geostat"] = WELL, FACIES, {}
        document["decisions"] = {"thickness": {WELL: {"facies": 2}}, "conditions": {FACIES: {"below": {"ip": 6e6}}}}
    seisinv("run", folder / "config.yaml", settings=QUICK | {"report.after_run": "true"})
    return folder / "out"


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])


def test_every_figure_is_saved_and_none_is_blank_or_cut(reported):
    expected = "base-map ties wavelets distributions variograms structure seismic convergence sections slices wells"
    expected += " unexplained shear facies confusion thickness volumes conditions"
    expected += " connected connected-maps connected-ranks"
    assert figures(reported) == set(expected.split())
    for name in figures(reported):
        ink = np.asarray(Image.open(reported / "report" / f"{name}.png").convert("L")) < 200
        assert ink.mean() > 0.01, name
        assert not (ink[[0, -1]].any() or ink[:, [0, -1]].any()), name


def test_the_well_table_has_the_stored_scores_and_no_formula(reported):
    rows = list(csv.DictReader((reported / "report" / "wells.csv").read_text().splitlines()))
    assert rows[0]["Well"] == "'" + WELL
    errors = read(reported / "uncertainty.h5", "vs_well_error")
    np.testing.assert_allclose([float(row["Vs error"]) for row in rows], errors)


def test_an_unchanged_run_skips_it(reported):
    said = seisinv("run", reported.parent / "config.yaml", settings=QUICK | {"report.after_run": "true"})
    assert "report: up to date" in said
    assert "wrote" not in said


def test_in_a_browser(reported, browser, tmp_path):
    page, requests, complaints = browser.new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: complaints.append(str(what)))
    address = shutil.copyfile(reported / "report.html", tmp_path / "alone.html").as_uri()
    page.goto(address)
    assert page.locator("h2").first.inner_text() == "Verdict"
    assert page.locator("#well-scores td").first.inner_text() == WELL
    assert page.locator(".bar-ticks span").last.inner_text() == FACIES[:11] + "…"

    inlines, crosslines, mean = read(reported / "uncertainty.h5", "inline", "crossline", "ip_mean")
    page.select_option("#way", "Crossline")
    page.locator("#line").fill("2")
    page.click("#next")
    assert page.inner_text("#shown") == f"Crossline {crosslines[3]}"
    source = page.locator("img.frame").nth(1).get_attribute("src")
    brightness = np.asarray(Image.open(io.BytesIO(base64.b64decode(source.split(",")[1]))).convert("L"))
    known = np.isfinite(mean[:, 3].T)
    assert np.corrcoef(brightness[known], mean[:, 3].T[known])[0, 1] > 0.99
    page.select_option("#way", "Inline")
    page.locator("#line").press("End")
    assert page.inner_text("#shown") == f"Inline {inlines[-1]}"

    assert page.evaluate("Promise.all([...document.images].map(i => i.decode())).then(all => all.length)") > 20
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert complaints == []


def test_results_of_other_settings_are_left_out_and_named(reported, tmp_path):
    out = shutil.copytree(reported, tmp_path / "out")
    (out / "linear.h5").write_bytes((out / "linear.h5").read_bytes()[:1000])
    (out / "report" / "mine.png").touch()
    seisinv("report", reported.parent / "config.yaml", "--output", out)
    page = (out / "report.html").read_text()
    assert "add --set geostat.realizations=4 --set geostat.iterations=1" in page
    assert "leaves out linear.h5: damaged" in page
    assert figures(out).isdisjoint({"convergence", "wells", "facies", "thickness"})
    assert {path.stem for path in (out / "report").glob("*.png")} == figures(out) | {"mine"}


def test_after_step_one_of_a_line_with_one_stack_and_no_facies(project):
    with editing(project) as document:
        document["seismic"]["stacks"] = document["seismic"]["stacks"][:1]
        document["wells"], document["facies"] = document["wells"][:1], {"count": 1}
    seisinv("linear-invert", project)
    seisinv("report", project)
    out = project.parent / "out"
    assert {"distributions", "seismic", "sections", "wells"} <= figures(out)
    assert (out / "report.html").read_text().count(">not run<") == 4
    assert "use one of ip" in refusal("report", project, settings={"report.property": "vs"})


def test_refusals(project, reported):
    assert "run `seisinv build-prior`" in refusal("report", project)
    settings = QUICK | {"report.slices_ms": json.dumps([5])}
    assert "outside the window" in refusal("report", reported.parent / "config.yaml", settings=settings)


def test_side_by_side_shares_one_scale(tmp_path):
    grid = Grid.regular((1, 20, 30))
    truth = np.broadcast_to(np.where(np.arange(30) < 15, 2000.0, 3000.0), grid.shape)
    draw_side_by_side(tmp_path / "a.png", grid, {"truth": truth, "smooth": np.full(grid.shape, 2500.0)})
    pixels = np.asarray(Image.open(tmp_path / "a.png").convert("RGB"))
    for (row, column), level in {(80, 300): 0.0, (240, 300): 1.0, (80, 900): 0.5}.items():
        np.testing.assert_allclose(pixels[row, column], mpl.colormaps["viridis"](level, bytes=True)[:3], atol=4)
