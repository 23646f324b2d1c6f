"""Getting one file, whole and right, from a web server or a folder."""

import re
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import quote, urlsplit

from udbench.catalog import rate_limits
from udbench.core.errors import InputError, UdbenchError
from udbench.formats.files import read_bytes

if TYPE_CHECKING:
    import requests

Checked = TypeVar("Checked")
ATTEMPTS = 5
FIRST_PAUSE = 0.25  # seconds; it doubles
SILENCE = 15.0  # seconds without a byte
PATIENCE = 900.0  # seconds that one file may wait for a rate limit, in all
_LIMITED_PAUSE, _LONGEST_PAUSE = 16, 60.0  # a rate limit that names no time is waited out in longer pauses, up to this
_SLOWEST = 10_000  # bytes a second
_PASSING = frozenset({408, 425, 500, 502, 503, 504})
_CREDENTIALS = re.compile(r"(?<=://)\S*@")


class DownloadError(UdbenchError):
    def __init__(self, message: str) -> None:
        super().__init__(_CREDENTIALS.sub("***@", message))


class NotThereError(DownloadError):
    """The server or the folder answers, and has no such file."""


class UnreachableError(DownloadError):
    """Nothing answers, or it will not for a long time, so other files will fare no better."""


class _TryAgain(Exception):
    def __init__(self, cause: str, wait: float | None = None, is_limit: bool = False) -> None:
        super().__init__(cause)
        self.wait, self.is_limit = wait, is_limit or bool(wait)


def download(base: str, path: str, most_bytes: int, check: Callable[[bytes], Checked]) -> Checked:
    """What `check` makes of the file. It raises InputError for the wrong bytes, and a server is then asked again."""
    if base.lower().startswith(("http://", "https://")):
        return _from_server(f"{base.rstrip('/')}/{quote(path, safe='/=')}", most_bytes, check)
    file = _folder(base) / path
    if not file.is_file():
        raise NotThereError(
            f"{file}: no such file"
            if "://" not in base or base.startswith("file:")
            else f"{base}: a mirror is a folder, or an http or https address"
        )
    try:
        return check(read_bytes(file))
    except InputError as error:
        raise DownloadError(f"{file}: {error}") from None


def _folder(base: str) -> Path:
    from urllib import request

    return Path(request.url2pathname(urlsplit(base).path) if base.startswith("file:") else base)


@cache
def _session() -> "requests.Session":
    """One for each process, so that its connections are used again."""
    import requests

    return requests.Session()


def _from_server(url: str, most_bytes: int, check: Callable[[bytes], Checked]) -> Checked:
    import requests

    host = _CREDENTIALS.sub("", url).split("/")[2]
    answered, cause, pause, failures, limits, waited = False, "", 0.0, 0, 0, 0.0
    while failures < ATTEMPTS:
        time.sleep(pause)
        rate_limits.wait_for(host)
        try:
            with _session().get(url, stream=True, timeout=SILENCE) as response:
                answered = True
                return check(_body(response, url, most_bytes))
        except _TryAgain as error:
            cause = str(error)
            if error.is_limit:
                least = FIRST_PAUSE * 2 ** min(limits, 20) * (_LIMITED_PAUSE if error.wait is None else 1)
                wait, limits, pause = max(error.wait or 0, min(least, _LONGEST_PAUSE)), limits + 1, 0.0
                if (waited := waited + wait) > PATIENCE:
                    raise UnreachableError(
                        f"{url}: {cause}. The server limits requests, and asks to wait {wait:.0f} s more"
                    ) from None
                rate_limits.announce(host, wait)
                continue
        except InputError as error:
            cause = str(error)
        except (requests.RequestException, ValueError, OSError) as error:
            cause, may_pass = _cause(error, answered)
            if not may_pass:
                raise UnreachableError(f"{url}: {cause}") from None
        pause, failures = FIRST_PAUSE * 2**failures, failures + 1
    raise (DownloadError if answered else UnreachableError)(f"{url}: {cause}, in {ATTEMPTS} attempts")


def _cause(error: Exception, answered: bool) -> tuple[str, bool]:
    """In words, and whether another attempt may fare better. The error's own text may have a password in it."""
    from requests import exceptions

    text = str(error)
    if isinstance(error, exceptions.ProxyError):
        refusal = re.search(r"Tunnel connection failed: ([0-9]{3})", text)
        what = f"refuses it with HTTP {refusal[1]}" if refusal else "cannot be reached"
        return f"the proxy {what} (see HTTP_PROXY, HTTPS_PROXY and NO_PROXY)", not refusal
    if "CERTIFICATE_VERIFY_FAILED" in text:
        reason = re.search(r"verify failed: ([\w ,.'-]+)", text)
        return (
            f"the server's certificate is not trusted ({reason[1].strip() if reason else 'no reason given'}). "
            "REQUESTS_CA_BUNDLE names the authorities to trust",
            False,
        )
    if isinstance(error, exceptions.SSLError) and not answered:
        return "no secure connection can be made: the server may not speak https", True
    if "SOCKS" in text and isinstance(error, exceptions.InvalidSchema):
        return "a SOCKS proxy is set (see ALL_PROXY), which needs `pip install 'requests[socks]'`", False
    if isinstance(error, exceptions.Timeout) or "timed out" in text:
        return f"no answer within {SILENCE:g} s", True
    if isinstance(error, exceptions.TooManyRedirects):
        return "the server redirects without end", False
    if isinstance(error, ValueError) and not answered:
        return "this address, or the proxy's, is not a valid one", False
    if "CA certificate bundle" in text:
        return "the file that REQUESTS_CA_BUNDLE names does not exist", False
    if answered:
        return f"the transfer broke off ({type(error).__name__})", True
    if "NameResolution" in text:
        return "cannot connect: the host's name is unknown", True
    return "cannot connect: refused" if "refused" in text else "cannot connect", True


def _body(response: "requests.Response", url: str, most_bytes: int) -> bytes:
    status, wait = response.status_code, rate_limits.asked_wait(response.headers)
    body, started = bytearray(), time.monotonic()
    for chunk in response.iter_content(1 << 14):  # also that of a refusal, or the connection could not be used again
        body += chunk
        if len(body) > max(most_bytes, 1 << 16) or time.monotonic() - started > SILENCE + len(body) / _SLOWEST:
            break
    if status == 429 or status in _PASSING or (status == 403 and wait is not None):
        raise _TryAgain(f"HTTP {status}", wait, is_limit=status in (403, 429))
    if status != 200:
        hint = {401: ": the server wants a name and a password", 407: ": the proxy wants a name and a password"}
        raise (NotThereError if status in (404, 410) else DownloadError)(f"{url}: HTTP {status}{hint.get(status, '')}")
    if body.lstrip()[:14].lower().startswith((b"<!doctype html", b"<html")):
        raise _TryAgain("got a web page in place of the file, as from a login or a proxy")
    return bytes(body)
