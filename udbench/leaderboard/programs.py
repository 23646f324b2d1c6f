"""An entry as a round runs it: its commands, its options and its source, under one hash."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

from udbench.leaderboard.source import SOURCE_FOLDER, read_source
from udbench.leaderboard.submission import Program


@dataclass(frozen=True)
class Entrant:
    """An entry's program, with each file of its source by its path. A built-in method has no files."""

    program: Program
    files: dict[str, bytes]

    @classmethod
    def read(cls, folder: Path, program: Program) -> Self:
        """Read the source in a submission's folder."""
        files = read_source(folder / SOURCE_FOLDER) if program.has_source else {}
        return cls(program, files)

    @property
    def may_call_udbench(self) -> bool:
        """Whether the entry may need udbench: it is a function, which gets an Instance, or it has that word in it."""
        if self.program.function:
            return True
        if not self.program.has_source:
            return False

        commands = f"{self.program.command} {self.program.build}".encode()
        return any(b"udbench" in text for text in (commands, *self.files.values()))

    @cached_property
    def sha256(self) -> str:
        """The hash of the entry's commands, options and source."""
        # An option at its default is left out, so that a new option changes no hash.
        options = self.program.model_dump(exclude_defaults=True)
        file_hashes = {path: hashlib.sha256(content).hexdigest() for path, content in self.files.items()}

        described = json.dumps([options, file_hashes], sort_keys=True)
        return hashlib.sha256(described.encode()).hexdigest()
