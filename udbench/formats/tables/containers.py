"""Compressed files, archives, workbooks and numpy's files. Each library is loaded only when its format turns up."""

import io
import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import PurePath
from typing import IO, Any

import numpy as np

from udbench.core.errors import InputError, UdbenchError, quote
from udbench.core.limits import MAX_FILE_BYTES, MAX_WORKBOOK_BYTES
from udbench.formats.tables.workbook import grid_of_workbook
from udbench.objects.arrays import Entries

_COMPRESSED = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma"}
_ZIP, _NPY, _OLD_EXCEL = b"PK\x03\x04", b"\x93NUMPY", b"\xd0\xcf\x11\xe0"
_MOST_MEMBERS = 10_000


def unpacked(data: bytes, name: str) -> tuple[bytes, str]:
    """What a compressed file or a zip file of one member holds, and its suffix. Anything else stays as it is."""
    path = PurePath(name)
    for signature, module in _COMPRESSED.items():
        if data.startswith(signature):
            with _reading(f"{module} file"):
                inner = _whole(lambda module=module: import_module(module).open(io.BytesIO(data)))  # type: ignore[misc]
            return inner, (PurePath(path.stem) if path.suffix in (".gz", ".bz2", ".xz") else path).suffix.lower()
    if data.startswith(_ZIP):
        with _archive(data) as archive:
            if _kind(archive) is None:
                members = [
                    one for one in archive.namelist() if not one.endswith("/") and not one.startswith("__MACOSX/")
                ]
                if len(members) != 1:
                    raise InputError(f"this archive has {len(members)} files, where one was expected: unpack it")
                return _whole(lambda: archive.open(members[0])), PurePath(members[0]).suffix.lower()
    if data.startswith(_OLD_EXCEL):
        raise InputError("this is an old or an encrypted Excel file: save it as .xlsx or .csv")
    return data, path.suffix.lower()


def binary_content(data: bytes, sheet: str | None) -> Any:
    """A workbook's Grid, a numpy array or a sparse matrix's Entries. None for any other bytes."""
    if data.startswith(_NPY):
        return _array(data)
    if not data.startswith(_ZIP):
        return None
    with _archive(data) as archive:
        kind, size = _kind(archive), sum(member.file_size for member in archive.infolist())
        if size > (most := MAX_WORKBOOK_BYTES if kind == "workbook" else MAX_FILE_BYTES):
            raise InputError(f"unpacks to more than the limit of {most >> 20} MiB")
        if kind == "workbook":
            return grid_of_workbook(data, archive, sheet)
        if kind is None:
            raise InputError("this is an archive within an archive: unpack it")
        return _sparse({name.removesuffix(".npy"): _array(archive.read(name)) for name in archive.namelist()})


def _sparse(saved: dict[str, Any]) -> Entries:
    """What scipy's `save_npz` writes. Repeated cells add up, as they do there."""
    kind, values, (height, width) = str(saved["format"].astype(str)), saved["data"], saved["shape"].tolist()
    if kind == "coo":
        row, column = saved["coords"] if "coords" in saved else (saved["row"], saved["col"])
    elif kind == "dia":
        column = np.indices(values.shape)[1]
        row = column - saved["offsets"][:, None]
        values = values * ((row >= 0) & (row < height) & (column < width))
    else:  # by rows, by columns, or by rows of blocks
        values, start = values if kind == "bsr" else values[:, None, None], saved["indptr"]
        (block, down, across), line = np.indices(values.shape), start.searchsorted(np.arange(len(values)), "right") - 1
        row, column = line[block] * values.shape[1] + down, saved["indices"][block] * values.shape[2] + across
        row, column = {"csr": (row, column), "bsr": (row, column), "csc": (column, row)}[kind]
    filled = values != 0
    cells, place = np.unique(np.ravel_multi_index((row[filled], column[filled]), (height, width)), return_inverse=True)
    sums = np.zeros(len(cells), dtype=values.dtype)
    np.add.at(sums, place, values[filled])
    return Entries((height, width), cells // width, cells % width, sums, {})


@contextmanager
def _reading(what: str) -> Iterator[None]:
    """Each library has errors of its own for a damaged file."""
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
    if data.count(b"PK\x01\x02") > _MOST_MEMBERS:
        raise InputError(f"this archive has more than the limit of {_MOST_MEMBERS:,} files")
    with _reading("zip file or workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        yield archive


def _kind(archive: zipfile.ZipFile) -> str | None:
    names = archive.namelist()
    return "workbook" if "xl/workbook.xml" in names else "sparse" if "format.npy" in names else None


def _whole(opened: Callable[[], IO[bytes]]) -> bytes:
    """It is first measured without being kept, so that a bomb costs no memory."""
    size = 0
    with opened() as file:
        while chunk := file.read(1 << 22):
            if (size := size + len(chunk)) > MAX_FILE_BYTES:
                raise InputError(f"unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB")
    with opened() as file:
        return file.read()


def _array(data: bytes) -> Any:
    with _reading(".npy file"):
        file = io.BytesIO(data)
        is_first = np.lib.format.read_magic(file) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
        shape, _, kind = read_header(file)
        if kind.hasobject:
            raise InputError("this .npy file holds pickled Python objects, which are not safe to read: save numbers")
        if math.prod(shape) * max(kind.itemsize, 1) > len(data):
            raise InputError(f"declares an array of shape {shape}, more than the file holds")
        return np.load(io.BytesIO(data), allow_pickle=False)
