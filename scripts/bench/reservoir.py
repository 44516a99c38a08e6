"""From the inversion to the reservoir, on lines of the field example with all its flaws and its `geology.yaml`.

Each figure is the mean over the seeds, with the range in brackets. Errors are over the truth's spread, except depth's,
which is in m. `In band` is the correlation of ln Ip with the truth's between 8 and 40 Hz.
"""

from pathlib import Path

import h5py
import numpy as np
import yaml
from scipy import signal

from bench.common import NO_REPORT, example, seisinv, table
from seisinv.analysis.statistics import score

SEEDS = range(51, 56)
BAND_HZ = (8, 40)


def spread(values: list[float], digits: int = 2) -> str:
    return f"{np.mean(values):.{digits}f} ({min(values):.{digits}f} to {max(values):.{digits}f})"


def inverted(folder: Path, seed: int, oil: str) -> Path:
    config = example(folder / f"{oil}{seed}", "--model", "field", "--oil", oil, "--seed", seed).with_name(
        "geology.yaml"
    )
    seisinv("run", config, settings=NO_REPORT)
    return config.parent


def property_row(cases: list[Path], name: str) -> dict[str, str]:
    errors, coverages = [], []
    for case in cases:
        truth = np.load(case / "truth.npz")
        true = truth[name][truth["scored"]]
        with h5py.File(case / "out-geology/uncertainty.h5") as file:
            found = score(true, {s: file[f"{name}_{s}"][...][truth["scored"]] for s in ("mean", "p10", "p90")})
        errors.append(found["error"] * (true.std() if name == "depth" else 1))
        coverages.append(found["coverage"])
    return {"Result": name, "Error": spread(errors), "Coverage": spread(coverages)}


def pay_row(cases: list[Path], title: str) -> dict[str, str]:
    maps = []
    for case in cases:
        truth = np.load(case / "truth.npz")
        with h5py.File(case / "out-geology/decisions.h5") as file:
            maps.append((file["thickness_mean"][0][truth["scored"]], truth["net_oil_m"][truth["scored"]]))
    row = {"Oil": title, "Net oil a trace, m": spread([found.mean() for found, _ in maps], 1)}
    if all(true.any() for _, true in maps):
        row["Correlation"] = spread([np.corrcoef(found, true)[0, 1] for found, true in maps])
        row["Total / truth"] = spread([found.sum() / true.sum() for found, true in maps])
    return row


def step_one_row(cases: list[Path], title: str, outside: bool, settings: dict[str, str]) -> dict[str, str]:
    errors, correlations = [], []
    for case in cases:
        document = yaml.safe_load((case / "config.yaml").read_text())
        if outside:
            document["wells"] = [
                {"file": well["file"], "time_depth": well["time_depth"], "role": "prior"} for well in document["wells"]
            ]
        (case / "step-one.yaml").write_text(yaml.safe_dump(document))
        seisinv("linear-invert", case / "step-one.yaml", settings=settings)
        truth = np.load(case / "truth.npz")
        with h5py.File(case / "out/linear.h5") as file:
            found, true = file["ip_mean"][...][truth["scored"]], truth["ip"][truth["scored"]]
            band = signal.butter(4, BAND_HZ, "bandpass", fs=1000 / np.diff(file["time"][:2])[0], output="sos")
        errors.append(score(true, {"mean": found})["error"])
        correlations.append(np.corrcoef([signal.sosfiltfilt(band, np.log(ip)).ravel() for ip in (found, true)])[0, 1])
    return {"Step one": title, "Ip error": spread(errors), "In band": spread(correlations)}


def run(folder: Path) -> None:
    cases = {oil: [inverted(folder, seed, oil) for seed in SEEDS] for oil in ("drilled", "undrilled", "none")}
    print(table([property_row(cases["drilled"], name) for name in ("porosity", "vsh", "sw", "depth")]), end="\n\n")
    print(table([pay_row(own, oil) for oil, own in cases.items()]), end="\n\n")
    rows = [
        step_one_row(cases["drilled"], "Bayesian", False, {}),
        step_one_row(cases["drilled"], "coloured", False, {"linear.method": "coloured"}),
        step_one_row(cases["drilled"], "Bayesian, the wells outside", True, {}),
    ]
    print(table(rows))
