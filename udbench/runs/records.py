"""A run's folder: `run.json`, and for each instance `results/<id>.json` and `logs/<id>.log`."""

from pathlib import Path

from udbench.catalog.manifest import InstanceId
from udbench.formats.records import Document, Exact, Record, Seconds, Sha256
from udbench.runs.supervise import Ending


class RunSettings(Document):
    """What a run must keep when it is resumed, and the instances that it has been asked for."""

    solver: str
    time_limit: Seconds
    seed: int
    version: str
    instances: list[InstanceId]


class Improvement(Record):
    seconds: Seconds
    profit: Exact


class InstanceResult(Document):
    """The best line that a solver printed in time, under the items' own numbers. Without one it is not `valid`."""

    id: InstanceId
    sha256: Sha256
    valid: bool
    profit: Exact | None = None
    ending: Ending
    notes: list[str]
    seconds: Seconds
    cpu: str
    trace: list[Improvement]
    prices: str | None = None


def result_path(folder: Path, instance_id: str) -> Path:
    return folder / "results" / f"{instance_id}.json"


def log_path(folder: Path, instance_id: str) -> Path:
    return folder / "logs" / f"{instance_id}.log"
