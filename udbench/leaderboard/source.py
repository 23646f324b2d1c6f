"""An entry's source: the files in its folder `source`, which only `leaderboard rerun` ever builds or runs."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath

from udbench.core.errors import InputError
from udbench.formats.files import read_bytes

FOLDER = "source"
PATH = r"(?:\w[\w.+-]{0,99}/){0,8}\w[\w.+-]{0,99}"
MOST_FILES, MOST_BYTES = 500, 8 << 20
_RESERVED = re.compile(r"(con|prn|aux|nul|com[0-9]|lpt[0-9])(\..*)?|.*\.", re.IGNORECASE)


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
        if path.is_symlink() or not path.is_file() or not re.fullmatch(PATH, name, re.ASCII):
            raise InputError(f"{path}: a source has only plain files, named with letters, digits and . _ + -")

        size += path.stat().st_size
        if size > MOST_BYTES or len(files) == MOST_FILES:
            raise InputError(f"{folder}: a source may have {MOST_FILES} files of {MOST_BYTES >> 20} MiB together")
        files[name] = read_bytes(path)
    return files


def unportable(paths: Iterable[str]) -> Iterator[str]:
    """Why git could not check these out on Windows or macOS."""
    seen: dict[str, str] = {}
    for path in paths:
        for part in (PurePosixPath(path), *PurePosixPath(path).parents[:-1]):
            if _RESERVED.fullmatch(part.name):
                yield f"{part}: Windows allows no file or folder of this name. Choose another"
            if (other := seen.setdefault(str(part).lower(), str(part))) != str(part):
                yield f"{part} and {other} differ only in case, so they are one name on Windows and macOS. Rename one"
