"""An entry's commands run on the keeper's machine, and are published. So they name no place on the submitter's."""

import os
import re
import shlex
from collections.abc import Container
from pathlib import Path
from typing import NamedTuple

from udbench.core.errors import UsageError
from udbench.runs.supervise import words_of

# What may stand before a path in a word: "--weights=", "-I", or nothing.
_OPTION = re.compile(r"[\w.-]+=|-[A-Za-z](?=[/~])|")
_PATH_OF_PYTHON = re.compile(r".*[/\\]python[\d.]*(\.exe)?")
_SYSTEM_FOLDER = r"/(?:usr|s?bin|lib|lib64|etc|dev|proc)(?:/|$)"

_LOCAL_PATH = re.compile(
    rf"""
    (?!{_SYSTEM_FOLDER})
    (?: / | ~/ | [A-Za-z]:[/\\] )               # the root, the home folder or a drive
    [\w.] (?: [\w./\\@+~ -] | \{{\w+\}} )*      # names, which may have a placeholder such as that of the seed
    """,
    re.VERBOSE,
)
# An absolute path of two or more names in the middle of a word, as in the script of `sh -c`.
_LOCAL_PATH_WITHIN_TEXT = re.compile(rf"""(?<=[\s"'=,;:(<>])(?!{_SYSTEM_FOLDER})(?:/[\w.+-]+){{2,}}""")


class _OptionAndPath(NamedTuple):
    """A word of a command: the option that it begins with, such as `--weights=` or `-I`, and the rest."""

    option: str
    path: str


def local_paths(command: str) -> list[str]:
    """Return the words of a command that are absolute paths, apart from those that every system has."""
    paths = (_split_option(word).path for word in words_of(command))
    return [path for path in paths if _LOCAL_PATH.fullmatch(path)]


def portable(command: str, source: Path, files: Container[str], *, is_of_the_run: bool = False) -> str:
    """Return the command as it works in a copy of the source, which has these files. Raises UsageError if it cannot.

    `is_of_the_run` says that the command is taken over from a run, and was not given to `submit`. Its relative paths
    then start from the working folder. And as the user did not write it to be published, it is searched more closely.
    """
    words = words_of(command)
    portable_words = [_portable_word(word, source, files, is_of_the_run) for word in words]
    if portable_words != words:
        command = shlex.join(portable_words)

    local = local_paths(command)
    if is_of_the_run:
        local += [word for word in portable_words if _split_option(word).path.startswith("../")]
        local += [path for word in portable_words for path in _LOCAL_PATH_WITHIN_TEXT.findall(word)]
    if local:
        raise UsageError(
            f"the command names {local[0]}, which is not in the source and which the keeper does not have. "
            f"Give a --command or --build that works in a copy of {source}"
        )
    return command


def _portable_word(word: str, source: Path, files: Container[str], is_of_the_run: bool) -> str:
    """Return a word with a path into the source made relative to it, and with the user's Python as `python3`."""
    option, path = _split_option(word)

    is_from_here = is_of_the_run and "/" in path and os.path.exists(path)
    if os.path.isabs(path) or is_from_here:
        name = _name_within(source, path)
        if name:
            path = f"./{name}"

    if _PATH_OF_PYTHON.fullmatch(path) and path.removeprefix("./") not in files:
        path = "python3"
    return option + path


def _name_within(source: Path, path: str) -> str | None:
    """Return a path as it is named within the source, or None if it lies outside."""
    place = Path(path).resolve()
    folder = source.resolve()
    return place.relative_to(folder).as_posix() if place.is_relative_to(folder) else None


def _split_option(word: str) -> _OptionAndPath:
    option = _OPTION.match(word)
    assert option
    return _OptionAndPath(option[0], word[option.end() :])
