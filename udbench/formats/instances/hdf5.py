"""The canonical instance file, and a plain matrix in HDF5. docs/formats.md has the layout."""

import difflib
import io
import json
from dataclasses import fields
from pathlib import Path

import h5py
import numpy as np

from udbench.core.building import with_shelf
from udbench.core.errors import InputError, UdbenchError, quote
from udbench.core.features import format_version
from udbench.core.limits import MAX_DECIMALS, MAX_FILE_BYTES, MAX_POINTS
from udbench.core.market import check_size
from udbench.core.numbers import Ints
from udbench.core.rules import Rules
from udbench.core.terms import TERMS, Terms
from udbench.formats.exact_json import parse_json
from udbench.formats.instances.cells import read_as
from udbench.formats.instances.guarded_hdf5 import GuardedFile
from udbench.formats.instances.metadata import InstanceMetadata, describe
from udbench.formats.options import ReadOptions
from udbench.formats.questions import Reply, choice
from udbench.formats.records import check_version
from udbench.objects.instance import Instance

SUFFIXES = (".h5", ".hdf5")
SIGNATURE = b"\x89HDF\r\n\x1a\n"

_MATLAB_HEADER = 512  # bytes before the signature
_CHUNK = 1 << 17  # numbers that are compressed together
_RULES = [f"rules_{column.name}" for column in fields(Rules)]

# The first version of the format that has each optional part.
_FIRST_VERSION = {"size": 2, "cost": 2, "outside": 2, **dict.fromkeys(_RULES, 3), "setup": 4, "shelf": 4}


def format_hdf5(instance: Instance) -> bytes:
    """Return the instance as an HDF5 file."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", libver=("earliest", "v108")) as file:
        file.attrs["format_version"] = np.int64(format_version(instance.features))
        for name in ("bidders", "items", "decimals"):
            file.attrs[name] = np.int64(getattr(instance, name))
        file.create_dataset("metadata", data=np.bytes_(describe(instance).to_json().encode()), track_times=False)
        if instance.terms.given:
            file.attrs["size_decimals"] = np.int64(instance.terms.size_decimals)
        if instance.shelf is not None:
            file.attrs["shelf"] = np.int64(instance.shelf)

        for name, array in _arrays(instance).items():
            values = array.astype("<i4" if name == "item" else "<i8")
            packing = {"chunks": (min(len(values), _CHUNK),), "compression": "gzip", "shuffle": True}
            file.create_dataset(name, data=values, track_times=False, **(packing if len(values) else {}))
    return buffer.getvalue()


def _arrays(instance: Instance) -> dict[str, Ints]:
    arrays = {name: getattr(instance, name) for name in ("start", "item", "ticks", *instance.terms.given)}
    if instance.price_rules:
        arrays |= {f"rules_{name}": column for name, column in instance.price_rules.columns.items()}
    return arrays


def is_instance_file(path: Path) -> bool:
    """Say whether a file is HDF5 and has the arrays of an instance."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            return {"start", "item", "ticks"} <= set(file)
    except OSError:
        return False


def is_hdf5(data: bytes) -> bool:
    return data.startswith(SIGNATURE) or data.startswith(SIGNATURE, _MATLAB_HEADER)


def parse_hdf5(data: bytes, options: ReadOptions | None = None) -> Instance:
    """Return the instance in udbench's own layout, or in a file that has nothing but one matrix."""
    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            guarded = GuardedFile(file, len(data))
            if "format_version" in file.attrs or "start" in file or "ticks" in file:
                return _read_instance(guarded)
            return _read_matrix(guarded, options or ReadOptions())
    except UdbenchError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError, MemoryError) as error:
        raise InputError(f"not a readable HDF5 file; it may be cut short or damaged ({error})") from None


def _read_instance(file: GuardedFile) -> Instance:
    version, bidders, items, decimals = map(file.number, ("format_version", "bidders", "items", "decimals"))
    check_version(version, InstanceMetadata.VERSION)
    check_size(bidders, items, 0)
    start = file.integers("start", bidders + 1)

    described = None
    metadata = {}
    if "metadata" in file.names:
        text = file.text("metadata")
        described = InstanceMetadata.from_json(parse_json(text))
        metadata = json.loads(text)["metadata"]  # with floats, where the exact parser has Decimals
    else:
        _check_nothing_is_missed(file, version)

    valuations = described.valuations if described else int(start[-1])
    check_size(bidders, items, valuations)
    item = file.integers("item", valuations)
    ticks = file.integers("ticks", valuations)

    parts = _optional_parts(file, version)
    terms = _terms(file, parts, bidders, items)
    has_rules = version == 3 or not parts.isdisjoint(_RULES)  # Version 3 always has them.
    rules = _rules(file, items) if has_rules else None

    instance = Instance(bidders, items, decimals, start, item, ticks, metadata, terms, rules)
    if "shelf" in parts:
        instance = with_shelf(instance, file.number("shelf"))

    if described and instance.sha256 != described.sha256:
        raise InputError(
            f"the content has hash {instance.sha256[:12]}, but the metadata says {described.sha256[:12]}: "
            "the file was damaged or edited"
        )
    return instance


def _named_parts(file: GuardedFile) -> list[str]:
    """Return the names of the file's datasets, and of any attribute that is meant for the shelf."""
    return [*file.names, *(name for name in file.attributes if name.lower() == "shelf")]


def _optional_parts(file: GuardedFile, version: int) -> set[str]:
    """Return the names of the optional parts that the file has, of those that its version knows."""
    known = {name for name, first in _FIRST_VERSION.items() if first <= version}
    return known.intersection(_named_parts(file))


def _check_nothing_is_missed(file: GuardedFile, version: int) -> None:
    """Refuse what looks like part of the instance and would not be read. No hash can tell here."""
    for name in _named_parts(file):
        kind = "dataset" if name in file.names else "attribute"
        stem = name.lower().removesuffix("_options").removesuffix("_costs").removesuffix("_cost")
        if name in _FIRST_VERSION:
            if version < _FIRST_VERSION[name]:
                raise InputError(f"the {kind} {name!r} needs format_version {_FIRST_VERSION[name]}, found {version}")
        elif meant := difflib.get_close_matches(stem, _FIRST_VERSION, 1, 0.8):
            raise InputError(f"unknown {kind} {quote(name)}. Name it {meant[0]!r}, or else something unlike that")


def _terms(file: GuardedFile, parts: set[str], bidders: int, items: int) -> Terms:
    given = {name: file.integers(name, TERMS[name].count(bidders, items)) for name in TERMS if name in parts}
    size_decimals = file.number("size_decimals") if "size" in given else 0
    if not 0 <= size_decimals <= MAX_DECIMALS:
        raise InputError(f"the attribute 'size_decimals' must be from 0 to {MAX_DECIMALS}, found {size_decimals}")
    return Terms(size_decimals=size_decimals, **given).canonical()


def _rules(file: GuardedFile, items: int) -> Rules:
    """Read the rules' arrays at the lengths that they have. `Rules.check` holds those against each other."""
    columns = {}
    for column in fields(Rules):
        name = f"rules_{column.name}"
        length = file.dataset(name).size or 0
        columns[column.name] = file.integers(name, min(length, max(items, MAX_POINTS)))
    return Rules.of_columns(columns)


def _read_matrix(file: GuardedFile, options: ReadOptions) -> Instance:
    """Return the instance in a file of one matrix.

    MATLAB, R and Julia store a matrix by columns, so that it appears transposed, and only MATLAB says so.
    """
    names = [name for name in file.names if not name.startswith(("#", "_"))]
    if len(names) != 1:
        raise InputError(f"neither a udbench instance nor one matrix: it holds {quote(', '.join(names) or 'nothing')}")
    (name,) = names
    dataset = file.dataset(name)
    if dataset.ndim != 2 or dataset.dtype.kind not in "iuf" or dataset.nbytes > MAX_FILE_BYTES:
        raise InputError(f"dataset {name!r} must be a matrix of numbers within {MAX_FILE_BYTES >> 20} MiB")

    is_from_matlab = "MATLAB_class" in dataset.attrs
    if options.layout not in ("matrix", "transposed") and not is_from_matlab:
        rows, columns = dataset.shape
        raise choice(
            "",
            f"dataset {name!r} could be either way round",
            Reply(f"{rows} bidders and {columns} items, as from Python or C", {"--layout": "matrix"}),
            Reply(f"{columns} bidders and {rows} items, as from MATLAB, R or Julia", {"--layout": "transposed"}),
        )

    matrix = dataset[()]
    if is_from_matlab != (options.layout == "transposed"):
        matrix = matrix.T
    if options.negative:
        matrix = np.maximum(matrix, 0)
    return read_as(Instance.from_matrix(matrix, decimals=options.decimals), f"the matrix {name!r} of an HDF5 file")
