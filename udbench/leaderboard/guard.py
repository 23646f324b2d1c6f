"""Whose code a round may run and within what, and whether this machine can run it so.

A fault of the machine must stop the round. Otherwise it would look like the entries' fault, and they would rank last.
So before an entry runs, a harmless command of udbench's own runs in its place. That is called a *trial*.
"""

import os
import platform
import sys
import tempfile
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from udbench.core.errors import UdbenchError
from udbench.formats.files import write_file
from udbench.leaderboard.programs import Entrant
from udbench.processes import child
from udbench.processes.confinement import Confinement, confined
from udbench.processes.limits import Limits
from udbench.processes.sandbox import ADVICE, Sandbox, find_bubblewrap
from udbench.runs.supervise import Transcript, supervise
from udbench.solvers.methods import COMPILED

LIMITS = Limits()
_TRIAL_SECONDS = 300.0  # a user's wrap may first fetch an image
_TRIAL_WORD = b"udbench-trial"  # A trial gets this on its standard input, and must print it.
_LACKS_KERNELS = 3  # the exit code of a trial that finds no compiled kernels
_WRAP_ADVICE = (
    "It must run the command that follows it in the folder {dir}, and pass standard input and output on. "
    "It gets few of your variables: --wrap 'env NAME=VALUE ...' adds one"
)
_compiling = threading.Lock()  # a Dask worker takes several turns at once, in threads


@dataclass(frozen=True)
class Surroundings:
    """What one entry's commands run in: a user's wrap, the sandbox, or neither."""

    wrap: Sequence[str] = ()
    sandbox: Sandbox | None = None


@dataclass(frozen=True)
class Guard:
    """The keeper's choice of whose code may run, and within what."""

    trusted: Sequence[str]  # the names of the entries that may run as the keeper
    wrap: Sequence[str]  # a command of the keeper's own to put before each of theirs
    sandbox: bool  # whether they run in udbench's sandbox
    board: Path  # the leaderboard's folder, which the sandbox hides

    def allows(self, name: str, entrant: Entrant) -> bool:
        """Say whether an entry may run: it is confined, trusted, or a built-in method."""
        is_confined = self.sandbox or bool(self.wrap)
        return is_confined or name in self.trusted or not entrant.program.has_source

    def prepare(self, entrant: Entrant) -> Surroundings:
        """Return what the entry is to run in, once that has been tried on this machine. None of the entry's code runs.

        Raises UdbenchError if it does not work.
        """
        if self.sandbox:
            find_bubblewrap()  # before the kernels, which take minutes to compile

        if entrant.program.mip_solver and not entrant.program.has_source:
            from udbench.solvers.mip.interfaces import find_interface  # here, as it imports Pyomo

            find_interface(entrant.program.mip_solver)  # If this machine lacks it, that is no fault of the entry.

        kernels = []
        if entrant.may_call_udbench or entrant.program.method in COMPILED:
            kernels = load_all_kernels()

        if not entrant.program.has_source:
            surroundings = Surroundings()
        elif self.sandbox:
            surroundings = Surroundings(sandbox=Sandbox(LIMITS, self._private_folders(), kernels))
        else:
            surroundings = Surroundings(wrap=self.wrap)

        with confined(surroundings.wrap, surroundings.sandbox) as within:
            _try_a_script(within, surroundings)
            if surroundings.sandbox or surroundings.wrap:
                _try_python(within, surroundings, entrant, kernels)
        return surroundings

    def _private_folders(self) -> list[Path]:
        """Return the leaderboard's folder, and those of the git repositories that it lies in."""
        board = self.board.resolve()
        return [board, *(folder for folder in board.parents if (folder / ".git").exists())]


def load_all_kernels() -> list[Path]:
    """Load the kernels into this process, after compiling them if need be, and return their folders."""
    from udbench.solvers.warm_up import kept_kernels  # which imports numba

    with _compiling:
        return kept_kernels()


def require_kernels() -> None:
    """Exit with _LACKS_KERNELS unless the compiled kernels can be found. A trial's process calls this."""
    from udbench.solvers.warm_up import are_all_compiled

    if not are_all_compiled():
        sys.exit(_LACKS_KERNELS)


def _try_a_script(within: Confinement, surroundings: Surroundings) -> None:
    """Raise UdbenchError unless a command can read its folder and its input, start a process, and print."""
    if os.name != "posix":
        return

    # The script echoes its input. It reads it within $(...), which makes the shell start a second process.
    write_file(Path(within.folder, "trial.sh"), 'word=$(read -r line; echo "$line")\necho "$word"\n', durable=False)
    transcript = _run_trial(within, ["/bin/sh", "trial.sh"])
    if any(line.text.strip() == _TRIAL_WORD for line in transcript.lines):
        return

    cause = _cause(transcript)
    if surroundings.sandbox:
        raise UdbenchError(f"the sandbox does not work on {_machine()}: {cause}. {ADVICE}")
    if surroundings.wrap:
        raise UdbenchError(f"the command of --wrap does not work on {_machine()}: {cause}. {_WRAP_ADVICE}")
    raise UdbenchError(f"no entry can be run on {_machine()}: {cause}. Play the round on another machine")


def _try_python(within: Confinement, surroundings: Surroundings, entrant: Entrant, kernels: Sequence[Path]) -> None:
    """Raise UdbenchError if the entry needs this Python, or the kernels, and would not find them."""
    # Under a wrap, a command may bring a Python of its own.
    needs_this_python = bool(surroundings.sandbox or entrant.program.function)
    if not (needs_this_python or entrant.may_call_udbench):
        return

    transcript = _run_trial(within, _python_trial(entrant))

    place = "the sandbox" if surroundings.sandbox else "the command of --wrap"
    if transcript.exit_code == _LACKS_KERNELS:
        caches = ", ".join(sorted({str(part.parents[1]) for part in kernels}))
        raise UdbenchError(
            f"on {_machine()}, {place} does not show the compiled kernels, so an entry that calls udbench would "
            f"compile them on the clock. It must be able to read {caches}, and get the same NUMBA_ variables"
        )
    if transcript.ending != "finished" and needs_this_python:
        raise UdbenchError(
            f"on {_machine()}, {place} cannot run Python with udbench: {_cause(transcript)}. It must show "
            f"{sys.executable}, and udbench must be installed in that Python's own environment"
        )


def _python_trial(entrant: Entrant) -> list[str]:
    """Return a command that needs of Python and udbench what the entry does."""
    if entrant.program.function:  # It is given this process's import path, and a command is not.
        return child.command(__name__, "require_kernels()")
    if entrant.may_call_udbench:
        return [sys.executable, "-c", f"import {__name__} as module; module.require_kernels()"]
    return [sys.executable, "-c", "import udbench"]


def _run_trial(within: Confinement, arguments: list[str]) -> Transcript:
    with tempfile.TemporaryFile() as stdin:
        stdin.write(_TRIAL_WORD + b"\n")
        stdin.seek(0)
        try:
            return supervise(arguments, stdin, _TRIAL_SECONDS, within=within)
        except OSError as error:
            raise UdbenchError(f"cannot start {within.command(arguments)[0]}: {error.strerror}") from None


def _cause(transcript: Transcript) -> str:
    """Return the last line of a failed trial's standard error."""
    lines = transcript.log.decode(errors="replace").strip().splitlines()
    return lines[-1].rstrip(".") if lines else "a trial command gave no answer"


def _machine() -> str:
    """Return the name of this machine, which on a cluster is not the keeper's."""
    return f"the machine {platform.node()}"
