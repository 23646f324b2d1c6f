"""Reading an HDF5 file that cannot be trusted.

h5py follows links to other files without a word, and a tiny file can declare terabytes. So each dataset is checked
before it is read. Other languages write a number as an array of one, an integer as a double, and a vector as a row,
and all of that is taken.
"""

import math
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from udbench.core.errors import InputError
from udbench.core.numbers import Ints
from udbench.formats.text import UTF_8, decode

_LONGEST_TEXT = 1 << 28  # bytes. The metadata has the names of the bidders and the items.
_BEST_COMPRESSION = 1100  # Deflate cannot do better.
_FILTERS = {h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_FLETCHER32}


class GuardedFile:
    """An open HDF5 file of so many bytes. Each method raises InputError unless it finds what it expects."""

    def __init__(self, file: h5py.File, size: int) -> None:
        self._file = file
        self._size = size
        self.names = [str(name) for name in file]
        self.attributes = [str(name) for name in file.attrs]

    def dataset(self, name: str) -> h5py.Dataset:
        """Return a dataset that lies in this file, and is no larger than the file could hold."""
        link = self._file.get(name, getlink=True)
        if link is None:
            raise InputError(f"not a udbench instance: the dataset {name!r} is missing")
        dataset = self._file[name] if isinstance(link, h5py.HardLink) else None
        if not isinstance(dataset, h5py.Dataset) or dataset.is_virtual or dataset.external:
            raise InputError(f"{name!r} must be a dataset stored in this file, not a link or a pointer to other files")

        creation = dataset.id.get_create_plist()
        if any(creation.get_filter(k)[0] not in _FILTERS for k in range(creation.get_nfilters())):
            raise InputError(f"dataset {name!r} uses a filter other than gzip, shuffle and fletcher32")

        declared = max([dataset.size or 0, *(dataset.chunks or ())]) * dataset.dtype.itemsize
        if declared > _BEST_COMPRESSION * self._size:
            raise InputError(
                f"dataset {name!r} declares {declared:,} bytes, more than a file of {self._size:,} can hold"
            )
        return dataset

    def integers(self, name: str, length: int) -> Ints:
        """Return a dataset of exactly so many whole numbers."""
        dataset = self.dataset(name)
        is_vector = dataset.size == length and sum(side != 1 for side in dataset.shape) <= 1
        if not is_vector or dataset.dtype.kind not in "iuf":
            raise InputError(f"dataset {name!r} must hold {length} integers, found {dataset.shape} of {dataset.dtype}")
        return _whole(np.asarray(dataset[()]), f"dataset {name!r}")

    def number(self, name: str) -> int:
        """Return the integer in an attribute of the root, or else in a dataset."""
        if name not in self.attributes:
            if name not in self.names:
                raise InputError(f"not a udbench instance: the attribute {name!r} is missing")
            return int(self.integers(name, 1)[0])

        attribute = self._file.attrs.get_id(name)
        if attribute.shape is None or math.prod(attribute.shape) != 1 or attribute.dtype.kind not in "iuf":
            raise InputError(f"the attribute {name!r} must be one integer")
        return int(_whole(np.asarray(self._file.attrs[name]), f"the attribute {name!r}")[0])

    def text(self, name: str) -> str:
        """Return a dataset of one string."""
        dataset = self.dataset(name)
        is_string = h5py.check_string_dtype(dataset.dtype) is not None
        if dataset.size != 1 or not is_string or dataset.dtype.itemsize > _LONGEST_TEXT:
            raise InputError(f"dataset {name!r} must be one string of at most {_LONGEST_TEXT >> 20} MiB")
        return decode(bytes(np.asarray(dataset[()]).item()), UTF_8)


def _whole(numbers: NDArray[Any], what: str) -> Ints:
    if numbers.dtype.kind == "f":
        is_exact = np.abs(numbers) < 2.0 ** np.finfo(numbers.dtype).nmant
        if not (is_exact & (numbers == np.rint(numbers))).all():
            raise InputError(f"{what} must hold integers")
    return np.asarray(numbers.ravel(), dtype=np.int64)
