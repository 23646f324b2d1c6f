"""An entry as a round runs it: its commands, its options and its source, under one hash."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

from udbench.leaderboard.source import FOLDER, read_source
from udbench.leaderboard.submission import Program


@dataclass(frozen=True)
class Entrant:
    program: Program
    files: dict[str, bytes]

    @classmethod
    def read(cls, folder: Path, program: Program) -> Self:
        return cls(program, read_source(folder / FOLDER) if program.has_source else {})

    @property
    def may_call_udbench(self) -> bool:
        """Say whether the entry's own code is given an instance of udbench's, or names udbench anywhere."""
        if self.program.function:
            return True
        commands = f"{self.program.command} {self.program.build}".encode()
        return self.program.has_source and any(b"udbench" in text for text in (commands, *self.files.values()))

    @cached_property
    def sha256(self) -> str:
        """An option at its default is left out, so that a new option changes no hash."""
        files = {path: hashlib.sha256(content).hexdigest() for path, content in self.files.items()}
        described = json.dumps([self.program.model_dump(exclude_defaults=True), files], sort_keys=True)
        return hashlib.sha256(described.encode()).hexdigest()
