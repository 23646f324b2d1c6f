"""Checking a web address that a user gives for a page or a card to link to."""

import re

from udbench.core.errors import UsageError, quote

# It has no quotes, brackets or spaces, so it stays an address in HTML, in Markdown and in a command.
_WEB_ADDRESS = re.compile(r"https?://[\w.:-]+(/[\w./~%+-]*)?")


def check_web_address(option: str, address: str | None) -> None:
    """Raise UsageError if the option was given, and is no plain web address."""
    if address is not None and not _WEB_ADDRESS.fullmatch(address):
        raise UsageError(f"{option} must be a web address that begins with https://, found {quote(address)}")
