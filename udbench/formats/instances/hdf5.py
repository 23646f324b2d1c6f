"""The canonical instance file. docs/formats.md has the layout."""

import difflib
import io
import json
import math
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from udbench.core.errors import InputError, UdbenchError, quote
from udbench.core.features import format_version
from udbench.core.limits import MAX_DECIMALS, MAX_FILE_BYTES, MAX_POINTS
from udbench.core.market import check_size
from udbench.core.numbers import Ints
from udbench.core.rules import Rules
from udbench.core.terms import TERMS, Terms
from udbench.formats.exact_json import parse_json
from udbench.formats.instances.metadata import InstanceMetadata, describe
from udbench.formats.options import ReadOptions
from udbench.formats.records import check_version
from udbench.formats.text import decode
from udbench.objects.instance import Instance

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MOST_METADATA = 1 << 28  # bytes; it has the names of the bidders and the items
_BEST_COMPRESSION = 1100  # deflate cannot do better
_FILTERS = {h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_FLETCHER32}


def format_hdf5(instance: Instance) -> bytes:
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", libver=("earliest", "v108")) as file:
        file.attrs["format_version"] = np.int64(format_version(instance.features))
        for name in ("bidders", "items", "decimals"):
            file.attrs[name] = np.int64(getattr(instance, name))
        file.create_dataset("metadata", data=np.bytes_(describe(instance).to_json().encode()), track_times=False)
        if instance.terms.given:
            file.attrs["size_decimals"] = np.int64(instance.terms.size_decimals)
        arrays = {name: getattr(instance, name) for name in ("start", "item", "ticks", *instance.terms.given)}
        if instance.price_rules:
            arrays |= {f"rules_{name}": column for name, column in instance.price_rules.columns.items()}
        for name, array in arrays.items():
            values = array.astype("<i4" if name == "item" else "<i8")
            packing = {"chunks": (min(len(values), 1 << 17),), "compression": "gzip", "shuffle": True}
            file.create_dataset(name, data=values, track_times=False, **(packing if len(values) else {}))
    return buffer.getvalue()


def is_instance_file(path: Path) -> bool:
    """Say whether a file is HDF5 and has the arrays of an instance."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            return {"start", "item", "ticks"} <= set(file)
    except OSError:
        return False


def is_hdf5(data: bytes) -> bool:
    """MATLAB puts 512 bytes of its own first."""
    return data.startswith(SIGNATURE) or data.startswith(SIGNATURE, 512)


def parse_hdf5(data: bytes, options: ReadOptions = ReadOptions()) -> Instance:  # noqa: B008
    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            is_ours = "format_version" in file.attrs or any(name in file for name in ("start", "ticks"))
            return _read(file, len(data)) if is_ours else _read_matrix(file, len(data), options)
    except UdbenchError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError, MemoryError) as error:
        raise InputError(f"not a readable HDF5 file; it may be cut short or damaged ({error})") from None


def _read(file: h5py.File, file_size: int) -> Instance:
    """Our layout. Other languages write a number as an array of one, an integer as a double, and a vector as a row."""
    version, bidders, items, decimals = (
        _number(file, name, file_size) for name in ("format_version", "bidders", "items", "decimals")
    )
    check_version(version, InstanceMetadata.VERSION)
    check_size(bidders, items, 0)
    start = _integers(file, "start", bidders + 1, file_size)
    text = _text(file, file_size) if "metadata" in file else None
    described = InstanceMetadata.from_json(parse_json(text)) if text is not None else None
    if described is None:
        _check_nothing_is_missed(file, version)
    valuations = described.valuations if described else int(start[-1])
    check_size(bidders, items, valuations)
    item, ticks = (_integers(file, name, valuations, file_size) for name in ("item", "ticks"))
    given = {
        name: _integers(file, name, term.count(bidders, items), file_size)
        for name, term in TERMS.items()
        if version > 1 and name in file
    }
    places = _number(file, "size_decimals", file_size) if "size" in given else 0
    terms = Terms(given.get("size"), places, given.get("cost"), given.get("outside"))
    if not 0 <= places <= MAX_DECIMALS:
        raise InputError(f"the attribute 'size_decimals' must be from 0 to {MAX_DECIMALS}, found {places}")
    rules = _rules(file, items, file_size) if version > 2 else None
    metadata = json.loads(text)["metadata"] if text else {}
    instance = Instance(bidders, items, decimals, start, item, ticks, metadata, terms.canonical(), rules)
    if described and instance.sha256 != described.sha256:
        raise InputError(
            f"the content has hash {instance.sha256[:12]}, but the metadata says {described.sha256[:12]}: "
            "the file was damaged or edited"
        )
    return instance


def _check_nothing_is_missed(file: h5py.File, version: int) -> None:
    """Refuse a dataset that looks like part of the instance and would not be read. No hash can tell here."""
    first_version = dict.fromkeys(TERMS, 2) | {f"rules_{column.name}": 3 for column in fields(Rules)}
    for name in file:
        if name in first_version:
            if version < first_version[name]:
                raise InputError(f"the dataset {name!r} needs format_version {first_version[name]}, found {version}")
        elif meant := difflib.get_close_matches(name.lower().removesuffix("_options"), first_version, 1, 0.8):
            raise InputError(f"unknown dataset {quote(name)}. Name it {meant[0]!r}, or else something unlike that")


def _rules(file: h5py.File, items: int, file_size: int) -> Rules:
    """`Rules.check` holds the lengths against each other."""
    columns = {}
    for name in (spec.name for spec in fields(Rules)):
        length = _dataset(file, f"rules_{name}", file_size).size or 0
        columns[name] = _integers(file, f"rules_{name}", min(length, max(items, MAX_POINTS)), file_size)
    return Rules.of_columns(columns)


def _read_matrix(file: h5py.File, file_size: int, options: ReadOptions) -> Instance:
    """One plain matrix. MATLAB, R and Julia store it by columns, so it appears transposed, and only MATLAB says so."""
    names = [name for name in file if not str(name).startswith(("#", "_"))]
    if len(names) != 1:
        raise InputError(
            f"neither a udbench instance nor one matrix: it holds {quote(', '.join(map(str, names)) or 'nothing')}"
        )
    dataset = _dataset(file, names[0], file_size)
    if dataset.ndim != 2 or dataset.dtype.kind not in "iuf" or dataset.nbytes > MAX_FILE_BYTES:
        raise InputError(f"dataset {names[0]!r} must be a matrix of numbers within {MAX_FILE_BYTES >> 20} MiB")
    by_columns = "MATLAB_class" in dataset.attrs
    if options.layout not in ("matrix", "transposed") and not by_columns:
        rows, columns = dataset.shape
        raise InputError(
            f"dataset {names[0]!r} could be either way round. --layout matrix reads {rows} bidders and {columns} "
            f"items, as written from Python or C. --layout transposed reads {columns} and {rows}, as written from "
            "MATLAB, R or Julia"
        )
    matrix = dataset[()].T if by_columns != (options.layout == "transposed") else dataset[()]
    matrix = np.maximum(matrix, 0) if options.negative else matrix
    how = f"the matrix {names[0]!r} of an HDF5 file"
    return replace(Instance.from_matrix(matrix, decimals=options.decimals), metadata={"read_as": how})


def _number(file: h5py.File, name: str, file_size: int) -> int:
    if name not in file.attrs:
        if name in file:
            return int(_integers(file, name, 1, file_size)[0])
        raise InputError(f"not a udbench instance: the attribute {name!r} is missing")
    attribute = file.attrs.get_id(name)
    if attribute.shape is None or math.prod(attribute.shape) != 1 or attribute.dtype.kind not in "iuf":
        raise InputError(f"the attribute {name!r} must be one integer")
    return int(_whole(np.asarray(file.attrs[name]), f"the attribute {name!r}")[0])


def _text(file: h5py.File, file_size: int) -> str:
    note = _dataset(file, "metadata", file_size)
    if note.size != 1 or h5py.check_string_dtype(note.dtype) is None or note.dtype.itemsize > _MOST_METADATA:
        raise InputError(f"dataset 'metadata' must be one string of at most {_MOST_METADATA >> 20} MiB")
    return decode(bytes(np.asarray(note[()]).item()))


def _dataset(file: h5py.File, name: str, file_size: int) -> h5py.Dataset:
    """A dataset that lies in this file and is no larger than the file could hold."""
    link = file.get(name, getlink=True)
    if link is None:
        raise InputError(f"not a udbench instance: the dataset {name!r} is missing")
    dataset = file[name] if isinstance(link, h5py.HardLink) else None
    if not isinstance(dataset, h5py.Dataset) or dataset.is_virtual or dataset.external:
        raise InputError(f"{name!r} must be a dataset stored in this file, not a link or a pointer to other files")
    creation = dataset.id.get_create_plist()
    if any(creation.get_filter(k)[0] not in _FILTERS for k in range(creation.get_nfilters())):
        raise InputError(f"dataset {name!r} uses a filter other than gzip, shuffle and fletcher32")
    declared = max(dataset.size or 0, *(dataset.chunks or (0,)), 0) * dataset.dtype.itemsize
    if declared > _BEST_COMPRESSION * file_size:
        raise InputError(f"dataset {name!r} declares {declared:,} bytes, more than a file of {file_size:,} can hold")
    return dataset


def _integers(file: h5py.File, name: str, length: int, file_size: int) -> Ints:
    dataset = _dataset(file, name, file_size)
    is_vector = dataset.size == length and sum(side != 1 for side in dataset.shape) <= 1
    if not is_vector or dataset.dtype.kind not in "iuf":
        raise InputError(f"dataset {name!r} must hold {length} integers, found {dataset.shape} of {dataset.dtype}")
    return _whole(np.asarray(dataset[()]), f"dataset {name!r}")


def _whole(numbers: NDArray[Any], what: str) -> Ints:
    if (
        numbers.dtype.kind == "f"
        and not ((np.abs(numbers) < 2.0 ** np.finfo(numbers.dtype).nmant) & (numbers == np.rint(numbers))).all()
    ):
        raise InputError(f"{what} must hold integers")
    return np.asarray(numbers.ravel(), dtype=np.int64)
