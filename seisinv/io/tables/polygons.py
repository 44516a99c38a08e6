"""Polygons as tables of corners: plain, CSV, Irap's with rows of 999 between them, and ZMAP's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seisinv.errors import InputError
from seisinv.io.tables.horizons import PAIR_NAMES, named_pairs
from seisinv.io.tables.numbers import HUGE, SENTINELS
from seisinv.io.tables.reader import Table, read_table
from seisinv.io.text import read_text
from seisinv.io.units import LENGTH_M

# The names of a column that tells the polygons apart, as name_key gives them.
PART_NAMES = r"(poly(gon|line)?|seg(ment)?|part|ring|shape)(id|no|number|index|name)?"
# These may as well number or name the corners.
VAGUE_PART_NAMES = r"f?id|name"
# A row with one of these as both its positions ends a polygon.
SEPARATORS = (999.0, *SENTINELS)
_ZMAP_HEADER = re.compile(r"^[ \t]*@.*\n((?:.*\n)*?)[ \t]*@.*$", re.M)


@dataclass(frozen=True, eq=False)
class Outline:
    """`rings` are the (corner, 2) positions of each polygon, and `lines` where each starts in the file.

    `coordinates` is "lines" for inline and crossline, "xy" for X and Y in m, and None if nothing says which.
    """

    coordinates: str | None
    rings: tuple[np.ndarray, ...]
    lines: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()


def read_polygons(
    path: str | Path, *, coordinates: str | None = None, columns: Sequence[str | int] | None = None
) -> Outline:
    """`columns` gives the two positions, by name or by number from 1."""
    table = _table(Path(path))
    pairs = named_pairs(table) or _prefixed_pair(table)
    if columns is None:
        chosen = list(pairs.get(coordinates or "xy", next(iter(pairs.values()), ()))) or _unnamed_pair(table)
    else:
        chosen = [table.select(column, "columns") for column in columns]
        if chosen[0] == chosen[1]:
            raise InputError(path, "columns names one column twice", "give X and Y, or inline and crossline")
    headed = next((kind for kind, pair in pairs.items() if list(pair) == chosen), None)
    if coordinates and headed not in (None, coordinates):
        cause = f"coordinates is {coordinates}, but the columns are {', '.join(map(table.label, chosen))}"
        raise InputError(path, cause, f"set coordinates: {headed}")

    corners = np.column_stack([table.numbers(column) for column in chosen])
    starts, rings = zip(*_rings(table, corners, _parts(table, chosen)), strict=True)
    table.note_unknown_units(*chosen)
    if (scale := LENGTH_M.get(table.unit(chosen[0]) or "", 1.0)) != 1:
        table.notes.append(f"X and Y were converted from {table.unit(chosen[0])} to metres.")
    return Outline(coordinates or headed, tuple(ring * scale for ring in rings), starts, tuple(table.notes))


def _table(path: Path) -> Table:
    """A ZMAP header, which lies between two lines with @ and has a line for each column, becomes a row of names."""
    text = read_text(path)
    if header := _ZMAP_HEADER.search(text):
        if re.match(r".*,\s*GRID\s*,", header[0], re.I):
            raise InputError(path, "this is a ZMAP grid, not a polygon", "export the polygon as ZMAP lines")
        fields = [line.split(",")[0] for line in header[1].splitlines() if line.count(",") > 2]
        names = " ".join(re.sub(r"\(.*|\W", "", name) for name in fields)
        text = "\n" * text.count("\n", 0, header.end()) + names + text[header.end() :]
    # A row of 999 need not be as wide as the others, which the table's reader asks for.
    rows = text.split("\n")
    for n in range(1, len(rows)):
        if re.fullmatch(r"(?:\s*999(?:\.0*)?(?![\d.])\s*[,;]?)+", rows[n]) and re.match(r"[\s\d.,;+-]+$", rows[n - 1]):
            rows[n] = re.sub(r"[-+]?\d[\d.]*", "999", rows[n - 1])
    return read_table(path, "\n".join(rows))


def _prefixed_pair(table: Table) -> dict[str, tuple[int, int]]:
    """X and Y under such names as RMS's X_UTME and Y_UTMN."""
    x, y = (table.find(f"{name}.*") for name in ("x(?!l)", "y"))
    return {"xy": (x[0], y[0])} if len(x) == len(y) == 1 else {}


def _unnamed_pair(table: Table) -> list[int]:
    """The first two columns of numbers, unless the first may just count the corners or the polygons."""
    numeric = table.numeric
    if table.find("lat(itude)?|lon(g|gitude)?"):
        raise InputError(table.path, "the corners are in degrees", "export them in the seismic's X and Y")
    unclear = len(numeric) < 2 or any(table.find(pattern) for pair in PAIR_NAMES.values() for pattern in pair)
    if len(numeric) > 2:
        first = table.numbers(numeric[0])
        unclear |= bool(np.isin(np.diff(first[~np.isin(first, SEPARATORS)]), (0, 1)).all())
    if unclear:
        cause = f"cannot tell the two positions among {table.listing}"
        raise InputError(table.path, cause, "set columns to X and Y, or to inline and crossline")
    if len(numeric) > 2:
        table.notes.append(f"The positions are taken from {' and '.join(map(table.label, numeric[:2]))}.")
    return numeric[:2]


def _parts(table: Table, chosen: list[int]) -> np.ndarray:
    """For each row, a value that changes where another polygon starts."""
    named = table.find(PART_NAMES, numeric=False)
    # Without names, the fourth of X, Y, Z and a number is usually the polygon's.
    vague = table.find(VAGUE_PART_NAMES, numeric=False) if any(table.names) else table.numeric[3:4]
    changes = np.zeros(len(table.lines), bool)
    for column in set(named + vague) - set(chosen):
        cells = np.array(table.columns[column])
        # A spreadsheet often names a polygon in its first row alone.
        cells = cells[np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))]
        own = np.r_[False, cells[1:] != cells[:-1]]
        if column in named or np.bincount(np.cumsum(own)).min() >= 3:
            changes |= own
    return np.cumsum(changes)


def _rings(table: Table, corners: np.ndarray, parts: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Each polygon with its first line. One ends at a separator, with its part, or on its own first corner."""
    void = np.isin(corners, SEPARATORS) | ~(np.abs(corners) < HUGE)
    rows: list[list[int]] = [[]]
    for row, corner in enumerate(corners):
        if void[row].all():
            rows.append([])
        elif not (np.abs(corner) < HUGE).all() or (corner[void[row]] < 0).any():
            raise InputError(table.path, f"line {table.lines[row]} lacks a position", "complete or remove the line")
        elif row and parts[row] != parts[row - 1]:
            rows.append([row])
        elif row and (corner == corners[row - 1]).all():
            continue
        elif rows[-1] and (corner == corners[rows[-1][0]]).all():
            rows.append([])
        else:
            rows[-1].append(row)
    if not (rows := [own for own in rows if own]):
        raise InputError(table.path, "the file holds no corners", "check the path and the file")
    for own in rows:
        _check_one_ring(table, own)
    return [(table.lines[own[0]], corners[own]) for own in rows]


def _check_one_ring(table: Table, rows: list[int]) -> None:
    lines = np.array(table.lines[rows[0] : rows[-1] + 1])
    if len(rows) < 3:
        cause = f"the polygon that starts on line {lines[0]} has only {len(rows)} of the three corners that it needs"
        raise InputError(table.path, cause, "complete or remove it")
    gaps = np.flatnonzero(np.diff(lines) > np.diff(lines).min()) + 1
    if len(gaps) and np.diff([0, *gaps, len(lines)]).min() >= 3:
        cause = f"the break before line {lines[gaps[0]]} may or may not start another polygon"
        raise InputError(table.path, cause, "remove it, or put a row of 999 there")
