"""Step one and the sampler at real wells, on the cases `poseidon` and `volve` of the folder that SEISINV_FIELD names.

The error is the RMS over the log's standard deviation, and the correlation is that between 8 and 40 Hz.
"""

import os
from pathlib import Path

import h5py
import numpy as np
import yaml
from scipy import signal

from bench.common import NO_REPORT, SAMPLER, seisinv, table

NAMES = {"ip": "Ip", "vp": "Vp", "vs": "Vs", "rho": "Density"}
BAND_HZ = (8, 40)
RESULTS = {"step one": "linear.h5", "sampler": "uncertainty.h5"}


def at_well(result: Path, well: int) -> np.ndarray:
    """(property, 3): error, in-band correlation and coverage."""
    rows = []
    with h5py.File(result) as file:
        band = signal.butter(2, BAND_HZ, "band", fs=1000 / np.diff(file["time"][:2])[0], output="sos")
        for name in NAMES:
            pair = np.log([file[f"{name}_well_{part}"][well] for part in ("log", "mean")])
            in_band = np.corrcoef(signal.sosfiltfilt(band, pair[:, np.isfinite(pair).all(axis=0)]))[0, 1]
            rows.append([file[f"{name}_well_error"][well], in_band, file[f"{name}_well_coverage"][well]])
    return np.array(rows)


def row(case: str, output: Path, figures: np.ndarray) -> dict[str, str]:
    with h5py.File(output / "prior.h5") as file:
        ties = ", ".join(f"{tie:.2f}" for tie in file["tie_correlation"])
    cells = (" / ".join(f"{value:.2f}" for value in values) for values in figures)
    return {"Case": case, "Ties": ties} | dict(zip(NAMES.values(), cells, strict=True))


def run(folder: Path) -> None:
    cases, rows = Path(os.environ.get("SEISINV_FIELD", os.devnull)), []
    if (config := cases / "poseidon/config.yaml").exists():
        blind = []
        for n in range(len(yaml.safe_load(config.read_text())["wells"])):
            seisinv("run", config, "--output", folder, settings={f"wells.{n}.role": "blind"} | SAMPLER | NO_REPORT)
            blind.append([at_well(folder / name, n) for name in RESULTS.values()])
        seisinv("build-prior", config, "--output", folder)
        for method, figures in zip(RESULTS, np.mean(blind, axis=0), strict=True):
            rows.append(row(f"Poseidon, each well blind, {method}", folder, figures))
    for name, case in {"config": "Volve, 41 angles", "stacks": "Volve, three stacks"}.items():
        if (config := cases / f"volve/{name}.yaml").exists():
            seisinv("linear-invert", config, "--output", folder, settings=NO_REPORT)
            rows.append(row(f"{case}, step one", folder, at_well(folder / "linear.h5", 0)))
    print(table(rows) if rows else "SEISINV_FIELD holds neither case.")
