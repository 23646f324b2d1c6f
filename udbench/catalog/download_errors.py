"""The ways in which a download can fail."""

import re

from udbench.core.errors import UdbenchError

_CREDENTIALS = re.compile(r"(?<=://)\S*@")


class DownloadError(UdbenchError):
    """A file could not be had. The message hides any name and password in an address."""

    def __init__(self, message: str) -> None:
        super().__init__(_CREDENTIALS.sub("***@", message))


class NotThereError(DownloadError):
    """The server or the folder answers, and has no such file."""


class UnreachableError(DownloadError):
    """Nothing answers, or it will not for a long time, so other files will fare no better."""
