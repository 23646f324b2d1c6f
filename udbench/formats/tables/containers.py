"""Compressed files, archives, workbooks, Parquet and numpy's files. A library is loaded when its format turns up."""

import io
import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import PurePath
from typing import IO, Any, NamedTuple

import numpy as np

from udbench.core.errors import InputError, UdbenchError, quote
from udbench.core.limits import MAX_FILE_BYTES, MAX_WORKBOOK_BYTES
from udbench.formats.tables.parquet import content_of_parquet
from udbench.formats.tables.workbook import read_sheet

# Each kind of file is known by its first bytes.
_COMPRESSED = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma"}
_ZIP = b"PK\x03\x04"
_NPY = b"\x93NUMPY"
_PARQUET = b"PAR1\x15"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

# Each kind of zip file is known by one of its members.
_IN_A_WORKBOOK = "xl/workbook.xml"
_IN_A_SPARSE_MATRIX = "format.npy"

_ZIP_MEMBER = b"PK\x01\x02"
_MOST_MEMBERS = 10_000


class Unpacked(NamedTuple):
    """The content of a file, and the suffix that it would have by itself."""

    data: bytes
    suffix: str


def unpacked(data: bytes, name: str) -> Unpacked:
    """Return what a compressed file or a zip file of one member holds. Anything else stays as it is."""
    path = PurePath(name)
    for signature, module in _COMPRESSED.items():
        if data.startswith(signature):
            inner = PurePath(path.stem) if path.suffix in (".gz", ".bz2", ".xz") else path
            return Unpacked(_decompressed(data, module), inner.suffix.lower())

    if data.startswith(_ZIP):
        with _archive(data) as archive:
            if {_IN_A_WORKBOOK, _IN_A_SPARSE_MATRIX}.isdisjoint(archive.namelist()):
                return _only_member(archive)
    if data.startswith(_OLD_EXCEL):
        raise InputError("this is an old or an encrypted Excel file: save it as .xlsx or .csv")
    return Unpacked(data, path.suffix.lower())


def binary_content(data: bytes, sheet: str | None) -> Any:
    """Return a workbook's sheet, a Parquet file's content, an array or a sparse matrix. Any other bytes give None."""
    if data.startswith(_NPY):
        return _array(data)
    if data.startswith(_PARQUET):
        _require("pyarrow", "Parquet")
        with _reading("Parquet file"):
            return content_of_parquet(data, sheet)
    if not data.startswith(_ZIP):
        return None

    with _archive(data) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if _IN_A_WORKBOOK in archive.namelist():
            _check_unpacked_size(size, MAX_WORKBOOK_BYTES)
            return read_sheet(data, archive, sheet)
        if _IN_A_SPARSE_MATRIX in archive.namelist():
            _check_unpacked_size(size, MAX_FILE_BYTES)
            return _sparse_matrix(data)
    raise InputError("this is an archive within an archive: unpack it")


def _require(library: str, what: str) -> None:
    try:
        import_module(library)
    except ImportError:
        raise InputError(f"reading {what} needs {library}: `pip install {library}`, or save it as CSV") from None


@contextmanager
def _reading(what: str) -> Iterator[None]:
    """Turn any library's error about a damaged file into udbench's own."""
    try:
        yield
    except UdbenchError:
        raise
    except Exception as error:
        raise InputError(
            f"not a readable {what}; this binary file may be cut short or damaged ({quote(error)})"
        ) from None


@contextmanager
def _archive(data: bytes) -> Iterator[zipfile.ZipFile]:
    if data.count(_ZIP_MEMBER) > _MOST_MEMBERS:
        raise InputError(f"this archive has more than the limit of {_MOST_MEMBERS:,} files")
    with _reading("zip file or workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        yield archive


def _only_member(archive: zipfile.ZipFile) -> Unpacked:
    members = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX/")]
    if len(members) != 1:
        raise InputError(f"this archive has {len(members)} files, where one was expected: unpack it")
    return Unpacked(_whole(lambda: archive.open(members[0])), PurePath(members[0]).suffix.lower())


def _decompressed(data: bytes, module: str) -> bytes:
    with _reading(f"{module} file"):
        return _whole(lambda: import_module(module).open(io.BytesIO(data)))


def _whole(opened: Callable[[], IO[bytes]]) -> bytes:
    """Read a packed file. It is first measured without being kept, so that a bomb costs no memory."""
    size = 0
    with opened() as file:
        while chunk := file.read(1 << 22):
            size += len(chunk)
            _check_unpacked_size(size, MAX_FILE_BYTES)
    with opened() as file:
        return file.read()


def _check_unpacked_size(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"unpacks to more than the limit of {limit >> 20} MiB")


def _array(data: bytes) -> Any:
    with _reading(".npy file"):
        file = io.BytesIO(data)
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        shape, _, kind = read_header(file)

        if kind.hasobject:
            raise InputError("this .npy file holds pickled Python objects, which are not safe to read: save numbers")
        if math.prod(shape) * max(kind.itemsize, 1) > len(data):
            raise InputError(f"declares an array of shape {shape}, more than the file holds")
        return np.load(io.BytesIO(data), allow_pickle=False)


def _sparse_matrix(data: bytes) -> Any:
    _require("scipy", "a sparse matrix")
    matrix = import_module("scipy.sparse").load_npz(io.BytesIO(data))
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # scipy's compiled code trusts the indices.
    return matrix.tocoo()
