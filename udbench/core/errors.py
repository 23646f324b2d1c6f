"""The errors that udbench raises on purpose. Each carries the exit code of the command line."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Locate = Callable[[int], str]  # names the place of the k-th of some values, for a message


class UdbenchError(Exception):
    """Something could not be done; the message says what, why, and the way out."""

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


_place = ContextVar("place", default="")


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put the place before any warning, and any complaint about input."""
    token = _place.set(f"{_place.get()}{place}: ")
    try:
        yield
    except (InputError, RejectedError) as error:
        raise (RejectedError if isinstance(error, RejectedError) else InputError)(f"{place}: {error}") from None
    finally:
        _place.reset(token)


def warn(message: str) -> None:
    warnings.warn(_place.get() + message, UdbenchWarning, stacklevel=2)


def quote(text: object) -> str:
    """A piece of the user's input, short and printable enough for a message."""
    shown = str(text)
    return repr(shown if len(shown) <= 40 else shown[:37] + "...")


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
