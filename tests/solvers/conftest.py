import pytest

from udbench.solvers.mip import backend, reference


@pytest.fixture
def in_process(monkeypatch):
    """Spares each of many small solves the start of a process."""

    def reports(job, clock):
        sent = []
        backend.run(job, float("inf"), sent.append)
        return sent

    monkeypatch.setattr(reference, "reports", reports)
