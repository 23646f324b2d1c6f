"""Noticing when a solver changes while a run is going on. docs/submitting.md explains it under "Resuming".

A file that changes is either an *input*, and then the solver is another one, or an *output* that the solver wrote
itself, such as its log. So for each call the collector first has the outputs noted, then asks what else has changed,
and accepts the call if nothing has.
"""

import os
from fnmatch import fnmatchcase
from itertools import chain
from pathlib import Path

from udbench.runs.fingerprint import MISSING, changed_names, of_file
from udbench.runs.footprint import UNSTEADY, Footprint, is_within
from udbench.runs.named_solver import NamedSolver
from udbench.runs.records import SETTINGS, RunSettings, SolverFiles, log_path, result_path
from udbench.runs.solvers import CommandSolver


class Witness:
    """Gathers the footprints of a solver's calls during a run, and tells when one is of another solver."""

    def __init__(self, folder: Path, settings: RunSettings, solver: NamedSolver) -> None:
        self._settings = settings
        self._solver = solver
        self._paths_of_the_run = _paths_of_the_run(folder, settings)

        self._fingerprint = dict(settings.fingerprint)
        self._hashes = dict(settings.files.hashes)
        self._listings = dict(settings.files.listings)
        self._written = set(settings.files.own)
        self._rewritten = set(settings.files.rewritten)
        self._unseen = settings.files.unseen
        self._changed: list[str] = []

    def note_outputs(self, footprint: Footprint) -> None:
        """Take note of what a call wrote. The solver's own output may change, also if the command names it."""
        # Code never counts as output. A solver that rewrites its own code is another solver afterwards.
        code = {os.path.abspath(name) for name in self._fingerprint if self._is_code(name, footprint)}
        self._written |= footprint.written - code
        self._rewritten |= footprint.rewritten - code

        # The fingerprint has every file that the command names. One that proves to be an output is dropped from it.
        for name in changed_names(self._fingerprint, self._solver.fingerprint_now()):
            path = os.path.abspath(name)
            if path in code:
                continue
            if path in self._written:
                del self._fingerprint[name]
            elif footprint.unseen:
                # Nobody saw who changed it: it may be the solver's log, or its weights. So `submit` will ask.
                del self._fingerprint[name]
                self._rewritten.add(path)

    def changes(self, footprint: Footprint) -> list[str]:
        """Return the files in which the solver of this call differs from that of the earlier ones."""
        changed = changed_names(self._fingerprint, self._solver.fingerprint_now())

        inputs = {path: digest for path, digest in footprint.hashes.items() if not self._is_output(path)}
        for path, digest in inputs.items():
            differs_from_before = path in self._hashes and digest != self._hashes[path]
            if digest == UNSTEADY or differs_from_before:
                changed.append(path)

        # A file that no earlier call read is a change if it has just turned up among those that the solver picks from.
        new_inputs = [path for path, digest in inputs.items() if digest != MISSING and path not in self._hashes]
        for pattern, digest in footprint.listings.items():
            differs_from_before = pattern in self._listings and digest != self._listings[pattern]
            if differs_from_before and not self._has_outputs(pattern):
                changed += [path for path in new_inputs if _is_at_or_below(path, pattern)]
        return changed

    def accept(self, footprint: Footprint) -> None:
        """Add the files of a call whose result is kept."""
        for path, digest in footprint.hashes.items():
            if path not in self._paths_of_the_run:
                self._hashes.setdefault(path, digest)
        self._listings |= footprint.listings
        self._unseen = self._unseen or footprint.unseen

    def record_change(self, changed: list[str]) -> None:
        """Record that the solver changed in these files, which keeps the run from being submitted."""
        self._changed = sorted(set(changed))

    def settings(self) -> RunSettings:
        """Return the run's settings with all that is known by now, and with the solver's own files as they are."""
        # The outputs are hashed as the solver has left them, so that a resumed run can tell if someone edits one.
        outputs = sorted(path for path in self._hashes if self._is_output(path))
        for path in outputs:
            digest = of_file(path)
            if self._hashes[path] not in (digest, MISSING, UNSTEADY):  # It was read with another content.
                self._rewritten.add(path)
            self._hashes[path] = digest

        files = SolverFiles(
            started_in=os.getcwd(),
            hashes=dict(self._hashes),
            listings={pattern: digest for pattern, digest in self._listings.items() if not self._has_outputs(pattern)},
            own=outputs,
            rewritten=sorted(self._rewritten),
            changed=self._changed,
            unseen=self._unseen,
        )
        return self._settings.model_copy(update={"fingerprint": dict(self._fingerprint), "files": files})

    def _is_output(self, path: str) -> bool:
        """Say whether the solver or the run itself has written this file."""
        return is_within(path, self._written) or path in self._paths_of_the_run

    def _has_outputs(self, pattern: str) -> bool:
        """Say whether the solver or the run itself has written a file that matches this pattern."""
        folder, glob = os.path.split(pattern)
        for path in chain(self._written, self._paths_of_the_run):
            if not path.startswith(folder):  # This is the quicker test, and a run may have very many paths.
                continue
            if os.path.dirname(path) == folder and fnmatchcase(os.path.basename(path), glob):
                return True
        return False

    def _is_code(self, name: str, footprint: Footprint) -> bool:
        """Say whether a name of the fingerprint is the program, a module, or the script that follows the program."""
        solver = self._solver.solver
        if not isinstance(solver, CommandSolver):
            return True  # Only a command's fingerprint can have files of data.

        program, *arguments = solver.arguments
        if name == program or name.endswith(".py"):
            return True

        # In `sh solve.sh` the first argument is code. In `./solver out.log` it is not, as the solver does not read it.
        is_first_argument = bool(arguments) and name == arguments[0]
        return is_first_argument and os.path.abspath(name) in footprint.hashes


def _is_at_or_below(path: str, pattern: str) -> bool:
    return fnmatchcase(path, pattern) or fnmatchcase(path, f"{pattern}/*")


def _paths_of_the_run(folder: Path, settings: RunSettings) -> set[str]:
    """Return what udbench writes in a run's folder. The rest of that may well hold the solver's weights."""
    folder = Path(os.path.abspath(folder))
    paths = {folder / SETTINGS}
    for key in settings.every_key():
        for path in (result_path(folder, *key), log_path(folder, *key)):
            paths |= {path, path.parent, path.parent.parent}
    return {str(path) for path in paths}
