"""Write cubes and angle gathers as SEG-Y rev 1 with big-endian IEEE floats."""

import struct
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from seisinv.errors import InputError
from seisinv.grid import Grid
from seisinv.io.segy.geometry import CDP_BYTE, HUNDREDTHS, OFFSET_BYTE
from seisinv.io.segy.layout import FILE_HEADER_BYTES, FOUR_BYTE_FIELDS, TRACE_HEADER_BYTES, Headers
from seisinv.io.segy.reader import WEIGHT_BYTE, Cube, Survey
from seisinv.io.segy.time_axis import DEPTH_TRACE_CODE, WRITTEN_IN_TIME, time_scale, trace_codes
from seisinv.io.text import replacing

INT16_MAX, INT32_MAX = 2**15 - 1, 2**31 - 1
# The caller's share of the text header's 40 lines. The legend takes up to four, and the standard two.
TEXT_LINES = 34
# The header bytes of lag time A, the delay, the number of samples, their interval, and the scalar of times.
TIME_FIELDS = (105, 109, 115, 117, 215)
WRITTEN_IN_DEPTH = "VERTICAL AXIS: DEPTH IN M BELOW SEA LEVEL"


def write_segy(
    path: str | Path,
    grid: Grid,
    values: Any,
    *,
    text: list[str],
    like: Cube | np.ndarray | None = None,
    survey: Survey | None = None,
    angles: Sequence[float] | np.ndarray | None = None,
    in_depth: bool = False,
) -> None:
    """Write the live traces of `values`, which is read one inline at a time. NaN is written as 0.

    `values` is (inline, crossline, time), or (inline, crossline, angle, time) with `angles`. Given the input's
    `survey` and `like` (a cube read from it, or that cube's `trace_index`), the traces keep its order, and its headers
    unless that would lose their positions. With `in_depth`, the grid's times are depths in m, and the headers say so.
    """
    path = Path(path)
    source = like.trace_index if isinstance(like, Cube) else like
    if source is None or survey is None:
        source, survey = np.full(grid.live.shape, -1), None
    elif source.shape != grid.live.shape or source.max() >= survey.traces:
        raise InputError(survey.path, "its traces are not those that the result came from", "run the inversion again")
    # One field gives the unit of both positions and depths, so headers in feet cannot go with depths in metres.
    if survey is not None and (not _keeps_positions(survey) or (in_depth and survey.layout.in_feet)):
        survey = None
    fold = 1 if angles is None else len(angles)
    degrees = np.zeros(1) if angles is None else np.asarray(angles, float)
    hundredths = bool((degrees != degrees.round()).any())
    interval_us, delay, delay_scalar = _time_fields(path, grid)
    legend = _legend(survey, angles is not None, hundredths, in_depth)

    slots = np.full(grid.live.shape, -1)
    # Each live trace's place in the file: the input's order, and then those that the input lacks.
    input_order = np.argsort(np.where(source < 0, INT32_MAX, source)[grid.live], kind="stable")
    slots[grid.live] = np.argsort(input_order)
    trace_bytes = TRACE_HEADER_BYTES + 4 * grid.samples
    xy_scale = _coordinate_scale(grid)
    with replacing(path) as file:
        file.write(_text_header(text, legend))
        file.write(_binary_header(grid.samples, interval_us, fold, survey is not None and survey.layout.in_feet))
        for row in np.flatnonzero(grid.live.any(axis=1)).tolist():
            columns = np.flatnonzero(grid.live[row])
            columns = columns[np.argsort(slots[row, columns])]
            slot = slots[row, columns]
            own = _new_headers(grid, row, columns, slot, xy_scale)
            if survey is not None:
                _copy_headers(own, survey, source[row, columns], delay_scalar)
            records = np.empty((len(columns) * fold, trace_bytes), np.uint8)
            records[:, :TRACE_HEADER_BYTES] = np.repeat(own.raw, fold, axis=0)
            headers = Headers(records, ">")
            for byte, value in zip(TIME_FIELDS, (0, delay, grid.samples, interval_us, delay_scalar), strict=True):
                headers.put(byte, value & 0xFFFF, "u2")
            if in_depth:
                headers.put(29, DEPTH_TRACE_CODE, "i2")
            if survey is None:
                headers.put(5, (slot[:, None] * fold + np.arange(1, fold + 1)).ravel())
            if angles is not None or (survey is not None and survey.angles is not None):
                headers.put(OFFSET_BYTE, np.tile((degrees * (100 if hundredths else 1)).round(), len(columns)))
            samples = np.asarray(values[row], np.float32)[columns].reshape(len(records), grid.samples)
            records[:, TRACE_HEADER_BYTES:].view(">f4")[:] = np.where(np.isfinite(samples), samples, 0)
            breaks = [0, *(np.flatnonzero(np.diff(slot) != 1) + 1), len(slot)]
            for start, stop in pairwise(breaks):
                file.seek(FILE_HEADER_BYTES + int(slot[start]) * fold * trace_bytes)
                file.write(records[start * fold : stop * fold].data)


def _keeps_positions(survey: Survey) -> bool:
    """Not if they lie where rev 1 has its times, or only in a header extension."""
    overwritten = survey.position_bytes & {byte + n for byte in TIME_FIELDS for n in (0, 1)}
    return not overwritten and (survey.xy_bytes is not None or bool(np.isnan(survey.grid.x_m).all()))


def _time_fields(path: Path, grid: Grid) -> tuple[int, int, int]:
    """The sample interval in microseconds, the delay and the delay's scalar, each of which must fit two bytes."""
    interval_us = round(grid.dt_ms * 1000)
    if 0 < interval_us <= INT16_MAX and abs(interval_us - grid.dt_ms * 1000) < 1e-3 and grid.samples < 2**16:
        for scalar, factor in ((0, 1), (-10, 10), (-100, 100), (-1000, 1000), (10, 0.1)):
            delay = grid.start_ms * factor
            if abs(delay) <= INT16_MAX and abs(delay - round(delay)) < 1e-6:
                return interval_us, round(delay), scalar
    cause = f"SEG-Y rev 1 cannot describe {grid.samples} samples at {grid.dt_ms:g} ms from {grid.start_ms:g} ms"
    raise InputError(path, cause, "choose a window_ms that starts on a whole millisecond, or use the HDF5 result")


def _coordinate_scale(grid: Grid) -> int:
    largest = max(float(np.abs(np.nan_to_num(values)).max()) for values in (grid.x_m, grid.y_m))
    return next((scale for scale in (100, 10) if largest * scale < INT32_MAX), 1)


def _new_headers(grid: Grid, row: int, columns: np.ndarray, slot: np.ndarray, xy_scale: int) -> Headers:
    headers = Headers(np.zeros((len(columns), TRACE_HEADER_BYTES), np.uint8), ">")
    headers.put(1, columns + 1)  # number in the line
    headers.put(5, slot + 1)  # number in the file
    headers.put(CDP_BYTE, grid.crosslines[columns])
    headers.put(29, 1, "i2")  # seismic data
    headers.put(71, -xy_scale, "i2")  # a negative scalar divides
    headers.put(89, 1, "i2")  # coordinates are lengths
    headers.put(181, np.nan_to_num(grid.x_m[row, columns] * xy_scale).round())
    headers.put(185, np.nan_to_num(grid.y_m[row, columns] * xy_scale).round())
    headers.put(189, grid.inlines[row])
    headers.put(193, grid.crosslines[columns])
    return headers


def _copy_headers(own: Headers, survey: Survey, traces: np.ndarray, delay_scalar: int) -> None:
    """Replace headers by those of the input's `traces`, which are sorted, with any -1 last."""
    traces = traces[traces >= 0]
    if not len(traces):
        return
    copied = Headers(survey.layout.read_headers(traces)[:, :TRACE_HEADER_BYTES], survey.layout.order)
    if copied.order == "<":
        copied = _to_big_endian(copied, survey)
    if not (copied.field(189).any() or copied.field(193).any()):
        # Other programs look here first, and a cropped line without numbers would lose its place.
        copied.raw[:, 188:196] = own.raw[: len(traces), 188:196]
    # These describe the input's samples, and other programs would apply them to the result.
    if WEIGHT_BYTE not in survey.position_bytes:
        copied.put(WEIGHT_BYTE, 0, "i2")
    copied.put(29, np.where(trace_codes(copied) == DEPTH_TRACE_CODE, 1, copied.field(29, "i2")), "i2")
    # Statics and mutes share their scalar with the delay.
    factor = time_scale(copied.field(215, "i2")) / time_scale(np.array([delay_scalar]))
    for byte in set(range(95, 115, 2)) - survey.position_bytes:
        copied.put(byte, (copied.field(byte, "i2") * factor).round().clip(-INT16_MAX - 1, INT16_MAX), "i2")
    own.raw[: len(traces)] = copied.raw


def _to_big_endian(headers: Headers, survey: Survey) -> Headers:
    swapped = Headers(headers.raw[:, np.arange(TRACE_HEADER_BYTES) ^ 1].copy(order="C"), ">")
    swapped.raw[:, 232:] = headers.raw[:, 232:]  # Rev 2 has the header's name here.
    for byte in (*FOUR_BYTE_FIELDS, *(survey.xy_bytes or ())):
        swapped.put(byte, headers.field(byte))
    for line_byte in (survey.inline_byte, survey.crossline_byte):
        if line_byte is not None:
            swapped.put(line_byte, headers.numbers(line_byte), headers.number_type(line_byte))
    return swapped


def _legend(survey: Survey | None, gathers: bool, hundredths: bool, in_depth: bool) -> list[str]:
    inline_byte, crossline_byte = (survey.inline_byte, survey.crossline_byte) if survey else (None, None)
    legend = [
        f"{WRITTEN_IN_DEPTH if in_depth else WRITTEN_IN_TIME}. SAMPLES: IEEE FLOAT",
        f"INLINE BYTE {inline_byte or 189}, CROSSLINE BYTE {crossline_byte or 193}",
        "TRACE HEADERS ARE THOSE OF THE INPUT" if survey else "X BYTE 181, Y BYTE 185, SCALAR BYTE 71",
    ]
    if gathers:
        legend.append(f"ANGLE BYTE {OFFSET_BYTE}, IN {HUNDREDTHS if hundredths else 'DEGREES'}")
    return legend


def _text_header(text: list[str], legend: list[str]) -> bytes:
    lines = [*text[:TEXT_LINES], *legend]
    lines += [""] * (38 - len(lines)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    cards = (f"C{number:2d} {' '.join(line.splitlines())}"[:80].ljust(80) for number, line in enumerate(lines, 1))
    return "".join(cards).encode("cp037", "replace")


def _binary_header(samples: int, interval_us: int, fold: int, in_feet: bool) -> bytes:
    header = bytearray(400)
    fields = {
        3213: fold,
        3217: interval_us,
        3221: samples,
        3225: 5,  # IEEE float
        3227: fold,
        3229: 4 if fold == 1 else 2,  # stacked, or CDP ensembles
        3255: 2 if in_feet else 1,
        3501: 0x0100,  # rev 1
        3503: 1,  # traces of one length
    }
    for byte, value in fields.items():
        struct.pack_into(">H", header, byte - 3201, value)
    return bytes(header)
