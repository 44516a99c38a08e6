"""The manual says what the product does. `mkdocs build --strict` checks its links."""

import importlib
import inspect
import json
import pkgutil
import re
import subprocess
import sys

import pytest
from support import ROOT


@pytest.mark.slow
def test_the_tutorial_runs_as_it_is_written(tmp_path):
    done = subprocess.run([sys.executable, ROOT / "scripts/tutorial.py", tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "seem to be swapped" in done.stderr
    assert "The seismic resolves Ip" in done.stdout
    assert (tmp_path / "survey/out/export/ip_p50.sgy").exists()


def test_each_name_of_the_api_has_an_example():
    rows = re.findall(r"^\| `(seisinv\.[\w.]+)` \| (.*) \|$", (ROOT / "docs/api.md").read_text(), re.M)
    found = {
        name: getattr(importlib.import_module(module), name) for module, row in rows for name in re.findall(r"\w+", row)
    }
    assert len(found) > 40
    assert not [name for name, value in found.items() if ">>>" not in (inspect.getdoc(value) or "")]


@pytest.mark.parametrize("page", ["README.md", "CONTRIBUTING.md"])
def test_links_outside_the_site_lead_to_files(page):
    links = re.findall(r"\]\(([^)#:]+)[)#]", (ROOT / page).read_text())
    assert links
    assert not [link for link in links if not (ROOT / link).exists()]


def test_the_files_that_the_manual_names_exist():
    pages = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/**/*.md")]
    text = "".join(page.read_text() for page in pages)
    files = set(re.findall(r"[\w/]+/\w+\.py\b", text))
    assert "seisinv/prior/noise.py" in files
    assert not [name for name in files if not any((folder / name).exists() for folder in (ROOT, ROOT / "seisinv"))]
    # The theory pages name modules, or what is in them, with dots.
    packages = "physics|geostat|wells|conditioning|inversion|analysis"
    dotted = set(re.findall(rf"`((?:{packages})\.[\w.]+)`", "".join(p.read_text() for p in ROOT.glob("docs/theory/*"))))
    modules = dotted - {key.split()[1] for key in json.loads((ROOT / "tests/interface.json").read_text())}
    assert "physics.covariance" in modules
    for name in modules:
        pkgutil.resolve_name(f"seisinv.{name}")
