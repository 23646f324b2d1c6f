"""Getting one file, whole and right, from a web server or a folder."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import quote, unquote, urlsplit

from udbench.core.errors import InputError, UdbenchError
from udbench.formats.files import read_bytes

if TYPE_CHECKING:
    import requests

Checked = TypeVar("Checked")
ATTEMPTS = 5
FIRST_PAUSE = 0.25  # seconds; it doubles
SILENCE = 15.0  # seconds without a byte
_LONGEST_PAUSE = 30.0
_SLOWEST = 10_000  # bytes a second
_PASSING = frozenset({408, 425, 429, 500, 502, 503, 504})


class DownloadError(UdbenchError):
    pass


class NotThereError(DownloadError):
    """The server or the folder answers, and has no such file."""


class UnreachableError(DownloadError):
    """Nothing answers, so other files will fare no better."""


class _TryAgain(Exception):
    def __init__(self, cause: str, pause: float = 0.0) -> None:
        super().__init__(cause)
        self.pause = pause


def download(base: str, path: str, most_bytes: int, check: Callable[[bytes], Checked]) -> Checked:
    """What `check` makes of the file. It raises InputError for the wrong bytes, and a server is then asked again."""
    address = urlsplit(base)
    if address.scheme in ("http", "https"):
        return _from_server(f"{base.rstrip('/')}/{quote(path, safe='/=')}", most_bytes, check)
    file = Path(unquote(address.path) if address.scheme == "file" else base) / path
    if not file.is_file():
        raise NotThereError(f"{file}: no such file")
    try:
        return check(read_bytes(file))
    except InputError as error:
        raise DownloadError(f"{file}: {error}") from None


def _from_server(url: str, most_bytes: int, check: Callable[[bytes], Checked]) -> Checked:
    import requests

    answered, cause, pause = False, "", 0.0
    for attempt in range(ATTEMPTS):
        time.sleep(pause)
        pause = FIRST_PAUSE * 2**attempt
        try:
            with requests.get(url, stream=True, timeout=SILENCE) as response:
                answered = True
                return check(_body(response, url, most_bytes))
        except _TryAgain as error:
            cause, pause = str(error), max(pause, error.pause)
        except InputError as error:
            cause = str(error)
        except requests.Timeout:
            cause = f"no answer within {SILENCE:g} s"
        except (requests.RequestException, ValueError) as error:
            cause = f"the transfer broke off ({type(error).__name__})" if answered else "cannot connect"
    raise (DownloadError if answered else UnreachableError)(f"{url}: {cause}, in {ATTEMPTS} attempts")


def _body(response: "requests.Response", url: str, most_bytes: int) -> bytes:
    if response.status_code in _PASSING:
        wait = response.headers.get("Retry-After", "")
        raise _TryAgain(f"HTTP {response.status_code}", min(float(wait), _LONGEST_PAUSE) if wait.isdecimal() else 0.0)
    if response.status_code != 200:
        raise (NotThereError if response.status_code in (404, 410) else DownloadError)(
            f"{url}: HTTP {response.status_code}"
        )
    body, started = bytearray(), time.monotonic()
    for chunk in response.iter_content(1 << 14):
        body += chunk
        if len(body) > most_bytes or time.monotonic() - started > SILENCE + len(body) / _SLOWEST:
            break
    if body.lstrip()[:14].lower().startswith((b"<!doctype html", b"<html")):
        raise _TryAgain("got a web page in place of the file, as from a login or a proxy")
    return bytes(body)
