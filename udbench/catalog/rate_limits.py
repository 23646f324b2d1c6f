"""Waiting out a server's rate limit together: all processes that share a cache hold off until the same moment.

The process that meets the limit leaves a note in the cache, with that moment in it. Each reads it before a request.
"""

import hashlib
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from pathlib import Path

from udbench.catalog.places import cache_folder
from udbench.core.errors import UdbenchError
from udbench.formats.files import write_file

_WORTH_TELLING = 2.0  # seconds
_LONGEST = 3600.0  # a note that asks for more was left by a wrong clock
_not_before: dict[str, float] = {}  # by host, for when the cache cannot be written


def asked_wait(headers: Mapping[str, str]) -> float | None:
    """Return the seconds that a server asks to wait, by Retry-After or by GitHub's own headers, or None."""
    asked = headers.get("Retry-After", "").strip()
    with suppress(ValueError, OverflowError):
        if asked.isdecimal():
            return float(asked)
        now = _moment(headers["Date"]) if "Date" in headers else time.time()  # by the server's own clock
        if asked:
            return max(_moment(asked) - now, 0.0)
        if headers.get("X-RateLimit-Remaining") == "0":
            return max(int(headers.get("X-RateLimit-Reset", "")) - now, 0.0)
    return None


def announce(host: str, seconds: float) -> None:
    """Make all processes leave this host alone for so many seconds, and tell the user if that is news."""
    until = time.time() + seconds
    known = _until(host)
    if until > known + _WORTH_TELLING and seconds >= _WORTH_TELLING:
        print(f"{host} limits its requests: waiting {seconds:.0f} s.", file=sys.stderr, flush=True)

    _not_before[host] = max(until, known)
    with suppress(UdbenchError):
        write_file(_note(host), repr(_not_before[host]), durable=False)


def wait_for(host: str) -> None:
    """Sleep until this host may be asked again. Another process may put that moment off meanwhile."""
    waited_until = 0.0
    while (until := _until(host)) > max(time.time(), waited_until):
        time.sleep(max(until - time.time(), 0))
        waited_until = until


def _until(host: str) -> float:
    """Return the moment before which this host is not to be asked, by this process's memory and the shared note."""
    noted = 0.0
    with suppress(OSError, ValueError):
        noted = float(_note(host).read_text())
    if not noted < time.time() + _LONGEST:
        noted = 0.0
    return max(_not_before.get(host, 0.0), noted)


def _note(host: str) -> Path:
    return cache_folder() / ".waits" / hashlib.sha256(host.encode()).hexdigest()[:16]


def _moment(date: str) -> float:
    """Return an HTTP date in seconds, as `time.time` counts them."""
    parsed = parsedate_to_datetime(date)
    return (parsed if parsed.tzinfo else parsed.replace(tzinfo=UTC)).timestamp()
