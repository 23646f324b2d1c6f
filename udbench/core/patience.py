"""How a step that may take long is told to give up. The core has no clock of its own."""

from collections.abc import Callable

Patience = Callable[[], bool]  # a step calls it now and then, and gives up once it says False


def endless() -> bool:
    """Never let a step give up."""
    return True
