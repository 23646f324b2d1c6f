"""An entry's source: the files in its folder `source`, which only `leaderboard rerun` ever builds or runs."""

import re
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from udbench.core.errors import InputError
from udbench.formats.files import read_bytes

SOURCE_FOLDER = "source"
PATH_PATTERN = r"(?:\w[\w.+-]{0,99}/){0,8}\w[\w.+-]{0,99}"  # of a file within a source: plain names, not too deep

_MOST_FILES = 500
_MOST_BYTES = 8 << 20
_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com[0-9]|lpt[0-9])(\..*)?|.*\.", re.IGNORECASE)


def is_hidden(name: str) -> bool:
    """Say whether a path within a source is of a hidden file or of Python's caches, which are no part of it."""
    return bool(re.search(r"(^|/)(\.|__pycache__)", name))


def read_source(folder: Path) -> dict[str, bytes]:
    """Return each file of an entry's source by its path."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. Expected the solver's source")

    visible = [path for path in sorted(folder.rglob("*")) if not is_hidden(path.relative_to(folder).as_posix())]
    files = read_files(folder, [path for path in visible if path.is_symlink() or not path.is_dir()])
    if not files:
        raise InputError(f"{folder}: has no files. Expected the solver's source")
    return files


def read_files(folder: Path, paths: Iterable[Path]) -> dict[str, bytes]:
    """Return these files by their paths within the folder. Raises InputError if a source may not have them."""
    files: dict[str, bytes] = {}
    size = 0
    for path in paths:
        name = path.relative_to(folder).as_posix()
        if path.is_symlink() or not path.is_file() or not re.fullmatch(PATH_PATTERN, name, re.ASCII):
            raise InputError(f"{path}: a source has only plain files, named with letters, digits and . _ + -")

        size += path.stat().st_size
        if size > _MOST_BYTES or len(files) == _MOST_FILES:
            raise InputError(f"{folder}: a source may have {_MOST_FILES} files of {_MOST_BYTES >> 20} MiB together")
        files[name] = read_bytes(path)
    return files


def unportable(paths: Iterable[str]) -> list[str]:
    """Return each reason why git could not check out these paths on Windows or macOS."""
    faults = []
    first_spelling: dict[str, str] = {}  # of each file and folder, by its path in lower case
    for path in map(PurePosixPath, paths):
        folders = path.parents[:-1]  # The last is ".".
        for part in (path, *folders):
            if _RESERVED_ON_WINDOWS.fullmatch(part.name):
                faults.append(f"{part}: Windows allows no file or folder of this name. Choose another")

            other = first_spelling.setdefault(str(part).lower(), str(part))
            if other != str(part):
                faults.append(
                    f"{part} and {other} differ only in case, so they are one name on Windows and macOS. Rename one"
                )
    return faults
