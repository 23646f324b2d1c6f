"""What `udbench.run` returns."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

from udbench.catalog.baselines import best_known
from udbench.core import status
from udbench.runs.records import InstanceResult

_COLUMNS = ("id", "seed", "valid", "profit", "shortfall", "ending", "seconds", "cpu_seconds", "reused")


class RunResult(Mapping[str, Any]):
    """One solver on one instance with one seed. Its attributes are exact: those of the stored record, and a few more.

    As a mapping it is a row of plain numbers, with NaN for what is missing, so a list of them is a pandas DataFrame.
    """

    def __init__(self, record: InstanceResult, reused: bool, log: Path, reference: Fraction | None = None) -> None:
        self.record, self.reused, self.log, self._reference = record, reused, log, reference

    @property
    def shortfall(self) -> Fraction | None:
        """From the best known profit, if the catalogue, a dataset or a solution beside the file gives one."""
        best = best_known(self.record.sha256, self._reference)
        return None if best is None else status.shortfall(self.record.profit or Fraction(0), best)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "record":
            raise AttributeError(name)
        return getattr(self.record, name)

    def __getitem__(self, key: str) -> Any:
        if key not in _COLUMNS:
            raise KeyError(key)
        value = getattr(self, key)
        return float("nan") if value is None else float(value) if isinstance(value, Fraction) else value

    def __iter__(self) -> Iterator[str]:
        return iter(_COLUMNS)

    def __len__(self) -> int:
        return len(_COLUMNS)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RunResult) and self.record == other.record

    def __repr__(self) -> str:
        return f"<Result: {self.id}, seed {self.seed}, profit {self['profit']}>"
