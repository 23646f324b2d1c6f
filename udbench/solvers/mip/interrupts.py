"""Ctrl-C while Pyomo works in the user's own process."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def heeding_ctrl_c() -> Iterator[None]:
    """End the block with a plain KeyboardInterrupt if Ctrl-C is pressed in it.

    Pyomo's bare `except` clauses can swallow the interrupt, turn it into another error, or log it to standard output.
    """
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    pressed = threading.Event()

    def interrupt(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    def is_worth_logging(_: logging.LogRecord) -> bool:
        return not pressed.is_set()

    logger = logging.getLogger("pyomo.core")
    logger.addFilter(is_worth_logging)
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        logger.removeFilter(is_worth_logging)
        if pressed.is_set():
            raise KeyboardInterrupt from None
