"""The canonical instance file. docs/formats.md has the layout."""

import io
import json

import h5py
import numpy as np

from udbench.core.errors import InputError, UdbenchError
from udbench.core.instance import Instance, check_size
from udbench.core.numbers import Ints
from udbench.formats.exact_json import parse_json
from udbench.formats.metadata import InstanceMetadata, describe
from udbench.formats.records import check_version
from udbench.formats.text import decode

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MOST_METADATA = 1 << 20  # bytes
_BEST_COMPRESSION = 1100  # deflate cannot do better
_FILTERS = {h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE}


def format_hdf5(instance: Instance) -> bytes:
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", libver=("earliest", "v108")) as file:
        file.attrs["format_version"] = np.int64(InstanceMetadata.VERSION)
        for name in ("bidders", "items", "decimals"):
            file.attrs[name] = np.int64(getattr(instance, name))
        file.create_dataset("metadata", data=np.bytes_(describe(instance).to_json().encode()), track_times=False)
        for name, dtype in (("start", "<i8"), ("item", "<i4"), ("ticks", "<i8")):
            values = getattr(instance, name).astype(dtype)
            packing = {"chunks": (min(len(values), 1 << 17),), "compression": "gzip", "shuffle": True}
            file.create_dataset(name, data=values, track_times=False, **(packing if len(values) else {}))
    return buffer.getvalue()


def parse_hdf5(data: bytes) -> Instance:
    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            return _read(file, len(data))
    except UdbenchError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError, MemoryError) as error:
        raise InputError(f"not a readable HDF5 file; it may be cut short or damaged ({error})") from None


def _read(file: h5py.File, file_size: int) -> Instance:
    check_version(_attribute(file, "format_version"), InstanceMetadata.VERSION)
    bidders, items, decimals = (_attribute(file, name) for name in ("bidders", "items", "decimals"))
    note = _dataset(file, "metadata", file_size)
    if note.shape != () or note.dtype.kind != "S" or note.dtype.itemsize > _MOST_METADATA:
        raise InputError("dataset 'metadata' must be one fixed-length string of at most 1 MiB")
    text = decode(bytes(note[()]))
    described = InstanceMetadata.from_json(parse_json(text))
    check_size(bidders, items, described.valuations)
    start = _integers(file, "start", bidders + 1, file_size)
    item, ticks = (_integers(file, name, described.valuations, file_size) for name in ("item", "ticks"))
    instance = Instance(bidders, items, decimals, start, item, ticks, json.loads(text)["metadata"])
    if instance.sha256 != described.sha256:
        raise InputError(
            f"the content has hash {instance.sha256[:12]}, but the metadata says {described.sha256[:12]}: "
            "the file was damaged or edited"
        )
    return instance


def _attribute(file: h5py.File, name: str) -> int:
    if name not in file.attrs:
        raise InputError(f"not a udbench instance: the attribute {name!r} is missing")
    attribute = file.attrs.get_id(name)
    if attribute.shape != () or attribute.dtype.kind not in "iu":
        raise InputError(f"the attribute {name!r} must be one integer")
    return int(file.attrs[name])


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
        raise InputError(f"dataset {name!r} uses a filter other than gzip and shuffle")
    declared = max(dataset.size or 0, *(dataset.chunks or (0,)), 0) * dataset.dtype.itemsize
    if declared > _BEST_COMPRESSION * file_size:
        raise InputError(f"dataset {name!r} declares {declared:,} bytes, more than a file of {file_size:,} can hold")
    return dataset


def _integers(file: h5py.File, name: str, length: int, file_size: int) -> Ints:
    dataset = _dataset(file, name, file_size)
    if dataset.shape != (length,) or dataset.dtype.kind not in "iu":
        raise InputError(f"dataset {name!r} must hold {length} integers, found {dataset.shape} of {dataset.dtype}")
    return np.asarray(dataset[()], dtype=np.int64)
