"""What a command answers, and how that is printed: as text or as JSON, with errors as messages and exit codes."""

import os
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TextIO

from udbench.core.errors import RejectedError, UdbenchError, UdbenchWarning
from udbench.formats.exact_json import format_json

FAILED = UdbenchError.exit_code
REJECTED = RejectedError.exit_code


@dataclass(frozen=True)
class Answer:
    """A command's answer: `data` for programs, which --json prints, and `text` for people."""

    data: Any
    text: str
    exit_code: int = 0


def run_and_print(call: Callable[[], Answer], *, as_json: bool, stream: TextIO) -> int:
    """Run a command, print its answer to the stream or its error to standard error, and return the exit code."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", UdbenchWarning)
        warnings.showwarning = _print_warning
        try:
            answer = call()
        except UdbenchError as error:
            return _fail(str(error), error.exit_code, as_json)
        except OSError as error:
            return _fail(f"{error.filename or 'the system'}: {error.strerror or error}", FAILED, as_json)
        except MemoryError:
            return _fail("out of memory", FAILED, as_json)
        except KeyboardInterrupt:
            return _fail("interrupted. What was finished is kept: run this again to go on", FAILED, as_json)
    return _print_answer(answer, as_json, stream)


def _print_answer(answer: Answer, as_json: bool, stream: TextIO) -> int:
    text = format_json(answer.data) if as_json else answer.text
    printable = text.encode(stream.encoding, "replace").decode(stream.encoding)
    try:
        print(printable, file=stream, flush=True)
    except OSError as error:
        # Python flushes standard output once more as it ends, which would fail again with a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):  # A reader such as `head` may stop early, and that is no fault.
            return _fail(f"standard output: {error.strerror}", FAILED, as_json=False)
    return answer.exit_code


def _print_warning(message: object, *details: object, **named_details: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _fail(message: str, exit_code: int, as_json: bool) -> int:
    print(f"error: {message}", file=sys.stderr)
    if as_json:
        data: dict[str, object] = {"error": message}
        if exit_code == REJECTED:
            data["valid"] = False
        print(format_json(data))
    return exit_code
