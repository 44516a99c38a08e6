"""`synth --model field`: write the field example as the files that a user would have, and its truth."""

from pathlib import Path
from typing import Any

import numpy as np

from seisinv.commands.synth import CREDIT, elastic_curves, require_empty, write_horizon, write_table, write_yaml
from seisinv.io.logs.las_writer import write_las
from seisinv.io.segy.writer import write_segy
from seisinv.io.tables.csv_writer import write_csv
from seisinv.io.text import replacing
from seisinv.synth.field_like.boreholes import MOST_SHIFT_MS, Borehole
from seisinv.synth.field_like.example import FieldExample
from seisinv.synth.field_like.geology import BRINE_SAND, NAMES, OIL_SAND

STACK_NAMES = {1: ("near",), 2: ("near", "far"), 3: ("near", "mid", "far"), 4: ("near", "mid", "far", "ultrafar")}
HORIZONS = ("top_reservoir", "base_reservoir")
# What an explorer might expect here, which is near the example's oil and not the same.
EXPECTED_OIL = {"fluid": {"api": 35, "gas_oil_ratio": 80}, "sw": 0.25}


def write_field_example(folder: Path, example: FieldExample, force: bool = False) -> Path:
    """Write the files, and return the config's path. That is written last, so a folder that has one is complete."""
    require_empty(folder, force)
    window, stacks = example.window, []
    names = STACK_NAMES.get(len(example.seismic)) or [f"stack{n + 1:02}" for n in range(len(example.seismic))]
    for name, (low, high), cube in zip(names, example.angles_deg.tolist(), example.seismic, strict=True):
        write_segy(folder / f"{name}.sgy", example.recorded, cube, text=[f"{CREDIT}: {low:g} to {high:g} degrees"])
        stacks.append({"file": f"{name}.sgy", "angle": [low, high]})
    wells = [_write_well(folder, f"W{number}", well, example) for number, well in enumerate(example.wells, 1)]
    for name, twt_ms in zip(HORIZONS, example.horizons_ms, strict=True):
        write_horizon(folder / f"{name}.txt", window, twt_ms.round(2))
    drilled = _write_tops(folder / "tops.csv", example)
    truth: dict[str, Any] = example.truth
    with replacing(folder / "truth.npz") as file:
        np.savez(file, **truth)
    config: dict[str, Any] = {
        "seismic": {"stacks": stacks, "window_ms": window.time_ms[[0, -1]].tolist()},
        "wells": wells,
        "facies": {"curve": "FACIES", "names": NAMES},
        "geostat": {"method": "mcmc"},
    }
    geology = {
        "seismic": config["seismic"] | {"bounds": "window"},
        "horizons": [{"file": f"{name}.txt"} | ({"top": name} if name in drilled else {}) for name in HORIZONS],
        "tops": "tops.csv",
        "petrophysics": True,
        "depth": True,
        **_pay(example, config["facies"]),
        "output": "out-geology",
    }
    write_yaml(folder / "geology.yaml", config | geology)
    write_yaml(folder / "config.yaml", config)
    return folder / "config.yaml"


def _pay(example: FieldExample, facies: dict[str, Any]) -> dict[str, Any]:
    """The keys that map the oil sand. If no well logged it, it is made from the brine sand."""
    logged = np.hstack([well.facies for well in example.wells])
    decisions = {"decisions": {"thickness": {"pay": {"facies": [OIL_SAND]}}}}
    if OIL_SAND in logged:
        return decisions
    if BRINE_SAND not in logged:
        return {}
    return {"facies": facies | {"substitutions": {OIL_SAND: {"from": BRINE_SAND, **EXPECTED_OIL}}}, **decisions}


def _write_tops(path: Path, example: FieldExample) -> set[str]:
    """Returns their names. Those below the window, as on the flanks of a short one, are left out."""
    rows, base_ms = [], example.window.time_ms[-1] - MOST_SHIFT_MS
    for n, well in enumerate(example.wells):
        for name, twt_ms, md_m in zip(HORIZONS, example.horizons_ms, example.tops_md_m, strict=True):
            if twt_ms[well.place] < base_ms:
                rows.append((f"W{n + 1}", name, float(md_m[n])))
    write_csv(path, ["Well", "Surface", "MD (m)"], rows)
    return {name for _, name, _ in rows}


def _write_well(folder: Path, name: str, well: Borehole, example: FieldExample) -> dict[str, Any]:
    """Returns its entry in the config."""
    curves = elastic_curves(well.elastic) | {"FACIES": (well.facies, "")}
    curves |= {"PHIT": (well.porosity, "V/V"), "VSH": (well.vsh, "V/V"), "SW": (well.sw, "V/V")}
    rounded = {mnemonic: (values.round(4), unit) for mnemonic, (values, unit) in curves.items()}
    write_las(folder / f"{name}.las", name, well.md_m, "DEPT", "M", rounded)
    write_table(folder / f"{name}_td.txt", "MD(m) TWT(ms)", well.shot_md_m, well.shot_twt_ms.round(2))
    i, j = well.place
    grid = example.window
    place = {"inline": int(grid.inlines[i]), "crossline": int(grid.crosslines[j])}
    return {"file": f"{name}.las", "time_depth": f"{name}_td.txt", **place, "kb_m": 0}
