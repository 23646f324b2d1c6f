"""Hashes of a solver's files, so that a resumed run never mixes the results of two solvers.

A fingerprint has a hash under each of several names, so that a message can say what has changed.
The fingerprint of a Python callable is in callables.py.
"""

import ast
import fnmatch
import hashlib
import os
import shutil
import time
from collections.abc import Mapping
from functools import cache, lru_cache
from itertools import pairwise
from pathlib import Path

from udbench.formats.folders import file_hash
from udbench.version import __version__

MISSING = "missing"  # in place of the hash of a file that is not there
VERSION_NAME = "udbench"  # Only the fingerprint of a built-in method has this name.

# A hash is remembered for as long as its file keeps its dates. But within one tick of a file system's clock, a file
# can change and keep them. So a file is hashed afresh until it has been left alone for so many seconds.
_SETTLED_AFTER = 2.0


def of_command(arguments: list[str]) -> dict[str, str]:
    """Return hashes of the program, of each file that the command names, and of the modules nearby that they import."""
    files = _named_files(arguments)

    unread_scripts = [path for path in files.values() if path.suffix == ".py"]
    while unread_scripts:
        for path in _imported_files(unread_scripts.pop()):
            if str(path) not in files:
                files[str(path)] = path
                unread_scripts.append(path)

    return {name: of_file(path) for name, path in files.items()}


def of_method() -> dict[str, str]:
    """Return the fingerprint of any built-in method: udbench's version, and a hash of its source as it is now."""
    return {VERSION_NAME: __version__, "udbench's code": _of_package()}


@cache
def of_udbench() -> str:
    """Return a hash of udbench's own source as it was at the first call, which says more than its version."""
    return _of_package()


def of_file(path: str | Path) -> str:
    """Return the SHA-256 of a file, or a word for why it has none."""
    if not os.path.exists(path):
        return MISSING
    if not os.path.isfile(path):
        return "not a file"

    try:
        status = os.stat(path)
        if time.time() - max(status.st_mtime, status.st_ctime) < _SETTLED_AFTER:
            return file_hash(Path(path))
        return _of_settled_file(Path(path), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        return "unreadable"


def of_listing(pattern: str) -> str:
    """Return a hash of the visible names that match a path whose last part is a glob."""
    folder, glob = os.path.split(pattern)
    try:
        matching = fnmatch.filter(os.listdir(folder), glob)
    except OSError:
        return MISSING

    visible = sorted(name for name in matching if not name.startswith("."))
    return hashlib.sha256(os.fsencode("/".join(visible))).hexdigest()


def changed_names(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """Return the names that had a hash before, and that now have another or none."""
    return [name for name, digest in before.items() if now.get(name) != digest]


@lru_cache(maxsize=100_000)
def _of_settled_file(path: Path, *state: int) -> str:
    """Hash a file only once, as every call of a solver may read the same gigabytes.

    `state` is used only as the key of the cache, so that a file which has changed is hashed again.
    """
    return file_hash(path)


def _of_package() -> str:
    """Return a hash of udbench's own Python files as they are now."""
    package = Path(__file__).parents[1]
    names = sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py"))

    digest = hashlib.sha256()
    for name in names:
        if not name.startswith("data/"):
            digest.update(name.encode() + (package / name).read_bytes())
    return digest.hexdigest()


def _named_files(arguments: list[str]) -> dict[str, Path]:
    """Return the program and the files that a command names: as a word, as `--option=FILE`, or as `-m MODULE`."""
    files = {}
    program = shutil.which(arguments[0])
    if program:
        files[arguments[0]] = Path(program)

    for previous_word, word in pairwise(arguments):
        if previous_word == "-m":
            candidates = _module_files(word, Path())
        else:
            option_value = word.partition("=")[2]
            candidates = [Path(word), Path(option_value)]
        files |= {str(path): path for path in candidates if os.path.isfile(path)}
    return files


def _imported_files(script: Path) -> list[Path]:
    """Return the files of the modules beside a script that it imports."""
    try:
        tree = ast.parse(script.read_bytes())
    except (SyntaxError, ValueError, OSError):
        return []

    modules = []
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module:
            modules.append(node.module)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            modules += [alias.name for alias in node.names]
    return [path for module in modules for path in _module_files(module, script.parent)]


def _module_files(module: str, folder: Path) -> list[Path]:
    """Return the file of a module in this folder, or all files of a package."""
    if not module:
        return []

    base = folder.joinpath(*module.split("."))
    candidates = [Path(f"{base}.py"), *sorted(base.glob("**/*.py"))]
    return [path for path in candidates if os.path.isfile(path)]
