"""`init`: a commented config from the user's files."""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from seisinv.commands.inspect import describe
from seisinv.errors import InputError
from seisinv.io.text import replacing

MARK = "TODO"
# Stacks are listed in the order of these words in their files' names.
STACK_WORDS = ("near", "mid", "far", "ultra")
# With longer traces than this, the draft asks for a window: the cost grows with the square of its length.
LONG_TRACE_SAMPLES = 500
# A log header's X and Y are believed if they lie within this of the survey's extent.
POSITION_MARGIN_M = 100
Found = dict[Path, dict[str, Any]]


def write_config(path: Path, text: str, force: bool) -> None:
    if path.exists() and not force:
        raise InputError(path, "it exists already", "choose another with --output, or write over it with --force")
    with replacing(path) as file:
        file.write(text.encode())


def draft_config(files: Sequence[Path], folder: Path) -> str:
    """The text of a config for these files, with paths relative to `folder`.

    What only the user can know is left blank, so that a run stops on that line instead of guessing.
    """
    found = {path: describe(path) for path in files}

    def of_kind(kind: str) -> Found:
        return {path: facts for path, facts in found.items() if kind in (facts["kind"], facts.get("looks_like"))}

    def name(path: Path) -> str:
        return json.dumps(os.path.relpath(path, folder), ensure_ascii=False)

    stacks, wells = of_kind("segy"), of_kind("logs")
    if not stacks:
        raise InputError(files[0], "there is no SEG-Y file among these", "name the seismic, and any wells")
    for path, facts in stacks.items():
        if facts["problem"]:
            raise InputError(path, facts["problem"].rstrip("."), "leave it out, or see `seisinv inspect`")
    wavelets = _pair(stacks, of_kind("wavelet"), shared=True)
    shots, surveys = (_pair(wells, of_kind(kind)) for kind in ("check shots", "deviation"))
    horizons = sorted(of_kind("horizon"), key=lambda path: found[path]["median_twt_ms"])
    survey = next(iter(stacks.values()))
    end_ms = survey["start_ms"] + survey["dt_ms"] * (survey["samples"] - 1)

    lines = [f"# Settle each line marked {MARK}. Whatever is not set here is estimated from the data.", "seismic:"]
    if len(horizons) < 2:
        advice = f"{MARK}: narrow it to the target" if survey["samples"] > LONG_TRACE_SAMPLES else "the whole trace"
        lines.append(f"  window_ms: [{survey['start_ms']:g}, {end_ms:g}]  # {advice}")
    gathers = len(stacks) == 1 and survey["angles"]
    lines.append("  gathers:" if gathers else "  stacks:")
    for path in sorted(stacks, key=_stack_order):
        lines.append(f"  {' ' if gathers else '-'} file: {name(path)}")
        if not gathers:
            lines.append(
                f"    angle: {'0' if len(stacks) == 1 else ''}  # {MARK}: degrees, or [from, to] for a partial stack"
            )
        lines.append(
            f"    wavelet: {name(wavelets[path])}"
            if path in wavelets
            else "    wavelet: estimate  # from the well ties"
            if wells
            else f"    wavelet: {{statistical: {{phase_deg: 0}}}}  # {MARK}: 180 if a trough marks a rise in impedance"
        )
    lines += ["wells:"] if wells else _stated_rocks(elastic=bool(gathers) or len(stacks) > 1)
    for path, facts in wells.items():
        lines += [f"  - file: {name(path)}", "    role: hard  # or prior (statistics only), or blind (checks only)"]
        lines += _position(facts, survey)
        if facts["domain"] == "depth" and path in shots:
            table = found[shots[path]]
            fits = ", ".join("/".join(pair) for pair in table["fitting"])
            doubt = f"  # {MARK}: confirm; the values fit {fits}" if len(table["fitting"]) > 1 else ""
            lines.append(
                f"    time_depth: {{file: {name(shots[path])}, depth: {table['depth']}, time: {table['time']}}}{doubt}"
            )
        elif facts["domain"] == "depth":
            top_m = facts["curves"].get("vp", facts)["index"][0]
            lines += ["    time_depth:", "      sonic_from:", f"        md_m: {top_m:.1f}"]
            lines.append(f"        twt_ms:  # {MARK}: the two-way time at that depth; or give check shots as file")
        if path in surveys:
            lines.append(f"    deviation: {name(surveys[path])}")
    if horizons:
        lines += ["horizons:  # top to base", *(f"  - file: {name(path)}" for path in horizons)]
    if curve := next((facts["facies_curve"] for facts in wells.values() if facts["facies_curve"]), None):
        lines += ["facies:", f"  curve: {json.dumps(curve)}", "  # names: {0: shale, 1: sand}"]
    lines += [
        "geostat:",
        "  method: mcmc  # the most accurate on field data, with a calibrated P10 to P90",
        "output: out",
    ]
    used = {*stacks, *wells, *horizons, *wavelets.values(), *shots.values(), *surveys.values()}
    lines += [f"  # {MARK}: nothing uses {name(path)}" for path in found if path not in used]
    return "\n".join(lines) + "\n"


def _stated_rocks(elastic: bool) -> list[str]:
    """The config's lines that stand in for wells."""
    names, unit = (("vp", "vs", "rho"), "m/s and kg/m3") if elastic else (("ip",), "m/s times kg/m3")
    blanks = ", ".join(f"{name}: " for name in names)
    lines = [
        "facies:  # no log was named, so the rocks have to be stated",
        "  names: {0: shale, 1: sand}",
        "  statistics:",
    ]
    for code in (0, 1):
        lines += [f"    {code}:", f"      proportion:  # {MARK}: its share of the window, from 0 to 1"]
        lines += [f"      {figure}: {{{blanks}}}  # {MARK}: in {unit}" for figure in ("mean", "std")]
    return [*lines, f"# trends: {{gradients_per_s: {{{blanks}}}}}  # the rise in a second of two-way time"]


def _stack_order(path: Path) -> tuple[int, str]:
    ranks = [n for n, word in enumerate(STACK_WORDS) if word in path.stem.lower()]
    return max(ranks, default=0), path.name


def _is_near(at_m: float | None, span_m: list[float] | None) -> bool:
    if at_m is None or not span_m:
        return False
    return span_m[0] - POSITION_MARGIN_M <= at_m <= span_m[1] + POSITION_MARGIN_M


def _position(well: dict[str, Any], survey: dict[str, Any]) -> list[str]:
    """The config's lines that place a well."""
    if survey["live_traces"] == 1:
        return []
    if all(_is_near(well[axis], survey[f"{axis}_m"]) for axis in "xy"):
        return [f"    x: {well['x']}  # from the log's header", f"    y: {well['y']}"]
    lines = []
    for axis in ("inline", "crossline"):
        low, high = survey[f"{axis}s"]
        if low == high:
            lines.append(f"    {axis}: {low}")
        else:
            lines.append(f"    {axis}:  # {MARK}: {low} to {high}; or x and y; or outside the survey, role: prior")
    return lines


def _pair(owners: Found, tables: Found, shared: bool = False) -> dict[Path, Path]:
    """The table whose name has most words in common with each owner's, where that is clear both ways."""
    if len(tables) == 1 and (len(owners) == 1 or shared):
        return dict.fromkeys(owners, next(iter(tables)))

    def likeness(owner: Path, table: Path) -> int:
        first, second = (set(re.findall(r"[^\W\d_]+|\d+", path.stem.lower())) for path in (owner, table))
        return len(first & second)

    return {
        owner: table
        for owner in owners
        for table in tables
        if (own := likeness(owner, table))
        and all(likeness(owner, other) < own for other in tables if other != table)
        and all(likeness(other, table) < own for other in owners if other != owner)
    }
