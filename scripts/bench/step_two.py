"""Step two on the field example with all its flaws, and whether P10 to P90 of the total pay holds the truth.

`Worst` is the largest rise of an error above step one's, over the seeds and properties. Skill is 1 less the Brier
score of the facies probabilities over that of the true shares. Pay is the volume of oil sand.
"""

from pathlib import Path

import h5py
import numpy as np

from bench.common import NO_REPORT, example, scores, seisinv, summary, table

SURVEYS = {"line": ((1, 160, 120), range(31, 51)), "cube": ((16, 100, 120), range(31, 36))}
METHODS = {"co-simulation": "cosimulation", "sampler": "mcmc"}
OIL_SAND = 2


def skill(truth_file: Path, result: Path) -> float:
    truth = np.load(truth_file)
    with h5py.File(result) as file:
        chance = file["facies_probability"][...][:, truth["scored"]]
        there = truth["facies"][truth["scored"]] == file["facies"][...][:, None, None]
    return 1 - np.mean((chance - there) ** 2, axis=(1, 2)).sum() / there.var(axis=(1, 2)).sum()


def pay(truth_file: Path, output: Path) -> list[float]:
    """P10, P50 and P90 of the total, over the true one."""
    with h5py.File(output / "decisions.h5") as file, h5py.File(output / "prior.h5") as prior:
        spacing_m = np.hypot(*(np.diff(prior[axis][0, :2])[0] for axis in ("x", "y")))
        true = np.load(truth_file)["net_oil_m"].sum() * spacing_m ** (1 + (len(prior["inline"]) > 1))
        return list(np.percentile(file["volume"][0], [10, 50, 90], method="weibull") / true)


def measure(config: Path) -> dict[str, dict]:
    truth, output, found = config.with_name("truth.npz"), config.parent / "out", {}
    for name, method in METHODS.items():
        settings = {"geostat.method": method, "decisions.thickness": f"{{pay: {{facies: [{OIL_SAND}]}}}}"}
        seisinv("run", config, settings=settings | NO_REPORT)
        found[name] = scores(truth, output / "uncertainty.h5") | {"skill": skill(truth, output / "facies.h5")}
        found[name]["pay"] = pay(truth, output)
    return {"step one": scores(truth, output / "linear.h5") | {"skill": skill(truth, output / "linear.h5")}} | found


def row(own: list[dict], step_one: list[dict]) -> dict[str, str]:
    plain = [{key: value for key, value in entry.items() if key.endswith(("error", "coverage"))} for entry in own]
    cells = {title.split(",")[0]: text for title, text in summary(plain).items()}
    cells["Skill"] = f"{np.mean([entry['skill'] for entry in own]):.2f}"
    if "pay" in own[0]:
        rises = [a[key] - b[key] for a, b in zip(own, step_one, strict=True) for key in a if key.endswith("error")]
        low, middle, high = np.array([entry["pay"] for entry in own]).T
        cells |= {"Worst": f"{max(rises):+.3f}", "Pay held": f"{np.sum((low <= 1) & (high >= 1))} of {len(own)}"}
        cells["P50 of pay / truth"] = f"{np.median(middle):.2f} ({middle.min():.2f} to {middle.max():.2f})"
    return cells


def run(folder: Path) -> None:
    rows = []
    for survey, (shape, seeds) in SURVEYS.items():
        found = []
        for seed in seeds:
            found.append(measure(example(folder, "--model", "field", "--shape", *shape, "--seed", seed)))
            print(
                f"{survey} {seed}, sampler:",
                *row([found[-1]["sampler"]], [found[-1]["step one"]]).values(),
                sep="  ",
                flush=True,
            )
        for method in found[0]:
            cells = row([entry[method] for entry in found], [entry["step one"] for entry in found])
            rows.append({"Survey": f"{len(seeds)} {survey}s", "Method": method} | cells)
    print("\n" + table(rows))
