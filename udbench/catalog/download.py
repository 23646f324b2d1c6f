"""Getting one file, whole and right, from a web server or a folder."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote, urlsplit

from udbench.catalog.download_errors import DownloadError, NotThereError
from udbench.core.errors import InputError
from udbench.formats.files import read_bytes

Checked = TypeVar("Checked")


def download(base: str, path: str, most_bytes: int, check: Callable[[bytes], Checked]) -> Checked:
    """Get the file at `path` under an address or a folder, and return what `check` makes of its bytes.

    `check` raises InputError for the wrong bytes, and a server is then asked again. Raises DownloadError on failure.
    """
    if base.lower().startswith(("http://", "https://")):
        from udbench.catalog.web import fetch  # Most commands download nothing, and `requests` is slow to import.

        return fetch(f"{base.rstrip('/')}/{quote(path, safe='/=')}", most_bytes, check)

    file = _folder(base) / path
    if not file.is_file():
        if "://" in base and not base.startswith("file:"):
            raise NotThereError(f"{base}: a mirror is a folder, or an http or https address")
        raise NotThereError(f"{file}: no such file")
    try:
        return check(read_bytes(file))
    except InputError as error:
        raise DownloadError(f"{file}: {error}") from None


def _folder(base: str) -> Path:
    """Return the folder that a path or a `file:` address names."""
    if not base.startswith("file:"):
        return Path(base)
    from urllib import request

    return Path(request.url2pathname(urlsplit(base).path))
