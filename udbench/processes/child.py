"""Calling a function in a fresh Python process, which can be killed, and which ends when its parent does."""

import os
import pickle
import sys
import threading
from typing import Any, BinaryIO

from udbench.processes.family import kill_when_input_closes

_STANDARD_OUTPUT = 1
_STANDARD_ERROR = 2


def command(module: str, call: str = "main()") -> list[str]:
    """Return a command that calls a function of a module in a new Python, with this process's import path."""
    path = [os.path.abspath(entry) for entry in sys.path]
    return [sys.executable, "-c", f"import sys; sys.path[:] = {path!r}; import {module} as module; module.{call}"]


def receive_request() -> tuple[Any, BinaryIO]:
    """Return the request that the parent has pickled on standard input, and a file for the answers.

    That file is the only way left to standard output. Whatever else the child prints goes to standard error.
    """
    answers = os.fdopen(os.dup(_STANDARD_OUTPUT), "wb")
    os.dup2(_STANDARD_ERROR, _STANDARD_OUTPUT)

    request = pickle.load(sys.stdin.buffer)
    return request, answers


def end_with_parent() -> None:
    """Make this process end when its parent does.

    The parent must have started it with the options of `family.apart`, and must hold its standard input open.
    """
    threading.Thread(target=kill_when_input_closes, args=(os.getpid(),), daemon=True).start()
