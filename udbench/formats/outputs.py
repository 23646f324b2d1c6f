"""The rule for a file that the user names as an output: it replaces no input, and no file of another kind.

The commands and the public functions call `check_outputs` before their work. The writers below them just write.
Folders have their rule in `folders.py`.
"""

import os
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from udbench.core.errors import UsageError
from udbench.formats.files import STANDARD, PathLike, check_writable

OVERWRITE = "--overwrite (overwrite=True in Python)"
_OPENING_BYTES = 1 << 16


class Kind(NamedTuple):
    """A kind of file that udbench writes, such as a solution.

    `recognises` says whether an existing file is of this kind. It goes by the form that udbench itself writes, so
    a user's sheet that merely can be read as one is safe. `beside` gives the files that are written with a path.
    """

    name: str
    recognises: Callable[[Path], bool]
    beside: Callable[[Path], list["Output"]] = lambda path: []


class Output(NamedTuple):
    """A file that is about to be written. `improves` is the one input that it may replace."""

    path: PathLike
    kind: Kind
    improves: PathLike | None = None


def check_outputs(outputs: Sequence[Output], inputs: Iterable[PathLike] = (), *, overwrite: bool = False) -> None:
    """Raise an error unless all outputs may be written.

    With `overwrite`, an output may replace a file of another kind. It still replaces no input and no other output.
    """
    files = [output for output in outputs if str(output.path) != STANDARD]
    if len(outputs) - len(files) > 1:
        raise UsageError("- is named twice, but standard output holds only one file")
    for output in list(files):
        files += output.kind.beside(Path(output.path))

    protected = list(inputs)
    for position, output in enumerate(files):
        if any(is_same_file(output.path, earlier.path) for earlier in files[:position]):
            raise UsageError(f"{output.path} is named twice, so one file would overwrite the other")
        _check_replaces_no_input(output, protected)
        check_writable(output.path)
        if not overwrite:
            _check_kind(output)


def is_same_file(first: PathLike, second: PathLike) -> bool:
    """Say whether two paths lead to one file, even through links or where the file does not exist yet."""
    with suppress(OSError):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def opening(path: Path) -> str:
    """Return the beginning of a file as text, which is enough to tell most kinds apart."""
    with open(path, "rb") as file:
        return file.read(_OPENING_BYTES).decode("utf-8-sig", errors="replace").replace("\r\n", "\n")


def headers_by_sheet(path: Path) -> dict[str, list[object]]:
    """Return the first row of each sheet of a workbook. A file that is no workbook has no sheets."""
    if not opening(path).startswith("PK"):  # A workbook is a zip file, and those begin so.
        return {}
    from openpyxl import load_workbook

    # openpyxl raises many kinds of error on a damaged file. Such a file is of no kind, and so it is kept.
    with suppress(Exception), open(path, "rb") as file:
        sheets = load_workbook(file, read_only=True).worksheets
        return {sheet.title: list(next(sheet.values, ())) for sheet in sheets}
    return {}


def _check_replaces_no_input(output: Output, inputs: list[PathLike]) -> None:
    others = list(inputs)
    if output.improves in others:
        others.remove(output.improves)
    if any(_is_read_from(source, output.path) for source in others):
        raise UsageError(f"{output.path} is named twice: the output would overwrite an input. Choose another name")


def _is_read_from(source: PathLike, path: PathLike) -> bool:
    """Say whether an input is the file at `path`. The shell may have connected standard input to that file."""
    if str(source) != STANDARD:
        return os.path.exists(source) and is_same_file(source, path)
    with suppress(OSError, ValueError):
        return os.path.samestat(os.fstat(sys.stdin.fileno()), os.stat(path))
    return False


def _check_kind(output: Output) -> None:
    """Raise UsageError if the output would replace a file of another kind, unless it is to improve that file."""
    path = Path(output.path)
    if not path.is_file() or path.stat().st_size == 0:
        return
    if output.improves is not None and is_same_file(output.improves, path):
        return
    if not output.kind.recognises(path):
        raise UsageError(
            f"{path} is there already, and is not {output.kind.name} as udbench writes one. "
            f"Choose another name, or add {OVERWRITE} to replace it"
        )
