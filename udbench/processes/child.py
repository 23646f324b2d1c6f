"""Calling a function in a fresh Python process, which can be killed, and which ends when its parent does."""

import os
import pickle
import sys
import threading
from typing import Any, BinaryIO

from udbench.processes.family import guard


def command(module: str, call: str = "main()") -> list[str]:
    """Call a function of a module, with this process's import path."""
    path = [os.path.abspath(entry) for entry in sys.path]
    return [sys.executable, "-c", f"import sys; sys.path[:] = {path!r}; import {module} as module; module.{call}"]


def receive_request() -> tuple[Any, BinaryIO]:
    """In the child: the pickle on standard input, and a private standard output. Whatever is printed goes to stderr."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return pickle.load(sys.stdin.buffer), answers


def end_with_parent() -> None:
    """In a child that was started `apart`, and whose standard input its parent holds open."""
    threading.Thread(target=guard, args=(os.getpid(),), daemon=True).start()
