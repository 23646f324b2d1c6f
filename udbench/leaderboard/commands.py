"""An entry's commands run on the keeper's machine, and are published. So they name no place on the submitter's."""

import os
import re
import shlex
from collections.abc import Container
from pathlib import Path

from udbench.core.errors import UsageError
from udbench.runs.supervise import words_of

_OPTION = re.compile(r"[\w.-]+=|-[A-Za-z](?=[/~])|")  # what may stand before a path in a word
_PYTHON = re.compile(r".*[/\\]python[\d.]*(\.exe)?")
_SYSTEM = r"/(?:usr|s?bin|lib|lib64|etc|dev|proc)(?:/|$)"
_LOCAL = re.compile(rf"(?!{_SYSTEM})(?:/|~/|[A-Za-z]:[/\\])[\w.](?:[\w./\\@+~ -]|\{{\w+\}})*")
_LOCAL_WITHIN_TEXT = re.compile(rf"""(?<=[\s"'=,;:(<>])(?!{_SYSTEM})(?:/[\w.+-]+){{2,}}""")


def local_paths(command: str) -> list[str]:
    """Return the words of a command that are absolute paths, apart from those that every system has."""
    paths = (_split(word)[1] for word in words_of(command))
    return [path for path in paths if _LOCAL.fullmatch(path)]


def portable(command: str, source: Path, files: Container[str], *, is_of_the_run: bool = False) -> str:
    """Return the command as it works in a copy of the source, which has these files. Raises UsageError if it cannot.

    A command that `is_of_the_run` was written for the working folder, and not for the source or for publishing.
    """
    words = words_of(command)
    changed = [_portable_word(word, source, files, is_of_the_run) for word in words]
    if changed != words:
        command = shlex.join(changed)

    local = local_paths(command)
    if is_of_the_run:
        local += [word for word in changed if _split(word)[1].startswith("../")]
        local += [path for word in changed for path in _LOCAL_WITHIN_TEXT.findall(word)]
    if local:
        raise UsageError(
            f"the command names {local[0]}, which is not in the source and which the keeper does not have. "
            f"Give a --command or --build that works in a copy of {source}"
        )
    return command


def _portable_word(word: str, source: Path, files: Container[str], is_of_the_run: bool) -> str:
    option, path = _split(word)
    is_from_here = is_of_the_run and "/" in path and os.path.exists(path)
    if (os.path.isabs(path) or is_from_here) and (name := _name_within(source, path)):
        path = f"./{name}"

    if _PYTHON.fullmatch(path) and path.removeprefix("./") not in files:
        path = "python3"
    return option + path


def _name_within(source: Path, path: str) -> str | None:
    place = Path(path).resolve()
    home = source.resolve()
    return place.relative_to(home).as_posix() if place.is_relative_to(home) else None


def _split(word: str) -> tuple[str, str]:
    """Return the option that a word begins with, such as `--weights=` or `-I`, and the rest."""
    option = _OPTION.match(word)
    assert option
    return option[0], word[option.end() :]
