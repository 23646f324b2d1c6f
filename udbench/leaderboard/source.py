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


def read_source(folder: Path) -> dict[str, bytes]:
    """Each file by its path. Hidden files and Python's caches are left out."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. Expected the solver's source")
    files, size = dict[str, bytes](), 0
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        if re.search(r"(^|/)(\.|__pycache__)", name) or (path.is_dir() and not path.is_symlink()):
            continue
        if path.is_symlink() or not path.is_file() or not re.fullmatch(PATH, name, re.ASCII):
            raise InputError(f"{path}: a source has only plain files, named with letters, digits and . _ + -")
        size += path.stat().st_size
        if size > MOST_BYTES or len(files) == MOST_FILES:
            raise InputError(f"{folder}: a source may have {MOST_FILES} files of {MOST_BYTES >> 20} MiB together")
        files[name] = read_bytes(path)
    if not files:
        raise InputError(f"{folder}: has no files. Expected the solver's source")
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
