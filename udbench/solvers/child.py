"""Calling a function in a fresh Python process, which can be killed, and which ends when its parent does."""

import os
import pickle
import signal
import sys
import threading
from typing import Any, BinaryIO


def command(module: str) -> list[str]:
    """Run a module's `main`, with this process's import path."""
    path = [os.path.abspath(entry) for entry in sys.path]
    return [sys.executable, "-c", f"import sys; sys.path[:] = {path!r}; from {module} import main; main()"]


def receive_request() -> tuple[Any, BinaryIO]:
    """In the child: the pickle on standard input, and a private standard output. Whatever is printed goes to stderr."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return pickle.load(sys.stdin.buffer), answers


def end_with_parent() -> None:
    """In a child that leads its process group: its standard input closes when the parent dies, however that happens."""

    def watch() -> None:
        while os.read(0, 1):
            pass
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()
