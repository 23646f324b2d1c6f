"""The errors and warnings that udbench raises on purpose, and helpers for their messages."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

Locate = Callable[[int], str]  # Given the position of one of some values, it names that value's place for a message.

# The likely cause when a solution or a certificate has another hash than the instance that it is held against.
OTHER_HASH_HINT = (
    "If the valuations are the same, give the options that it was made with, such as --shelf, --rules or --cost: "
    "they are part of an instance"
)

_LONGEST_QUOTE = 40  # characters


class UdbenchError(Exception):
    """The base of every error that udbench raises on purpose. The message says what is wrong, and the way out.

    Errors about a bad argument or a bad input are also a `ValueError`.

    Attributes:
        exit_code: What the command line exits with for this error. It is 2 for an argument that makes no sense,
            3 for a claim that is false, 4 for input that cannot be read, and 1 for anything else.

    Example:
        >>> try:
        ...     udbench.Instance.from_matrix([[1], [1, 2]])
        ... except udbench.UdbenchError as error:
        ...     print(error.exit_code, error)
        4 the rows of the matrix differ in length
    """

    exit_code = 1


class UsageError(UdbenchError, ValueError):
    """An argument or an option makes no sense."""

    exit_code = 2


class RejectedError(UdbenchError):
    """The input was read, and what it says is false or meant for another instance."""

    exit_code = 3


class InputError(UdbenchError, ValueError):
    """The input is missing, malformed, ambiguous or past a limit."""

    exit_code = 4


class UdbenchWarning(UserWarning):
    """udbench went on, in a way that the user should know about."""


_warning_prefix = ContextVar("warning_prefix", default="")


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put the place, such as a file's name, before each warning and each complaint about input within the block."""
    token = _warning_prefix.set(f"{_warning_prefix.get()}{place}: ")
    try:
        yield
    except RejectedError as error:
        raise RejectedError(f"{place}: {error}") from None
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    finally:
        _warning_prefix.reset(token)


def warn(message: str) -> None:
    """Issue a UdbenchWarning, which begins with the places of any `naming` blocks around it."""
    warnings.warn(_warning_prefix.get() + message, UdbenchWarning, stacklevel=2)


def quote(text: object) -> str:
    """Return a piece of the user's input in quotes, short and printable enough for a message."""
    shown = str(text)
    if len(shown) > _LONGEST_QUOTE:
        shown = shown[: _LONGEST_QUOTE - 3] + "..."
    return repr(shown)


def plural(count: int, noun: str) -> str:
    """Return the count with its noun, as in "1 item" and "2 items"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def abridged(parts: Sequence[str], most: int, separator: str, rest: str) -> str:
    """Join at most so many parts. If there are more, `rest` follows, with their number in place of any {}."""
    joined = separator.join(parts[:most])
    if len(parts) > most:
        joined += rest.format(len(parts) - most)
    return joined
