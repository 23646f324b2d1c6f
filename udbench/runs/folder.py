"""Writing a run into a folder that may also hold the user's own files."""

import os
import shutil
from collections.abc import Container, Iterable
from contextlib import AbstractContextManager
from pathlib import Path

from udbench.core.errors import InputError, UsageError
from udbench.formats.files import check_writable
from udbench.formats.folders import OutputFolder, file_hash
from udbench.formats.locks import locked
from udbench.formats.outputs import OVERWRITE
from udbench.runs.records import SETTINGS, InstanceResult, Key, RunSettings, log_path, result_path

_SET_ASIDE = "before-redo"


class RunFolder(OutputFolder):
    """A run's folder. Only the run's own files are replaced or moved, unless `overwrite` is given.

    A file is the run's own if it is in the folder's `record`, the hidden list of what udbench has written there.
    """

    def __init__(self, path: Path, overwrite: bool = False) -> None:
        super().__init__(path, "run", overwrite=overwrite)

    def locked(self) -> AbstractContextManager[None]:
        """Keep other runs out of the folder, after checking that it can be written to."""
        check_writable(self.path / SETTINGS)
        advice = "let only one run write to this folder at a time"
        return locked(self.path / ".udbench-lock", seconds=2, advice=advice)

    def holds_a_run(self) -> bool:
        """Say whether udbench has written a run here."""
        if self.record.exists():
            return True
        try:
            RunSettings.read(self.path / SETTINGS)
        except InputError:
            return False
        return True

    def former_run(self) -> RunSettings | None:
        """Return the settings of the run that is here, if any. Raises UsageError if `run.json` is something else."""
        path = self.path / SETTINGS
        if not path.exists() or path.stat().st_size == 0:
            return None
        try:
            settings = RunSettings.read(path)
        except InputError as error:
            if self.overwrite:
                return None
            raise UsageError(
                f"{error}. So it is not a run that can go on. Name another folder, or add {OVERWRITE} to replace it"
            ) from None

        # An old or a copied run has no record, and its settings say which files are its own.
        if not self.record.exists():
            for name in self._files_of(settings.every_key()):
                self._add_to_record(name, file_hash(self.path / name))
        return settings

    def make_room(self, due: list[Key], kept: Container[Key], replaced: RunSettings | None) -> None:
        """Make sure that the results that are `due` can be written, or raise UsageError before anything is changed.

        `replaced` is the run that --redo starts again, and its files are moved to a subfolder. `kept` has the keys of
        a run that is resumed. Those of them that are due had crashed, and their files stay until they are run again.
        Any other file in the place of a due result is deleted, as it would pass for a result of the new run.
        """
        moving = self._files_of(replaced.every_key()) if replaced else []

        # A file of the replaced run moves even if the user has edited it, as moving it loses nothing.
        recorded = {name for name in moving if name in self._hashes}
        self.check(name for name in [*moving, *self._files_of(due)] if name not in recorded)

        subfolders = {path.parent for key in due for path in self._paths(key)}
        for folder in subfolders:
            check_writable(folder / "any")  # It asks about a file, and any name will do.

        if moving:
            self._set_aside(moving)
        for name in self._files_of(key for key in due if key not in kept):
            (self.path / name).unlink()

    def write_result(self, key: Key, result: InstanceResult, log: bytes) -> None:
        """Write a log and then its result, so that a result never lacks its log."""
        self.write(self._name(log_path(self.path, *key)), log)
        self.write(self._name(result_path(self.path, *key)), result.to_json(), durable=True)

    def _set_aside(self, names: list[str]) -> None:
        """Move the run into a new subfolder, where it is a run of its own."""
        aside = self.path / _SET_ASIDE
        number = 1
        while os.path.lexists(aside):
            number += 1
            aside = self.path / f"{_SET_ASIDE}-{number}"

        # With the settings in both places, a kill on the way leaves two parts that both open.
        aside.mkdir()
        shutil.copy2(self.path / SETTINGS, aside / SETTINGS)
        for name in names:
            (aside / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(self.path / name, aside / name)

    def _files_of(self, keys: Iterable[Key]) -> list[str]:
        """Return the names of those results and logs that are there."""
        return [self._name(path) for key in keys for path in self._paths(key) if path.exists()]

    def _paths(self, key: Key) -> tuple[Path, Path]:
        """Return the paths of a result and of its log."""
        return result_path(self.path, *key), log_path(self.path, *key)

    def _name(self, path: Path) -> str:
        return path.relative_to(self.path).as_posix()
