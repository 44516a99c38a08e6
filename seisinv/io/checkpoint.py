"""Result files: HDF5 with named dimensions, which appear whole or not at all."""

import errno
import json
import os
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from seisinv import __version__
from seisinv.errors import InputError
from seisinv.grid import Grid

FORMAT_VERSION = 1
SIGNATURE = b"\x89HDF\r\n\x1a\n"
CUBE = ("inline", "crossline", "time")
# The most values of one inline in a chunk: 1 MB as float32. `store.results.blocks` is aligned to the chunks.
CHUNK_VALUES = 2**18
FLUSH_SECONDS = 0.5
UNITS = {
    "vp": "m/s",
    "vs": "m/s",
    "rho": "kg/m3",
    "ip": "m/s kg/m3",
    "is": "m/s kg/m3",
    "depth": "m",
    "dip": "ms/m",
    "azimuth": "degree",
}


class Writer:
    """Adds variables to the root of a file, in the form that xarray reads."""

    def __init__(self, file: h5py.File) -> None:
        self.file = file

    def axis(self, name: str, values: Any, units: str = "") -> None:
        """A dimension, and its coordinates."""
        self._create(name, np.asarray(values), units).make_scale(name)

    def grid(self, grid: Grid) -> None:
        """The axes inline, crossline and time, and the maps x and y."""
        self.axis("inline", grid.inlines)
        self.axis("crossline", grid.crosslines)
        self.axis("time", grid.time_ms, "ms")
        self.variable("x", CUBE[:2], grid.x_m, "m")
        self.variable("y", CUBE[:2], grid.y_m, "m")

    def variable(self, name: str, dimensions: tuple[str, ...], values: Any, units: str = "") -> None:
        """An array on axes that the file has already. `values` are reshaped to them."""
        shape = [len(self.file[dimension]) for dimension in dimensions]
        self._attach(self._create(name, np.asarray(values).reshape(shape), units), dimensions)

    def cube(self, name: str, units: str = "", leading: tuple[str, ...] = (), dtype: Any = np.float32) -> h5py.Dataset:
        """An empty cube, to be filled by blocks of inlines."""
        if name not in self.file:
            inlines, crosslines, samples = (len(self.file[dimension]) for dimension in CUBE)
            across = min(crosslines, max(CHUNK_VALUES // samples, 1))
            chunks = (*[1] * len(leading), chunk_inlines(inlines, crosslines * samples), across, samples)
            shape = [len(self.file[dimension]) for dimension in leading + CUBE]
            dataset = self.file.create_dataset(name, shape, dtype, chunks=chunks, fill_time="never")
            dataset.attrs["units"] = units or "1"
            self._attach(dataset, leading + CUBE)
        return self.file[name]

    def put(
        self, name: str, inlines: slice, values: np.ndarray, units: str = "", leading: tuple[str, ...] = ()
    ) -> None:
        """Write (*leading, trace, time) values of whole inlines into a cube, which is made on first use."""
        dataset = self.cube(name, units, leading, np.float32 if values.dtype.kind == "f" else values.dtype)
        dataset[..., inlines, :, :] = values.reshape(*values.shape[: len(leading)], -1, *dataset.shape[-2:])

    def note(self, **attributes: Any) -> None:
        """Attributes of the file; lists and mappings are stored as JSON."""
        for name, value in attributes.items():
            self.file.attrs[name] = json.dumps(value) if isinstance(value, list | Mapping) else value

    def _create(self, name: str, values: np.ndarray, units: str) -> h5py.Dataset:
        if values.dtype.kind == "U":
            return self.file.create_dataset(name, data=values.astype(object), dtype=h5py.string_dtype())
        dataset = self.file.create_dataset(name, data=values)
        if units:
            dataset.attrs["units"] = units
        return dataset

    def _attach(self, dataset: h5py.Dataset, dimensions: tuple[str, ...]) -> None:
        for axis, dimension in enumerate(dimensions):
            dataset.dims[axis].attach_scale(self.file[dimension])
        if set(CUBE) <= set(dimensions):
            dataset.attrs["coordinates"] = "x y"


def chunk_inlines(inlines: int, inline_cells: int) -> int:
    """Inlines per chunk. Blocks that are a multiple of this are read and written without waste."""
    return min(inlines, max(CHUNK_VALUES // 8 // inline_cells, 1))


def partial_name(path: Path) -> Path:
    """The hidden name under which this process writes a file until it is whole."""
    return path.with_name(f".{path.name}.{os.getpid()}.partial")


@contextmanager
def _flushing(descriptor: int) -> Iterator[None]:
    """Send a file to the disk while it is being written, so that little is left to wait for at its end."""
    done = threading.Event()

    def flush() -> None:
        while not done.wait(FLUSH_SECONDS):
            os.fsync(descriptor)

    with ThreadPoolExecutor(1) as pool:
        flushed = pool.submit(flush)
        try:
            yield
        finally:
            done.set()
    # The system reports a failed write only once.
    flushed.result()


def publish(partial: Path, path: Path) -> None:
    """Put a finished file in place, so that even a power cut leaves either the old file or the new one."""
    with partial.open("rb+") as file:
        os.fsync(file.fileno())
    partial.replace(path)
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextmanager
def writing(path: Path, **attributes: Any) -> Iterator[Writer]:
    """The file replaces `path` when the block ends without an error, and otherwise leaves no trace."""
    partial = partial_name(path)
    try:
        # Through a Python file, a full disk is an ordinary OSError and leaves the HDF5 library in working order.
        # It has to be a buffered one: h5py would not notice a raw file's short write.
        with partial.open("w+b") as raw, _flushing(raw.fileno()), h5py.File(raw, "w", rdcc_nbytes=0) as file:
            writer = Writer(file)
            writer.note(format_version=FORMAT_VERSION, program="seisinv", program_version=__version__, **attributes)
            yield writer
        publish(partial, path)
    except Exception as error:
        # Closing after a failed write fails too, in ways that hide the reason.
        cause: BaseException | None = error
        while cause is not None and not (isinstance(cause, OSError) and cause.errno):
            cause = cause.__context__
        if isinstance(cause, OSError) and not isinstance(error, InputError):
            raise OSError(cause.errno, cause.strerror, cause.filename or str(path)) from None
        raise
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def reading(path: Path) -> Iterator[h5py.File]:
    """Open a result. No lock is taken, so a viewer's does not matter: files are replaced, never changed."""
    try:
        file = _open(path)
    except OSError as error:
        if error.errno not in (None, errno.ENOENT):
            raise InputError(path, f"it cannot be read: {os.strerror(error.errno)}", "mend that") from None
        if path.exists():
            with path.open("rb") as raw:
                start = raw.read(len(SIGNATURE))
            # A file that was cut short starts with a part of the signature, or with zeros.
            if not SIGNATURE.startswith(start) and start.strip(b"\0"):
                raise _foreign(path) from None
        raise DamagedResult(path, "it is cut short or missing", "run its stage again") from None
    with file:
        if "format_version" not in file.attrs or str(file.attrs.get("program")) != "seisinv":
            raise _foreign(path)
        if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
            cause = f"it has format version {version}, and seisinv {__version__} reads up to version {FORMAT_VERSION}"
            raise InputError(
                path, cause, f"upgrade seisinv to {file.attrs['program_version']}, or choose another --output"
            )
        yield file


def _open(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r", locking=False, rdcc_nbytes=0)
    except OSError as error:
        if "locking" not in str(error):
            raise
        # This process has it open already, as in a notebook, and HDF5 wants the same locking for both.
        return h5py.File(path, "r", rdcc_nbytes=0)


def _foreign(path: Path) -> InputError:
    return InputError(path, "seisinv did not write this file", "move it away, or choose another --output")


class DamagedResult(InputError):
    """A result file that is missing or cannot be opened at all."""


def read_rows(dataset: h5py.Dataset, inlines: slice = slice(None), first: slice | None = None) -> np.ndarray:
    """Whole inlines of a cube as (*leading, trace, time). `first` selects along the leading axis."""
    values = dataset[..., inlines, :, :] if first is None else dataset[first, inlines, :, :]
    return values.reshape(*values.shape[:-3], -1, values.shape[-1])
