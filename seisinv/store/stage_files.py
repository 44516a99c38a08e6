"""Each stage's file, the settings and earlier files that it depends on, and whether it is up to date."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seisinv.config import Config
from seisinv.io import checkpoint
from seisinv.io.digests import Digests
from seisinv.store import sampler_version

DIGESTS = ".digests.json"


@dataclass(frozen=True)
class Stage:
    """A stage, and all that its result depends on.

    Attributes
    ----------
    name
        Its command. The module of that name in `seisinv.stages`, with underscores for hyphens, runs it.
    file
        What it writes into the output folder.
    after
        The files that it is made from.
    settings
        Dotted config keys. A change in one puts this file, and all that are made from it, out of date.
    extras
        Keys that add to its file what no later stage reads. A change in one puts only this file out of date.
    """

    name: str
    file: str
    after: tuple[str, ...]
    settings: tuple[str, ...]
    extras: tuple[str, ...] = ()

    def needs(self, config: Config) -> tuple[str, ...]:
        """The files of `after` that this config uses: starting models from the wells alone need no step one."""
        skipped = self.name == "cosim-init" and config.geostat.start == "wells"
        return self.after[:1] if skipped else self.after

    def passed_on(self, config: Config) -> tuple[str, ...]:
        """The keys that later stages depend on through this file. Rock physics reads the petrophysical curves."""
        reads_curves = self.name == "build-prior" and (config.facies.substitutions or config.facies.predict_shear)
        return (*self.settings, "petrophysics") if reads_curves else self.settings


PRIOR_SETTINGS = (
    "seismic",
    "wells",
    "tie",
    "horizons",
    "tops",
    "properties",
    "facies",
    "structure",
    "variogram",
    "low_frequency",
)
START_SETTINGS = ("seed", "geostat.start", "geostat.realizations", "geostat.neighbours")
STAGES = (
    Stage("build-prior", "prior.h5", (), PRIOR_SETTINGS, ("petrophysics", "depth", "trends")),
    Stage("linear-invert", "linear.h5", ("prior.h5",), ("linear",), ("porosity",)),
    Stage("cosim-init", "ensemble.h5", ("prior.h5", "linear.h5"), START_SETTINGS),
    Stage("geostat-invert", "geostat.h5", ("ensemble.h5",), ("geostat",)),
    Stage(
        "uncertainty",
        "uncertainty.h5",
        ("geostat.h5",),
        ("uncertainty.burn_in",),
        ("uncertainty.leave_one_out", "validation.radius_m", "porosity", "petrophysics", "depth"),
    ),
    Stage("classify", "facies.h5", ("uncertainty.h5",), ("classify",)),
)
CAP_SETTINGS = ("start", "neighbours", "window_ms", "keep", "cap", "cap_by_noise", "cap_factor")
# These run only when they are asked for.
META = Stage("meta-invert", "meta.h5", ("prior.h5",), ("meta", "seed", *(f"geostat.{key}" for key in CAP_SETTINGS)))
DECISIONS = Stage("decisions", "decisions.h5", ("uncertainty.h5",), ("classify", "decisions", "petrophysics", "depth"))
FOLD_SETTINGS = ("linear", "seed", "geostat", "uncertainty.burn_in", "classify", "decisions.thickness", "validation")
VALIDATE = Stage("validate", "validation.h5", ("prior.h5",), (*FOLD_SETTINGS, "petrophysics", "depth"))
ALL_STAGES = (*STAGES, META, DECISIONS, VALIDATE)


def fingerprint(config: Config, settings: Sequence[str], earlier: Sequence[str], digests: Digests) -> str:
    """A hash of the `settings` in the config, and of the `earlier` fingerprints.

    Input files count by their content, so a project can be moved. Defaults do not count, so new keys change nothing.
    """
    chosen: dict[str, Any] = {}
    for key in settings:
        value: Any = config.model_dump(exclude_defaults=True, include={key.split(".")[0]})
        for part in key.split("."):
            value = (value or {}).get(part)
        # These sections ask for something even when they are empty.
        if value is not None and (value != {} or key in ("porosity", "petrophysics", "depth")):
            chosen[key] = value
    text = json.dumps([chosen, list(earlier)], sort_keys=True, default=digests.of)
    return hashlib.sha256(text.encode()).hexdigest()


def fingerprints(config: Config, digests: Digests) -> dict[str, str]:
    """What each stage's file has to carry to be up to date."""
    found, passed_on = {}, dict[str, str]()
    for stage in ALL_STAGES:
        earlier = [stage.name, *(passed_on[name] for name in stage.needs(config))]
        passed_on[stage.file] = fingerprint(config, stage.passed_on(config), earlier, digests)
        found[stage.file] = fingerprint(config, stage.settings + stage.extras, earlier, digests)
    return found


def state(path: Path, expected: str) -> str:
    """One of "done", "missing", "damaged" and "out of date". A foreign or newer file raises InputError."""
    if not path.exists():
        return "missing"
    try:
        with checkpoint.reading(path) as file:
            holds = file.attrs.get("fingerprint") == expected and not sampler_version.left_behind(path, file)
            return "done" if holds else "out of date"
    except checkpoint.DamagedResult:
        return "damaged"


def usual_stages(config: Config) -> tuple[Stage, ...]:
    """Those that `seisinv run` runs: the six, and `decisions` if the config asks for any."""
    return (*STAGES, DECISIONS) if config.decisions.wanted else STAGES


def needed_files(config: Config, last: str | None) -> tuple[set[str], set[str]]:
    """The files that are asked for, and the same with all that they need.

    Asked for is the file of the stage named `last` or, if that is None, those of the usual stages.
    """
    usual = usual_stages(config)
    asked = {stage.file for stage in ALL_STAGES if stage.name == last or (last is None and stage in usual)}
    wanted = set(asked)
    for stage in reversed(ALL_STAGES):
        if stage.file in wanted:
            wanted.update(stage.needs(config))
    return asked, wanted
