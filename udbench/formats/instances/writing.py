"""Writing an instance in the format that the file's suffix names."""

import re
import warnings
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from udbench.core.errors import InputError, UsageError
from udbench.core.features import Feature, Features, check_supported
from udbench.formats.files import STANDARD, PathLike, write_file
from udbench.formats.instances import hdf5, parse_instance
from udbench.formats.instances.doubts import twins
from udbench.formats.instances.metadata import InstanceMetadata, describe
from udbench.formats.instances.own_tables import CORNER, format_log, matrix_rows
from udbench.formats.instances.text import format_text
from udbench.formats.options import ReadOptions
from udbench.formats.outputs import Kind, Output, headers_by_sheet, opening
from udbench.formats.tables.writing import for_excel, format_rows, format_workbook
from udbench.objects.instance import Instance
from udbench.objects.labels import names_setup_costs, suggestion_of

_COUNTS = re.compile(r"[0-9]+ [0-9]+ (?P<valuations>[0-9]{1,18})\n")


class _Format(NamedTuple):
    """A format of instances: what messages call it, which features it can hold, and how to write it."""

    name: str
    supported: Features
    format: Callable[[Instance], bytes | str]


def _format_matrix(instance: Instance) -> str:
    return for_excel(format_rows(matrix_rows(instance, is_signed=_needs_signing(instance))))


def _format_workbook(instance: Instance) -> bytes:
    return format_workbook({"valuations": matrix_rows(instance, is_signed=_needs_signing(instance), number=Decimal)})


def _needs_signing(instance: Instance) -> bool:
    """Return whether a plain matrix would be asked about, or would not come back with the same hash and names."""
    # Without names, only a number such as 2.125 can raise a question.
    if not (instance.names("bidder") or instance.names("item")) and instance.decimals < 3:
        return False

    plain = for_excel(format_rows(matrix_rows(instance, is_signed=False)))
    options = ReadOptions(keep=_names_like_setup_costs(instance))
    try:
        with warnings.catch_warnings(action="ignore"):
            again = parse_instance(plain.encode(errors="replace"), ".csv", options)
    except InputError:
        return True
    return again != instance or any(again.names(side) != instance.names(side) for side in ("bidder", "item"))


def _names_like_setup_costs(instance: Instance) -> tuple[str, ...]:
    """Return the bidders' names, such as `Setup`, that are doubted for no other reason than set-up costs.

    They are no reason to sign a market without set-up costs, as that keeps the bytes that udbench 0.4 wrote for it.
    Reading those bytes asks about such a name.
    """
    names = [name for name in instance.names("bidder") or [] if names_setup_costs(name)]
    if instance.is_product_line or any(twins(names)):
        return ()
    return tuple(name for name in names if not suggestion_of(name, "item"))


_TERMS = Features({Feature.SIZES, Feature.COSTS, Feature.OUTSIDE_OPTIONS, Feature.SETUP_COSTS})
_BEYOND_TABLES = Features({Feature.PRICE_RULES, Feature.SHELF})
_HDF5 = _Format("HDF5", _TERMS | _BEYOND_TABLES, hdf5.format_hdf5)
_WORKBOOK = _Format("a table", _TERMS, _format_workbook)
_FORMATS = {
    **dict.fromkeys(hdf5.SUFFIXES, _HDF5),
    ".txt": _Format("the text format", _TERMS | _BEYOND_TABLES, format_text),
    ".csv": _Format("a table", _TERMS, format_log),
    ".xlsx": _WORKBOOK,
}
_MATRIX_FORMATS = {".csv": _Format("a table", _TERMS, _format_matrix), ".xlsx": _WORKBOOK}


def write_instance(path: PathLike, instance: Instance, *, matrix: bool = False, suffix: str | None = None) -> None:
    """Write an instance, with the arguments of `instance_files`."""
    for file, content in instance_files(path, instance, matrix=matrix, suffix=suffix).items():
        write_file(file, content)


def instance_files(
    path: PathLike, instance: Instance, *, matrix: bool = False, suffix: str | None = None
) -> dict[PathLike, bytes | str]:
    """Return the content of each file that holds the instance: an .h5 file has its metadata beside it, as JSON.

    `suffix` names the format in place of the path's own suffix. With `matrix`, CSV has a row for each bidder.
    """
    formats = _MATRIX_FORMATS if matrix else _FORMATS
    chosen = formats.get(suffix or _default_suffix(path, matrix))
    if chosen is None:
        raise UsageError(f"{path}: expected a name that ends in {', '.join(formats)}")
    check_supported(instance.features, chosen.supported, f"{path}: {chosen.name}", "Write .h5 or .txt")

    files: dict[PathLike, bytes | str] = {}
    if chosen is _HDF5:
        for metadata in _metadata_beside(Path(path)):
            files[metadata.path] = describe(instance).to_json()
    files[path] = chosen.format(instance)
    return files


def _default_suffix(path: PathLike, matrix: bool) -> str:
    if str(path) == STANDARD:
        return ".csv" if matrix else ".txt"
    return Path(path).suffix.lower()


def _is_instance(path: Path) -> bool:
    """Say whether a file is an instance in one of the forms that `write_instance` gives."""
    if sheets := headers_by_sheet(path):
        corner = next(iter(sheets.get("valuations", [])), "")
        return len(sheets) == 1 and CORNER.fullmatch(str(corner)) is not None

    text = opening(path)
    if counts := _COUNTS.match(text):
        # A matrix with three columns begins alike, but its first row does not count the others.
        with open(path, "rb") as file:
            rows_of_numbers = sum(line[:1].isdigit() for line in file)
        return rows_of_numbers == 1 + int(counts["valuations"])
    return CORNER.fullmatch(text.partition(",")[0]) is not None or hdf5.is_instance_file(path)


def _is_metadata(path: Path) -> bool:
    try:
        InstanceMetadata.read(path)
    except InputError:
        return False
    return True


def _metadata_beside(path: Path) -> list[Output]:
    if path.suffix.lower() not in hdf5.SUFFIXES:
        return []
    return [Output(path.with_suffix(".json"), Kind("an instance's metadata", _is_metadata))]


INSTANCE = Kind("an instance", _is_instance, _metadata_beside)
