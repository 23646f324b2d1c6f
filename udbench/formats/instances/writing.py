"""Writing an instance in the format that the file's suffix names."""

import re
from pathlib import Path

from udbench.core.errors import InputError, UsageError
from udbench.formats.files import STANDARD, PathLike, write_file
from udbench.formats.instances.hdf5 import format_hdf5, is_instance_file
from udbench.formats.instances.matrix import matrix_rows
from udbench.formats.instances.metadata import InstanceMetadata, describe
from udbench.formats.instances.rows import format_csv
from udbench.formats.instances.text import format_text
from udbench.formats.outputs import Kind, Output, headers_by_sheet, opening
from udbench.formats.tables.writing import format_rows, format_workbook
from udbench.objects.instance import Instance

HDF5_SUFFIXES = (".h5", ".hdf5")
_TABLE_SUFFIXES = (".csv", ".xlsx")
_SUFFIXES = (*HDF5_SUFFIXES, ".txt", *_TABLE_SUFFIXES)
_COUNTS = re.compile(r"[0-9]+ [0-9]+ (?P<valuations>[0-9]{1,18})\n")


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
    suffix = suffix or _default_suffix(path, matrix)
    allowed = _TABLE_SUFFIXES if matrix else _SUFFIXES
    if suffix not in allowed:
        raise UsageError(f"{path}: expected a name that ends in {', '.join(allowed)}")
    if instance.price_rules and suffix in _TABLE_SUFFIXES:
        raise UsageError(f"{path}: a table cannot hold price rules. Write .h5 or .txt, or leave the rules out")

    files: dict[PathLike, bytes | str] = {}
    if suffix in HDF5_SUFFIXES:
        for metadata in _metadata_beside(Path(path)):
            files[metadata.path] = describe(instance).to_json()
    files[path] = _format_instance(instance, suffix, matrix)
    return files


def _default_suffix(path: PathLike, matrix: bool) -> str:
    if str(path) == STANDARD:
        return ".csv" if matrix else ".txt"
    return Path(path).suffix.lower()


def _format_instance(instance: Instance, suffix: str, matrix: bool) -> bytes | str:
    if suffix in HDF5_SUFFIXES:
        return format_hdf5(instance)
    if suffix == ".txt":
        return format_text(instance)
    if suffix == ".xlsx":
        return format_workbook({"valuations": matrix_rows(instance)})
    if matrix:
        return format_rows(matrix_rows(instance))
    return format_csv(instance)


def _is_instance(path: Path) -> bool:
    """Say whether a file is an instance in one of the forms that `write_instance` gives."""
    if sheets := headers_by_sheet(path):
        return list(sheets) == ["valuations"] and sheets["valuations"][:1] == ["bidder"]

    text = opening(path)
    if counts := _COUNTS.match(text):
        # A matrix with three columns begins alike, but its first row does not count the others.
        with open(path, "rb") as file:
            rows_of_numbers = sum(line[:1].isdigit() for line in file)
        return rows_of_numbers == 1 + int(counts["valuations"])
    return text.startswith("bidder,") or is_instance_file(path)


def _is_metadata(path: Path) -> bool:
    try:
        InstanceMetadata.read(path)
    except InputError:
        return False
    return True


def _metadata_beside(path: Path) -> list[Output]:
    if path.suffix.lower() not in HDF5_SUFFIXES:
        return []
    return [Output(path.with_suffix(".json"), Kind("an instance's metadata", _is_metadata))]


INSTANCE = Kind("an instance", _is_instance, _metadata_beside)
