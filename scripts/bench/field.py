"""Step one on the field example, whose earth does not obey the inversion, with conditioning off and at its default.

Each row is the mean of five seeds. `Recovered` is the share of the Vp error that the flaws add, which conditioning
takes away again.
"""

import json
from pathlib import Path

import h5py
import numpy as np

from bench.common import NO_REPORT, example, scores, seisinv, summary, table

SEEDS = range(21, 26)
OFF = {"seismic.align": "false", "seismic.balance": "false", "seismic.q": "false"}
LINE, CUBE = (1, 160, 120), (16, 100, 120)
CASES = (("none", LINE), ("dimming,moveout", LINE), ("all", LINE), ("none", CUBE), ("dimming,moveout", CUBE))
STEPS = ("align", "balance", "attenuation")


def measure(config: Path, settings: dict[str, str]) -> tuple[dict[str, float], list[bool]]:
    """The scores, and which of the STEPS changed the seismic."""
    seisinv("linear-invert", config, settings=settings | NO_REPORT)
    with h5py.File(config.parent / "out/prior.h5") as file:
        lines = [line for line in json.loads(file.attrs["summary"]) if "nothing to correct" not in line]
    acted = [any(line.startswith(f"{step}:") for line in lines) for step in STEPS]
    return scores(config.with_name("truth.npz"), config.parent / "out/linear.h5"), acted


def run(folder: Path) -> None:
    rows, flawless = [], {}
    for flaws, shape in CASES:
        options = ("--model", "field", "--flaws", flaws, "--shape", *shape)
        configs = [example(folder / str(seed), *options, "--seed", seed) for seed in SEEDS]
        errors = {}
        for name, settings in {"off": OFF, "auto": {}}.items():
            if name == "off" and flaws == "none":
                continue
            found, acted = zip(*(measure(config, settings) for config in configs), strict=True)
            errors[name] = np.mean([entry["vp error"] for entry in found])
            cells = {title.split(",")[0]: text for title, text in summary(found).items()}
            rows.append({"Survey": "line" if shape == LINE else "cube", "Flaws": flaws, "Conditioning": name} | cells)
        rows[-1]["Seeds aligned / balanced / with Q"] = " / ".join(map(str, np.sum(acted, axis=0)))
        if flaws == "none":
            flawless[shape] = errors["auto"]
        else:
            rows[-1]["Recovered"] = f"{(errors['off'] - errors['auto']) / (errors['off'] - flawless[shape]):.0%}"
    print(table(rows))
