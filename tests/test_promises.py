"""What users' programs and stored results rely on. Run this file as a script to add today's interface to the pins."""

import importlib
import inspect
import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray
from support import FILES, ROOT, read, seisinv

from seisinv.cli.commands import seisinv as command
from seisinv.config import Config
from seisinv.config.loader import section_in
from seisinv.released_paths import MOVED
from seisinv.store import results

PINS = ROOT / "tests/interface.json"
STORED = {"geostat.realizations": 2, "geostat.iterations": 1}


def config_keys(section=Config, prefix=""):
    for name, field in section.fields_by_key().items():
        yield f"key {prefix}{name}"
        for choices in re.findall(r"Literal\[(.*?)\]", str(field.annotation)):
            yield from (f"key {prefix}{name} takes {choice}" for choice in choices.split(", "))
        if inner := section_in(field.annotation):
            yield from config_keys(inner, f"{prefix}{name}.")


def arguments(label, function):
    yield f"api {label}"
    for n, parameter in enumerate(inspect.signature(function).parameters.values()):
        if not parameter.name.startswith("_"):
            yield f"api {label} argument {n} {parameter.name}"


def interface():
    for name, found in command.commands.items():
        yield from (f"command {name} {flag}" for parameter in found.params for flag in parameter.opts)
    yield from config_keys()
    for module, names in re.findall(r"^\| `(seisinv\.[\w.]+)` \| (.*) \|$", (ROOT / "docs/api.md").read_text(), re.M):
        # A module that has moved keeps the pins of its released path, and is reached through that.
        if earlier := [old for old, new in MOVED.items() if new == module]:
            yield f"api {module} is {earlier[0]}"
            assert importlib.import_module(earlier[0]) is importlib.import_module(module)
            module = earlier[0]
        for name in re.findall(r"\w+", names):
            found = getattr(importlib.import_module(module), name)
            yield from arguments(f"{module}.{name}", found)
            for member in (m for m in vars(found) if inspect.isclass(found) and not m.startswith("_")):
                value = getattr(found, member)
                yield from (
                    arguments(f"{module}.{name}.{member}", value)
                    if inspect.isroutine(value) and callable(value)
                    else [f"api {module}.{name}.{member}"]
                )


def test_nothing_that_was_released_is_gone_and_nothing_new_is_unpinned():
    pinned, today = set(json.loads(PINS.read_text())), set(interface())
    assert not pinned - today
    assert not today - pinned, "run python tests/test_promises.py"


EXAMPLES = {
    "today": re.search(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.S)[1],
    "version 1": (ROOT / "tests/version1/api_example.txt").read_text(),
}


@pytest.mark.parametrize("release", EXAMPLES)
def test_the_api_example_runs(tmp_path, release):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    done = subprocess.run([sys.executable, "-c", EXAMPLES[release]], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "(16, 40)\n", done.stderr


@pytest.fixture
def stored(tmp_path):
    """data/turbidite with the results that format version 1 was released with."""
    shutil.copytree(ROOT / "data/turbidite", tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "tests/version1", tmp_path / "out")
    return tmp_path / "config.yaml"


def test_version_1_files_open_whole_and_are_up_to_date(stored):
    for name in FILES:
        with xarray.open_dataset(stored.parent / "out" / name) as result:
            assert result.load().attrs["format_version"] == 1
    prior, truth = results.load_prior(stored.parent / "out"), np.load(stored.with_name("truth.npz"))
    np.testing.assert_allclose(prior.wells[2].values[0], truth["vp"][tuple(truth["hard"][0])], rtol=0.005)
    assert seisinv("status", stored, settings=STORED).count("done") == 6
    seisinv("export", stored, "vp_mean", settings=STORED)


@pytest.mark.parametrize(("stage", "name"), [("linear-invert", "linear.h5"), ("uncertainty", "uncertainty.h5")])
def test_stages_run_on_from_version_1_files(stored, stage, name):
    before = read(stored.parent / "out" / name, "vp_mean")
    assert "build-prior: up to date" in seisinv(stage, stored, "--force", settings=STORED)
    np.testing.assert_allclose(read(stored.parent / "out" / name, "vp_mean"), before, rtol=1e-3)
    assert "cosim-init: up to date" in seisinv("run", stored, settings=STORED | {"geostat.method": "mcmc"})


if __name__ == "__main__":
    known = json.loads(PINS.read_text()) if PINS.exists() else []
    PINS.write_text(json.dumps(sorted({*known, *interface()}), indent=0) + "\n")
