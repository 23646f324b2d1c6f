import errno
import fcntl
import os
from pathlib import Path

import pytest

from udbench.core.errors import UdbenchWarning
from udbench.formats.locks import BusyError, locked


def test_two_writers_are_kept_apart_on_a_file_system_without_locks(monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(fcntl, "flock", flock)
    lock = Path("round/.lock")
    with pytest.warns(UdbenchWarning, match="has no locks"), locked(lock, 0, "one at a time"):  # noqa: SIM117
        with pytest.raises(BusyError, match="If that run was killed, delete"), locked(lock, 0, "one at a time"):
            pass
    assert not list(lock.parent.iterdir())
