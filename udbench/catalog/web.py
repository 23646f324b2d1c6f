"""Getting a file from a web server, in spite of passing faults.

A body may be cut short without any error, so each attempt covers the whole transfer and the check of its hash.
"""

import itertools
import re
import socket
import ssl
import time
from collections.abc import Callable
from functools import cache
from http import HTTPStatus
from typing import TypeVar

import requests
import tenacity

from udbench.catalog import rate_limits
from udbench.catalog.download_errors import DownloadError, NotThereError, UnreachableError
from udbench.core.errors import InputError

Checked = TypeVar("Checked")

ATTEMPTS = 5
FIRST_PAUSE = 0.25  # seconds between the first two attempts. Each further pause is twice as long
SILENCE = 15.0  # seconds without a byte, after which an attempt is given up
PATIENCE = 900.0  # seconds that one file may wait for a rate limit, in all
_SLOWEST = 10_000  # bytes a second. A slower transfer is given up
_CHUNK_BYTES = 1 << 14
_REFUSAL_BYTES = 1 << 16  # A body may always be this long, so that an error page is read to its end.
_UNSTATED_WAIT = 16  # times the usual pause, for a rate limit that names no time
_LONGEST_PAUSE = 60.0  # seconds, unless the server asks for more

_PASSING_STATUSES = frozenset({408, 425, 500, 502, 503, 504})
_WEB_PAGE = re.compile(rb"\s*<(!doctype html|html)", re.IGNORECASE)
_HINTS = {401: ": the server wants a name and a password", 407: ": the proxy wants a name and a password"}


class _PassingError(Exception):
    """A fault that another attempt may not meet."""


class _NoAnswerError(_PassingError):
    """A passing fault before the server has said anything."""


def fetch(url: str, most_bytes: int, check: Callable[[bytes], Checked]) -> Checked:
    """Return what `check` makes of the file at this address. Raises DownloadError once all attempts have failed."""
    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception_type((_PassingError, InputError)),
        stop=tenacity.stop_after_attempt(ATTEMPTS),
        wait=tenacity.wait_exponential(multiplier=FIRST_PAUSE),
        reraise=True,
    )
    try:
        return retrying(lambda: check(_attempt(url, most_bytes)))
    except _NoAnswerError as error:
        raise UnreachableError(f"{url}: {error}, in {ATTEMPTS} attempts") from None
    except (_PassingError, InputError) as error:
        raise DownloadError(f"{url}: {error}, in {ATTEMPTS} attempts") from None


def _attempt(url: str, most_bytes: int) -> bytes:
    """Return the file's bytes. Waiting for a rate limit does not count as a failed attempt."""
    host = url.split("/")[2].rpartition("@")[2]  # without any name and password
    waited = 0.0
    for refusals in itertools.count():
        rate_limits.wait_for(host)
        with _ask(url) as response:
            body = _read_body(response, most_bytes)  # also of a refusal, so that the connection can be used again

        wait = _wait_for_rate_limit(response, refusals)
        if wait is None:
            break
        waited += wait
        if waited > PATIENCE:
            raise UnreachableError(
                f"{url}: HTTP {response.status_code}. The server limits requests, and asks to wait {wait:.0f} s more"
            )
        rate_limits.announce(host, wait)

    _check_status(url, response.status_code)
    if _WEB_PAGE.match(body):
        raise _PassingError("got a web page in place of the file, as from a login or a proxy")
    return body


@cache
def _session() -> requests.Session:
    """Return this process's one session, whose connections are used again."""
    return requests.Session()


def _ask(url: str) -> requests.Response:
    """Send the request. The text of requests' own errors may hold a password, so only their first cause is shown."""
    try:
        return _session().get(url, stream=True, timeout=SILENCE)
    except requests.exceptions.ProxyError as error:
        cause = _first_cause(error)
        raise _NoAnswerError(f"the proxy cannot be used: {cause} (see HTTP_PROXY, HTTPS_PROXY and NO_PROXY)") from None
    except requests.Timeout:
        raise _NoAnswerError(f"no answer within {SILENCE:g} s") from None
    except requests.ConnectionError as error:
        raise _connection_fault(url, _first_cause(error)) from None
    except requests.exceptions.InvalidSchema:
        raise UnreachableError(
            f"{url}: it leads to a scheme that cannot be used. A SOCKS proxy needs `pip install 'requests[socks]'`"
        ) from None
    except ValueError:
        raise UnreachableError(f"{url}: this address, or the proxy's, is not a valid one") from None
    except OSError as error:  # such as endless redirects, or a missing file of certificate authorities
        raise UnreachableError(f"{url}: {error}") from None


def _first_cause(error: BaseException) -> BaseException:
    """Return the error at the start of a chain. It comes from the system, and names no address."""
    while earlier := error.__cause__ or error.__context__:
        error = earlier
    return error


def _connection_fault(url: str, cause: BaseException) -> Exception:
    """Return the error to raise for a failed connection. Only an untrusted certificate is not tried again."""
    if isinstance(cause, ssl.SSLCertVerificationError):
        return UnreachableError(
            f"{url}: the server's certificate is not trusted ({cause.verify_message}). "
            "REQUESTS_CA_BUNDLE names the authorities to trust"
        )
    if isinstance(cause, ssl.SSLError):
        return _NoAnswerError("no secure connection can be made: the server may not speak https")
    if isinstance(cause, socket.gaierror):
        return _NoAnswerError("cannot connect: the host's name is unknown")
    if isinstance(cause, ConnectionRefusedError):
        return _NoAnswerError("cannot connect: refused")
    return _NoAnswerError(f"cannot connect: {cause}")


def _read_body(response: requests.Response, most_bytes: int) -> bytes:
    """Return the body. One that is too long or too slow is cut short, and so fails the check of its hash."""
    body = bytearray()
    started = time.monotonic()
    try:
        for chunk in response.iter_content(_CHUNK_BYTES):
            body += chunk
            is_too_long = len(body) > max(most_bytes, _REFUSAL_BYTES)
            is_too_slow = time.monotonic() - started > SILENCE + len(body) / _SLOWEST
            if is_too_long or is_too_slow:
                break
    except OSError as error:
        raise _PassingError(f"the transfer broke off ({type(_first_cause(error)).__name__})") from None
    return bytes(body)


def _wait_for_rate_limit(response: requests.Response, refusals: int) -> float | None:
    """Return the seconds to wait after so many earlier refusals, or None if the response is no rate limit."""
    asked = rate_limits.asked_wait(response.headers)
    status = response.status_code
    is_limit = (
        status == HTTPStatus.TOO_MANY_REQUESTS
        or (status == HTTPStatus.FORBIDDEN and asked is not None)  # as GitHub says it
        or (status in _PASSING_STATUSES and bool(asked))
    )
    if not is_limit:
        return None

    pause = FIRST_PAUSE * 2.0 ** min(refusals, 20)
    if asked is None:
        return min(_UNSTATED_WAIT * pause, _LONGEST_PAUSE)
    return max(asked, min(pause, _LONGEST_PAUSE))


def _check_status(url: str, status: int) -> None:
    """Raise the error that an HTTP status stands for, unless it is 200."""
    if status in _PASSING_STATUSES:
        raise _PassingError(f"HTTP {status}")
    if status in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
        raise NotThereError(f"{url}: HTTP {status}")
    if status != HTTPStatus.OK:
        raise DownloadError(f"{url}: HTTP {status}{_HINTS.get(status, '')}")
