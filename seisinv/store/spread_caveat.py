"""The mark on figures that show how far realizations differ, and are no probability.

Co-simulation keeps what matches the seismic best, so its realizations draw together however little the data say.
"""

import json
import re

import h5py

from seisinv.io.checkpoint import Writer

ATTRIBUTE = "caveat"
# Without a comma or a colon, and short enough for a line of a SEG-Y header.
MARK = "a spread of realizations and not a probability"
SUMMARY = f"P10, P50, P90, std and what follows from them are {MARK}: the truth often lies outside"
_FIGURES = re.compile(r"(?!parameter_).*_(std|p10|p50|p90|reduction)|(condition|connected.*)_probability|.*volume")


def applies(name: str, file: h5py.File) -> bool:
    """Whether the result of that file name needs the mark. Its stored config decides, even if it has no mark."""
    if name not in ("uncertainty.h5", "decisions.h5"):
        # Whatever step two's method, `meta-invert` co-simulates.
        return name == "meta.h5"
    return json.loads(file.attrs["config"])["geostat"]["method"] != "mcmc"


def is_spread(variable: str) -> bool:
    """Whether a variable is a measure of spread, or follows from one.

    >>> [is_spread(name) for name in ("vp_p10", "thickness_std", "vp_mean")]
    [True, True, False]
    """
    return bool(_FIGURES.fullmatch(variable))


def mark(writer: Writer) -> None:
    """Mark a result that has all its variables: the file, and those variables."""
    writer.note(**{ATTRIBUTE: SUMMARY})
    for variable in filter(is_spread, writer.file):
        writer.file[variable].attrs[ATTRIBUTE] = MARK
