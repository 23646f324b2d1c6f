"""Instance files, by suffix. A new format is a module with a parser and a formatter, and a line in each table."""

from collections.abc import Callable
from pathlib import Path

from udbench.core.errors import InputError, UdbenchError, UsageError, naming
from udbench.core.instance import Instance
from udbench.formats import certificates, hdf5
from udbench.formats.exact_json import looks_like_json
from udbench.formats.files import PathLike, read_bytes, write_file
from udbench.formats.instance_csv import format_csv, parse_csv
from udbench.formats.instance_matrix import format_matrix
from udbench.formats.instance_text import format_text, parse_text
from udbench.formats.metadata import InstanceMetadata, describe
from udbench.formats.options import ReadOptions
from udbench.formats.text import decode

PARSERS: dict[str, Callable[[str, ReadOptions], Instance]] = {".csv": parse_csv, ".tsv": parse_csv, ".txt": parse_text}
FORMATTERS: dict[str, Callable[[Instance], bytes | str]] = {
    ".h5": hdf5.format_hdf5,
    ".hdf5": hdf5.format_hdf5,
    ".txt": format_text,
    ".csv": format_csv,
}


def read_instance(path: PathLike) -> Instance:
    with naming(path):
        return parse_instance(read_bytes(path), Path(path).suffix, ReadOptions())


def may_be_instance(path: Path) -> bool:
    """Going by its name: not the metadata, solutions, certificates and notes that lie beside instances."""
    aside = path.name.startswith((".", "CREDIT", "README", "LICENSE")) or ".solution." in path.name
    return path.is_file() and not aside and path.suffix.lower() not in (".json", ".cert", ".log", ".md", ".sol", ".py")


def parse_instance(data: bytes, suffix: str, options: ReadOptions) -> Instance:
    """HDF5 is known by its content. Text with an unknown suffix is the authors', unless a layout is given."""
    if data.startswith(certificates.SIGNATURE):
        raise InputError("this is a certificate. The instance comes first")
    if data.startswith(hdf5.SIGNATURE) or FORMATTERS.get(suffix.lower()) is hdf5.format_hdf5:
        return hdf5.parse_hdf5(data)
    text = decode(data)
    if looks_like_json(text):
        if '"udbench-instance"' in text:
            raise InputError("this is an instance's metadata. The instance itself is the .h5 file beside it")
        raise InputError("this is JSON, as a solution is. Are the arguments swapped? The instance comes first")
    return (parse_csv if options.layout else PARSERS.get(suffix.lower(), parse_text))(text, options)


def write_instance(path: PathLike, instance: Instance, *, matrix: bool = False) -> None:
    """An HDF5 file gets its metadata beside it, as JSON."""
    formatter = FORMATTERS.get(Path(path).suffix.lower())
    if formatter is None or (matrix and formatter is not format_csv):
        raise UsageError(f"{path}: expected a name that ends in {'.csv' if matrix else ', '.join(FORMATTERS)}")
    if formatter is hdf5.format_hdf5:
        _write_metadata(Path(path).with_suffix(".json"), instance)
    write_file(path, (format_matrix if matrix else formatter)(instance))


def _write_metadata(path: Path, instance: Instance) -> None:
    if path.exists():
        try:
            InstanceMetadata.read(path)
        except InputError:
            raise UdbenchError(f"{path}: the metadata would overwrite this other file. Choose another name") from None
    describe(instance).write(path)
