"""The stored verdict, and its scores as tables of text for the terminal and the report."""

import json
from typing import Any

import h5py

TITLES = {"ip": "Ip", "vp": "Vp", "vs": "Vs", "is": "Is", "rho": "density"}
PRODUCT_TITLES = {"porosity": "porosity", "vsh": "Vsh", "sw": "Sw", "depth": "depth"}
STEPS = {"wells": "wells alone", "linear": "step one", "geostat": "step two"}
KEY = (
    "Error is RMS over the log's standard deviation, in band is the correlation within the seismic band, and coverage "
    "is the share of the log from P10 to P90; all are means of the wells. A product with a row for RMS is scored in "
    "its own unit, over all cells. Brackets in the verdict hold 90% intervals."
)

Table = tuple[list[str], list[list[str]]]


def stored_verdict(file: h5py.File) -> dict[str, Any]:
    return json.loads(file.attrs["verdict"])


def score_table(verdict: dict[str, Any]) -> Table:
    """The column titles and the rows of the scores, with a column for each prediction."""
    rows = {}
    for name in (name for name in TITLES if name in verdict["properties"]):
        for kind in ("error", "in_band", "coverage"):
            rows[f"{TITLES[name]} {kind.replace('_', ' ')}"] = verdict["properties"][name][kind]
    if facies := verdict["facies"]:
        rows |= {"facies skill": facies["skill"]} | {f"recall of {name}": v for name, v in facies["recall"].items()}
    lines = [[title, *(_number(row[step], 2) for step in STEPS)] for title, row in rows.items()]
    for name, own in verdict.get("reservoir", {}).items():
        title, (unit, digits) = PRODUCT_TITLES[name], (" (m)", 1) if name == "depth" else ("", 3)
        lines.append([f"{title} RMS{unit}", *(_number(own["rms"][step], digits) for step in STEPS)])
        lines.append([f"{title} coverage", *(_number(own["coverage"][step], 2) for step in STEPS)])
    return ["", *STEPS.values()], lines


def thickness_table(verdict: dict[str, Any]) -> Table:
    """The column titles, and a row for each body at each well: drilled, predicted, and step two's P10 and P90."""
    rows = []
    for body, wells in verdict["thickness_m"].items():
        for well, own in wells.items():
            if own["drilled"] is not None:
                means = [_number(value, 1) for value in (own["drilled"], *(own[step]["mean"] for step in STEPS))]
                rows.append([f"{body} at {well}", *means, *(_number(own["geostat"][p], 1) for p in ("p10", "p90"))])
    return ["thickness (m)", "drilled", *STEPS.values(), "P10", "P90"], rows


def _number(value: float | None, digits: int) -> str:
    # Adding 0 turns -0.0 into 0.0.
    return "-" if value is None else f"{round(value, digits) + 0:.{digits}f}"
