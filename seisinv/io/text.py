"""Open, decode and replace files, with errors that a user can act on."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from seisinv.errors import InputError

MAX_TEXT_BYTES = 1 << 30
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF document",
    b"\x89HDF": "an HDF5 file",
    b"LASF": "a lidar point cloud",
}


@contextmanager
def opened(path: str | Path) -> Iterator[BinaryIO]:
    """Open a file to read its bytes."""
    path = Path(path)
    try:
        if not path.exists():
            raise InputError(path, "no such file", "check the path; paths in a config are relative to the config file")
        if not path.is_file():
            raise InputError(path, "this is a folder or a device, not a file", "give the path of a file")
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})", "check its path and permissions") from None


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file to write, so that it appears whole or not at all."""
    with standing_in(path) as partial, partial.open("wb") as file:
        yield file


@contextmanager
def standing_in(path: Path) -> Iterator[Path]:
    """A path to write to, whose file replaces `path` if the block ends without an error."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        raise InputError(path, f"cannot be written ({error.strerror})", "check the folder and its free space") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def read_text(path: str | Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending as a newline."""
    with opened(path) as file:
        if os.fstat(file.fileno()).st_size > MAX_TEXT_BYTES:
            raise InputError(path, "the file is over 1 GB, too large for a text file", "check the path, or thin it")
        raw = file.read()
    for magic, kind in _NOT_TEXT.items():
        if raw.startswith(magic):
            raise InputError(path, f"the file is {kind}, not text", "save it as plain text, such as CSV")
    try:
        text = _decode(raw).rstrip("\0\x1a")
    except UnicodeDecodeError as error:
        raise InputError(path, f"byte {error.start} is not valid {error.encoding}", "save it as UTF-8") from None
    if "\0" in text:
        raise InputError(path, "the file is binary, not text", "check the path, or save it as UTF-8 text")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(raw: bytes) -> str:
    for mark, codec in _MARKS:
        if raw.startswith(mark):
            return raw.decode(codec)
    # UTF-16 without a mark: Latin letters and digits leave every other byte zero.
    even, odd = raw[0:400:2], raw[1:400:2]
    for zeros, others, codec in ((even, odd, "utf-16-be"), (odd, even, "utf-16-le")):
        if zeros.count(0) > 0.6 * len(zeros) and others.count(0) < 0.1 * len(others):
            return raw.decode(codec)
    # Byte by byte, because a UTF-8 file may have had words pasted in from an older program.
    text = raw.decode("utf-8", "surrogateescape")
    return text if text.isascii() else text.translate(_WINDOWS_1252)
